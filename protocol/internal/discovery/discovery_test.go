package discovery_test

import (
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/discovery"
	"github.com/dfrca/dfrca/protocol/internal/parttest"
	"github.com/dfrca/dfrca/protocol/internal/timer"
	"github.com/dfrca/dfrca/protocol/internal/tuner"
	"github.com/dfrca/dfrca/protocol/internal/txn"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

type bench struct {
	*parttest.Router
	*discovery.Discovery
	onAir   []discovery.Sighting // what scans of their channels find
	scanErr error
	scans   []discovery.Scan
}

func newBench(r *parttest.Router) *bench {
	b := &bench{Router: r.Settle(), Discovery: discovery.New(r.Clock, r.Policy, r.Links, r.DB, r.Tuner, r.Survey, r.Guard, func(*tuner.Radio) spectrum.MHz { return 0 })}
	b.RadioStarted(r.Tuner.Radios[0])
	r.OnTick = func() {
		if scan, due := b.NextScan(); due {
			b.scans = append(b.scans, scan)
			b.Scanned(scan.Radio, slices.DeleteFunc(slices.Clone(b.onAir), func(s discovery.Sighting) bool {
				return !slices.Contains(scan.Channels, s.Frequency)
			}), b.scanErr)
		}
	}
	return b
}

// next runs until a repair or a regrouping is due, or the time is over.
func (b *bench) next(d time.Duration) (repair *txn.Proposal, regroup bool) {
	for end := b.Clock.Now + d; b.Clock.Now < end && repair == nil && !regroup; b.Run(200 * time.Millisecond) {
		var due bool
		if due, regroup = b.Due(); due {
			repair = b.Begin(b.Snapshot())()(true)
		}
	}
	return repair, regroup
}

func TestWhoScans(t *testing.T) {
	for name, c := range map[string]struct {
		set  func(*parttest.Router, *parttest.Neighbour)
		want bool
	}{
		"an idle radio":       {func(*parttest.Router, *parttest.Neighbour) {}, true},
		"one that sends":      {func(_ *parttest.Router, n *parttest.Neighbour) { n.Bps = 1e5 }, false},
		"one that receives":   {func(_ *parttest.Router, n *parttest.Neighbour) { n.Record.Links[0].Load = 5 }, false},
		"one beside clients":  {func(r *parttest.Router, _ *parttest.Neighbour) { r.Radios[0].Serving = true }, false},
		"any, if told to":     {func(r *parttest.Router, n *parttest.Neighbour) { r.Policy.ScanAlways, n.Bps = true, 1e5 }, true},
		"none, if told so":    {func(r *parttest.Router, _ *parttest.Neighbour) { r.Policy.ScanNever = true }, false},
		"none while watching": {func(r *parttest.Router, _ *parttest.Neighbour) { r.Policy.Observe = true }, false},
	} {
		r := parttest.New(2412)
		c.set(r, r.AddNeighbour(1, 2412))
		b := newBench(r)
		b.Run(time.Minute)
		if got := len(b.scans) > 0; got != c.want {
			t.Errorf("%s: scans %+v", name, b.scans)
		}
	}
}

func TestRadioThatCannotScanVisits(t *testing.T) {
	r := parttest.New(2412)
	r.Radios[0].NoScan = true
	b := newBench(r)
	b.Run(time.Minute)
	if len(b.scans) == 0 || slices.ContainsFunc(b.scans, func(s discovery.Scan) bool { return !s.Visit || len(s.Channels) != 1 }) {
		t.Errorf("got %+v", b.scans)
	}
}

func TestScansKeepToLegalChannelsAndSlowDown(t *testing.T) {
	r := parttest.Restart([]tuner.Stored{{Key: "0", Home: spectrum.Fit(2412, 20), Channel: 2412, Other: 2472}}, 2412)
	r.AddNeighbour(1, 2412)
	b := newBench(r)
	b.scanErr = errors.New("busy")
	b.Run(time.Hour)
	b.scans = slices.DeleteFunc(b.scans, func(s discovery.Scan) bool { return s.Brief }) // the survey has its own budget
	if len(b.scans) > 60 || slices.ContainsFunc(b.scans, func(s discovery.Scan) bool { return s.Channels[0] != 2437 && s.Channels[0] != 2462 }) {
		t.Errorf("got %+v", b.scans)
	}
}

func TestLostNeighbourIsRepairedOnlyOnceItIsSeen(t *testing.T) {
	r := parttest.New(2412)
	n := r.AddNeighbour(1, 2412)
	b := newBench(r)
	n.Tune(0, 2462)
	if repair, _ := b.next(2 * time.Minute); repair != nil || !b.Missing(b.Links.Neighbour(n.ID)) {
		t.Fatal("a router that may be off causes a switch")
	}
	b.onAir = []discovery.Sighting{{MAC: wire.MAC(n.ID), Frequency: 2462, Signal: -60}}
	repair, _ := b.next(time.Minute)
	if repair == nil || repair.RepairTarget != n.ID || repair.Plan.Channels[repair.Self][0] != 2462 || repair.Reached(0) {
		t.Fatalf("got %+v", repair)
	}
	switchAt := b.Clock.Now
	b.Tuner.SetTarget(b.Tuner.Radios[0], 2462, 0, tuner.Reason{})
	b.Run(time.Second)
	if !repair.Reached(switchAt) {
		t.Error("its answer does not count")
	}
	b.Ended(timer.Confirmed)
}

func TestDormantLinkIsRepairedWhenItsDetourDies(t *testing.T) {
	r := parttest.New(2412, 5180)
	via, far := r.AddNeighbour(1, 2412), parttest.ID(2)
	via.LinkTo(far)
	b := newBench(r)
	b.Links.EnsureNeighbour(far)
	via.Pass(far, parttest.RecordOf(far, []spectrum.MHz{2412 + 25, 5220}, via.ID))
	if repair, _ := b.next(time.Minute); repair != nil {
		t.Fatal("a dormant link with a detour is repaired")
	}
	via.Mute = true
	if repair, _ := b.next(time.Minute); repair == nil || repair.RepairTarget != far {
		t.Errorf("got %+v", repair)
	}
}

func TestPoorLinkWithAWayRoundIsRepairedOnlyIfItStaysDown(t *testing.T) {
	r := parttest.New(5180, 2412)
	poor, via := r.AddNeighbour(1, 2412), r.AddNeighbour(2, 5180)
	poor.Bps = 1e6
	via.LinkTo(poor.ID)
	b := newBench(r)
	for range 3 {
		poor.Mute = true
		r.Run(30 * time.Second)
		poor.Mute = false
		r.Run(30 * time.Second)
	}
	poor.Tune(0, 2437)
	r.Run(10 * time.Second)
	via.Pass(poor.ID, parttest.RecordOf(poor.ID, []spectrum.MHz{2437}, via.ID))
	if repair, _ := b.next(10 * time.Minute); repair != nil {
		t.Fatal("it was repaired before a fade could pass")
	}
	if repair, _ := b.next(10 * time.Minute); repair == nil || repair.RepairTarget != poor.ID {
		t.Errorf("got %+v", repair)
	}
}

func TestFailingRepairsSlowDown(t *testing.T) {
	r := parttest.New(2412, 5180)
	r.AddNeighbour(1, 2412)
	b := newBench(r)
	b.onAir = []discovery.Sighting{{MAC: 0x060000000001, Frequency: 5220, Signal: -70}, {MAC: 0x060000000002, Frequency: 5745, Signal: -90}}
	tries := 0
	for end := b.Clock.Now + time.Hour; b.Clock.Now < end; {
		if repair, _ := b.next(time.Minute); repair != nil {
			if repair.Plan.Channels[repair.Self][1] != 5220 {
				t.Fatal("a faint stranger causes a switch")
			}
			b.Ended(timer.Undone)
			tries++
		}
	}
	if tries < 3 || tries > 9 {
		t.Errorf("%d tries in an hour", tries)
	}
}

func TestPartThatCannotMoveRegroupsOnce(t *testing.T) {
	r := parttest.Restart([]tuner.Stored{{Key: "0", Home: spectrum.Fit(2412, 20), Channel: 2437}}, 2437)
	r.AddNeighbour(1, 2437).Record.Radios[0].Pin = wire.Fixed
	b := newBench(r)
	b.onAir = []discovery.Sighting{{MAC: 0x060000000001, Frequency: 2462, Signal: -70}}
	for _, c := range []struct {
		within time.Duration
		want   bool
	}{{4 * time.Minute, false}, {2 * time.Minute, true}, {30 * time.Minute, false}} {
		if repair, regroup := b.next(c.within); repair != nil || regroup != c.want {
			t.Errorf("in the next %v: repair %+v, regroup %v", c.within, repair, regroup)
		}
	}
}

func TestRadioWhoseScansFailVisitsEveryChannel(t *testing.T) {
	b := newBench(parttest.New(2412))
	b.scanErr = errors.New("not supported")
	b.Run(3 * time.Minute)
	for _, f := range []spectrum.MHz{2437, 2462} {
		if !slices.ContainsFunc(b.scans, func(s discovery.Scan) bool { return s.Visit && s.Channels[0] == f }) {
			t.Errorf("it never visited %v: %+v", f, b.scans)
		}
	}
}

// The neighbour has booted too, and is a stranger until its daemon starts.
func TestSearchAfterABootOutlastsAPassingPin(t *testing.T) {
	r := parttest.New(2412)
	r.Radios[0].Instance, r.Radios[0].NoScan, r.Radios[0].Serving, r.Radios[0].Lag = "new", true, true, time.Second
	r.Read()
	n := r.AddNeighbour(1, 2412)
	n.Mute = true
	b := newBench(r)
	b.Run(10 * time.Second)
	waited := b.scans == nil
	n.Mute = false
	b.Run(10 * time.Minute)
	if !waited || len(b.scans) != 4 || b.Booting() {
		t.Errorf("waited: %v; scans: %+v", waited, b.scans)
	}
}
