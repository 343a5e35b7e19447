package protocol

import (
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// lease is our part in a change. Unless the manager confirms that every router
// has verified its links, we undo it at a time that all of them know.
type lease struct {
	wire.Prepare
	back    []algo.NodeID // the route to the manager before the switch
	stage   wire.Stage    // Prepared, Committed or Verified
	expires time.Duration // of the present stage
	at      time.Duration // of the switch

	solo     bool // no other router takes part
	imposed  bool // every router goes home at once, so there is no manager and no undo
	switched bool
	undone   bool
	before   []neighbourBefore
	recorded map[algo.NodeID][]spectrum.MHz // the neighbours' channels, for an undo
	replyAt  time.Duration                  // when to tell the manager again
}

type neighbourBefore struct {
	*neighbour
	radio, remote algo.RadioIndex
	planned       bool
}

// ended remembers changes that are over.
type ended struct {
	ids       []uint64
	at        time.Duration // when the last one that switched ended
	confirmed uint64        // the last one that stood
	led       bool          // we were its manager
	until     time.Duration // when its last router would undo it
}

func (e *ended) add(change uint64) {
	const remembered = 16
	e.ids = append(e.ids[max(0, len(e.ids)-remembered+1):], change)
}

func (l *lease) manager() algo.NodeID { return l.back[len(l.back)-1] }
func (l *lease) cause() Cause         { return causeCodes[l.Cause] }

func (l *lease) part(id algo.NodeID) *wire.Part {
	if i := slices.IndexFunc(l.Neighbours, func(p wire.Part) bool { return p.Node == id }); i >= 0 {
		return &l.Neighbours[i]
	}
	return nil
}

func (m *Machine) committed() bool { return m.lease != nil && m.lease.stage != wire.Prepared }
func (m *Machine) switching() bool { return m.lease != nil && m.lease.switched }

func (m *Machine) reply(route []algo.NodeID, change uint64, stage wire.Stage) {
	m.post(route, wire.Relay{Reply: &wire.Reply{Change: change, Stage: stage}})
}

// handlePrepare grants a lease if the change is safe here. Of two changes that
// overlap, the lower is refused and the higher waits, so they cannot deadlock.
func (m *Machine) handlePrepare(back []algo.NodeID, p *wire.Prepare) {
	held := m.lease
	switch {
	case held != nil && held.Change == p.Change:
		m.reply(back, p.Change, wire.Prepared)
	case held != nil && held.stage == wire.Prepared && (p.Priority > held.Priority || p.Priority == held.Priority && p.Change > held.Change):
	case held != nil, slices.Contains(m.ended.ids, p.Change), !m.safe(p):
		m.reply(back, p.Change, wire.Refused)
	default:
		m.lease = &lease{Prepare: *p, back: back, stage: wire.Prepared, expires: m.now + leaseFor}
		m.due(m.lease.expires)
		m.reply(back, p.Change, wire.Prepared)
	}
}

// progress is what our hellos say of the present change, for any router that has
// missed the manager's word.
func (m *Machine) progress() *wire.Progress {
	if l := m.lease; m.committed() && !l.undone {
		return &wire.Progress{Change: l.Change, Stage: wire.Committed, Countdown: m.countdown(l.at)}
	}
	if m.now < m.ended.until {
		return &wire.Progress{Change: m.ended.confirmed, Stage: wire.Confirmed}
	}
	return nil
}

func (m *Machine) handleProgress(p *wire.Progress) {
	l := m.lease
	if l == nil || l.Change != p.Change {
		m.hearOfDoubt(p)
		if p.Stage == wire.Abandoned { // its prepare may yet come, and must not take a lease
			m.ended.add(p.Change)
		}
		if p.Stage == wire.Committed && p.Change == m.ended.confirmed && m.fromCountdown(p.Countdown)+2*repeatEvery < m.now {
			m.hurry(batchFor)
		}
		return
	}
	switch {
	case p.Stage == wire.Abandoned && l.stage == wire.Prepared:
		m.release()
	case p.Stage == wire.Committed && l.stage == wire.Prepared:
		l.solo = m.lead != nil && m.lead.id == l.Change && m.lead.solo()
		m.commit(l, m.fromCountdown(min(p.Countdown, m.countdown(m.now+commitCountdown))))
	case p.Stage == wire.Confirmed && l.stage == wire.Verified && !l.undone:
		m.ended.confirmed, m.ended.until, m.ended.led = l.Change, l.expires, l.manager() == m.id && !l.solo
		for k, to := range l.To {
			if r := m.radios[k]; to != l.From[k] {
				delete(r.avoid, 0)
			}
		}
		m.release()
	}
}

func (m *Machine) commit(l *lease, at time.Duration) {
	l.stage, l.at, l.expires = wire.Committed, at, at+undoAfter
	if l.solo || l.imposed {
		l.expires = at + soloUndoAfter
	}
	m.store()
	m.hurry(hurriedHello)
	m.wake(0)
}

func (m *Machine) tickLease() {
	l := m.lease
	if l == nil {
		return
	}
	if l.stage == wire.Committed && !l.switched {
		m.countDown(l)
	}
	switch expired := m.due(l.expires); {
	case l.undone:
		if expired || m.linksReturned(l) {
			m.release()
			return
		}
		m.readSoon(readVerifying)
	case expired && l.switched && !l.imposed:
		m.undo(l)
	case expired, l.imposed && m.unverified(l) == "":
		m.release()
	case l.switched:
		m.verify(l)
	}
}

// release ends our part in a change, and brings the links up to date.
func (m *Machine) release() {
	l := m.lease
	m.lease = nil
	m.ended.add(l.Change)
	m.wake(0)
	if !l.switched {
		return
	}
	m.ended.at = m.now
	for _, n := range m.neighbours {
		if part := l.part(n.id); part != nil && !part.Up && !l.undone && n.up && m.busiest(n) == nil {
			n.up, n.flow = false, flow{} // let go, not lost
		}
		m.relink(n)
	}
	for k, r := range m.radios[:len(l.To)] {
		if l.To[k] != l.From[k] && !l.undone {
			r.other = 0
		} else if l.To[k] != l.From[k] && !l.solo {
			r.other = l.To[k]
		}
	}
	m.store()
	m.view.publishAt = 0
	m.touch()
}
