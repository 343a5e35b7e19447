package main

import (
	"errors"
	"fmt"

	"github.com/dfrca/dfrca/algo/speed"
	"github.com/dfrca/dfrca/daemon/control"
	"github.com/dfrca/dfrca/daemon/meshmap"
	"github.com/dfrca/dfrca/daemon/simulator"
)

// liveMaps returns the two plans that a live mesh's gain is between: the home channels, and the
// channels on the air or, in observe mode, the proposed ones.
func liveMaps(topology *control.Response) (before, after *meshmap.Map, err error) {
	planned := topology.Topology
	if topology.Proposed != nil {
		planned = topology.Proposed
	}
	after, errAfter := meshmap.Decode(planned)
	before, errBefore := meshmap.Decode(topology.Home)
	if err := errors.Join(errAfter, errBefore); err != nil {
		return nil, nil, fmt.Errorf("dfrcad's topology: %w", err)
	}
	return simulator.Baseline(before), after, nil
}

// printSpeeds sets the two speeds of a download before and after a plan side by side.
func printSpeeds(t *terminal, before, after speed.Speeds, beforeName, afterName string) {
	alone, busy := after.Over(before)
	t.table([][]string{
		{"A DOWNLOAD", beforeName, afterName, ""},
		{"alone, as in a speed test", megabits(before.Alone), megabits(after.Alone), times(alone)},
		{"while every router downloads", megabits(before.Busy), megabits(after.Busy), times(busy)},
	})
}

func megabits(mbps float64) string {
	if mbps < 10 {
		return fmt.Sprintf("%.1f Mbit/s", mbps)
	}
	return fmt.Sprintf("%.0f Mbit/s", mbps)
}

func times(gain float64) string {
	if gain >= 0.95 && gain < 1.05 {
		return "the same"
	}
	return fmt.Sprintf("%.1f times", gain)
}
