package shift

import (
	"fmt"
	"slices"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/adjacency"
	"github.com/dfrca/dfrca/protocol/internal/guard"
	"github.com/dfrca/dfrca/protocol/internal/lsdb"
	"github.com/dfrca/dfrca/protocol/internal/policy"
	"github.com/dfrca/dfrca/protocol/internal/tuner"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// Router is the Site of a real router. It holds no state of its own.
type Router struct {
	Policy *policy.Policy
	Links  *adjacency.Table
	DB     *lsdb.DB
	Tuner  *tuner.Tuner
	Guard  *guard.Guard
}

// Part moves each radio of ours that is on the subgraph's channel.
func (r Router) Part(s *wire.Shift) (Part, *wire.Refusal) {
	refuse := func(why string) *wire.Refusal {
		return &wire.Refusal{Reason: r.Name(r.DB.Self.Node) + ": " + why}
	}
	from := r.Tuner.Channels()
	part := Part{Prepare: wire.Prepare{From: from, To: from.Shifted(s.From, s.To)}, Tally: wire.Tally{Routers: 1}}
	if s.From == 0 || s.To == 0 || slices.Equal(from, part.Prepare.To) {
		return Part{}, refuse(fmt.Sprint("it has no radio to move from channel ", s.From.Number()))
	}
	for k := range part.Prepare.Moves() {
		radio := r.Tuner.Radios[k]
		if why := r.Guard.RefusesShift(radio, s.To, s.Cause); why != "" {
			return Part{}, refuse(radio.Name + " cannot move, because " + why)
		}
		if radio.NeedsCheck(s.To) {
			part.Tally.Check = max(part.Tally.Check, uint32(wire.CheckTakes(spectrum.Fit(s.To, radio.Channel.Width)).Milliseconds()))
		}
		part.Peers = append(part.Peers, r.Links.NeighboursOn(radio.Index)...)
	}
	slices.Sort(part.Peers)
	part.Peers = slices.Compact(part.Peers)
	for _, id := range part.Peers {
		if record := r.DB.Record(id); len(record.Radios) == 0 {
			return Part{}, &wire.Refusal{Reason: "too little is known yet of " + r.Name(id), Passing: true}
		} else if record.Level < wire.Level {
			return Part{}, refuse("its neighbour " + r.Name(id) + " runs an earlier release")
		}
		n := r.Links.Neighbour(id)
		part.Prepare.Neighbours = append(part.Prepare.Neighbours,
			wire.Participant{Node: id, Channels: r.DB.Channels(id).Shifted(s.From, s.To), Up: true, Radio: n.Radio, Remote: n.Remote})
	}
	if s.Cause == wire.Plan && r.DB.Hops(s.Origin) > wire.ViewHops {
		part.Tally.Gain = int32(r.gain(s) / wire.GainUnit)
	}
	return part, nil
}

// gain is what a shift is worth to one download here. It looks only one hop around, to be quick.
func (r Router) gain(s *wire.Shift) float64 {
	near := r.DB.Neighbourhood()
	region := near.Region(1, 0)
	region.Slowdown = r.Policy.Slowdown
	for _, o := range region.Shifts(near.Self, algo.RadioIndex(slices.Index(r.Tuner.Channels(), s.From))) {
		if o.Channel == s.To && o.Feasible {
			return o.Gain / float64(o.Radios)
		}
	}
	return 0
}

// Refused keeps us from proposing what the subgraph has just refused.
func (r Router) Refused(s *wire.Shift) {
	if s.Cause == wire.Plan && !s.Refusal.Passing {
		r.Guard.ShiftRefused(s.From, s.To, s.Refusal.Reason)
	}
}

// Send takes the pair that carries most of the traffic, which is the likeliest to work.
func (r Router) Send(to algo.NodeID, msg wire.Shift) {
	if n := r.Links.Neighbour(to); n != nil && r.Links.Busiest(n) != nil {
		r.Links.Port.Unicast(r.Links.Busiest(n), &wire.Message{Shift: &msg})
	}
}

// Name returns a router's name.
func (r Router) Name(id algo.NodeID) string { return r.DB.Name(id) }
