package planner_test

import (
	"testing"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/speed"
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
	b.Planner = planner.New(b.Clock, b.Policy, b.Links, b.DB, b.Lessons, announcer)
	b.RecordChanged(lsdb.Change{Aspects: lsdb.Inputs})
	b.Run(time.Minute)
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
	if p == nil || p.Cause != wire.Plan || speed.Predict(p.Apply(p.Plan)).Busy <= speed.Predict(&p.Mesh).Busy {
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

func TestPlanWaitsUntilTheViewIsCertainEnough(t *testing.T) {
	for _, aspect := range []lsdb.Aspects{lsdb.Inputs, lsdb.Traffic} {
		b := newBench(false)
		b.RecordChanged(lsdb.Change{Aspects: aspect, Hops: wire.ViewHops})
		if b.step(func() {}) != nil {
			t.Errorf("aspect %d: it plans on a view that has just changed", aspect)
		}
		if !b.turn(time.Minute) || b.step(func() {}) == nil {
			t.Errorf("aspect %d: the plan does not follow by itself", aspect)
		}
	}
}

func TestPlansThatDoNotLastComeToAnEnd(t *testing.T) {
	b, plans := newBench(false), 0
	for ; plans < 100 && b.step(func() {}) != nil; plans++ {
		b.Ended(timer.Confirmed) // and another manager undoes it
	}
	if plans == 0 || plans > 8 {
		t.Errorf("it made %d plans", plans)
	}
	if b.Clock.Now += timer.Day + time.Second; b.step(func() {}) == nil {
		t.Error("those of yesterday still count")
	}
}

func TestObserverOnlyPredicts(t *testing.T) {
	b := newBench(true)
	if !b.turn(15*time.Second) || b.Manager || b.step(func() {}) != nil || b.Prediction.After.Busy <= b.Prediction.Before.Busy {
		t.Errorf("the prediction is %+v", b.Prediction)
	}
}
