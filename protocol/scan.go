package protocol

import (
	"cmp"
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// scan is one radio's looking for routers on other channels. It tours them one at a
// time, so that it is never away for long.
type scan struct {
	pending  bool
	visiting bool
	at       time.Duration  // of the next step
	tour     []spectrum.MHz // the channels that are left
	tours    int            // since the last reason to look
	errors   int            // in a row
}

// searchSoon gives our radios a reason to look around.
func (m *Machine) searchSoon() {
	for _, r := range m.radios {
		r.scan.at, r.scan.tour, r.scan.tours = m.after(scanFirst), nil, 0
	}
}

// quiet reports whether a radio carries no traffic in either direction.
func (m *Machine) quiet(r *radio) bool {
	return !r.Serving && !slices.ContainsFunc(m.peers, func(p *peer) bool {
		if p.radio != r || !m.active(p) {
			return false
		}
		if e := m.view.entries[p.node]; e != nil && p.up {
			if l := e.record.Link(m.id); l != nil && l.Load > 0 && l.Remote == r.index {
				return true
			}
		}
		return p.meter.rate >= idleBelow
	})
}

// mayScan leaves a radio that carries traffic alone, unless the operator says
// otherwise. A router that has no link at all has nothing to lose.
func (m *Machine) mayScan(r *radio) bool {
	if !m.warm() && !m.alone() {
		return false
	}
	return m.config.Scan == ScanAlways || m.quiet(r) || m.alone() && !m.hears(r)
}

func (m *Machine) hears(r *radio) bool {
	return slices.ContainsFunc(m.peers, func(p *peer) bool { return p.radio == r && m.active(p) })
}

// tickScans has one radio look at a time, so that the others keep us reachable.
func (m *Machine) tickScans() {
	if m.config.Observe || m.config.Scan == ScanNever || !m.idle() ||
		slices.ContainsFunc(m.radios, func(r *radio) bool { return r.scan.pending }) {
		return
	}
	for _, r := range m.radios {
		s := &r.scan
		if r.Channel.Primary == 0 || r.Channel.Primary != r.want || r.retune.pending || !m.due(s.at) {
			continue
		}
		if len(s.tour) == 0 {
			s.tour, s.errors = m.tour(r), 0
		}
		s.visiting = r.NoScan || s.errors >= scanTries
		if pin, _ := m.pin(r); len(s.tour) == 0 || !m.mayScan(r) || s.visiting && (pin == wire.Fixed || r.Lag > 0) {
			s.at = m.after(scanFirst)
			continue
		}
		step := 1
		if !s.visiting && !m.hears(r) {
			step = len(s.tour)
		}
		channels := s.tour[:step]
		s.tour, s.pending = s.tour[step:], true
		m.counters.Scans++
		m.actions.Scan = append(m.actions.Scan, Scan{r.Key, channels, s.visiting})
		return
	}
}

// tour lists the other channels, likeliest first: where a failed change may have
// left our neighbours, then home.
func (m *Machine) tour(r *radio) []spectrum.MHz {
	var tour []spectrum.MHz
	for _, f := range append([]spectrum.MHz{r.other, r.home.Primary}, r.Allowed...) {
		legal := slices.Contains(r.Allowed, f) || f == r.home.Primary && slices.Contains(r.Legal, f)
		if legal && f != r.Channel.Primary && !slices.Contains(tour, f) {
			tour = append(tour, f)
		}
	}
	return tour
}

// Scanned reports the end of a Scan.
func (m *Machine) Scanned(now time.Duration, key string, sightings []Sighting, err error) {
	m.advance(now)
	r := m.radio(key)
	if r == nil || !r.scan.pending {
		return
	}
	slices.SortStableFunc(sightings, func(a, b Sighting) int { return cmp.Compare(b.Signal, a.Signal) })
	for _, s := range sightings {
		m.sighted(s)
	}
	s := &r.scan
	if len(s.tour) == 0 {
		s.tours++
	}
	if s.errors++; err == nil && !s.visiting {
		s.errors = 0
	}
	s.pending, s.at = false, m.after(m.scanGap(r))
	m.actions.Read = s.visiting
	m.wake(0)
}

// scanGap is the pause before a radio's next step. Tours are quick after a start or
// a loss, and slow down to one every tourEvery.
func (m *Machine) scanGap(r *radio) time.Duration {
	s, period := &r.scan, tourEvery
	switch {
	case m.alone():
		period = backoff(scanFirst/2, s.tours, tourAlone)
	case m.seeking():
		period = backoff(2*scanFirst, s.tours, tourEvery)
	case m.now < m.recovery.youngUntil:
		period = backoff(2*scanFirst, 2*s.tours, tourEvery)
	}
	if !s.visiting && !m.hears(r) {
		return period
	}
	return period / time.Duration(len(r.Allowed)+1)
}
