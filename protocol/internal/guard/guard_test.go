package guard_test

import (
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/parttest"
	"github.com/dfrca/dfrca/protocol/internal/tuner"
	"github.com/dfrca/dfrca/protocol/internal/wire"
	"github.com/dfrca/dfrca/protocol/notice"
)

func TestPins(t *testing.T) {
	for _, c := range []struct {
		set  func(*parttest.Router, *parttest.Neighbour)
		pin  wire.Pin
		says string
	}{
		{func(*parttest.Router, *parttest.Neighbour) {}, wire.Free, ""},
		{func(r *parttest.Router, _ *parttest.Neighbour) { r.Radios[0].Pin = notice.ByDriver.With("DFS") }, wire.Fixed, "DFS"},
		{func(r *parttest.Router, _ *parttest.Neighbour) { r.Radios[0].Address = netip.Addr{} }, wire.Fixed, "link-local"},
		{func(r *parttest.Router, _ *parttest.Neighbour) { r.Radios = nil }, wire.Fixed, "gone"},
		{func(r *parttest.Router, _ *parttest.Neighbour) { r.AddNeighbour(2, 2412).Mute = true }, wire.Fixed, "no dfrcad"},
		{func(r *parttest.Router, _ *parttest.Neighbour) { r.Policy.Observe = true }, wire.Observing, "observe"},
		{func(r *parttest.Router, _ *parttest.Neighbour) { r.Policy.Mode = wire.Paused }, wire.Held, "paused"},
		{func(r *parttest.Router, _ *parttest.Neighbour) { r.Policy.Mode = wire.Restored }, wire.Held, "home"},
		{func(_ *parttest.Router, n *parttest.Neighbour) { n.Tune(0, 2462) }, wire.Held, "waits"},
	} {
		r := parttest.New(2412)
		n := r.AddNeighbour(1, 2412)
		c.set(r.Settle(), n)
		r.Read()
		r.Run(20 * time.Second)
		if pin, why := r.Guard.Pin(r.Tuner.Radios[0]); pin != c.pin || !strings.Contains(why.Text, c.says) {
			t.Errorf("got pin %d, %q; want %d, %q", pin, why, c.pin, c.says)
		}
	}
}

func TestNoPlanMovesARadioWhoseLinkKeepsFailing(t *testing.T) {
	r := parttest.New(2412)
	n := r.AddNeighbour(1, 2412)
	r.Settle()
	for i := range 6 {
		n.Mute = i%2 == 0
		r.Run(30 * time.Second)
	}
	for _, want := range []wire.Pin{wire.Held, wire.Free} {
		r.Run(40 * time.Minute)
		if pin, why := r.Guard.Pin(r.Tuner.Radios[0]); pin != want {
			t.Errorf("got pin %d, %q; want %d", pin, why, want)
		}
	}
}

func TestRadioWaitsForAStrangerThatHasGone(t *testing.T) {
	r := parttest.New(2412)
	n := r.AddNeighbour(1, 2412)
	n.Mute, n.Bps = true, 1e5
	r.Run(time.Minute)
	n.Tune(0, 2462)
	for _, want := range []wire.Pin{wire.Held, wire.Free} {
		r.Run(10 * time.Minute)
		if pin, why := r.Guard.Pin(r.Tuner.Radios[0]); pin != want {
			t.Errorf("got pin %d, %q; want %d", pin, why, want)
		}
	}
}

// triangle is a router with two radios, and two neighbours that have a link of their own.
type triangle struct {
	*parttest.Router
	a, b *parttest.Neighbour
}

// newTriangle returns a change in which our first radio and a's move, which lets the link to b go.
func newTriangle(set func(triangle)) (triangle, *wire.Prepare) {
	r := parttest.New(2412, 5180)
	m := triangle{r, r.AddNeighbour(1, 2412, 5220), r.AddNeighbour(2, 2412, 5220)}
	m.a.LinkTo(m.b.ID)
	m.b.LinkTo(m.a.ID)
	set(m)
	r.Settle()
	return m, &wire.Prepare{From: wire.Channels{2412, 5180}, To: wire.Channels{2437, 5180}, Neighbours: []wire.Participant{
		{Node: m.a.ID, Channels: wire.Channels{2437, 5220}, Up: true},
		{Node: m.b.ID, Channels: wire.Channels{2412, 5220}},
	}}
}

func TestAllows(t *testing.T) {
	for name, c := range map[string]struct {
		set  func(triangle)
		edit func(*wire.Prepare)
		want bool
	}{
		"an idle link with a detour may go":   {want: true},
		"a busy one may not":                  {set: func(m triangle) { m.b.Bps = 1e6 }},
		"nor one whose detour is broken":      {set: func(m triangle) { m.a.Record.Links[0].Up = false }},
		"nor one whose detour the plan cuts":  {edit: func(p *wire.Prepare) { p.Neighbours[1].Channels[1] = 5745 }},
		"nor one to a router with no say":     {edit: func(p *wire.Prepare) { p.Neighbours = p.Neighbours[:1] }},
		"nor any, if we keep all links":       {set: func(m triangle) { m.Policy.Mode = wire.Paused }, edit: func(p *wire.Prepare) { p.Cause = wire.Repair }},
		"a router with no say keeps its link": {set: func(m triangle) { m.b.Tune(0, 5180) }, edit: func(p *wire.Prepare) { p.Neighbours = p.Neighbours[:1] }, want: true},
		"a kept link needs one channel":       {edit: func(p *wire.Prepare) { p.Neighbours[0].Channels[0] = 2462 }},
		"the config binds":                    {set: func(m triangle) { m.Radios[0].Allowed = []spectrum.MHz{2412} }},
		"a pin binds":                         {set: func(m triangle) { m.Radios[0].Pin = notice.ByDriver.With("DFS") }},
	} {
		if c.set == nil {
			c.set = func(triangle) {}
		}
		m, change := newTriangle(c.set)
		if c.edit != nil {
			c.edit(change)
		}
		if got := m.Guard.Allows(change); got != c.want {
			t.Errorf("%s: got %v", name, got)
		}
	}
}

func TestHeldRadioMovesOnlyForARepairOrARestore(t *testing.T) {
	r := parttest.New(2412).Settle()
	r.Policy.Mode = wire.Paused
	for cause, want := range map[wire.Cause]bool{wire.Plan: false, wire.Repair: true, wire.Restore: true} {
		if got := r.Guard.Allows(&wire.Prepare{Cause: cause, From: wire.Channels{2412}, To: wire.Channels{2437}}); got != want {
			t.Errorf("cause %d: got %v", cause, got)
		}
	}
}

func TestRestoredRouterOffersItsHomeChannel(t *testing.T) {
	r := parttest.New(2412)
	r.Radios[0].Allowed = []spectrum.MHz{2462}
	r.Settle().Policy.Mode = wire.Restored
	if got := r.Guard.OfferedChannels(r.Tuner.Radios[0]); !slices.Equal(got, []spectrum.MHz{2412, 2462}) {
		t.Errorf("got %v", got)
	}
}

func TestFailedMoveIsNotOfferedForAWhile(t *testing.T) {
	r := parttest.New(2412).Settle()
	change := &wire.Prepare{From: wire.Channels{2412}, To: wire.Channels{2437}}
	expect := func(why string, want ...spectrum.MHz) {
		t.Helper()
		if got := r.Guard.OfferedChannels(r.Tuner.Radios[0]); !slices.Equal(got, want) {
			t.Errorf("%s: got %v, want %v", why, got, want)
		}
	}
	r.Guard.Undone(change, false, 0, "")
	expect("it did not move", 2412)
	r.Run(time.Minute)
	expect("a minute later", 2412, 2437, 2462)

	change = &wire.Prepare{From: wire.Channels{2437}, To: wire.Channels{2412}}
	r.Links.BeginSwitch(change)
	r.Guard.Undone(change, false, 0, "")
	r.Guard.Confirmed(change)
	r.Radios[0].Channel = spectrum.Fit(2437, 20)
	r.Read()
	expect("it moved, and its links failed there", 2437, 2462)
}

// withRule returns a router and a neighbour that share a channel in each band, and send on the first.
func withRule(rule tuner.Rule, bps float64) (*parttest.Router, *parttest.Neighbour) {
	r := parttest.New(2412, 5180)
	n := r.AddNeighbour(1, 2412, 5180)
	n.Bps, r.Radios[0].Rule, r.Radios[1].Rule = bps, rule, rule
	return r.Settle(), n
}

// cutting returns the change in which the neighbour's radio k leaves ours.
func cutting(n *parttest.Neighbour, k algo.RadioIndex) *wire.Prepare {
	ours, theirs := wire.Channels{2412, 5180}, wire.Channels{2412, 5180}
	theirs[k] += 40
	return &wire.Prepare{From: ours, To: ours, Neighbours: []wire.Participant{{Node: n.ID, Channels: theirs, Up: true, Radio: 1 - k, Remote: 1 - k}}}
}

func TestWhichPairsMayBeCut(t *testing.T) {
	for name, c := range map[string]struct {
		rule        tuner.Rule
		bps         float64
		busy, spare bool
	}{
		"flows can move":            {tuner.MoveFlows, 1e5, true, true},
		"they cannot":               {tuner.KeepBusyPairs, 1e5, false, true},
		"and the link is idle":      {tuner.KeepBusyPairs, 0, false, false},
		"802.11s forwards it alone": {tuner.KeepAllPairs, 1e5, false, false},
		"a bridge":                  {tuner.BridgeWithSTP, 1e5, false, false},
	} {
		r, n := withRule(c.rule, c.bps)
		if busy, spare := r.Guard.Allows(cutting(n, 0)), r.Guard.Allows(cutting(n, 1)); busy != c.busy || spare != c.spare {
			t.Errorf("%s: cutting the busy pair is allowed: %v; the spare one: %v", name, busy, spare)
		}
	}
}

func TestPairThatOnlyReceivesIsKept(t *testing.T) {
	r, n := withRule(tuner.KeepBusyPairs, 1e5)
	n.Record.Links[0].Radio, n.Record.Links[0].Remote, n.Record.Links[0].Load = 1, 1, 50
	n.Publish()
	if r.Guard.Allows(cutting(n, 1)) {
		t.Error("it may be cut")
	}
}

func TestLostTrafficEndsTheMovingOfFlows(t *testing.T) {
	r, n := withRule(tuner.MoveFlows, 1e5)
	r.Guard.TrafficLost(r.Clock.Now)
	if r.Guard.Limit(r.Tuner.Radios[0]) != "" {
		t.Error("a switch that cut no pair here is blamed")
	}
	r.Links.BeginSwitch(cutting(n, 0))
	r.Guard.TrafficLost(r.Clock.Now)
	r.Links.RollBack(r.DB.Channels)
	r.Run(time.Second)
	r.Links.EndSwitch()
	if r.Guard.Allows(cutting(n, 0)) || r.Guard.Limit(r.Tuner.Radios[0]) == "" {
		t.Error("the flow may be moved again")
	}
	if r.Run(time.Hour); !r.Guard.Allows(cutting(n, 0)) {
		t.Error("one undo keeps the flow on its pair for ever")
	}
}

func TestBridgePortMeetsOnlyRadiosOfItsOwnHomeChannel(t *testing.T) {
	for rule, want := range map[tuner.Rule][]spectrum.MHz{
		tuner.KeepAllPairs: {2412, 2417, 2422, 2427, 2437, 2462}, tuner.BridgeWithSTP: {2412, 2422}, tuner.BridgeWithoutSTP: {2412},
	} {
		r := parttest.New(2412)
		r.Radios[0].Rule, r.Radios[0].Allowed = rule, []spectrum.MHz{2412, 2417, 2422, 2427, 2437, 2462}
		r.AddNeighbour(1, 2412, 2437).Tune(1, 2417)
		if got := r.Settle().Guard.OfferedChannels(r.Tuner.Radios[0]); !slices.Equal(got, want) {
			t.Errorf("rule %d offers %v, want %v", rule, got, want)
		}
	}
}

func TestBridgePortLetsNoRadioOfAnotherHomeJoinIt(t *testing.T) {
	r := parttest.New(5180, 5745)
	n := r.AddNeighbour(1, 5180, 5220)
	r.Radios[0].Rule, r.Radios[1].Rule = tuner.BridgeWithoutSTP, tuner.BridgeWithoutSTP
	ours := wire.Channels{5180, 5745}
	if r.Settle().Guard.Allows(&wire.Prepare{From: ours, To: ours, Neighbours: []wire.Participant{{Node: n.ID, Channels: ours, Up: true}}}) {
		t.Error("a second pair may close a loop")
	}
	if !r.Guard.Allows(&wire.Prepare{From: ours, To: ours, Neighbours: []wire.Participant{{Node: n.ID, Channels: wire.Channels{5180, 5240}, Up: true}}}) {
		t.Error("that radio may not go anywhere else")
	}
}

func TestWidthsThatAChangeMayGive(t *testing.T) {
	failed := func(r *parttest.Router) {
		change := &wire.Prepare{From: wire.Channels{5180}, To: wire.Channels{5180}, Widths: wire.Channels{40}}
		r.Links.BeginSwitch(change)
		r.Guard.Undone(change, false, 0, "")
		r.Links.EndSwitch()
		r.Run(time.Minute)
	}
	for name, c := range map[string]struct {
		set       func(*parttest.Router)
		to, width spectrum.MHz
		want      bool
	}{
		"a narrower one":                   {nil, 5220, 20, true},
		"not one above the operator's":     {nil, 5220, 160, false},
		"nor one that the channel forbids": {nil, 5745, 40, false},
		"nor one that does not exist":      {nil, 5220, 60, false},
		"nor one under the config's":       {func(r *parttest.Router) { r.Radios[0].Narrowest = 40 }, 5220, 20, false},
		"none beside an access point":      {func(r *parttest.Router) { r.Radios[0].Narrowest = 0 }, 5220, 20, false},
		"none where 802.11s forwards":      {func(r *parttest.Router) { r.Radios[0].Rule = tuner.KeepAllPairs }, 5220, 20, false},
		"none beside release 4fb2455":      {func(r *parttest.Router) { r.AddNeighbour(1, 5180); r.Settle() }, 5180, 20, false},
		"none soon after one has failed":   {failed, 5220, 20, false},
	} {
		r := parttest.New(5180)
		r.Widen(0)
		if r.Settle(); c.set != nil {
			c.set(r)
			r.Read()
		}
		change := &wire.Prepare{From: wire.Channels{5180}, To: wire.Channels{c.to}, Widths: wire.Channels{c.width}}
		for _, n := range r.Links.Neighbours {
			change.Neighbours = append(change.Neighbours, wire.Participant{Node: n.ID, Channels: change.To, Up: true})
		}
		if got := r.Guard.Allows(change); got != c.want {
			t.Errorf("%s: got %v", name, got)
		}
	}
}

func TestOnlyARepairMayCutAnIdlePairOfAnUnknownStack(t *testing.T) {
	for _, c := range []struct {
		rule  tuner.Rule
		bps   float64
		cause wire.Cause
		want  bool
	}{
		{tuner.KeepBusyPairs, 0, wire.Repair, true},
		{tuner.KeepBusyPairs, 0, wire.Plan, false},
		{tuner.KeepBusyPairs, 1e6, wire.Repair, false},
		{tuner.KeepAllPairs, 0, wire.Repair, false},
	} {
		r, n := withRule(c.rule, c.bps)
		change := cutting(n, 0)
		if change.Cause = c.cause; r.Guard.Allows(change) != c.want {
			t.Errorf("%+v: got the opposite", c)
		}
	}
}

func TestRadioStaysWhileRoutingLearnsALinkThatHasReturned(t *testing.T) {
	r := parttest.New(2412)
	n := r.AddNeighbour(1, 2412)
	r.Settle()
	n.Tune(0, 2462)
	r.Run(time.Minute)
	n.Tune(0, 2412)
	for _, want := range []wire.Pin{wire.Held, wire.Free} {
		r.Run(30 * time.Second)
		if pin, why := r.Guard.Pin(r.Tuner.Radios[0]); pin != want {
			t.Errorf("got pin %d, %q; want %d", pin, why, want)
		}
	}
}
