package protocol

import (
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
)

// retune is our effort to bring a radio to the channel that it should be on.
type retune struct {
	pending bool
	from    spectrum.MHz
	target  spectrum.MHz
	doneAt  time.Duration
	err     error
	reason
	tries   int
	retryAt time.Duration
	report  report

	// After something else has moved the radio.
	drifted bool
	relied  []algo.NodeID // the neighbours that it served; nil if we do not know
	drifts  []time.Duration
}

// asked reports whether a radio's new channel is our own doing. A radio that
// rejoins is on none for a moment.
func (t *retune) asked(now time.Duration, channel spectrum.MHz) bool {
	return (t.pending || now-t.doneAt < probation) && (channel == t.target || channel == 0)
}

func (m *Machine) visiting() bool { return slices.ContainsFunc(m.radios, (*radio).away) }

func (m *Machine) retuning() bool {
	return slices.ContainsFunc(m.radios, func(r *radio) bool { return r.retune.pending })
}

// may reports whether we may put a radio on a channel. The operator's own channel
// is always among those, and so is the one that a change came from, as long as
// the kernel allows them.
func (m *Machine) may(r *radio, f spectrum.MHz) bool {
	if m.config.Observe || r.Pinned != "" || !r.present {
		return false
	}
	back := f == r.home.Primary || m.lease != nil && f == at(m.lease.From, r.index)
	return slices.Contains(r.Allowed, f) || back && slices.Contains(r.Legal, f)
}

// aim sets where a radio should be, and starts for it at once.
func (m *Machine) aim(r *radio, f spectrum.MHz, why reason) {
	r.want = f
	t := &r.retune
	t.reason, t.tries, t.retryAt, t.drifted = why, 0, 0, false
	if f != r.Channel.Primary && !t.pending && !r.away() && m.may(r, f) {
		m.tune(r)
	}
}

func (m *Machine) tune(r *radio) {
	width := r.Channel.Width
	if width == 0 {
		width = r.home.Width
	}
	channel := spectrum.Fit(r.want, width)
	if r.want == r.home.Primary && width == r.home.Width {
		channel = r.home
	}
	m.beginReport(r, channel)
	t := &r.retune
	t.pending, t.from, t.target, t.err = true, r.Channel.Primary, r.want, nil
	t.tries++
	m.counters.Switches++
	m.actions.Retune = append(m.actions.Retune, Retune{r.Key, channel, t.cause, m.drags})
}

// Retuned reports the end of a Retune. Only a reading proves that it worked.
func (m *Machine) Retuned(now time.Duration, key string, err error) {
	m.advance(now)
	r := m.radio(key)
	if r == nil || !r.retune.pending {
		return
	}
	t := &r.retune
	t.pending, t.doneAt, t.err = false, m.now, err
	t.retryAt = m.now + backoff(time.Second/2, t.tries-1, time.Minute)
	m.actions.Read = true
}

// drifted notes that something else has moved a radio: an operator, a restart of
// the interface, or a neighbour's driver.
func (m *Machine) drifted(r *radio, from spectrum.Channel) {
	m.endReport(r, false)
	m.actions.Log = append(m.actions.Log, Event{Radio: r.Name, From: from, To: r.Channel, Cause: CauseOutside, Outage: -1})
	m.drags = m.drags || slices.ContainsFunc(m.radios, func(o *radio) bool {
		return o != r && r.Channel.Primary != 0 && o.retune.from == from.Primary && o.retune.asked(m.now, r.Channel.Primary)
	})
	t := &r.retune
	if !t.drifted {
		t.relied = m.served(r)
	}
	t.drifted, t.reason, t.tries, t.retryAt = true, reason{cause: CauseResume}, 0, m.now+probation
	if f := r.Channel.Primary; f != 0 && !m.may(r, f) || m.switching() {
		t.drifted, t.retryAt = false, m.now // no probation would tell us anything
	}
}

// served lists the neighbours that a radio has a working pair with. It is never nil.
func (m *Machine) served(r *radio) []algo.NodeID {
	nodes := []algo.NodeID{}
	for _, p := range m.peers {
		if p.radio == r && p.up {
			nodes = append(nodes, p.node)
		}
	}
	return nodes
}

// staysDrifted decides, after the probation, whether to accept an outside change. All
// the radios that one driver has dragged along must decide alike, so the plan stands.
// The change does only if it cost no link and the operator seems to mean it, or if
// it is made again and again.
func (m *Machine) staysDrifted(r *radio) bool {
	t := &r.retune
	t.drifted = false
	if r.Channel.Primary == 0 || !m.may(r, r.Channel.Primary) {
		return false
	}
	t.drifts = slices.DeleteFunc(t.drifts, func(at time.Duration) bool { return !m.within(driftWindow, at) })
	lost := t.relied == nil && !m.hears(r) || slices.ContainsFunc(t.relied, func(id algo.NodeID) bool { return !m.answered(id, 0) })
	meant := m.mode() != Running || t.relied == nil || r.Channel.Primary == r.home.Primary && r.renewedAt == r.changedAt
	if meant && !lost || len(t.drifts) >= driftLimit {
		return true
	}
	t.drifts = append(t.drifts, m.now)
	return false
}

func (m *Machine) tickRadios() {
	for _, r := range m.radios {
		m.tickReport(r)
		t := &r.retune
		switch {
		case t.pending || r.away() || !r.present || !r.seen:
		case r.Barred && !m.config.Observe && refuge(r) != 0:
			m.evacuate(r)
		case r.Channel.Primary == r.want:
			t.tries, t.drifted = 0, false
		case m.committed() && !m.lease.undone: // the change will stand or be undone
			if t.tries == 0 && t.cause != CauseResume && m.may(r, r.want) { // it was away
				m.tune(r)
			}
		case !m.due(t.retryAt):
		case t.drifted && m.staysDrifted(r), t.tries >= retuneTries, !m.may(r, r.want):
			m.accept(r)
		default:
			m.tune(r)
		}
	}
}

// accept leaves a radio where it is. One that is on no channel goes on trying.
func (m *Machine) accept(r *radio) {
	if r.Channel.Primary == 0 {
		r.retune.tries, r.retune.retryAt = retuneTries-1, m.now+time.Minute
		return
	}
	r.want = r.Channel.Primary
	m.store()
	m.touch()
}

// refuge returns where a radio goes when its channel becomes illegal, or 0 if there
// is nowhere. The neighbours choose by the same rule.
func refuge(r *radio) spectrum.MHz {
	switch home := r.home.Primary; {
	case slices.Contains(r.Allowed, home), len(r.Allowed) == 0 && slices.Contains(r.Legal, home):
		return home
	case len(r.Allowed) > 0:
		return r.Allowed[0]
	}
	return 0
}

// evacuate leaves a channel that has become illegal, without asking anyone. Repairs
// mend what that breaks.
func (m *Machine) evacuate(r *radio) {
	if !m.due(r.retune.retryAt) {
		return
	}
	r.want, r.retune.reason = refuge(r), reason{cause: CauseRegulatory}
	m.store()
	m.tune(r)
}
