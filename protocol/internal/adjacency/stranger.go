package adjacency

import (
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/protocol/internal/measure"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// A stranger is a station that belongs to no router in view. It cannot follow a switch, so a radio
// that it depends on must stay on its channel.

const (
	waitForStranger = 15 * time.Minute // the longest wait for a stranger to return; enough for an upgrade and a reboot
	transientFor    = 2 * time.Minute  // a station on a vehicle, or at the edge of a fade, stays no longer
	faintSignal     = -80              // dBm; no one would set up a link that weak on purpose
)

// FindStrangers marks the stations that belong to no router in view. When a stranger goes away, its
// radio waits for as long as the stranger had been there, up to waitForStranger. If we sent the
// stranger traffic, the radio waits for all of waitForStranger.
func (t *Table) FindStrangers(inView func(wire.MAC) bool, advertised func(algo.NodeID) wire.Channels) {
	now := t.clock.Now
	for _, p := range t.Pairs {
		switch {
		case p.Up || (t.Active(p) || now < p.AwaitedUntil) && inView(p.MAC):
			p.StrangerSince, p.AwaitedUntil = 0, 0
		case !t.Active(p) || p.StrangerSince == 0 && t.heardByScan(p, advertised(p.Node)):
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

// heardByScan reports whether a scan explains why a pair's far end is active. The kernel keeps the
// station of a neighbour's radio that has left for another channel, and a scan by either end
// refreshes it. A radio that has come back is heard without gaps.
func (t *Table) heardByScan(p *Pair, theirs wire.Channels) bool {
	elsewhere := p.Node != 0 && theirs.At(p.Remote) != t.radios[p.Radio].Channel
	return elsewhere && t.clock.Within(Silence, p.silentAt) && p.Meter.Rate < measure.IdleBelow
}

// StrangerDepends reports whether a pair's far end is a stranger that depends on the pair's radio.
// A stranger that several of our radios hear depends on those that carry its traffic, or else on
// the one with the lowest index.
func (t *Table) StrangerDepends(p *Pair) bool {
	if p.Up || p.StrangerSince == 0 || t.isTransient(p) {
		return false
	}
	return p.Meter.Rate >= measure.IdleBelow || !slices.ContainsFunc(t.Pairs, func(o *Pair) bool {
		return o.MAC == p.MAC && o.StrangerSince != 0 && (o.Meter.Rate >= measure.IdleBelow || o.Radio < p.Radio)
	})
}

// isTransient reports whether a stranger is faint, idle and new. A stranger that was on the channel
// when our radio arrived is not new, because we cannot tell how long it has been there.
func (t *Table) isTransient(p *Pair) bool {
	isNew := t.clock.Within(transientFor, p.StrangerSince) && p.StrangerSince > t.arrivedAt[p.Radio]+WarmUp
	return isNew && p.Signal <= faintSignal && p.CarriedAt < p.StrangerSince
}
