package main

import (
	"errors"
	"fmt"

	"github.com/dfrca/dfrca/daemon/control"
	"github.com/dfrca/dfrca/daemon/sim"
	"github.com/dfrca/dfrca/daemon/sim/meshmap"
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
	return sim.Baseline(before), after, nil
}

// status returns the daemon's status, with its CapacityGain if the mesh in view gives one.
func (e *env) status() (*control.Status, error) {
	response, err := e.call(control.GetStatus)
	if err != nil {
		return nil, err
	}
	// A daemon with no radio has no topology, and an observer's has no plan while its view changes.
	if topology, err := e.call(control.GetTopology); err == nil && (!response.Status.Observe || topology.Proposed != nil) {
		if before, after, err := liveMaps(topology); err == nil && len(after.Links) > 0 {
			response.Status.CapacityGain = sim.CapacityGain(before, after)
		}
	}
	return response.Status, nil
}
