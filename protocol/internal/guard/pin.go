package guard

import (
	"fmt"
	"slices"
	"time"

	"github.com/dfrca/dfrca/protocol/internal/adjacency"
	"github.com/dfrca/dfrca/protocol/internal/policy"
	"github.com/dfrca/dfrca/protocol/internal/tuner"
	"github.com/dfrca/dfrca/protocol/internal/wire"
	"github.com/dfrca/dfrca/protocol/notice"
)

const (
	// WaitBriefly is how long a radio waits for a lost neighbour that has a detour.
	WaitBriefly = 2 * time.Minute

	routingReturns     = 45 * time.Second // Babel can take this long to use a recovered link, and a switch would delay it further
	waitForFade        = time.Hour        // the wait for a neighbour whose busy link has faded out
	waitForUnreachable = 15 * time.Minute // the wait for a neighbour that is out of view; enough for an upgrade and a reboot
)

// Pin says whether a radio may move, and if not, why.
func (g *Guard) Pin(r *tuner.Radio) (wire.Pin, notice.Notice) {
	if why := g.whyFixed(r); why.Code != "" {
		return wire.Fixed, why
	}
	switch {
	case g.policy.Observe:
		return wire.Observing, notice.Observing.With()
	case g.tuner.OffTarget(r):
		return wire.Fixed, notice.OffTarget.With()
	}
	for _, whyHeld := range [...]func(*Guard, *tuner.Radio) notice.Notice{(*Guard).heldByOrder, (*Guard).heldByLinks, (*Guard).heldForNow} {
		if why := whyHeld(g, r); why.Code != "" {
			return wire.Held, why
		}
	}
	return wire.Free, notice.Notice{}
}

func (g *Guard) whyFixed(r *tuner.Radio) notice.Notice {
	switch {
	case !r.Present:
		return notice.InterfaceGone.With()
	case r.Checking():
		return notice.Checking.With(fmt.Sprint(r.Target.Number()))
	case r.Channel.Primary == 0 && r.Evacuated() && g.tuner.Struck(r, r.Target):
		return notice.Silenced.With()
	case r.Pin.Code != "":
		return r.Pin
	case r.Channel.Primary == 0:
		return notice.NotJoined.With()
	case !r.Address.IsValid():
		return notice.NoAddress.With()
	}
	return g.fixedByStranger(r)
}

func (g *Guard) fixedByStranger(r *tuner.Radio) (why notice.Notice) {
	for _, p := range g.links.Pairs {
		switch wrongKey := g.clock.Within(adjacency.Silence, p.BadKeyAt); {
		case p.Radio != r.Index || !g.links.StrangerDepends(p):
		case !wrongKey && g.clock.Within(adjacency.Silence, p.StrangerSince):
			why = notice.NewPeer.With()
		case !wrongKey && p.Node != 0: // it has answered before
			return notice.SlowNeighbour.With(g.db.Name(p.Node))
		default:
			return notice.Stranger.With()
		}
	}
	return why
}

func (g *Guard) heldByOrder(r *tuner.Radio) notice.Notice {
	switch {
	case g.policy.Mode == wire.Restored:
		return notice.Restored.With()
	case g.policy.Mode != wire.Running:
		return notice.Paused.With()
	case slices.Contains(g.policy.Held, r.Channel.Primary):
		return notice.Moved.With()
	case r.Rule == tuner.BridgeWithoutSTP && !g.AloneInBand(r):
		return notice.BridgeLoop.With()
	}
	return notice.Notice{}
}

func (g *Guard) heldByLinks(r *tuner.Radio) notice.Notice {
	if !g.links.Meters.Warm() {
		return notice.WarmingUp.With()
	}
	for _, p := range g.links.Pairs {
		if p.Radio == r.Index && g.clock.Now < p.AwaitedUntil {
			return notice.Awaiting.With(p.MAC.String())
		}
	}
	for _, n := range g.links.Neighbours {
		switch {
		case n.Radio != r.Index:
		case g.waitsForLost(n):
			return notice.Awaiting.With(g.db.Name(n.ID))
		case g.clock.Within(routingReturns, n.RecoveredAt):
			return notice.RoutingLags.With(g.db.Name(n.ID))
		case n.Up && g.links.Poor(n): // a change would be undone if the link failed just then
			return notice.PoorLink.With(g.db.Name(n.ID))
		}
	}
	return notice.Notice{}
}

// heldForNow holds a radio whose move can wait. One cannot if the radio's channel is ruled out, if it
// may have to take its last move back, or if a resume returns it to its plan.
func (g *Guard) heldForNow(r *tuner.Radio) notice.Notice {
	ruledOut := len(r.Allowed) > 0 && !slices.Contains(r.Allowed, r.Channel.Primary)
	switch {
	case ruledOut || g.Before(r) != 0 || r.LastPlan.Primary != 0:
	case g.policy.Hours == policy.Loud:
		return notice.NotQuiet.With()
	case g.policy.Hours != policy.Quiet && r.DFS.Lapses && r.NeedsWatch(r.Channel.Primary):
		return notice.CheckLapses.With()
	case g.movesAsWhole(r) && g.tuner.MovedTwice(r):
		return notice.Resting.With()
	}
	return notice.Notice{}
}

// waitsForLost reports whether the radio that served a lost neighbour should stay on its channel. A
// neighbour that is cut off alone can scan for us, so the wait is limited. If other routers were
// cut off with it, both partitions may be too busy to scan, so both wait for as long as they
// remember each other.
func (g *Guard) waitsForLost(n *adjacency.Neighbour) bool {
	if n.Demand.Advertised > 0 && g.links.Poor(n) && g.clock.Within(waitForFade, n.LostAt) {
		return true
	}
	if n.LostAt == 0 || g.db.InView(n.ID) {
		return g.clock.Within(WaitBriefly, n.LostAt)
	}
	return g.clock.Within(waitForUnreachable, n.LostAt) ||
		slices.ContainsFunc(g.db.Record(n.ID).Links, func(l wire.Link) bool { return l.Up && !g.db.InView(l.Node) })
}

// ViewWillChange reports whether we are about to learn more, so that a plan made now would not last: of our
// traffic, of our channels, or whether a neighbour that has just been lost only reboots.
func (g *Guard) ViewWillChange() bool {
	mayReturn := func(n *adjacency.Neighbour) bool { return g.clock.Within(WaitBriefly, n.LostAt) && !g.db.InView(n.ID) }
	return !g.links.Meters.Warm() || g.survey.Measuring() || slices.ContainsFunc(g.tuner.Radios, (*tuner.Radio).Checking) || slices.ContainsFunc(g.links.Neighbours, mayReturn)
}
