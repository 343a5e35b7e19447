package main

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/dfrca/dfrca/daemon/control"
	"github.com/dfrca/dfrca/daemon/meshmap"
)

type simulateCmd struct {
	Map             string `arg:"" name:"mesh" help:"A map from meshviewer, hopglass, ffmap, batadv-vis, OLSR or LibreMesh, or in NetJSON. - is standard input."`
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

// printPromise leads the summary with the gain, and before that with any doubt about the radios.
func printPromise(t *terminal, s simulation) {
	u := s.UnknownRadios
	if u == nil {
		t.styled(bold, "Predicted capacity: "+control.DescribeGain(s.CapacityGain)+".")
		if !slices.ContainsFunc(s.Before.Nodes, func(n meshmap.Node) bool { return len(n.Radios) > 1 }) {
			t.line("Every router has one radio, so linked routers must stay on the same channel.")
		}
		return
	}
	t.styled(bold, fmt.Sprintf("The map does not say how many radios %d of its %s have.", u.Routers, count(s.Routers, "router")))
	t.styled(bold, "Predicted capacity if they have one radio:  "+control.DescribeGain(u.GainWithOne)+".")
	t.styled(bold, "Predicted capacity if they have two radios: "+control.DescribeGain(u.GainWithTwo)+".")
	t.line(fmt.Sprintf("What follows is for %s. If all routers are alike, say what they have, as in --radios 2g,5g.", count(u.Assumed, "radio")))
}

func printSimulation(t *terminal, s simulation) {
	printPromise(t, s)
	t.line("")
	printSpeeds(t, s.SpeedsBefore, s.SpeedsAfter, "BEFORE", "AFTER")
	t.line("")
	t.line(s.baseline())
	t.line("")
	t.line(fmt.Sprintf("%s and %s, strategy %s, seed %d", count(s.Routers, "router"), count(s.Links, "link"), s.Strategy, s.Seed))
	for _, note := range s.Notes.Lines() {
		t.line("  " + note)
	}
	t.line("  (--json lists every item)")
	settled := fmt.Sprintf("after %.0f s", s.ConvergedAfter)
	if !s.Converged {
		settled = fmt.Sprintf("no: radios still switched after %.0f s", s.ConvergedAfter)
	}
	var outage time.Duration // as at the top of a report
	for _, event := range s.Timeline {
		outage = max(outage, event.Outage)
	}
	t.line("")
	t.table([][]string{
		{"", ""},
		{"settled", settled},
		{"switches", fmt.Sprintf("%d, of which %d to undo another", s.ChannelSwitches, s.Undos)},
		{"idle links let go", fmt.Sprint(s.DormantLinks)},
		{"longest outage", fmt.Sprintf("%.2f s after a switch; no link was down for over %.2f s", outage.Seconds(), s.LongestLinkOutage)},
		{"control traffic", fmt.Sprintf("%.0f bytes/s a router, once settled", s.SteadyBytesPerNode)},
	})
}
