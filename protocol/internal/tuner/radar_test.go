package tuner_test

import (
	"slices"
	"testing"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/parttest"
	"github.com/dfrca/dfrca/protocol/internal/tuner"
	"github.com/dfrca/dfrca/protocol/notice"
)

// onDFS returns a router whose first radio is 40 MHz wide on channel 100. It has checked that and
// channel 108, and could use channel 140 at 20 MHz. Its second radio is 80 MHz wide on channel 36.
func onDFS() (*parttest.Router, *tuner.Radio) {
	r := parttest.New(5500, 5180)
	r.Widen(1)
	radio := &r.Radios[0]
	radio.Channel, radio.Allowed = spectrum.Fit(5500, 40), []spectrum.MHz{5500, 5540, 5660}
	radio.Legal = radio.Allowed
	radio.DFS = tuner.DFS{Primaries: radio.Allowed, Checked: []spectrum.MHz{5500, 5540}, Narrow: []spectrum.MHz{5700}}
	return r.Settle(), r.Tuner.Radios[0]
}

func primariesOf(retunes []tuner.Retune) (primaries []spectrum.MHz) {
	for _, retune := range retunes {
		primaries = append(primaries, retune.Channel.Primary)
	}
	return primaries
}

func TestRadarBarsAllThatTheRadioOccupiedForHalfAnHour(t *testing.T) {
	r, radio := onDFS()
	r.Tuner.NoteRadar(5500, "a test")
	r.Tuner.Evacuate(radio, spectrum.Fit(5540, 40))
	r.Run(29 * time.Minute)
	if got := slices.Sorted(slices.Values(r.Tuner.Barred())); !slices.Equal(got, []spectrum.MHz{5500, 5520}) || r.Tuner.MayTune(radio, 5500) {
		t.Errorf("after 29 minutes the bars are %v", got)
	}
	r.Run(3 * time.Minute)
	if got := r.Tuner.Barred(); got != nil || !r.Tuner.MayTune(radio, 5500) {
		t.Errorf("after 32 minutes the bars are %v", got)
	}
}

func TestBarsAreStoredWhenTheyChange(t *testing.T) {
	r, _ := onDFS()
	r.Radios[0].DFS.Struck = []spectrum.MHz{5660}
	for _, want := range []bool{true, false} {
		r.Read()
		if got := r.Tuner.Events().Save; got != want {
			t.Errorf("it saves: %v, want %v", got, want)
		}
	}
}

func TestRadarMayNarrowARadio(t *testing.T) {
	r, radio := onDFS()
	to := r.Tuner.Refuge(radio, 5700)
	if to != spectrum.Fit(5700, 20) || r.Tuner.MayTune(radio, 5700) {
		t.Fatalf("the refuge is %v, and before radar it may go there: %v", to, r.Tuner.MayTune(radio, 5700))
	}
	r.Tuner.Evacuate(radio, to)
	r.Run(time.Second)
	if radio.Channel != to || radio.TargetWidth != 20 || !r.Tuner.MayTune(radio, 5700) {
		t.Errorf("the radio is on %v, and is to be %d MHz wide", radio.Channel, radio.TargetWidth)
	}
	r.Tuner.NoteRadar(5700, "a test")
	if got := r.Tuner.Refuge(radio, 5700); got.Primary != 0 || r.Tuner.MayTune(radio, 5700) {
		t.Errorf("after radar there, the refuge is %v", got)
	}
}

func TestRadarLiftsAPinOnlyForTheFallback(t *testing.T) {
	r, radio := onDFS()
	r.Radios[0].Pin = notice.ConfigPin.With()
	r.Read()
	r.Tuner.Evacuate(radio, spectrum.Fit(5540, 40))
	if fallback, other := r.Tuner.MayTune(radio, 5540), r.Tuner.MayTune(radio, 5660); !fallback || other {
		t.Errorf("it may go to the fallback: %v, and elsewhere: %v", fallback, other)
	}
}

func TestOnlyACheckForAnotherChannelIsOvertaken(t *testing.T) {
	for name, send := range map[string]func(*parttest.Router, spectrum.MHz){
		"a change": func(r *parttest.Router, f spectrum.MHz) { r.Tuner.SetTarget(r.Tuner.Radios[0], f, 0, plan) },
		"radar":    func(r *parttest.Router, f spectrum.MHz) { r.Tuner.Evacuate(r.Tuner.Radios[0], spectrum.Fit(f, 40)) },
	} {
		for _, c := range []struct {
			first, second spectrum.MHz
			want          []spectrum.MHz
		}{
			{5660, 5540, []spectrum.MHz{5660, 5540}},
			{5660, 5660, []spectrum.MHz{5660}},
			{5540, 5660, []spectrum.MHz{5540}},
		} {
			r, _ := onDFS()
			send(r, c.first)
			send(r, c.second)
			if got := primariesOf(r.Tuner.Events().Retunes); !slices.Equal(got, c.want) {
				t.Errorf("%s sends it to %v and then %v, and the driver is asked for %v", name, c.first, c.second, got)
			}
		}
	}
}

func TestAnswerToAnOvertakenCheckEndsNoRetune(t *testing.T) {
	r, radio := onDFS()
	r.Tuner.SetTarget(radio, 5660, 0, plan)
	if !radio.Checking() {
		t.Error("it does not check")
	}
	r.Tuner.SetTarget(radio, 5540, 0, plan)
	for _, want := range []bool{true, false} {
		r.Tuner.Retuned(radio.Key, nil)
		if radio.Retuning != want || radio.Checking() {
			t.Errorf("retuning is %v, want %v; checking is %v", radio.Retuning, want, radio.Checking())
		}
	}
}

func TestCheckThatARestartCutShortIsFinishedUnlessTheRadioIsPinned(t *testing.T) {
	for name, c := range map[string]struct {
		edit func(*tuner.Reading)
		want []spectrum.MHz
	}{
		"on a DFS channel": {func(*tuner.Reading) {}, []spectrum.MHz{5660}},
		"pinned":           {func(r *tuner.Reading) { r.Pin = notice.ConfigPin.With() }, nil},
		"with no DFS":      {func(r *tuner.Reading) { r.DFS = tuner.DFS{} }, nil},
	} {
		r := parttest.Restart([]tuner.Stored{{Key: "0", Home: spectrum.Fit(5500, 20), Channel: 5660}}, 5500)
		radio := &r.Radios[0]
		radio.Channel, radio.Allowed = spectrum.Channel{}, []spectrum.MHz{5500, 5660}
		radio.Legal, radio.DFS = radio.Allowed, tuner.DFS{Primaries: radio.Allowed}
		c.edit(radio)
		if got := primariesOf(r.Settle().Retunes); !slices.Equal(got, c.want) {
			t.Errorf("%s: the driver is asked for %v", name, got)
		}
	}
}
