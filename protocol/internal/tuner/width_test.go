package tuner_test

import (
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/parttest"
	"github.com/dfrca/dfrca/protocol/internal/tuner"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

var home = spectrum.Fit(5180, 80)

func wide(stored ...tuner.Stored) *parttest.Router {
	r := parttest.Restart(stored, 5180)
	r.Widen(0)
	return r
}

func TestRollBackBringsTheWidthBack(t *testing.T) {
	r := wide().Settle()
	radio := r.Tuner.Radios[0]
	r.Tuner.Prepare()
	r.Tuner.SetTarget(radio, 5180, 20, plan)
	r.Run(time.Second)
	if radio.Channel.Width != 20 || radio.Home != home || slices.Contains(radio.Allowed, 5745) {
		t.Fatalf("it is on %v, its home is %v, and it may use %v", radio.Channel, radio.Home, radio.Allowed)
	}
	r.Tuner.RollBack(tuner.Reason{Cause: tuner.Undo})
	r.Tuner.Release()
	if r.Run(time.Second); radio.Channel != home || radio.TargetWidth != 0 {
		t.Errorf("it is on %v, and its width should be %d", radio.Channel, radio.TargetWidth)
	}
}

func TestFailedChangeOfWidthIsReportedAsFailed(t *testing.T) {
	r := wide().Settle()
	r.Driver = func(tuner.Retune) error {
		r.Radios[0].Channel = spectrum.Channel{}
		return errors.New("the join failed")
	}
	r.Tuner.Prepare()
	r.Tuner.Commit()
	r.Tuner.SetTarget(r.Tuner.Radios[0], 5180, 40, plan)
	r.Run(time.Second)
	r.Radios[0].Channel = home
	r.Read()
	if r.Run(2 * wire.UndoAfter); len(r.Moves) != 1 || r.Moves[0].Detail != "the join failed" {
		t.Errorf("the history has %+v", r.Moves)
	}
}

func TestRebootedRadioFindsItsPeersBeforeItNarrows(t *testing.T) {
	r := wide(tuner.Stored{Key: "0", Instance: "old", Home: home, Channel: 5220, Width: 20})
	r.Driver = func(retune tuner.Retune) error {
		if now := r.Radios[0].Channel; retune.Channel.Width != now.Width && now.Primary != 5220 {
			return errors.New("no peer has named the mesh")
		}
		r.Radios[0].Channel = retune.Channel
		return nil
	}
	if r.Run(10 * time.Second); !r.Tuner.Radios[0].At(5220, 20) || r.Tuner.Radios[0].Home != home {
		t.Errorf("it is on %v after %+v", r.Radios[0].Channel, r.Retunes)
	}
}

func TestLastPlanOutlastsARestore(t *testing.T) {
	r := wide().Settle()
	radio, planned := r.Tuner.Radios[0], spectrum.Fit(5220, 40)
	r.Tuner.SetTarget(radio, 5220, 40, plan)
	r.Run(time.Second)
	r.Policy.Mode = wire.Restored
	r.Run(time.Second)
	r.Tuner.SetTarget(radio, 5180, 80, plan)
	r.Run(time.Hour)
	r.Policy.Mode = wire.Running
	if r.Run(time.Minute); radio.LastPlan != planned {
		t.Errorf("its last plan is %v", radio.LastPlan)
	}
	if r.Run(time.Hour); radio.LastPlan.Primary != 0 {
		t.Error("an old plan would keep coming back")
	}
}
