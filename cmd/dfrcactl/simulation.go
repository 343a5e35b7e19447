package main

import (
	"fmt"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/control"
	"github.com/dfrca/dfrca/daemon/meshmap"
	"github.com/dfrca/dfrca/daemon/simulator"
	"github.com/dfrca/dfrca/protocol"
)

type simulationFlags struct {
	Advise      bool         `help:"Find the few routers where one more radio, or a cable, would help most."`
	Strategy    string       `default:"refined" placeholder:"NAME" help:"How to plan: refined, or paper for DFRCA as published."`
	Seed        uint64       `default:"1" placeholder:"N" help:"The same seed repeats a run exactly."`
	Loss        float64      `placeholder:"SHARE" help:"The share of control packets to lose, such as 0.3."`
	NoPositions bool         `help:"Give routers signal strengths only, and not their positions."`
	Steering    bool         `help:"Keep traffic on the planned pair of radios, as steering = true does."`
	Radios      radioList    `placeholder:"2g,5g" help:"Every router's radios, whatever the map says."`
	Country     string       `placeholder:"DE" help:"Use the channels that this country allows."`
	Channels    channelList  `placeholder:"1,6,11,36" help:"Use only these channels, in the bands that the list names."`
	Width       spectrum.MHz `placeholder:"MHZ" help:"The width of every radio on 5 and 6 GHz: 20, 40, 80 or 160."`

	Outdoors     bool `xor:"place" help:"The routers stand outdoors, and so keep off indoor-only channels."`
	Indoors      bool `xor:"place" help:"The routers stand indoors, as indoor = true says."`
	Bridge       bool `help:"The mesh radios are ports of a bridge, as in most home meshes."`
	STP          bool `name:"stp" help:"They are ports of a bridge that runs STP."`
	AccessPoints bool `help:"Every radio has an access point with busy clients beside it."`
	DFS          bool `name:"dfs" help:"Let every radio use DFS channels, as dfs = true does."`
}

// radioList is one band for each radio.
type radioList []spectrum.Band

func (l *radioList) UnmarshalText(text []byte) (err error) {
	*l, err = meshmap.ParseRadios(string(text))
	return err
}

type channelList []spectrum.MHz

func (l *channelList) UnmarshalText(text []byte) (err error) {
	*l, err = meshmap.ParseChannels(string(text))
	return err
}

// said turns a flag into an answer. A flag that is not given leaves the answer to the map.
func said(flag bool) (answer meshmap.Answer) {
	if flag {
		return meshmap.Yes
	}
	return answer
}

func (f *simulationFlags) mapOptions() meshmap.Options {
	setup := meshmap.Setup{Outdoors: said(f.Outdoors), Bridge: said(f.Bridge || f.STP), STP: said(f.STP), AccessPoints: said(f.AccessPoints), DFS: said(f.DFS)}
	if f.Indoors {
		setup.Outdoors = meshmap.No
	}
	return meshmap.Options{Radios: f.Radios, Country: strings.TrimSpace(f.Country), Channels: f.Channels, Width: f.Width, Setup: setup}
}

// Validate is called by kong, so that a bad value counts as bad usage.
func (f *simulationFlags) Validate() error {
	f.Strategy = strings.ToLower(strings.TrimSpace(f.Strategy))
	switch {
	case f.Strategy != string(protocol.Refined) && f.Strategy != string(protocol.Paper):
		return fmt.Errorf("--strategy is refined or paper, not %q", f.Strategy)
	case !(f.Loss >= 0 && f.Loss < 1):
		return fmt.Errorf("--loss is a share from 0 to below 1, such as 0.3, not %v", f.Loss)
	}
	return f.mapOptions().Validate()
}

// simulation is what simulate prints as JSON.
type simulation struct {
	*simulator.Result
	UnknownRadios *unknownRadios     `json:"unknown_radios,omitempty"`
	Notes         meshmap.Notes      `json:"notes"`
	Advice        []simulator.Advice `json:"advice,omitzero"` // nil unless it was asked for

	allNotes        bool // the summary lists them all
	fromMapChannels bool // the map gave every radio's channel
}

// baseline says what the gain is measured against. An export of a mesh that already follows a plan
// has little more to gain, which must not read as if dfrcad had gained nothing there.
func (s simulation) baseline() string {
	if s.fromMapChannels {
		return `The gain is against the channels that the map gives, with each link on its fastest pair. If dfrcad chose those, "dfrcactl status" shows what it has gained already.`
	}
	return "The gain is against one fixed channel for each radio across the mesh."
}

// unknownRadios gives the gain both ways, for a map that does not show every router's radios.
type unknownRadios struct {
	Routers     int     `json:"routers"`
	Assumed     int     `json:"assumed"` // the radios that each of them has in the Result
	GainWithOne float64 `json:"capacity_gain_with_one"`
	GainWithTwo float64 `json:"capacity_gain_with_two"`
}

func (f *simulationFlags) simulate(e *env, path string) (simulation, error) {
	s, err := f.predict(e, path)
	if err == nil && f.Advise {
		progress := newProgress(e.errOut)
		defer progress.clear()
		s.Advice, err = simulator.Advise(e.ctx, s.Islands, progress.advising)
	}
	return s, err
}

// predict simulates a map. The Result counts on no radio that the map does not
// show, unless the map is a sketch.
func (f *simulationFlags) predict(e *env, path string) (simulation, error) {
	survey, err := meshmap.Load(path, f.mapOptions())
	if err != nil {
		return simulation{}, err
	}
	if err := checkSize(survey.TwoRadios.Map); err != nil {
		return simulation{}, err
	}
	one, err := f.run(e, survey.OneRadio)
	if err != nil || survey.UnknownRadios == 0 {
		return one, err
	}
	two, err := f.run(e, survey.TwoRadios)
	if err != nil {
		return two, err
	}
	s, unknown := one, &unknownRadios{survey.UnknownRadios, 1, one.CapacityGain, two.CapacityGain}
	if survey.Sketch {
		s, unknown.Assumed = two, 2
	}
	var first meshmap.Notes
	first.Assume(fmt.Sprintf("%s on each of the %s whose radios the map does not show (with one: %s; with two: %s)",
		count(unknown.Assumed, "radio"), count(unknown.Routers, "router"),
		control.DescribeGain(unknown.GainWithOne), control.DescribeGain(unknown.GainWithTwo)))
	s.UnknownRadios, s.Notes = unknown, append(first, s.Notes...)
	return s, nil
}

func (f *simulationFlags) run(e *env, reading meshmap.Reading) (s simulation, err error) {
	m, notes := reading.Map, reading.Notes
	start := "that each radio starts on one fixed channel across the mesh"
	if !slices.ContainsFunc(m.Nodes, func(n meshmap.Node) bool { return len(n.Channels) == 0 || slices.Contains(n.Channels, 0) }) {
		start, s.fromMapChannels = "that each radio starts on the channel that the map gives it", true
	}
	notes.Assume(start + ", and each link on its fastest pair")
	assumeSetup(m, &notes)
	debug.SetGCPercent(simulator.GCPercent)
	debug.SetMemoryLimit(min(debug.SetMemoryLimit(-1), heapLimit))
	if len(m.Nodes) >= manyRouters {
		e.errOut.line(fmt.Sprintf("Simulating %d routers, which can take many minutes.", len(m.Nodes)))
	}
	progress := newProgress(e.errOut)
	defer progress.clear()
	s.Result, err = simulator.Run(e.ctx, m, simulator.Options{
		Strategy: protocol.Strategy(f.Strategy), Seed: f.Seed, Loss: f.Loss,
		NoPositions: f.NoPositions, Steering: f.Steering, Progress: progress.simulating,
	})
	s.Notes = notes
	return s, err
}

// assumeSetup notes what the simulation takes for granted about the routers and the air.
func assumeSetup(m *meshmap.Map, notes *meshmap.Notes) {
	someRouter := func(test func(meshmap.Node) bool) bool { return slices.ContainsFunc(m.Nodes, test) }
	notes.Assume("radios with two streams: 802.11n on 2.4 GHz, 802.11ac on 5 GHz, and 802.11ax on 6 GHz")
	if m.Air == nil {
		notes.Assume("that all bands reach equally far, and that no other network is on the air")
	}
	if someRouter(func(n meshmap.Node) bool { return n.Setup.Bridge == meshmap.NotSaid }) {
		notes.Assume("that Babel or batman-adv routes over the radios; if they are in a bridge, give --bridge")
	}
	if someRouter(func(n meshmap.Node) bool {
		return n.Setup.AccessPoints == meshmap.NotSaid && len(n.Widths) > 0 && slices.Max(n.Widths) > 20
	}) {
		notes.Assume("that wide radios share no phy with an access point, and so may narrow; if they do, give --access-points")
	}
	if len(m.Rules().IndoorOnly) > 0 && someRouter(func(n meshmap.Node) bool { return n.Setup.Outdoors == meshmap.NotSaid }) {
		notes.Assume("that a radio stands indoors if it starts on an indoor-only channel; on roofs, give --outdoors")
	}
}
