package txn_test

import (
	"slices"
	"testing"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// How routers end up together when one of them has missed the end of a change.

// verifiedBench has moved its link to channel 6 in change 1, and waits for the confirmation.
func verifiedBench(t *testing.T) *bench {
	t.Helper()
	b := newBench()
	b.hear(b.toSix(1, 5))
	b.hear(progress(wire.Committed, 0))
	b.them.Tune(0, 2437)
	b.Run(2 * time.Second)
	if got := b.Stage(1); got != wire.Verified {
		t.Fatalf("the change is at stage %v", got)
	}
	return b
}

func TestStalledRouterFollowsWhatTheOthersDid(t *testing.T) {
	for name, c := range map[string]struct {
		theirs spectrum.MHz
		news   *wire.Progress
		want   spectrum.MHz
	}{
		"they stayed":                 {2437, nil, 2437},
		"they undid it":               {2412, nil, 2412},
		"they say it was confirmed":   {2412, &wire.Progress{Change: 1, Stage: wire.Confirmed}, 2437},
		"they confirm another change": {2412, &wire.Progress{Change: 2, Stage: wire.Confirmed}, 2412},
		"they are about to undo it":   {2437, &wire.Progress{Change: 1, Stage: wire.Committed, Countdown: -5000}, 2412},
	} {
		b := verifiedBench(t)
		b.them.Tune(0, c.theirs)
		b.Stall(time.Minute)
		b.Run(time.Second)
		if _, stored := b.Stored(); stored.InDoubt != 1 || b.channel() != 2437 {
			t.Errorf("%s: it has decided at once, for %v", name, b.channel())
		}
		if c.news != nil {
			b.HandleProgress(c.news)
		}
		b.Run(time.Minute)
		if _, stored := b.Stored(); stored.InDoubt != 0 || b.channel() != c.want {
			t.Errorf("%s: it ends on %v, and stores %+v", name, b.channel(), stored)
		}
	}
}

func TestStallWithinTheDeadlineRaisesNoDoubt(t *testing.T) {
	b := verifiedBench(t)
	b.Stall(wire.UndoAfter / 2)
	b.Run(time.Second)
	if got := b.Stage(1); got != wire.Verified {
		t.Errorf("the change is at stage %v", got)
	}
}

func TestStalledRouterWhoseLinkFailedUndoesAtOnce(t *testing.T) {
	b := newBench()
	b.hear(b.toSix(1, 5))
	b.hear(progress(wire.Committed, 0))
	b.Run(2 * time.Second)
	b.Stall(time.Minute)
	b.Run(time.Second)
	if b.channel() != 2412 || b.Undos != 1 {
		t.Errorf("it is on %v, after %d undos", b.channel(), b.Undos)
	}
}

func TestStalledRouterFinishesASwitchOnlyIfItHasBegun(t *testing.T) {
	for lag, want := range map[time.Duration][]spectrum.MHz{0: nil, time.Second: {2437, 2412}} {
		b := newBench()
		b.Radios[0].Lag = lag
		b.Read()
		b.hear(b.toSix(1, 5))
		b.hear(progress(wire.Committed, 2000))
		b.Run(1500 * time.Millisecond)
		b.Stall(time.Minute)
		b.Run(20 * time.Second)
		var went []spectrum.MHz
		for _, retune := range b.Retunes {
			went = append(went, retune.Channel.Primary)
		}
		if !slices.Equal(went, want) || b.Participating() {
			t.Errorf("with a lag of %v the radio went to %v", lag, went)
		}
	}
}

func TestConfirmationIsRepeatedForThoseWhoMissedIt(t *testing.T) {
	b := verifiedBench(t)
	b.hear(progress(wire.Confirmed, 0))
	if p := b.Progress(); p == nil || p.Stage != wire.Confirmed {
		t.Errorf("at first our hellos say %+v", p)
	}
	b.Run(wire.UndoAfter)
	b.HandleProgress(&wire.Progress{Change: 2, Stage: wire.Committed, Countdown: -5000})
	b.HandleProgress(&wire.Progress{Change: 1, Stage: wire.Confirmed})
	if p := b.Progress(); p != nil {
		t.Errorf("when no one waits, they say %+v", p)
	}
	b.HandleProgress(&wire.Progress{Change: 1, Stage: wire.Committed, Countdown: -5000})
	if p := b.Progress(); p == nil || p.Stage != wire.Confirmed {
		t.Errorf("to a neighbour that still waits, they say %+v", p)
	}
	b.hear(wire.Relay{Reply: &wire.Reply{Change: 1, Stage: wire.Verified}})
	if len(b.out) != 1 || b.out[0].Progress.Stage != wire.Confirmed {
		t.Errorf("one that reports its switch again is told %+v", b.out)
	}
}

func TestOnlyAPreparedChangeCanBeAbandoned(t *testing.T) {
	prepared, verified := newBench(), verifiedBench(t)
	prepared.hear(prepared.toSix(1, 5))
	prepared.hear(progress(wire.Abandoned, 0))
	verified.hear(progress(wire.Abandoned, 0))
	if prepared.Participating() || !verified.Participating() {
		t.Errorf("the prepared router takes part: %v; the verified one: %v", prepared.Participating(), verified.Participating())
	}
}

func TestCoordinatorReleasesTheOthersFromARefusedChange(t *testing.T) {
	b := newBench()
	b.Propose(b.proposal(0, 2437))
	b.Run(time.Second)
	if !b.CoordinatesPlan() {
		t.Error("other planners are not told to wait")
	}
	b.hear(wire.Relay{Reply: &wire.Reply{Change: b.out[0].Prepare.Change, Stage: wire.Refused}})
	if len(b.out) != 1 || b.out[0].Progress.Stage != wire.Abandoned {
		t.Errorf("after a refusal it sends %+v", b.out)
	}
}

func TestCoordinatorBeginsNothingUntilAllHaveTheConfirmation(t *testing.T) {
	b := newBench()
	b.Propose(b.proposal(0, 2437))
	b.Run(time.Second)
	change := b.out[0].Prepare.Change
	b.hear(wire.Relay{Reply: &wire.Reply{Change: change, Stage: wire.Prepared}})
	b.Run(wire.CommitCountdown)
	b.them.Tune(0, 2437)
	b.hear(wire.Relay{Reply: &wire.Reply{Change: change, Stage: wire.Verified}})
	b.Run(3 * time.Second)
	if b.Stage(change) != wire.Confirmed || !b.Busy() {
		t.Errorf("the change is at stage %v, and busy is %v", b.Stage(change), b.Busy())
	}
	if b.Run(wire.UndoAfter); b.Busy() {
		t.Error("it stays busy")
	}
}

func TestUndoEndsAsSoonAsTheLinkIsBack(t *testing.T) {
	b := verifiedBench(t)
	b.Run(wire.UndoAfter - time.Second)
	if b.channel() != 2412 || !b.Participating() {
		t.Errorf("it is on %v, and waits for the link: %v", b.channel(), b.Participating())
	}
	b.them.Tune(0, 2412)
	if b.Run(2 * time.Second); b.Participating() {
		t.Error("it still waits, though the link is back")
	}
}
