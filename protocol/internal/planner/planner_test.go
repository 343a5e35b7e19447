package planner_test

import (
	"testing"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/protocol/internal/announce"
	"github.com/dfrca/dfrca/protocol/internal/lsdb"
	"github.com/dfrca/dfrca/protocol/internal/parttest"
	"github.com/dfrca/dfrca/protocol/internal/planner"
	"github.com/dfrca/dfrca/protocol/internal/timer"
	"github.com/dfrca/dfrca/protocol/internal/txn"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// bench is a planner in the middle of a line of three, whose two busy links share a channel.
type bench struct {
	*parttest.Router
	*planner.Planner
	left *parttest.Neighbour
}

func newBench(observe bool) *bench {
	b := &bench{Router: parttest.New(2412, 5180)}
	b.Policy.Observe = observe
	b.left = b.AddNeighbour(1, 2412, 5180)
	b.left.Bps, b.AddNeighbour(9, 2412, 5180).Bps = 4e6, 4e6
	b.Settle()
	announcer := announce.New(b.Clock, b.DB, func([]algo.NodeID, wire.Relay) {})
	announcer.Begin(b.Snapshot(), observe)()(true)
	b.Planner = planner.New(b.Clock, b.Policy, b.Links, b.DB, announcer)
	b.RecordChanged(lsdb.Change{Aspects: lsdb.Inputs})
	return b
}

// turn reports whether our turn comes within some time.
func (b *bench) turn(d time.Duration) bool {
	for end := b.Clock.Now + d; b.Clock.Now < end; b.Run(100 * time.Millisecond) {
		if b.Due(true, 0) {
			return true
		}
	}
	return false
}

func (b *bench) step(meanwhile func()) *txn.Proposal {
	finish := b.Begin(b.Snapshot())()
	meanwhile()
	return finish(true)
}

func TestManagerProposesAPlanThatGains(t *testing.T) {
	b := newBench(false)
	if !b.turn(15*time.Second) || !b.Manager {
		t.Fatal("our turn has not come")
	}
	p := b.step(func() {})
	if p == nil || p.Cause != wire.Plan || p.Apply(p.Plan).Contention() >= p.Contention() {
		t.Fatalf("got %+v", p)
	}
	if b.turn(time.Minute) {
		t.Error("it plans again although nothing has changed")
	}
	b.Ended(timer.Undone)
	if b.turn(7*time.Second) || !b.turn(time.Minute) {
		t.Error("after an undo it should wait, and then plan again")
	}
}

func TestPlannerWaitsForOthers(t *testing.T) {
	for name, hold := range map[string]func(*bench){
		"a neighbour of higher rank": func(b *bench) { b.SetRank(b.left.ID, 1<<20) },
		"a pause":                    func(b *bench) { b.Policy.Mode = wire.Paused },
		"another router's change": func(b *bench) {
			b.left.Record.Coordinating = true
			b.left.Publish()
		},
	} {
		b := newBench(false)
		hold(b)
		if b.turn(time.Minute) {
			t.Errorf("it plans in spite of %s", name)
		}
	}
}

func TestPlanIsDroppedIfTheRegionChangesMeanwhile(t *testing.T) {
	b := newBench(false)
	if p := b.step(func() { b.RecordChanged(lsdb.Change{Aspects: lsdb.Plan, Hops: 2}) }); p != nil || !b.turn(time.Minute) {
		t.Errorf("it proposed %+v, or does not plan again", p)
	}
}

func TestMarginGrowsUntilTheInputsChange(t *testing.T) {
	b := newBench(false)
	for range 40 {
		b.Run(2 * time.Second)
		b.RecordChanged(lsdb.Change{Aspects: lsdb.Plan, Hops: 1})
	}
	if b.step(func() {}) != nil {
		t.Error("planning does not end")
	}
	b.RecordChanged(lsdb.Change{Aspects: lsdb.Inputs, Hops: 1})
	if b.step(func() {}) == nil {
		t.Error("new inputs are not planned for")
	}
}

func TestFirstPlanningTakesSmallGainsOnlyBriefly(t *testing.T) {
	const smallGain, largeGain = 200e3, 4e6 // the bit/s to the left at which a plan gains that
	const soon, late = 10 * time.Second, 35 * time.Second
	for name, c := range map[string]struct {
		bps      float64
		switches int // among the three routers
		after    time.Duration
		then     lsdb.Aspects
		want     bool
	}{
		"a small gain in the next turn":          {smallGain, 3, soon, lsdb.Drift, true},
		"a small gain after two switches each":   {smallGain, 6, soon, lsdb.Drift, false},
		"a small gain when loads have drifted":   {smallGain, 3, late, lsdb.Drift, false},
		"a small gain when routing has moved":    {smallGain, 3, late, lsdb.Plan, false},
		"a small gain when a neighbour has come": {smallGain, 3, late, lsdb.Inputs, true},
		"a large gain at any time":               {largeGain, 6, late, lsdb.Drift, true},
	} {
		b := newBench(false)
		b.left.Bps = c.bps
		b.Run(12 * time.Hour) // for the demand to follow
		b.RecordChanged(lsdb.Change{Aspects: lsdb.Inputs, Hops: 1})
		b.left.Record.Radios[1].Home = 5745 // so a plan stands
		b.left.Publish()
		for range c.switches {
			b.RecordChanged(lsdb.Change{Aspects: lsdb.Plan | lsdb.Tuning, Hops: 1})
		}
		b.Run(c.after)
		b.RecordChanged(lsdb.Change{Aspects: c.then, Hops: 1})
		if planned := b.step(func() {}) != nil; planned != c.want {
			t.Errorf("%s: planned is %v", name, planned)
		}
	}
}

func TestObserverOnlyPredicts(t *testing.T) {
	b := newBench(true)
	if !b.turn(15*time.Second) || b.Manager || b.step(func() {}) != nil || b.Prediction.After >= b.Prediction.Before {
		t.Errorf("the prediction is %+v", b.Prediction)
	}
}

func TestSettledMarginGrowsWithEachChangeAndShrinksWithTime(t *testing.T) {
	b := newBench(false)
	b.left.Bps = 0.5e6
	b.Run(10 * time.Minute)
	b.left.Record.Radios[1].Home = 5745 // so a plan stands
	b.left.Publish()
	b.Run(2 * time.Minute)
	b.RecordChanged(lsdb.Change{Aspects: lsdb.Drift, Hops: 1})
	if b.UsesSelections() || b.step(func() {}) == nil {
		t.Fatal("the plan does not stand, or a large gain is passed up")
	}
	for range 4 {
		b.Run(2 * time.Minute)
		b.RecordChanged(lsdb.Change{Aspects: lsdb.Plan | lsdb.Inputs, Hops: 1})
	}
	if b.step(func() {}) != nil {
		t.Error("a plan that keeps changing is changed again")
	}
	b.Run(4 * time.Hour)
	if b.RecordChanged(lsdb.Change{Aspects: lsdb.Drift, Hops: 1}); b.step(func() {}) == nil {
		t.Error("old changes still count")
	}
}
