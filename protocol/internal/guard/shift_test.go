package guard_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/lessons"
	"github.com/dfrca/dfrca/protocol/internal/parttest"
	"github.com/dfrca/dfrca/protocol/internal/policy"
	"github.com/dfrca/dfrca/protocol/internal/tuner"
	"github.com/dfrca/dfrca/protocol/internal/wire"
	"github.com/dfrca/dfrca/protocol/notice"
)

// site is a router whose first radio shares channel 36 with a neighbour. It may use channel 100 after a
// check, and channel 104 at once.
type site struct {
	*parttest.Router
	them *parttest.Neighbour
}

func newSite(bps float64, prepare ...func(site)) site {
	s := site{Router: parttest.New(5180, 2412)}
	s.them = s.AddNeighbour(1, 5180)
	s.them.Bps = bps
	radio := &s.Radios[0]
	radio.Allowed = []spectrum.MHz{5180, 5220, 5500, 5520, 5745}
	radio.Legal, radio.DFS = radio.Allowed, tuner.DFS{Primaries: []spectrum.MHz{5500, 5520}, Checked: []spectrum.MHz{5520}}
	for _, p := range prepare {
		p(s)
	}
	s.Settle()
	return s
}

func (s site) radio() *tuner.Radio { return s.Tuner.Radios[0] }

func (s site) learn(kind lessons.Kind, f spectrum.MHz) {
	s.Lessons.Learn(lessons.Subject{Kind: kind, Channel: f}, "")
}

// Ways to set a site up.
func asUsual(site)        {}
func quietHours(s site)   { s.Policy.Hours = policy.Quiet }
func withClients(s site)  { s.Radios[0].Serving = true }
func inABridge(s site)    { s.Radios[0].Rule = tuner.BridgeWithoutSTP }
func oldNeighbour(s site) { s.them.Record.Level = 0 }

func powerOn149(dBm int8) func(site) {
	return func(s site) {
		s.Radios[0].Spans = spectrum.Spans{{First: 5180, Last: 5520, Widest: 20, Power: 30}, {First: 5745, Last: 5745, Widest: 20, Power: dBm}}
	}
}

func TestWhyAShiftIsRefused(t *testing.T) {
	all := []wire.Cause{wire.Plan, wire.Repair, wire.Restore, wire.Ordered}
	for name, c := range map[string]struct {
		prepare func(site)
		to      spectrum.MHz
		refused []wire.Cause
		says    string
	}{
		"a free channel":         {asUsual, 5220, nil, ""},
		"a checked channel":      {asUsual, 5520, nil, ""},
		"a pin":                  {func(s site) { s.Radios[0].Pin = notice.ConfigPin.With() }, 5220, all, "pins"},
		"a pause":                {func(s site) { s.Policy.Mode = wire.Paused }, 5220, all[:1], "paused"},
		"a restore":              {func(s site) { s.Policy.Mode = wire.Restored }, 5220, []wire.Cause{wire.Plan, wire.Ordered}, "home"},
		"radar":                  {func(s site) { s.learn(lessons.Radar, 5520) }, 5520, all, "radar"},
		"a channel not allowed":  {asUsual, 5240, all, "rules out"},
		"a check":                {asUsual, 5500, all[:2], "quiet hours"},
		"a check at night":       {quietHours, 5500, nil, ""},
		"a failure":              {func(s site) { s.learn(lessons.AvoidChannel, 5220) }, 5220, all[:3], "failed lately"},
		"a little less power":    {powerOn149(14), 5745, nil, ""},
		"far too little power":   {powerOn149(5), 5745, all, "25 dB less"},
		"alone in a bridge":      {inABridge, 5220, nil, ""},
		"the higher of two home": {func(s site) { s.Policy.KeepOneHome = true }, 5220, nil, ""},
		"the only one at home":   {func(s site) { s.Policy.KeepOneHome, s.Radios = true, s.Radios[:1] }, 5220, all, "rules out"},
		"another segment": {func(s site) {
			inABridge(s)
			s.Read()
			s.Survey.HeardOurMesh(s.radio(), 5220)
		}, 5220, []wire.Cause{wire.Plan, wire.Restore, wire.Ordered}, "loop"},
	} {
		s := newSite(1e6, c.prepare)
		for _, cause := range all {
			if why := s.Guard.RefusesShift(s.radio(), c.to, cause); (why != "") != slices.Contains(c.refused, cause) || why != "" && !strings.Contains(why, c.says) {
				t.Errorf("%s, with cause %d: got %q", name, cause, why)
			}
		}
	}
	if s := newSite(0); s.Guard.RefusesShift(s.radio(), 5220, wire.Ordered+1) == "" || s.Guard.RefusesShift(s.radio(), 5500, wire.Repair) != "" {
		t.Error("an unknown cause is accepted, or a repair may not interrupt an idle link")
	}
}

func TestWhichDFSChannelsAreOffered(t *testing.T) {
	for name, c := range map[string]struct {
		prepare          []func(site)
		ready, unchecked bool
	}{
		"as usual":               {nil, true, true},
		"with clients":           {[]func(site){withClients}, true, false},
		"with clients, at night": {[]func(site){withClients, quietHours}, true, true},
		"beside a release":       {[]func(site){oldNeighbour}, false, false},
		"with clients and alone": {[]func(site){withClients, func(s site) { s.them.Tune(0, 5220) }}, true, true},
		"where radar is common":  {[]func(site){func(s site) { s.learn(lessons.RadarProne, 5520) }}, false, true},
	} {
		s := newSite(0, c.prepare...)
		if ready, unchecked := s.Guard.Advertised(s.radio()); slices.Contains(ready, 5520) != c.ready || slices.Contains(unchecked, 5500) != c.unchecked || !slices.Contains(ready, 5220) {
			t.Errorf("%s: %v are ready, and %v need a check", name, ready, unchecked)
		}
	}
}

func TestChangeStopsALinkForACheckOnlyAtNight(t *testing.T) {
	for name, c := range map[string]struct {
		prepare func(site)
		allowed bool
	}{"by day": {asUsual, false}, "at night": {quietHours, true}} {
		s := newSite(1e6, c.prepare)
		change := &wire.Prepare{From: wire.Channels{5180, 2412}, To: wire.Channels{5500, 2412}, Neighbours: []wire.Participant{{Node: s.them.ID, Channels: wire.Channels{5500}, Up: true}}}
		if got := s.Guard.Allows(change); got != c.allowed {
			t.Errorf("%s it is allowed: %v", name, got)
		}
	}
}

func TestWhichMovesCanWait(t *testing.T) {
	loud := func(s site) { s.Policy.Hours = policy.Loud }
	lapsing := func(s site) {
		s.Radios[0].DFS = tuner.DFS{Primaries: []spectrum.MHz{5180}, Checked: []spectrum.MHz{5180}, Lapses: true}
	}
	oneRadio := func(s site) { s.Radios = s.Radios[:1] }
	for name, c := range map[string]struct {
		prepare []func(site)
		moves   int
		want    notice.Code
	}{
		"by day":                     {[]func(site){loud}, 0, notice.NotQuiet},
		"from a ruled-out channel":   {[]func(site){loud, func(s site) { s.Radios[0].Allowed = []spectrum.MHz{5220} }}, 0, ""},
		"back, after a whole move":   {[]func(site){loud, oneRadio}, 1, ""},
		"back, after another move":   {[]func(site){loud}, 1, notice.NotQuiet},
		"from a check that lapses":   {[]func(site){lapsing}, 0, notice.CheckLapses},
		"from there at night":        {[]func(site){lapsing, quietHours}, 0, ""},
		"the third whole move":       {[]func(site){oneRadio}, 2, notice.Resting},
		"the third one in a bridge":  {[]func(site){inABridge}, 2, notice.Resting},
		"the third of one of a pair": {nil, 2, ""},
	} {
		s := newSite(0, c.prepare...)
		for range c.moves {
			s.Guard.Confirmed(&wire.Prepare{From: wire.Channels{5220}, To: wire.Channels{5180}})
			s.Run(time.Second)
		}
		if _, why := s.Guard.Pin(s.radio()); why.Code != c.want {
			t.Errorf("%s: got %q", name, why)
		}
	}
}

func TestRadioThatShouldRestMayOnlyGoBack(t *testing.T) {
	for moves, want := range map[int]int{1: 4, 2: 2} {
		s := newSite(0, func(s site) { s.Radios = s.Radios[:1] })
		for range moves {
			s.Run(20 * time.Minute)
			s.Guard.Confirmed(&wire.Prepare{From: wire.Channels{5220}, To: wire.Channels{5180}})
		}
		if ready, _ := s.Guard.Advertised(s.radio()); len(ready) != want || !slices.Contains(ready, 5220) {
			t.Errorf("after %d moves it offers %v", moves, ready)
		}
	}
}

func TestBridgePortWithoutSTPMovesOnlyIfAloneInItsBand(t *testing.T) {
	for name, c := range map[string]struct {
		prepare func(site)
		alone   bool
	}{
		"beside 2.4 GHz":            {asUsual, true},
		"beside its own band":       {func(s site) { s.Radios[1].Channel = spectrum.Fit(5745, 20) }, false},
		"near another home channel": {func(s site) { s.them.Record.Radios[0].Home = 5745 }, false},
	} {
		s := newSite(0, inABridge, c.prepare)
		if pin, _ := s.Guard.Pin(s.radio()); (pin == wire.Free) != c.alone || s.Guard.ClosesNoLoop(s.radio(), 5220) != c.alone {
			t.Errorf("%s it has pin %d", name, pin)
		}
	}
}

func TestRepairStopsTrafficForACheckOnlyAfterRadar(t *testing.T) {
	for _, radar := range []bool{false, true} {
		s := newSite(1e6)
		if radar {
			s.Tuner.NoteRadar(5520, "a test")
			s.Tuner.Evacuate(s.radio(), s.radio().Channel)
		}
		change := &wire.Prepare{
			Cause: wire.Repair, From: wire.Channels{5180, 2412}, To: wire.Channels{5500, 2412},
			Neighbours: []wire.Participant{{Node: s.them.ID, Channels: wire.Channels{5500}, Up: true}},
		}
		if got := s.Guard.Allows(change); got != radar {
			t.Errorf("radar is %v, and it is allowed: %v", radar, got)
		}
	}
}
