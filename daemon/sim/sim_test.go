package sim

import (
	"testing"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/sim/meshmap"
)

func TestProgramsOfEarlierReleasesStillSimulate(t *testing.T) {
	m, err := meshmap.Generate(meshmap.Line, 5, []spectrum.Band{spectrum.Band2G, spectrum.Band5G}, 1)
	if err != nil {
		t.Fatal(err)
	}
	r, err := Run(t.Context(), m, Options{Seed: 1})
	if err != nil {
		t.Fatal(err)
	}
	if r.CapacityGain <= 1 || r.CapacityGain != CapacityGain(r.Before, r.After) || len(r.Timeline) == 0 {
		t.Errorf("a line gains %.2f in %d moves", r.CapacityGain, len(r.Timeline))
	}
	if fixed := Fixed(m); Contention(Baseline(fixed)) != r.ContentionBefore || len(Balance(fixed).Links) != len(m.Links) {
		t.Error("the run did not start from the fixed plan")
	}
}
