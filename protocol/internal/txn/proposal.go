package txn

import (
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/lsdb"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// Proposal is a change that takes the mesh from a snapshot to a plan.
type Proposal struct {
	*lsdb.Snapshot
	Plan     algo.Plan
	Cause    wire.Cause
	Priority uint32

	// A repair is confirmed only if Reached reports that its target has answered since the switch.
	RepairTarget algo.NodeID // 0 if we do not know its id
	Reached      func(since time.Duration) bool

	Shift *Shift // if set, it stands for the plan, and package shift coordinates the change
}

// Shift is the move of our whole subgraph from one channel to another.
type Shift struct {
	From, To spectrum.MHz
	Gain     float64 // for the routers in view, in the score of package speed
	DryRun   bool
}

// wait returns how long the checks for radar take on which a link depends, or the router that a repair seeks.
func (p *Proposal) wait() (longest time.Duration) {
	add := func(u int, k algo.RadioIndex) {
		if p.MustCheck(p.Plan, u, k) {
			longest = max(longest, wire.CheckTakes(spectrum.Fit(p.Plan.Channels[u][k], p.Routers[u].Radios[k].Channel.Width)))
		}
	}
	for e, l := range p.Links {
		if c := p.Plan.Links[e]; c.Up {
			add(l.Ends[0], c.Radios[0])
			add(l.Ends[1], c.Radios[1])
		}
	}
	for k := 0; p.Cause == wire.Repair && k < len(p.Plan.Channels[p.Self]); k++ {
		add(p.Self, algo.RadioIndex(k))
	}
	return longest
}

// onAirSoon returns a router's channels after the change. A radio whose check no one waits for has none, so
// that its neighbours take their traffic off it in time.
func (p *Proposal) onAirSoon(u int) wire.Channels {
	channels := slices.Clone(p.Plan.Channels[u])
	for k := range channels {
		if p.MustCheck(p.Plan, u, algo.RadioIndex(k)) && p.wait() == 0 {
			channels[k] = 0
		}
	}
	return channels
}

// widths returns the new widths of a router's radios, or nil if all keep theirs.
func (p *Proposal) widths(u int) wire.Channels {
	if p.Plan.Widths == nil || !slices.ContainsFunc(p.Plan.Widths[u], func(width spectrum.MHz) bool { return width != 0 }) {
		return nil
	}
	return p.Plan.Widths[u]
}

// prepare returns one router's part in the change.
func (p *Proposal) prepare(u int, involved []bool) *wire.Prepare {
	prepare := &wire.Prepare{Priority: p.Priority, Cause: p.Cause, From: p.Records[u].Channels(), To: p.Plan.Channels[u], Widths: p.widths(u)}
	for i, l := range p.Links {
		if side := slices.Index(l.Ends[:], u); side >= 0 && involved[l.Other(u)] {
			v, c := l.Other(u), p.Plan.Links[i]
			prepare.Neighbours = append(prepare.Neighbours, wire.Participant{
				Node: p.Routers[v].ID, Channels: p.onAirSoon(v), Up: c.Up, Radio: c.Radios[side], Remote: c.Radios[1-side],
			})
		}
	}
	return prepare
}

// routes returns a shortest route from us to each router under a plan, or nil.
func (p *Proposal) routes(plan algo.Plan) [][]algo.NodeID {
	routes, linksAt := make([][]algo.NodeID, len(p.Routers)), p.LinksAt()
	routes[p.Self] = []algo.NodeID{p.Routers[p.Self].ID}
	for queue := []int{p.Self}; len(queue) > 0; queue = queue[1:] {
		for _, i := range linksAt[queue[0]] {
			if v := p.Links[i].Other(queue[0]); plan.Links[i].Up && routes[v] == nil {
				routes[v], queue = append(slices.Clone(routes[queue[0]]), p.Routers[v].ID), append(queue, v)
			}
		}
	}
	return routes
}

func reversed(route []algo.NodeID) []algo.NodeID {
	back := slices.Clone(route)
	slices.Reverse(back)
	return back
}
