package protocol

import (
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// radio is one of our radios. It keeps its index when its interface goes away.
type radio struct {
	Reading
	index   algo.RadioIndex
	present bool
	seen    bool // it has been on a channel since we started

	home      spectrum.Channel
	want      spectrum.MHz // where it should be
	other     spectrum.MHz // where a change that we did not see out may have left our neighbours
	changedAt time.Duration
	renewedAt time.Duration // when its interface was last made anew

	retune        retune
	avoid         map[spectrum.MHz]retry
	survey        survey
	scan          scan
	announcements announcements
}

// away reports whether a radio is on a visit, which makes its readings void.
func (r *radio) away() bool { return r.scan.pending && r.scan.visiting }

func (m *Machine) radio(key string) *radio {
	for _, r := range m.radios {
		if r.Key == key {
			return r
		}
	}
	return nil
}

// slot returns the radio with a key, giving it an index if one is free.
func (m *Machine) slot(key string, readings []Reading) *radio {
	if r := m.radio(key); r != nil {
		return r
	}
	r := &radio{Reading: Reading{Key: key}, index: algo.RadioIndex(len(m.radios)), avoid: map[spectrum.MHz]retry{}}
	if len(m.radios) < wire.MaxRadios {
		m.radios = append(m.radios, r)
		return r
	}
	for _, old := range m.radios {
		if !old.present && !slices.ContainsFunc(readings, func(o Reading) bool { return o.Key == old.Key }) {
			r.index = old.index
			*old = *r
			return old
		}
	}
	return nil
}

// Read hands the machine every radio that it manages. A driver calls it when
// Actions asks, and whenever it learns that something has changed.
func (m *Machine) Read(now time.Duration, readings []Reading) {
	m.advance(now)
	elapsed := m.now - m.lastRead
	if m.lastRead == 0 {
		elapsed = 0
	}
	m.lastRead = m.now
	for _, reading := range readings {
		m.slot(reading.Key, readings)
	}
	for _, r := range m.radios {
		i := slices.IndexFunc(readings, func(o Reading) bool { return o.Key == r.Key })
		if r.present = i >= 0; r.present && r.away() {
			continue
		} else if r.present {
			m.readRadio(r, readings[i])
		} else {
			m.readRadio(r, Reading{Key: r.Key, Instance: r.Instance, Name: r.Name, MAC: r.MAC})
		}
	}
	for _, r := range m.radios {
		if r.away() {
			continue
		}
		m.readStations(r, r.Stations, elapsed)
		m.readSurvey(r, r.Survey, elapsed)
		r.Stations = nil
	}
	if m.unmeasured += elapsed; m.unmeasured >= time.Second {
		m.measureFlows(m.unmeasured)
		m.unmeasured = 0
	}
	m.findStrangers()
	for _, n := range m.neighbours {
		m.findDeafBands(n)
	}
	m.readAt = m.after(readEvery)
	if !m.warm() {
		m.readAt = m.after(readWarming)
	}
	m.view.stale = true
	m.wake(0)
}

func (m *Machine) readRadio(r *radio, now Reading) {
	was, instance := r.Channel, r.Instance
	r.Reading = now
	if now.Channel.Primary == 0 {
		r.Instance = instance // it tells us of a new home only once it is on a channel
	} else {
		m.findHome(r, instance != now.Instance)
	}
	if now.Channel.Primary == was.Primary {
		return
	}
	r.retune.report.arrived = r.retune.report.arrived || now.Channel.Primary == r.retune.report.To.Primary
	r.changedAt, r.survey.active, r.survey.busy = m.now, 0, 0
	if !r.retune.asked(m.now, now.Channel.Primary) && r.seen {
		m.drifted(r, was)
	}
	if !r.seen {
		r.seen = true
		m.warmAt = m.now + warmUp
		m.recovery.youngUntil = m.now + youngFor
		m.searchSoon()
		m.store()
	}
	m.recheck(r)
	m.hurry(0)
}

// findHome learns the operator's channel. Unless the driver knows it, it is the
// channel that a new interface comes up on. If it changes, the plan is void.
func (m *Machine) findHome(r *radio, renewed bool) {
	if renewed {
		r.renewedAt = m.now
	}
	home, at := r.home, r.Channel
	switch {
	case r.Home != 0 && r.Home == at.Primary:
		home = at
	case r.Home != 0 && r.Home != home.Primary:
		home = spectrum.Fit(r.Home, at.Width)
	case r.Home == 0 && (home.Primary == 0 || renewed && at.Primary != r.want && at.Primary != r.other):
		home = at
	}
	if !r.seen {
		r.retune.cause = CauseResume
		if home.Primary != r.home.Primary {
			r.want, r.other = at.Primary, 0
		} else if !renewed && at.Primary != r.want && at.Primary != r.other { // it moved while we were stopped
			r.retune.drifted, r.retune.retryAt = true, m.now+probation
		}
	}
	if changed := home != r.home || renewed; changed {
		r.home = home
		m.store()
	}
}

// recheck starts over with a radio's pairs after it has changed channel.
func (m *Machine) recheck(r *radio) {
	for _, p := range m.peers {
		if p.radio != r {
			continue
		}
		m.drop(p)
		p.downAt, p.bursts, p.probeAt, p.servedAt = m.now, 0, m.now, 0
		if r.Channel.Primary != 0 && m.channelOfPeer(p) == r.Channel.Primary {
			m.probe(p, probeTries)
		}
	}
	m.readSoon(readVerifying)
}

// channelOfPeer returns where a peer should be, as far as we know.
func (m *Machine) channelOfPeer(p *peer) spectrum.MHz {
	if l := m.lease; m.switching() {
		if part := l.part(p.node); part != nil && l.undone {
			return at(l.recorded[p.node], p.remote)
		} else if part != nil {
			return at(part.Channels, p.remote)
		}
	}
	if e := m.view.entries[p.node]; e != nil && int(p.remote) < len(e.record.Radios) {
		return e.record.Radios[p.remote].Primary
	}
	return 0
}

// at returns a radio's channel from a list that another router sent.
func at(channels []spectrum.MHz, k algo.RadioIndex) spectrum.MHz {
	if int(k) < len(channels) {
		return channels[k]
	}
	return 0
}

func (m *Machine) channels() []spectrum.MHz {
	channels := make([]spectrum.MHz, len(m.radios))
	for k, r := range m.radios {
		channels[k] = r.Channel.Primary
	}
	return channels
}

func (m *Machine) warm() bool { return m.warmAt != 0 && m.now >= m.warmAt }

// readSoon asks for a reading, no sooner than the given time after the last.
func (m *Machine) readSoon(gap time.Duration) {
	m.readAt = min(m.readAt, max(m.lastRead, m.askedAt)+gap)
	m.next = min(m.next, max(m.readAt, m.now))
}

func (m *Machine) tickReading() {
	if m.due(m.readAt) {
		m.actions.Read = true
		m.askedAt, m.readAt = m.now, m.now+readEvery
	}
}
