package adjacency

import (
	"slices"
	"time"

	"github.com/dfrca/dfrca/protocol/internal/airtime"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// A stranger is a station that belongs to no router in view. It cannot follow a switch, so
// a radio that it depends on must stay.

const (
	waitForStranger = 15 * time.Minute // at most, after it has gone: long enough for an upgrade and a reboot
	transientFor    = 2 * time.Minute  // a station on a vehicle, or at the edge of a fade, stays no longer
	faintSignal     = -80              // dBm; no one would set up a link that weak on purpose
)

// FindStrangers marks the stations that belong to no router in view. A radio waits for a
// stranger that has gone for as long as that had stayed, or longer if we sent it traffic.
func (t *Table) FindStrangers(inView func(wire.MAC) bool) {
	now := t.clock.Now
	for _, p := range t.Pairs {
		switch {
		case p.Up || (t.Active(p) || now < p.AwaitedUntil) && inView(p.MAC):
			p.StrangerSince, p.AwaitedUntil = 0, 0
		case !t.Active(p):
			p.StrangerSince = 0
		case p.StrangerSince == 0:
			p.StrangerSince = now
		case t.StrangerDepends(p) && p.CarriedAt >= p.StrangerSince:
			p.AwaitedUntil = now + waitForStranger
		case t.StrangerDepends(p):
			p.AwaitedUntil = max(p.AwaitedUntil, now+min(p.ActiveAt-p.StrangerSince, waitForStranger))
		}
	}
}

// StrangerDepends reports whether a pair's far end is a stranger that depends on our radio. If
// several of our radios hear it, it depends on those that carry its traffic, or else on
// the first.
func (t *Table) StrangerDepends(p *Pair) bool {
	if p.Up || p.StrangerSince == 0 || t.isTransient(p) {
		return false
	}
	return p.Meter.Rate >= airtime.IdleBelow || !slices.ContainsFunc(t.Pairs, func(o *Pair) bool {
		return o.MAC == p.MAC && o.StrangerSince != 0 && (o.Meter.Rate >= airtime.IdleBelow || o.Radio < p.Radio)
	})
}

// isTransient reports whether a stranger is faint, idle and new. One that was on the channel
// before our radio may have been there for ever.
func (t *Table) isTransient(p *Pair) bool {
	isNew := t.clock.Within(transientFor, p.StrangerSince) && p.StrangerSince > t.arrivedAt[p.Radio]+WarmUp
	return isNew && p.Signal <= faintSignal && p.CarriedAt < p.StrangerSince
}
