package main

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"

	"github.com/dfrca/dfrca/daemon/meshmap"
)

type simulateCmd struct {
	Map             string `arg:"" name:"mesh" help:"A map from meshviewer, hopglass, ffmap, batadv-vis, OLSR, OpenWifiMap or LibreMesh, or in NetJSON. - is standard input."`
	Plan            string `placeholder:"OUT.json" help:"Write the resulting plan here as NetJSON, or with - to standard output."`
	Notes           bool   `help:"List all that was assumed or skipped."`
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
		s.allNotes = c.Notes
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
