package adjacency

import (
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/timer"
)

// A poor link is one that keeps failing, because it loses most packets or fades in and out. Each
// failure would flood a record, pin radios, and undo any change that counted on the link. So while
// a poor link is idle, and better links lead to the same router, it is set aside: it counts as
// down, and no one repairs it.

const (
	strikePings      = 24 // needing this many for one pong is a strike; at 50% loss, one pong in 750 does
	soundPings       = 8  // a pair is sound if a pong takes at most this many; at 50% loss, nine in ten do
	strikesUntilPoor = 3  // each within strikeLifetime of the one before
	strikeLifetime   = time.Hour
	poorFor          = time.Hour // at first; twice as long each time, up to a day
	poorPingTries    = 4 * pingTries

	allBands spectrum.Bands = 7
)

// quality is a link's history of failures.
type quality struct {
	strikes, timesPoor  int
	struckAt, poorUntil time.Duration
	setAside            bool
}

// Poor reports whether the link to a neighbour has kept failing lately.
func (t *Table) Poor(n *Neighbour) bool { return t.clock.Now < n.poorUntil }

// Marginal reports whether an idle link is too faint, or has failed too often, to be worth a repair.
func (n *Neighbour) Marginal() bool {
	return n.Demand.Advertised == 0 && (n.timesPoor > 0 || n.Signal <= faintSignal)
}

// SetAside reports whether a link counts as down because it is poor.
func (n *Neighbour) SetAside() bool { return n.setAside }

// countPings takes note of how many pings a pair needed for an answer.
func (t *Table) countPings(n *Neighbour, p *Pair) {
	p.lastPings, p.pings = p.pings, 0
	if p.lastPings >= strikePings {
		t.strike(n, p, 1)
	}
}

// fadedOut handles a pair that has stopped answering. If its signal was faint, it is likely to fail
// again, so the link becomes poor at once.
func (t *Table) fadedOut(p *Pair) {
	if n := t.Neighbour(p.Node); n != nil && p.Signal <= faintSignal && !t.linksFrozen {
		t.strike(n, p, strikesUntilPoor)
	}
}

// strike counts failures against a link, unless another of its pairs is sound.
func (t *Table) strike(n *Neighbour, p *Pair, count int) {
	otherSoundPair := func(o *Pair) bool {
		return o != p && o.Node == n.ID && o.Up && o.lastPings <= soundPings && o.pings <= soundPings
	}
	if t.Poor(n) || t.clock.Within(RecoverWithin, n.struckAt) || slices.ContainsFunc(t.Pairs, otherSoundPair) {
		return
	}
	if !t.clock.Within(strikeLifetime, max(n.struckAt, n.poorUntil)) {
		n.strikes = 0
	}
	n.strikes, n.struckAt = n.strikes+count, t.clock.Now
	if n.strikes >= strikesUntilPoor {
		n.poorUntil, n.timesPoor, t.events.Changed = t.clock.Now+timer.Backoff(poorFor, n.timesPoor, timer.Day), n.timesPoor+1, true
	}
}

// pingLimit returns how many pings may go unanswered before a pair that is up counts as down.
func (t *Table) pingLimit(p *Pair) int {
	if n := t.Neighbour(p.Node); n != nil && t.Poor(n) && !n.Flow.Busy() {
		return poorPingTries
	}
	return pingTries
}

// SetPoorLinksAside decides which poor links we can do without. redundant reports whether a
// neighbour sends us no traffic, and can be reached over links that are not poor.
func (t *Table) SetPoorLinksAside(redundant func(algo.NodeID) bool) {
	for _, n := range t.Neighbours {
		if n.setAside && !slices.ContainsFunc(t.Pairs, func(p *Pair) bool { return p.Node == n.ID && t.Active(p) }) {
			n.poorUntil = max(n.poorUntil, t.clock.Now+Silence) // it stays poor while we do not hear it, because another try would need a switch
		}
		carriedLately := func(p *Pair) bool { return p.Node == n.ID && t.clock.Within(KeepCutPair, p.CarriedAt) }
		aside := t.Poor(n) && n.Demand.Advertised == 0 && !slices.ContainsFunc(t.Pairs, carriedLately) && redundant(n.ID)
		if t.linksFrozen || aside == n.setAside {
			continue
		}
		n.setAside, t.events.Changed = aside, true
		if !aside {
			continue
		}
		n.Up, n.LostAt = false, 0
		n.EndFlow()
		for _, p := range t.Pairs {
			if p.Node == n.ID {
				t.drop(p)
			}
		}
	}
}

// pairSetAside reports whether a pair belongs to a link that is set aside.
func (t *Table) pairSetAside(p *Pair) bool {
	n := t.Neighbour(p.Node)
	return n != nil && n.setAside
}
