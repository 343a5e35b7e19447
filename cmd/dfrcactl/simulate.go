package main

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/sim"
	"github.com/dfrca/dfrca/daemon/sim/meshmap"
	"github.com/dfrca/dfrca/protocol"
)

type simulationFlags struct {
	Strategy    string    `default:"refined" placeholder:"NAME" help:"How to plan: refined, or paper for DFRCA as published."`
	Seed        uint64    `default:"1" placeholder:"N" help:"The same seed repeats a run exactly."`
	Loss        float64   `placeholder:"SHARE" help:"The share of control packets to lose, such as 0.3."`
	NoPositions bool      `help:"Give routers signal strengths only, with 4 dB of shadowing."`
	Steering    bool      `help:"Keep traffic on the planned pair of radios, as steering = true does."`
	Radios      radioList `placeholder:"2g,5g" help:"Every router's radios, whatever the map says."`
}

// radioList is one band for each radio.
type radioList []spectrum.Band

func (l *radioList) UnmarshalText(text []byte) (err error) {
	*l, err = meshmap.ParseRadios(string(text))
	return err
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
	return nil
}

// simulation is what simulate prints as JSON.
type simulation struct {
	*sim.Result
	Notes meshmap.Notes `json:"notes"`
}

func (f *simulationFlags) simulate(e *env, path string) (s simulation, err error) {
	var m *meshmap.Map
	if m, s.Notes, err = meshmap.Read(path, f.Radios); err != nil {
		return s, err
	}
	if m.Air == nil {
		s.Notes.Assume("that each radio starts on one fixed channel across the mesh, and sends at 24 Mbit/s in each 20 MHz")
	} else {
		s.Notes.Assume("that each radio starts on one fixed channel across the mesh, and each link on its fastest pair")
	}
	if slices.ContainsFunc(m.Nodes, func(n meshmap.Node) bool { return len(n.Widths) > 0 && slices.Max(n.Widths) > 20 }) {
		s.Notes.Assume("that wide radios share no phy with an access point, and so may narrow")
	}
	debug.SetGCPercent(sim.GCPercent)
	progress := progress{t: e.errOut, next: time.Now().Add(2 * time.Second)}
	defer progress.clear()
	s.Result, err = sim.Run(e.ctx, m, sim.Options{
		Strategy: protocol.Strategy(f.Strategy), Seed: f.Seed, Loss: f.Loss,
		NoPositions: f.NoPositions, Steering: f.Steering, Progress: progress.show,
	})
	return s, err
}

// progress shows how far a long run has come.
type progress struct {
	t     *terminal
	next  time.Time
	shown bool
}

func (p *progress) show(simulated time.Duration, switches int) {
	if time.Now().Before(p.next) {
		return
	}
	text := fmt.Sprintf("simulated %v, %d switches", simulated, switches)
	if p.t.interactive {
		p.shown = true
		fmt.Fprint(p.t, "\r", text)
		return
	}
	p.next = time.Now().Add(10 * time.Second)
	p.t.line(text)
}

func (p *progress) clear() {
	if p.shown {
		fmt.Fprint(p.t, "\r\x1b[K")
	}
}

type simulateCmd struct {
	Map             string `arg:"" name:"mesh" help:"A NetJSON NetworkGraph, or a meshviewer.json."`
	Plan            string `placeholder:"OUT.json" help:"Write the resulting plan here as NetJSON, or with - to standard output."`
	simulationFlags `embed:"" group:"Simulation"`
	jsonFlag
}

func (c *simulateCmd) Run(e *env) error {
	if err := checkOutput(c.Plan, c.Map); err != nil {
		return err
	}
	s, err := c.simulate(e, c.Map)
	if err != nil {
		return err
	}
	switch {
	case c.Plan == "-":
		return meshmap.Write(e.out, s.After)
	case c.JSON:
		err = printJSON(e.out, s)
	default:
		printSimulation(e.out, s)
	}
	if err != nil || c.Plan == "" {
		return err
	}
	var plan bytes.Buffer
	if err := meshmap.Write(&plan, s.After); err != nil {
		return err
	}
	return os.WriteFile(c.Plan, plan.Bytes(), 0o644)
}

// checkOutput refuses, before a long simulation, a path that cannot become a file,
// and the map that is being read.
func checkOutput(output, input string) error {
	if output == "" || output == "-" {
		return nil
	}
	if _, err := os.Stat(filepath.Dir(output)); err != nil {
		return fmt.Errorf("cannot write %s: %w", output, err)
	}
	a, errA := os.Stat(output)
	b, errB := os.Stat(input)
	switch {
	case errA == nil && a.IsDir():
		return fmt.Errorf("%s is a folder: name a file in it", output)
	case errA == nil && errB == nil && os.SameFile(a, b):
		return fmt.Errorf("%s is the map itself: write to another file", output)
	}
	return nil
}

// gain puts a change of contention into words.
func gain(before, after float64) string {
	switch {
	case after > 0 && before >= 1.05*after:
		return fmt.Sprintf("%.1f times less", before/after)
	case before > 0 && after >= 1.05*before:
		return fmt.Sprintf("%.1f times more", after/before)
	}
	return "no gain"
}

func printSimulation(t *terminal, s simulation) {
	t.styled(bold, fmt.Sprintf("%s and %s, strategy %s, seed %d", count(s.Routers, "router"), count(s.Links, "link"), s.Strategy, s.Seed))
	for _, note := range s.Notes.Lines() {
		t.line("  " + note)
	}
	t.line("  (--json lists every item)")
	contention := fmt.Sprintf("%.2f Mbit/s on fixed channels, %.2f after: %s",
		s.ContentionBefore, s.ContentionAfter, gain(s.ContentionBefore, s.ContentionAfter))
	settled := fmt.Sprintf("after %.0f s", s.ConvergedAfter)
	if !s.Converged {
		settled = fmt.Sprintf("no: radios still switched after %.0f s", s.ConvergedAfter)
	}
	t.line("")
	t.table([][]string{
		{"", ""},
		{"contention", contention},
		{"settled", settled},
		{"switches", fmt.Sprintf("%d, of which %d to undo another", s.ChannelSwitches, s.Undos)},
		{"idle links let go", fmt.Sprint(s.DormantLinks)},
		{"longest link outage", fmt.Sprintf("%.2f s", s.LongestLinkOutage)},
		{"control traffic", fmt.Sprintf("%.0f bytes/s a router, once settled", s.SteadyBytesPerNode)},
	})
}
