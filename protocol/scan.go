package protocol

import (
	"cmp"
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
)

// scan is one radio's looking for routers on other channels.
type scan struct {
	pending bool
	at      time.Duration // of the next
	count   int           // since the last reason to look
	failed  bool
}

// searchSoon gives our radios a reason to look around.
func (m *Machine) searchSoon() {
	for _, r := range m.radios {
		r.scan.at, r.scan.count = m.now+scanFirst/2+m.upTo(scanFirst/2), 0
	}
	m.recovery.swept = false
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
		r.scan.pending = true
		m.counters.Scans++
		m.actions.Scan = append(m.actions.Scan, Scan{r.Key, channels})
		return
	}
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
	r.scan = scan{at: m.after(gap), count: r.scan.count + 1, failed: err != nil}
	m.wake(0)
}

// blind reports whether a radio cannot learn by scanning where others are.
func (m *Machine) blind(r *radio) bool {
	return m.config.Scan == ScanNever || r.scan.failed && r.scan.count > 1
}

// guesses lists the channels for a blind radio to try, likeliest first: the other
// end of the last change, then home, then the rest.
func (m *Machine) guesses() []spectrum.MHz {
	var likely, rest []spectrum.MHz
	for _, r := range m.radios {
		if m.blind(r) && r.present {
			likely, rest = append(likely, r.other, r.home.Primary), append(rest, r.Allowed...)
		}
	}
	seen := append(m.channels(), 0)
	return slices.DeleteFunc(append(likely, rest...), func(f spectrum.MHz) bool {
		again := slices.Contains(seen, f)
		seen = append(seen, f)
		return again
	})
}
