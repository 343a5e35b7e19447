package tuner_test

import (
	"errors"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/parttest"
	"github.com/dfrca/dfrca/protocol/internal/tuner"
	"github.com/dfrca/dfrca/protocol/internal/wire"
	"github.com/dfrca/dfrca/protocol/notice"
)

var plan = tuner.Reason{Cause: "plan", Manager: "roof"}

func linked() (*parttest.Router, *parttest.Neighbour, *tuner.Radio) {
	r := parttest.New(2412)
	n := r.AddNeighbour(1, 2412)
	return r.Settle(), n, r.Tuner.Radios[0]
}

// moveFromOutside retunes the first radio behind the tuner's back.
func moveFromOutside(r *parttest.Router, f spectrum.MHz) {
	r.Radios[0].Channel = spectrum.Fit(f, 20)
	r.Read()
}

func TestMoveIsReportedWithItsOutage(t *testing.T) {
	r, n, radio := linked()
	r.Tuner.SetTarget(radio, 2437, 0, plan)
	r.Run(2 * time.Second)
	if r.Moves != nil || !r.Tuner.Reporting() || !r.Tuner.AtRest() {
		t.Fatalf("before the neighbour follows, the history has %+v", r.Moves)
	}
	n.Tune(0, 2437)
	r.Read()
	r.Run(time.Second)
	if len(r.Moves) != 1 || r.Moves[0].Reason != plan || r.Moves[0].Outage < 2*time.Second || r.Moves[0].Outage > 2200*time.Millisecond {
		t.Errorf("the history has %+v", r.Moves)
	}
}

func TestOutageOfAnUndoRunsFromTheSwitch(t *testing.T) {
	r, _, radio := linked()
	r.Tuner.Prepare()
	r.Tuner.Commit()
	r.Tuner.SetTarget(radio, 2437, 0, plan)
	r.Run(wire.UndoAfter)
	r.Tuner.RollBack(tuner.Reason{Cause: tuner.Undo})
	r.Run(time.Second)
	r.Tuner.Release()
	if len(r.Moves) != 2 || r.Moves[0].Outage >= 0 || r.Moves[1].Cause != tuner.Undo || r.Moves[1].Outage < wire.UndoAfter || radio.Channel.Primary != 2412 {
		t.Errorf("the history has %+v", r.Moves)
	}
}

func TestRefusedRetuneIsTriedAFewTimes(t *testing.T) {
	r, _, radio := linked()
	r.Driver = func(tuner.Retune) error { return errors.New("busy") }
	r.Tuner.SetTarget(radio, 2437, 0, plan)
	r.Run(time.Second)
	wasOffTarget := r.Tuner.OffTarget(radio)
	r.Run(5 * time.Minute)
	if !wasOffTarget || len(r.Retunes) != 5 || radio.Target != 2412 || r.Moves[0].Detail != "busy" {
		t.Errorf("%d retunes, the target %v, and the history %+v", len(r.Retunes), radio.Target, r.Moves)
	}
}

func TestChangeGivesARadioOneTry(t *testing.T) {
	r, _, radio := linked()
	r.Driver = func(tuner.Retune) error { return nil }
	r.Tuner.Prepare()
	r.Tuner.Commit()
	r.Tuner.SetTarget(radio, 2437, 0, plan)
	r.Run(wire.UndoAfter)
	if len(r.Retunes) != 1 || r.Tuner.OffTarget(radio) || radio.Failure(2437) != "mesh0 is not on channel 6" {
		t.Errorf("%d retunes, and the failure %q", len(r.Retunes), radio.Failure(2437))
	}
}

func TestOnlyLegalChannelsAreTuned(t *testing.T) {
	r, _, radio := linked()
	r.Radios[0].Allowed = []spectrum.MHz{2437}
	r.Read()
	if !r.Tuner.MayTune(radio, 2437) || !r.Tuner.MayTune(radio, 2412) || r.Tuner.MayTune(radio, 2462) {
		t.Error("the config should bind all moves but the one home")
	}
	r.Radios[0].Legal = []spectrum.MHz{2437}
	r.Read()
	if r.Tuner.MayTune(radio, 2412) {
		t.Error("the kernel's list should bind the move home")
	}
	r.Policy.Observe = true
	r.Tuner.SetTarget(radio, 2437, 0, plan)
	r.Run(time.Minute)
	if r.Retunes != nil {
		t.Errorf("an observer has retuned: %+v", r.Retunes)
	}
}

func TestPinnedRadioIsNeverTuned(t *testing.T) {
	r, _, radio := linked()
	r.Radios[0].Pin = notice.ConfigPin.With()
	r.Read()
	r.Tuner.SetTarget(radio, 2437, 0, plan)
	r.Run(time.Minute)
	if r.Retunes != nil {
		t.Errorf("it was retuned: %+v", r.Retunes)
	}
}

func TestRadioLeavesAnIllegalChannel(t *testing.T) {
	r, _, _ := linked()
	r.Radios[0].Barred, r.Radios[0].Allowed = true, []spectrum.MHz{2437, 2462}
	r.Read()
	r.Run(200 * time.Millisecond)
	if len(r.Retunes) != 1 || r.Retunes[0].Channel.Primary != 2437 || r.Retunes[0].Cause != tuner.Regulatory {
		t.Errorf("got %+v", r.Retunes)
	}
}

func TestOutsideMovesAreRevertedUntilTheyInsist(t *testing.T) {
	r, _, radio := linked()
	var ended []spectrum.MHz
	for range 7 {
		moveFromOutside(r, 2462)
		r.Run(10 * time.Second)
		ended = append(ended, radio.Channel.Primary)
	}
	if want := []spectrum.MHz{2412, 2412, 2412, 2412, 2412, 2412, 2462}; !slices.Equal(ended, want) || r.Moves[0].Cause != tuner.Outside {
		t.Errorf("it ended on %v, want %v", ended, want)
	}
}

func TestPausedRouterKeepsAnOutsideMoveThatLostNoLink(t *testing.T) {
	r, n, radio := linked()
	r.Policy.Mode = wire.Paused
	n.Tune(0, 2462)
	moveFromOutside(r, 2462)
	r.Run(10 * time.Second)
	if radio.Target != 2462 || r.Retunes != nil {
		t.Errorf("the target is %v, after %+v", radio.Target, r.Retunes)
	}
}

func TestRadioThatFollowsOursMakesUsRejoin(t *testing.T) {
	r := parttest.New(2412, 2412).Settle()
	r.Driver = func(retune tuner.Retune) error {
		r.Radios[0].Channel, r.Radios[1].Channel = retune.Channel, retune.Channel
		return nil
	}
	r.Tuner.SetTarget(r.Tuner.Radios[0], 2437, 0, plan)
	r.Run(4 * time.Second)
	if len(r.Retunes) < 2 || r.Retunes[0].Rejoin || !r.Retunes[1].Rejoin {
		t.Errorf("got %+v", r.Retunes)
	}
}

func TestRestartReturnsToThePlanUnlessHomeHasChanged(t *testing.T) {
	for configured, want := range map[spectrum.MHz]spectrum.MHz{2412: 2462, 2437: 2437} {
		r := parttest.Restart([]tuner.Stored{{Key: "0", Instance: "old", Home: spectrum.Fit(2412, 20), Channel: 2462}}, configured)
		r.Run(time.Second)
		if radio := r.Tuner.Radios[0]; radio.Channel.Primary != want || radio.Home.Primary != configured {
			t.Errorf("configured for %v, it is on %v with its home on %v", configured, radio.Channel, radio.Home)
		}
	}
}

func TestNewRadioTakesTheIndexOfOneThatIsGone(t *testing.T) {
	var stored []tuner.Stored
	for k := range wire.MaxRadios {
		stored = append(stored, tuner.Stored{Key: "gone" + strconv.Itoa(k)})
	}
	r := parttest.Restart(stored, 2412)
	r.Read()
	if radio := r.Tuner.Radio("0"); radio == nil || radio.Index != 0 || len(r.Tuner.Radios) != wire.MaxRadios {
		t.Errorf("got %+v", radio)
	}
}

func TestVisitIsNoOutsideMove(t *testing.T) {
	r, _, radio := linked()
	r.Tuner.SetOffChannel(radio, true)
	moveFromOutside(r, 2462)
	r.Tuner.SetTarget(radio, 2437, 0, plan)
	r.Run(time.Second)
	if r.Moves != nil || r.Retunes != nil || r.Tuner.AtRest() {
		t.Errorf("during a visit: moves %+v, retunes %+v", r.Moves, r.Retunes)
	}
}

func TestBridgePortLeavesAnIllegalChannelWithoutMeetingAnother(t *testing.T) {
	r := parttest.New(5180, 5745).Settle()
	r.Radios[1].Rule, r.Radios[1].Barred, r.Radios[1].Allowed = tuner.BridgeWithoutSTP, true, []spectrum.MHz{5180, 5220}
	r.Read()
	r.Run(200 * time.Millisecond)
	if got := r.Radios[1].Channel.Primary; got != 5220 {
		t.Errorf("it went to %v", got)
	}
}

func TestUndoReportsTheOutageOfTheTraffic(t *testing.T) {
	r := parttest.New(2412)
	n := r.AddNeighbour(1, 2412)
	n.Bps = 1e5
	r.Settle().Tuner.Prepare()
	n.Tune(0, 2437)
	r.Tuner.SetTarget(r.Tuner.Radios[0], 2437, 0, plan)
	r.Run(wire.UndoAfter)
	n.Tune(0, 2412)
	n.Bps = 0
	r.Tuner.RollBack(tuner.Reason{Cause: tuner.Undo})
	r.Run(20 * time.Second)
	n.Bps = 1e5
	r.Run(10 * time.Second)
	if undo := r.Moves[len(r.Moves)-1]; undo.Cause != tuner.Undo || !undo.OfTraffic || undo.Outage < 19*time.Second || undo.Outage > 21*time.Second {
		t.Errorf("the history has %+v", r.Moves)
	}
}
