package lsdb

import (
	"slices"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/refine"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/algo/speed"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// These give a snapshot with more or less freedom, and say what a plan would ask of it.

// Unpinned returns a copy of the snapshot in which each radio is unpinned if lift returns true for
// it.
func (s *Snapshot) Unpinned(lift func(router int, r wire.Radio) bool) *Snapshot {
	free := *s
	free.Routers = slices.Clone(s.Routers)
	for u, record := range s.Records {
		free.Routers[u].Radios = slices.Clone(s.Routers[u].Radios)
		for k, r := range record.Radios {
			free.Routers[u].Radios[k].Pinned = s.Routers[u].Radios[k].Pinned && !lift(u, r)
			if r.Pin == wire.Observing && lift(u, r) { // it keeps all its links only because it observes
				free.Routers[u].KeepAll = false
			}
		}
	}
	return &free
}

// WithoutPin returns the snapshot as it would be without one kind of pin.
func (s *Snapshot) WithoutPin(pin wire.Pin) *Snapshot {
	return s.Unpinned(func(_ int, r wire.Radio) bool { return r.Pin == pin })
}

// WithoutIdlePairs returns the snapshot as it would be if idle links kept no pairs.
func (s *Snapshot) WithoutIdlePairs() *Snapshot {
	free := *s
	free.Links = slices.Clone(s.Links)
	for e, l := range s.Links {
		if l.Total() == 0 {
			free.Links[e].Kept = 0
		}
	}
	return &free
}

// Region returns the routers within some hops that are safe to move.
func (s *Snapshot) Region(hops int, seed uint64) refine.Region {
	r := refine.Region{Mesh: &s.Mesh, Slowdown: speed.DefaultSlowdown, Seed: seed}
	for u, router := range s.Routers {
		r.Movable, r.KeepAll = append(r.Movable, s.consistent[u] && s.hops[u] <= hops), append(r.KeepAll, router.KeepAll)
	}
	return r
}

// ReachesBeyond reports whether our subgraph on a channel has a router that a region may not move.
func (s *Snapshot) ReachesBeyond(region refine.Region, f spectrum.MHz) bool {
	found, linksAt := []int{s.Self}, s.LinksAt()
	for i := 0; i < len(found); i++ {
		for _, e := range linksAt[found[i]] {
			if v := s.Links[e].Other(found[i]); s.Links[e].Up && slices.Contains(s.Records[v].Channels(), f) && !slices.Contains(found, v) {
				found = append(found, v)
			}
		}
	}
	return slices.ContainsFunc(found, func(u int) bool { return !region.Movable[u] })
}

// WithoutUnchecked returns the snapshot as it would be if no radio could check a channel for radar.
func (s *Snapshot) WithoutUnchecked() *Snapshot {
	checked := *s
	checked.Routers = slices.Clone(s.Routers)
	for u, record := range s.Records {
		checked.Routers[u].Radios = slices.Clone(s.Routers[u].Radios)
		for k, r := range record.Radios {
			checked.Routers[u].Radios[k].Allowed, checked.Routers[u].Radios[k].Unchecked = r.Allowed, nil
		}
	}
	return &checked
}

// MustCheck reports whether a plan sends a radio to a channel that it has to check for radar first.
func (s *Snapshot) MustCheck(plan algo.Plan, u int, k algo.RadioIndex) bool {
	return slices.Contains(s.Records[u].Radios[k].Unchecked, plan.Channels[u][k])
}

// Checks reports whether it does so with any radio.
func (s *Snapshot) Checks(plan algo.Plan) bool {
	for u, channels := range plan.Channels {
		for k := range channels {
			if s.MustCheck(plan, u, algo.RadioIndex(k)) {
				return true
			}
		}
	}
	return false
}

// Interrupts reports whether a plan puts a link on a radio that must check first.
func (s *Snapshot) Interrupts(plan algo.Plan, link int) bool {
	ends, c := s.Links[link].Ends, plan.Links[link]
	return c.Up && (s.MustCheck(plan, ends[0], c.Radios[0]) || s.MustCheck(plan, ends[1], c.Radios[1]))
}

// MayInterrupt reports whether both ends of each such link are in their quiet hours.
func (s *Snapshot) MayInterrupt(plan algo.Plan) bool {
	for e, l := range s.Links {
		if s.Interrupts(plan, e) && (!s.Records[l.Ends[0]].Quiet || !s.Records[l.Ends[1]].Quiet) {
			return false
		}
	}
	return true
}
