package shift_test

import (
	"strings"
	"testing"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/lessons"
	"github.com/dfrca/dfrca/protocol/internal/parttest"
	"github.com/dfrca/dfrca/protocol/internal/shift"
	"github.com/dfrca/dfrca/protocol/internal/timer"
	"github.com/dfrca/dfrca/protocol/internal/txn"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// The model checker in package txn tries every order of a shift's events.

// bench is a Shifter on the real parts below it, on channel 1 with two neighbours.
type bench struct {
	*parttest.Router
	*shift.Shifter
	left, right *parttest.Neighbour
}

func newBench(prepare ...func(*bench)) *bench {
	b := &bench{Router: parttest.New(2412)}
	b.left, b.right = b.AddNeighbour(1, 2412), b.AddNeighbour(2, 2412)
	endpoint := txn.New(b.Clock, b.Links, b.DB, b.Tuner, b.Guard, func([]algo.NodeID, wire.Relay) {}, txn.Stored{})
	b.Shifter = shift.New(parttest.Us, b.Clock, shift.Router{Policy: b.Policy, Links: b.Links, DB: b.DB, Tuner: b.Tuner, Guard: b.Guard}, endpoint)
	b.OnTick = func() {
		endpoint.Tick(b.Links.Meters.WarmAt)
		b.Tick()
	}
	for _, p := range prepare {
		p(b)
	}
	b.Settle()
	return b
}

// told returns the last thing that we have told a neighbour.
func (b *bench) told(n *parttest.Neighbour) (last wire.Shift) {
	for _, s := range b.Sent {
		if s.Shift != nil && s.To == n.ID {
			last = *s.Shift
		}
	}
	return last
}

func (b *bench) hear(n *parttest.Neighbour, msg wire.Shift) {
	b.Shifter.Receive(n.ID, &msg, true)
	b.Run(100 * time.Millisecond)
}

// child has a neighbour answer for itself and those below it.
func (b *bench) child(n *parttest.Neighbour, stage wire.Stage, tally wire.Tally) {
	msg := b.told(n)
	msg.Parent, msg.Stage, msg.Tally, msg.Ask, msg.Progress = parttest.Us, stage, tally, false, nil
	b.hear(n, msg)
}

func (b *bench) propose(wanted txn.Shift) {
	wanted.From, wanted.To = 2412, 2437
	b.Propose(&txn.Proposal{Shift: &wanted}, true)
	b.Run(100 * time.Millisecond)
}

func (b *bench) asked(change uint64) wire.Shift {
	return wire.Shift{Change: change, Origin: b.left.ID, From: 2412, To: 2437, Ask: true}
}

func TestOrigin(t *testing.T) {
	for name, c := range map[string]struct {
		wanted  txn.Shift
		replies []wire.Stage // of the right neighbour
		farGain int32
		outcome timer.Outcome
		says    string
		end     spectrum.MHz
	}{
		"all goes well":        {txn.Shift{Gain: 1}, []wire.Stage{wire.Prepared, wire.Verified}, -900, timer.Confirmed, "", 2437},
		"no verification":      {txn.Shift{Gain: 1}, []wire.Stage{wire.Prepared, wire.Committed}, 0, timer.Undone, "", 2412},
		"no answer":            {txn.Shift{Gain: 1}, nil, 0, timer.Refused, "did not answer", 2412},
		"a refusal":            {txn.Shift{Gain: 1}, []wire.Stage{wire.Abandoned}, 0, timer.Refused, "", 2412},
		"the others lose more": {txn.Shift{Gain: 1}, []wire.Stage{wire.Prepared}, -1100, timer.Refused, "lose more", 2412},
		"a dry run":            {txn.Shift{Gain: 1, DryRun: true}, []wire.Stage{wire.Prepared}, 0, timer.Refused, "", 2412},
	} {
		b := newBench()
		b.propose(c.wanted)
		b.child(b.left, wire.Prepared, wire.Tally{Routers: 1})
		for _, stage := range c.replies {
			b.child(b.right, stage, wire.Tally{Routers: 5, Depth: 2, Gain: c.farGain})
			b.Run(3 * time.Second)
			b.left.Tune(0, b.Radios[0].Channel.Primary)
			b.right.Tune(0, b.Radios[0].Channel.Primary)
			b.Run(time.Second)
			b.child(b.left, wire.Verified, wire.Tally{})
		}
		b.Run(20 * time.Second)
		ended := b.Ended()
		if ended == nil || ended.Outcome != c.outcome || !strings.Contains(ended.Reason, c.says) || b.Radios[0].Channel.Primary != c.end {
			t.Errorf("%s: it ends as %+v, on %v", name, ended, b.Radios[0].Channel)
		} else if c.outcome == timer.Confirmed && (ended.Tally.Routers != 7 || ended.Tally.Depth != 3) {
			t.Errorf("%s: the tally is %+v", name, ended.Tally)
		}
		if learnt := b.Lessons.Holds(lessons.Subject{Kind: lessons.NoShift, Channel: 2437}); learnt != (name == "a refusal" || c.says == "lose more") {
			t.Errorf("%s: the refusal is remembered: %v", name, learnt)
		}
	}
}

func TestConsentWaitsForThoseBelow(t *testing.T) {
	b := newBench()
	if b.hear(b.left, b.asked(5)); b.told(b.left).Stage != 0 || b.told(b.right).Parent != b.left.ID || !b.told(b.right).Ask {
		t.Errorf("we have told the parent %+v, and the other %+v", b.told(b.left), b.told(b.right))
	}
	if b.child(b.right, 0, wire.Tally{}); b.told(b.left).Stage != 0 {
		t.Error("we consent before our child does")
	}
	if b.child(b.right, wire.Prepared, wire.Tally{Routers: 2}); b.told(b.left).Stage != wire.Prepared || b.told(b.left).Tally.Routers != 3 {
		t.Errorf("we have told the parent %+v", b.told(b.left))
	}
}

func TestOfTwoShiftsTheLowerIsRefused(t *testing.T) {
	b := newBench()
	b.hear(b.left, b.asked(5))
	for change, want := range map[uint64]wire.Stage{4: wire.Abandoned, 6: 0} {
		b.Sent = nil
		b.Shifter.Receive(b.right.ID, new(b.asked(change)), true)
		b.Run(50 * time.Millisecond)
		if got := b.told(b.right); got.Stage != want || (got.Change == change) != (want != 0) {
			t.Errorf("shift %d gets %+v", change, got)
		}
	}
}

func TestWhichShiftsARouterRefuses(t *testing.T) {
	for says, c := range map[string]struct {
		prepare func(*bench)
		edit    func(*wire.Shift)
	}{
		"earlier release": {func(b *bench) { b.right.Record.Level = 0 }, func(*wire.Shift) {}},
		"paused":          {func(b *bench) { b.Policy.Mode = wire.Paused }, func(*wire.Shift) {}},
		"no radio":        {func(*bench) {}, func(s *wire.Shift) { s.From = 2462 }},
		"restarted":       {func(*bench) {}, func(s *wire.Shift) { s.Parent = parttest.Us }},
	} {
		b := newBench(c.prepare)
		msg := b.asked(5)
		c.edit(&msg)
		for range 2 { // the answer may be lost
			b.Sent = nil
			if b.hear(b.left, msg); b.told(b.left).Stage != wire.Abandoned || !strings.Contains(b.told(b.left).Refusal.Reason, says) {
				t.Errorf("%s: the answer is %+v", says, b.told(b.left))
			}
		}
	}
}

// A stalled origin finds the last report waiting, when the others may have begun to undo the shift.
func TestReportAfterTheDeadlineConfirmsNothing(t *testing.T) {
	for late, want := range map[time.Duration]timer.Outcome{0: timer.Confirmed, wire.ConfirmWithin - time.Second: timer.Undone} {
		b := newBench()
		b.propose(txn.Shift{Gain: 1})
		b.child(b.left, wire.Prepared, wire.Tally{Routers: 1})
		b.child(b.right, wire.Prepared, wire.Tally{Routers: 1})
		b.Run(3 * time.Second)
		b.left.Tune(0, 2437)
		b.right.Tune(0, 2437)
		b.Run(time.Second)
		b.child(b.left, wire.Verified, wire.Tally{})
		b.Run(late)
		b.child(b.right, wire.Verified, wire.Tally{})
		b.Run(20 * time.Second)
		if ended := b.Ended(); ended == nil || ended.Outcome != want {
			t.Errorf("%v later, it ends as %+v", late, ended)
		}
	}
}
