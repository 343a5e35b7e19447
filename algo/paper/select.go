// Package paper implements algorithms A.1 to A.12 of Ulucinar and Korpeoglu's
// Distributed Flow-Radio and Channel Assignment. docs/internals/algorithms.md says where
// it departs from the print, and how it fills the gaps.
package paper

import (
	"cmp"
	"slices"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
)

// Selection is one router's part of a plan: what it announces in A.13.
type Selection struct {
	// Subgraphs is |Ψ_i|, the first key of an announcement's priority.
	Subgraphs int
	// Channels holds a choice for each radio that the router manages, its own
	// (π) and others' (M_R), in order of radio. It also holds an estimate for each
	// own radio that is the first of its subgraph, so that no subgraph goes
	// without. It omits a subgraph whose radios have no usable channel in common.
	Channels []Choice
	// Delegations is M_D, in order of slave.
	Delegations []Delegation
	// Neighbours lists, by the index of each of the router's own radios, the
	// radios that it keeps a link with, in order.
	Neighbours [][]algo.RadioID
}

// Choice is the primary channel that a manager picked for a radio.
type Choice struct {
	Radio   algo.RadioID
	Channel spectrum.MHz
}

// Delegation asks that Slave's subgraph take whatever channel Manager gets.
type Delegation struct{ Slave, Manager algo.RadioID }

// Select runs A.1 to A.12 for the router at index self, over its k-hop
// neighbourhood. The mesh must reach at least k+5 hops for the router to count
// its own subgraphs exactly, and 2k+5 for those of the routers around it. The
// seed matters only where a band has a single colour class, whose channel is
// drawn at random.
func Select(mesh *algo.Mesh, self, k int, seed uint64) Selection {
	// A router k hops away counts links that end k+1 hops beyond it.
	mesh, self = around(mesh, self, 2*k+1+couplingHops)
	applyCoupling(mesh)
	mesh, self = around(mesh, self, 2*k+1)
	v := newView(mesh)

	election := v.elect(self, k)
	own, delegated := election.prepareDelegations()
	classes := slices.Concat(own, election.remoteClasses(delegated))
	channels := v.distribute(classes, v.channelLists(classes, self, seed))

	s := Selection{Subgraphs: len(election.subgraphs[self])}
	for i, c := range classes {
		for _, r := range c.radios {
			if c.manager == self || election.anchors(r) {
				s.Channels = append(s.Channels, Choice{v.id(r), channels[i]})
			}
		}
	}
	slices.SortStableFunc(s.Channels, func(a, b Choice) int { return compareRadios(a.Radio, b.Radio) })
	for _, d := range delegated {
		if d.slave != d.master {
			s.Delegations = append(s.Delegations, Delegation{v.id(d.slave), v.id(d.master)})
		}
	}
	slices.SortStableFunc(s.Delegations, func(a, b Delegation) int { return compareRadios(a.Slave, b.Slave) })
	s.Neighbours = make([][]algo.RadioID, len(mesh.Routers[self].Radios))
	for i := range s.Neighbours {
		peers := slices.Clone(v.peers[v.radio(self, algo.RadioIndex(i))])
		slices.SortStableFunc(peers, func(a, b radio) int { return compareRadios(v.id(a), v.id(b)) })
		for _, peer := range peers {
			s.Neighbours[i] = append(s.Neighbours[i], v.id(peer))
		}
	}
	return s
}

func compareRadios(a, b algo.RadioID) int {
	return cmp.Or(cmp.Compare(a.Node, b.Node), cmp.Compare(a.Index, b.Index))
}
