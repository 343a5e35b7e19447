package admin_test

import (
	"math"
	"reflect"
	"testing"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/admin"
	"github.com/dfrca/dfrca/protocol/internal/parttest"
	"github.com/dfrca/dfrca/protocol/internal/timer"
	"github.com/dfrca/dfrca/protocol/internal/tuner"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

func adminOf(r *parttest.Router) *admin.Admin {
	return admin.New(parttest.Us, r.Clock, r.Links, r.Tuner, r.Guard, admin.Orders{})
}

// planned returns a router and a neighbour whose first radios have left channel 1 for 6.
func planned(pin wire.Pin) (*parttest.Router, *admin.Admin) {
	r := parttest.Restart([]tuner.Stored{{Key: "0", Home: spectrum.Fit(2412, 20), Channel: 2437}}, 2437)
	n := r.AddNeighbour(1, 2412)
	n.Tune(0, 2437)
	n.Record.Radios[0].Pin = pin
	r.Policy.Mode = wire.Restored
	return r.Settle(), adminOf(r)
}

func TestLatestOrderWins(t *testing.T) {
	_, a := planned(wire.Free)
	hear := func(seq uint32, mode wire.Mode) {
		a.HandleHello(&wire.Hello{Order: &wire.Order{Seq: seq, Origin: 1, Mode: mode}})
	}
	expect := func(why string, want wire.Mode, changed bool) {
		t.Helper()
		if got := a.Changed(); a.Mode() != want || got != changed {
			t.Errorf("%s: the mode is %d, and changed is %v", why, a.Mode(), got)
		}
	}
	hear(math.MaxUint32, wire.Paused)
	expect("a first order", wire.Paused, true)
	hear(math.MaxUint32-1, wire.Running)
	expect("an earlier one", wire.Paused, false)
	a.Order(wire.Restored, false)
	expect("one to this router", wire.Restored, true)
	hear(1, wire.Running)
	expect("a later one, after the numbers have wrapped", wire.Running, true)
	hear(2, 9)
	expect("one that we do not know", wire.Paused, true)
}

func TestOrderGivenAloneOutlivesEarlierOnes(t *testing.T) {
	a := adminOf(parttest.New(2412))
	a.Order(wire.Paused, true)
	a.HandleHello(&wire.Hello{Order: &wire.Order{Seq: 7, Origin: 1}})
	var h wire.Hello
	a.FillHello(&h)
	if want := (wire.Order{Seq: 8, Origin: parttest.Us, Mode: wire.Paused}); *h.Order != want {
		t.Errorf("got %+v, want %+v", h.Order, want)
	}
}

func TestMeshGoesHomeAfterOneCountdown(t *testing.T) {
	for pin, want := range map[wire.Pin]spectrum.MHz{wire.Held: 2412, wire.Fixed: 2437} {
		r, a := planned(pin)
		a.Order(wire.Restored, true)
		r.Run(15 * time.Second)
		var h wire.Hello
		a.FillHello(&h)
		if h.Home != 5000 || a.CountdownOver() {
			t.Errorf("the countdown is at %d ms", h.Home)
		}
		r.Run(5 * time.Second)
		if !a.CountdownOver() {
			t.Fatal("the countdown has not ended")
		}
		if got := a.GoHome(r.Snapshot()).Plan.Channels; !reflect.DeepEqual(got, [][]spectrum.MHz{{want}, {want}}) {
			t.Errorf("beside pin %d the plan is %v", pin, got)
		}
		a.HandleHello(&wire.Hello{Home: 10})
		if a.HomeAt != 0 || a.Due() {
			t.Error("an echo has started it again")
		}
	}
}

func TestRouterGoesHomeAloneOnlyIfItsNeighboursCanFollow(t *testing.T) {
	for pin, follows := range map[wire.Pin]bool{wire.Free: true, wire.Fixed: false} {
		r, a := planned(pin)
		a.Order(wire.Restored, false)
		if !a.Due() {
			t.Fatal("it does not try")
		}
		p := a.Begin(r.Snapshot())()(true)
		if (p != nil) != follows || follows && !reflect.DeepEqual(p.Plan.Channels, [][]spectrum.MHz{{2412}, {2412}}) {
			t.Errorf("beside pin %d it proposes %+v", pin, p)
		}
		if follows {
			a.Ended(timer.Undone)
		}
		if a.Due() {
			t.Error("it tries again at once")
		}
	}
}

func TestBridgeWithoutSTPTakesTheMeshHomeOnce(t *testing.T) {
	r, a := planned(wire.Free)
	a.AvoidBridgeLoops()
	if a.HomeAt != 0 {
		t.Fatal("a radio that is in no bridge starts a countdown")
	}
	r.Radios[0].Rule = tuner.BridgeWithoutSTP
	r.Read()
	if a.AvoidBridgeLoops(); a.HomeAt != 0 {
		t.Fatal("a radio that can close no loop starts a countdown")
	}
	r.AddNeighbour(2, 2437).Record.Radios[0].Home = 2462 // it is from another segment
	r.Settle().Settle()
	for _, want := range []bool{true, false} {
		a.AvoidBridgeLoops()
		if (a.HomeAt != 0) != want {
			t.Errorf("want a countdown: %v", want)
		}
		a.GoHome(r.Snapshot())
	}
}

func TestKeptPairStaysIfOneEndCannotGoHome(t *testing.T) {
	r := parttest.Restart([]tuner.Stored{{Key: "0", Home: spectrum.Fit(2412, 20), Channel: 2437}}, 2437, 5180)
	r.Radios[0].Rule = tuner.KeepAllPairs
	r.AddNeighbour(1, 2437, 5180).Record.Radios[0].Pin = wire.Fixed
	s := r.Settle().Snapshot()
	if got := adminOf(r).GoHome(s).Plan.Channels[s.Self]; got[0] != 2437 {
		t.Errorf("we go to %v", got)
	}
}
