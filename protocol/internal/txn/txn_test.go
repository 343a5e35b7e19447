package txn_test

import (
	"slices"
	"testing"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/parttest"
	"github.com/dfrca/dfrca/protocol/internal/timer"
	"github.com/dfrca/dfrca/protocol/internal/tuner"
	"github.com/dfrca/dfrca/protocol/internal/txn"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// bench is an Endpoint on the real parts below it. Its first radio shares channel 1 with a
// neighbour, and its second is unused.
type bench struct {
	*parttest.Router
	*txn.Endpoint
	them    *parttest.Neighbour
	out     []wire.Relay // to the neighbour
	local   []wire.Relay
	outcome []timer.Outcome
}

func newBench() *bench { return restartedBench(txn.Stored{}).settled() }

func (b *bench) settled() *bench {
	b.Settle()
	return b
}

func restartedBench(stored txn.Stored) *bench {
	b := &bench{Router: parttest.New(2412, 5180)}
	b.them = b.AddNeighbour(1, 2412)
	b.Endpoint = txn.New(b.Clock, b.Links, b.DB, b.Tuner, b.Guard, func(route []algo.NodeID, msg wire.Relay) {
		msg.Route = route
		if len(route) == 1 {
			b.local = append(b.local, msg)
		} else {
			b.out = append(b.out, msg)
		}
	}, stored)
	b.OnTick = func() {
		b.Tick(b.Links.Meters.WarmAt)
		for ; len(b.local) > 0; b.local = b.local[1:] {
			b.Endpoint.Receive(&b.local[0], true)
		}
		if e := b.Events(); e.Ended != nil {
			b.outcome = append(b.outcome, e.Outcome)
		}
	}
	return b
}

// hear hands us a message from the neighbour, and returns the stage of our reply, or 0.
func (b *bench) hear(msg wire.Relay) wire.Stage {
	msg.Route, b.out = []algo.NodeID{b.them.ID, parttest.Us}, nil
	b.Endpoint.Receive(&msg, true)
	return b.replied()
}

func (b *bench) replied() (stage wire.Stage) {
	for _, msg := range b.out {
		if msg.Reply != nil {
			stage = msg.Reply.Stage
		}
	}
	return stage
}

// toSix is the neighbour's change that moves our link to channel 6.
func (b *bench) toSix(change uint64, priority uint32) wire.Relay {
	return wire.Relay{Prepare: &wire.Prepare{
		Change: change, Priority: priority, From: wire.Channels{2412, 5180}, To: wire.Channels{2437, 5180},
		Neighbours: []wire.Participant{{Node: b.them.ID, Channels: wire.Channels{2437}, Up: true}}, Return: []algo.NodeID{parttest.Us, b.them.ID},
	}}
}

func progress(stage wire.Stage, countdown int32) wire.Relay {
	return wire.Relay{Progress: &wire.Progress{Change: 1, Stage: stage, Countdown: countdown}}
}

func (b *bench) channel() spectrum.MHz { return b.Radios[0].Channel.Primary }

func TestPrepareIsChecked(t *testing.T) {
	for name, c := range map[string]struct {
		edit func(*bench, *wire.Prepare)
		want wire.Stage
	}{
		"a sound change":             {func(*bench, *wire.Prepare) {}, wire.Prepared},
		"an unknown cause":           {func(_ *bench, p *wire.Prepare) { p.Cause = 3 }, wire.Refused},
		"a stale snapshot":           {func(_ *bench, p *wire.Prepare) { p.From[1], p.To[1] = 5220, 5220 }, wire.Refused},
		"lists of different lengths": {func(_ *bench, p *wire.Prepare) { p.To = append(p.To, 2412) }, wire.Refused},
		"one that the guard forbids": {func(b *bench, _ *wire.Prepare) { b.Policy.Mode = wire.Paused }, wire.Refused},
		"one already abandoned":      {func(b *bench, _ *wire.Prepare) { b.hear(progress(wire.Abandoned, 0)) }, wire.Refused},
		"during a retune": {func(b *bench, _ *wire.Prepare) {
			b.Tuner.SetTarget(b.Tuner.Radios[1], 5220, 0, tuner.Reason{})
		}, wire.Refused},
	} {
		b := newBench()
		msg := b.toSix(1, 5)
		c.edit(b, msg.Prepare)
		if got := b.hear(msg); got != c.want {
			t.Errorf("%s: the answer is %v, want %v", name, got, c.want)
		}
	}
}

func TestOverlappingChangesYieldByPriority(t *testing.T) {
	b := newBench()
	b.hear(b.toSix(1, 5))
	if lower, higher := b.hear(b.toSix(2, 4)), b.hear(b.toSix(3, 6)); lower != wire.Refused || higher != 0 {
		t.Errorf("a lower change gets %v and a higher one %v, want a refusal and silence", lower, higher)
	}
	b.Run(wire.PreparedTimeout) // the first coordinator has died
	if got := b.hear(b.toSix(3, 6)); got != wire.Prepared || b.Retunes != nil {
		t.Errorf("after the lease the answer is %v, with retunes %v", got, b.Retunes)
	}
}

func TestParticipant(t *testing.T) {
	for name, c := range map[string]struct {
		follows, ignores, confirm bool
		reply                     wire.Stage
		end                       spectrum.MHz
	}{
		"all goes well":             {follows: true, confirm: true, reply: wire.Verified, end: 2437},
		"no confirmation comes":     {follows: true, reply: wire.Verified, end: 2412},
		"the link does not answer":  {confirm: true, reply: wire.Committed, end: 2412},
		"our radio has not arrived": {ignores: true, confirm: true, reply: wire.Committed, end: 2412},
	} {
		b := newBench()
		msg := b.toSix(1, 5)
		if c.ignores { // the unused radio is to move, so only reading it back can tell
			b.Driver = func(tuner.Retune) error { return nil }
			msg.Prepare.To, msg.Prepare.Neighbours[0].Channels = wire.Channels{2412, 5220}, wire.Channels{2412}
		}
		b.hear(msg)
		b.hear(progress(wire.Committed, 2000))
		b.Run(1900 * time.Millisecond)
		if b.Retunes != nil || b.Progress().Countdown != 100 {
			t.Errorf("%s: before the switch: retunes %+v, progress %+v", name, b.Retunes, b.Progress())
		}
		if c.follows {
			b.them.Tune(0, 2437)
		}
		b.Run(2 * time.Second)
		if got := b.replied(); got != c.reply {
			t.Errorf("%s: the reply is %v, want %v", name, got, c.reply)
		}
		if c.confirm {
			b.hear(progress(wire.Confirmed, 0))
		}
		b.Run(13 * time.Second)
		if b.channel() != c.end || !b.Idle() || b.Busy() || (b.Undos == 0) != (c.end == 2437) {
			t.Errorf("%s: it ends on %v, after %d undos", name, b.channel(), b.Undos)
		}
	}
}

func TestStoredChannelIsWhereTheOthersWillEndUp(t *testing.T) {
	b := newBench()
	expect := func(stage string, channel, other spectrum.MHz, want txn.Stored) {
		t.Helper()
		radios, changes := b.Stored()
		if _, got, _ := b.Current(); got != stage || radios[0].Channel != channel || radios[0].Other != other || changes != want {
			t.Errorf("at stage %q, want %q: stored %+v, and %+v", got, stage, radios[0], changes)
		}
	}
	b.hear(b.toSix(1, 5))
	expect("prepared", 2412, 0, txn.Stored{})
	b.hear(progress(wire.Committed, 0))
	b.Run(time.Second)
	expect("verifying", 2412, 2437, txn.Stored{})
	b.them.Tune(0, 2437)
	b.Run(time.Second)
	expect("verified", 2437, 2412, txn.Stored{InDoubt: 1})
	b.hear(progress(wire.Confirmed, 0))
	expect("", 2437, 0, txn.Stored{Confirmed: 1})
}

func TestRadioWithALagStartsEarly(t *testing.T) {
	b := newBench()
	b.Radios[0].Lag = time.Second
	b.Read()
	b.hear(b.toSix(1, 5))
	b.hear(progress(wire.Committed, 2000))
	b.Run(time.Second)
	if pin, why := b.Guard.Pin(b.Tuner.Radios[0]); len(b.Retunes) != 1 || pin != wire.Free {
		t.Errorf("after %d retunes the radio's pin says %q", len(b.Retunes), why)
	}
}

// proposal moves one of our radios, and the neighbour's with the first.
func (b *bench) proposal(radio int, f spectrum.MHz) *txn.Proposal {
	p := &txn.Proposal{Snapshot: b.Snapshot()}
	p.Plan = p.OnAir()
	p.Plan.Channels[p.Self][radio] = f
	p.Plan.Channels[1-p.Self][0] = p.Plan.Channels[p.Self][0]
	return p
}

func TestCoordinator(t *testing.T) {
	for name, c := range map[string]struct {
		replies []wire.Stage
		want    timer.Outcome
		end     spectrum.MHz
	}{
		"no answer":       {nil, timer.Refused, 2412},
		"a refusal":       {[]wire.Stage{wire.Refused}, timer.Refused, 2412},
		"no verification": {[]wire.Stage{wire.Prepared, wire.Committed}, timer.Undone, 2412},
		"all goes well":   {[]wire.Stage{wire.Prepared, wire.Verified}, timer.Confirmed, 2437},
		"a late one":      {[]wire.Stage{wire.Prepared, wire.Committed, wire.Committed, wire.Verified}, timer.Undone, 2412},
	} {
		b := newBench()
		b.Propose(b.proposal(0, 2437))
		b.Run(time.Second)
		change := b.out[0].Prepare.Change
		for _, stage := range c.replies {
			b.hear(wire.Relay{Reply: &wire.Reply{Change: change, Stage: stage}})
			b.Run(2 * time.Second)
			b.them.Tune(0, b.channel())
			b.Run(1200 * time.Millisecond)
		}
		b.Run(20 * time.Second)
		if !slices.Equal(b.outcome, []timer.Outcome{c.want}) || b.channel() != c.end || b.CoordinatesPlan() {
			t.Errorf("%s: the outcome is %v, on %v", name, b.outcome, b.channel())
		}
	}
}

func TestRepairOfAnUnusedRadioStandsOnlyIfItFindsItsRouter(t *testing.T) {
	for reached, want := range map[bool]spectrum.MHz{true: 5220, false: 5180} {
		b := newBench()
		p := b.proposal(1, 5220)
		p.Cause, p.Reached = wire.Repair, func(time.Duration) bool { return reached }
		b.Propose(p)
		b.Run(5 * time.Second)
		if got := b.Radios[1].Channel.Primary; got != want || len(b.Retunes) == 0 || b.out != nil {
			t.Errorf("reached is %v: it ends on %v, and told the neighbour %+v", reached, got, b.out)
		}
	}
}

func TestChangeThatCutsTheRouteIsNotBegun(t *testing.T) {
	b := newBench()
	p := b.proposal(0, 2437)
	p.Plan.Links[0].Up = false
	b.Propose(p)
	b.Run(time.Second)
	if !slices.Equal(b.outcome, []timer.Outcome{timer.Refused}) || b.out != nil {
		t.Errorf("the outcome is %v, after %+v", b.outcome, b.out)
	}
}

func TestImposedChangeIsNotUndone(t *testing.T) {
	for f, want := range map[spectrum.MHz]spectrum.MHz{2437: 2437, 2472: 2412} {
		b := newBench()
		b.Impose(b.proposal(0, f))
		if change, _, _ := b.Current(); change.To[0] != want {
			t.Errorf("sent to %v, it would store %v", f, change.To)
		}
		b.Run(20 * time.Second)
		if b.channel() != want || b.Participating() {
			t.Errorf("sent to %v, it ends on %v", f, b.channel())
		}
	}
}

func TestNoChangeIsJoinedWhileOneIsInDoubt(t *testing.T) {
	b := restartedBench(txn.Stored{InDoubt: 7})
	tick := b.OnTick
	b.OnTick = nil // so the doubt stays
	if got := b.settled().hear(b.toSix(1, 5)); got != wire.Refused || b.Enlist(b.toSix(2, 5).Prepare, b.them.ID) {
		t.Errorf("in doubt, the answer is %v", got)
	}
	tick()
	if got := b.hear(b.toSix(3, 5)); got != wire.Prepared {
		t.Errorf("once the doubt is over, the answer is %v", got)
	}
}

// A stalled coordinator finds the last reply waiting, before its timers have run.
func TestReplyAfterTheDeadlineConfirmsNothing(t *testing.T) {
	b := newBench()
	b.Propose(b.proposal(0, 2437))
	b.Run(time.Second)
	change := b.out[0].Prepare.Change
	b.hear(wire.Relay{Reply: &wire.Reply{Change: change, Stage: wire.Prepared}})
	b.Run(wire.CommitCountdown)
	b.them.Tune(0, 2437)
	b.Run(2 * time.Second)
	b.Clock.Now += wire.ConfirmWithin
	b.hear(wire.Relay{Reply: &wire.Reply{Change: change, Stage: wire.Verified}})
	if b.out != nil || b.Events().Ended != nil {
		t.Errorf("the coordinator has ended the change, and sent %+v", b.out)
	}
}
