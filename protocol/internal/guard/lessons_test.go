package guard_test

import (
	"slices"
	"testing"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/lessons"
	"github.com/dfrca/dfrca/protocol/internal/parttest"
	"github.com/dfrca/dfrca/protocol/internal/timer"
	"github.com/dfrca/dfrca/protocol/internal/tuner"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// fail makes a switch that the neighbour does not answer, and undoes it.
func fail(r *parttest.Router, change *wire.Prepare) {
	r.Run(time.Second)
	switchAt := r.Clock.Now
	r.Links.BeginSwitch(change)
	r.Read()
	r.Guard.Undone(change, false, switchAt, "it failed")
	r.Links.RollBack(r.DB.Channels)
	r.Links.EndSwitch()
}

func TestPairThatOnlyAScanHeardIsDroppedWhenItFails(t *testing.T) {
	r := parttest.New(2412, 5180)
	n := r.AddNeighbour(1, 2412, 5220)
	r.Settle().Links.Neighbour(n.ID).Paths.AddScanned(1, 1, 91)
	ours := wire.Channels{2412, 5180}
	fail(r, &wire.Prepare{From: ours, To: ours, Neighbours: []wire.Participant{{Node: n.ID, Channels: wire.Channels{2437, 5180}, Up: true, Radio: 1, Remote: 1}}})
	if got := r.Guard.Links()[0]; !slices.Equal(got.Paths, []wire.Path{{Loss: 80}}) || got.Deaf != spectrum.BandOf(5180) {
		t.Errorf("after the failure the link is %+v", got)
	}
	n.Tune(1, 5180)
	r.Run(20 * time.Second)
	if got := r.Guard.Links()[0]; len(got.Paths) != 2 || got.Deaf != 0 {
		t.Errorf("once the pair works, the link is %+v", got)
	}
}

func TestPairThatFailsOnANewChannelHasNoMarginForADay(t *testing.T) {
	r, n := withRule(tuner.MoveFlows, 0)
	to := wire.Channels{2437, 5180}
	n.Mute, r.Radios[0].Channel.Primary = true, 2437
	fail(r, &wire.Prepare{From: wire.Channels{2412, 5180}, To: to, Neighbours: []wire.Participant{{Node: n.ID, Channels: to, Up: true}}})
	if got := r.Guard.Links()[0].Paths; !got[0].NoMargin || got[1].NoMargin {
		t.Errorf("got %+v", got)
	}
	if r.Clock.Now += timer.Day; r.Guard.Links()[0].Paths[0].NoMargin || len(r.Lessons.Current()) > 0 {
		t.Errorf("a day later it still holds %+v", r.Lessons.Current())
	}
}

func TestLessonOfRangeIsForOneNeighbour(t *testing.T) {
	r := parttest.New(2412)
	far, near := r.AddNeighbour(1, 2412), r.AddNeighbour(2, 2412)
	r.Settle().Lessons.Learn(lessons.Subject{Kind: lessons.OutOfRange, Neighbour: far.ID, Bands: spectrum.BandOf(5180)}, "")
	for n, want := range map[*parttest.Neighbour]bool{far: true, near: false} {
		if got := r.Guard.OutOfRange(r.Links.Neighbour(n.ID)).Has(5180); got != want {
			t.Errorf("%v is out of range: %v", n.ID, got)
		}
	}
}
