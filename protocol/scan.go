package protocol

import (
	"cmp"
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// scan is one radio's looking for routers on other channels.
type scan struct {
	pending   bool
	at        time.Duration // of the next
	count     int           // since the last reason to look
	errors    int           // in a row
	visiting  bool
	visited   spectrum.MHz // the last channel
	unvisited int          // channels left in this tour
}

// searchSoon gives our radios a reason to look around.
func (m *Machine) searchSoon() {
	for _, r := range m.radios {
		r.scan.at, r.scan.count, r.scan.unvisited = m.now+scanFirst/2+m.upTo(scanFirst/2), 0, 0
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

// tickScans looks for lost and new routers: often after a start or a loss, and
// seldom otherwise. Only one radio scans at a time, so the others keep us
// reachable.
func (m *Machine) tickScans() {
	if m.config.Observe || m.config.Scan == ScanNever || m.lease != nil || slices.ContainsFunc(m.radios, func(r *radio) bool { return r.scan.pending }) {
		return
	}
	for _, r := range m.radios {
		if r.Channel.Primary == 0 || len(r.Allowed) == 0 || r.retune.pending || !m.due(r.scan.at) {
			continue
		}
		if m.config.Scan != ScanAlways && !m.quiet(r) || !m.warm() && !m.alone() {
			r.scan.at = m.after(scanFirst)
			continue
		}
		channels := r.Allowed
		if !slices.Contains(channels, r.home.Primary) && slices.Contains(r.Legal, r.home.Primary) {
			channels = append(slices.Clone(channels), r.home.Primary)
		}
		if r.scan.visiting = r.NoScan || r.scan.errors >= scanTries; r.scan.visiting {
			if channels = m.nextVisit(r, channels); channels == nil {
				r.scan.at = m.after(scanEvery)
				continue
			}
		}
		r.scan.pending = true
		m.counters.Scans++
		m.actions.Scan = append(m.actions.Scan, Scan{r.Key, channels, r.scan.visiting})
		return
	}
}

// nextVisit picks the next channel of a tour. A tour begins where a failed change
// may have left our neighbours.
func (m *Machine) nextVisit(r *radio, channels []spectrum.MHz) []spectrum.MHz {
	s := &r.scan
	channels = slices.DeleteFunc(slices.Clone(channels), func(f spectrum.MHz) bool { return f == r.Channel.Primary })
	if pin, _ := m.pin(r); len(channels) == 0 || pin == wire.Fixed || r.Lag > 0 {
		return nil
	}
	next := slices.Index(channels, s.visited) + 1
	if s.unvisited == 0 {
		s.unvisited = len(channels)
		if likely := slices.Index(channels, cmp.Or(r.other, r.home.Primary)); likely >= 0 && s.count == 0 {
			next = likely
		}
	}
	s.visited = channels[next%len(channels)]
	s.unvisited--
	return []spectrum.MHz{s.visited}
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
	gap := scanEvery
	switch {
	case m.alone():
		gap = backoff(scanFirst, r.scan.count, scanAlone)
	case m.seeking():
		gap = backoff(2*scanFirst, r.scan.count, scanEvery)
	case m.now < m.recovery.youngUntil:
		gap = youngFor / 3
	}
	s := &r.scan
	switch {
	case s.visiting && m.alone():
		gap = m.upTo(VisitTime)
	case s.visiting && s.count == 0 && (m.seeking() || m.now < m.recovery.youngUntil):
		gap = VisitTime
	case s.visiting:
		gap = tourEvery / time.Duration(len(r.Allowed)+1)
	case err != nil:
		gap = time.Second
		s.errors++
	default:
		s.errors = 0
	}
	if s.unvisited == 0 && (err == nil || s.visiting) {
		s.count++
	}
	s.pending, s.at = false, m.after(gap)
	m.actions.Read = s.visiting
	m.wake(0)
}
