package simulator_test

import (
	"math"
	"slices"
	"testing"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/meshmap"
	"github.com/dfrca/dfrca/daemon/simulator"
	"github.com/dfrca/dfrca/protocol"
)

// twoLinks has a send to b and c to d, on the given channels. Each pair of routers in heard is in range.
func twoLinks(first, second spectrum.Number, heard ...[2]int) *meshmap.Map {
	m := &meshmap.Map{Model: algo.DefaultModel(), Air: new(meshmap.Air), Channels: map[spectrum.Band][]spectrum.Number{spectrum.Band5G: {36, 149}}}
	for u, n := range []spectrum.Number{first, first, second, second} {
		m.Nodes = append(m.Nodes, meshmap.Node{ID: string(rune('a' + u)), Radios: []spectrum.Band{spectrum.Band5G}, Channels: []spectrum.Number{n}})
	}
	for _, ends := range [][2]int{{0, 1}, {2, 3}} {
		m.Links = append(m.Links, meshmap.Link{Ends: ends, Mbps: [2]float64{1, 0}, Radios: &[2]int{}})
	}
	for _, ends := range append(heard, [2]int{0, 1}, [2]int{2, 3}) {
		m.Air.Paths = append(m.Air.Paths, meshmap.Path{Ends: ends, Loss: map[spectrum.Band]float64{spectrum.Band5G: 90}})
	}
	return m
}

func TestCapacityGain(t *testing.T) {
	gain := func(heard ...[2]int) float64 {
		return simulator.CapacityGain(twoLinks(36, 36, heard...), twoLinks(36, 149, heard...))
	}
	apart, takingTurns, hidden := gain(), gain([2]int{0, 2}), gain([2]int{0, 3}, [2]int{1, 2})
	if math.Abs(apart-1) > 1e-9 || math.Abs(takingTurns-2) > 1e-6 || hidden <= takingTurns {
		t.Errorf("a second channel gains %.2f for links out of range, %.2f for those that take turns, and %.2f for hidden ones", apart, takingTurns, hidden)
	}
}

func TestSimulationStartsFromTheMapsOwnChannels(t *testing.T) {
	m := twoLinks(149, 36)
	r, err := simulator.Run(t.Context(), m, simulator.Options{Strategy: protocol.Refined, Seed: 1})
	if err != nil || !slices.Equal(r.Before.Nodes[0].Channels, m.Nodes[0].Channels) || r.CapacityGain != 1 {
		t.Errorf("got %+v, %v", r, err)
	}
}

// A live mesh no longer knows which pairs routing took on its home channels, so no figure may depend on them.
func TestGainHasOneBaselineWhateverRoutingChose(t *testing.T) {
	m, err := meshmap.Generate(meshmap.Line, 6, []spectrum.Band{spectrum.Band2G, spectrum.Band5G}, 1)
	if err != nil {
		t.Fatal(err)
	}
	home, oneBand := simulator.Fixed(m), simulator.Fixed(m)
	for e := range oneBand.Links {
		oneBand.Links[e].Radios = &[2]int{1, 1}
	}
	r, err := simulator.Run(t.Context(), oneBand, simulator.Options{Strategy: protocol.Refined, Seed: 1})
	if err != nil {
		t.Fatal(err)
	}
	if live := simulator.CapacityGain(home, r.After); r.CapacityGain != live || live < 1.2 {
		t.Errorf("the plan gains %.2f in a simulation, and %.2f once it is live", r.CapacityGain, live)
	}
	if gain := simulator.CapacityGain(home, oneBand); gain != 1 {
		t.Errorf("a mesh on its home channels gains %.2f", gain)
	}
}

// A plan that puts a relay's two radios on channels such as 1 and 5 has one drown what the other receives.
func TestShortLinesWithTwoRadiosInOneBandLoseNothing(t *testing.T) {
	for seed := range uint64(4) {
		m, err := meshmap.Generate(meshmap.Line, 4, []spectrum.Band{spectrum.Band2G, spectrum.Band2G}, seed)
		if err != nil {
			t.Fatal(err)
		}
		if r, err := simulator.Run(t.Context(), m, simulator.Options{Strategy: protocol.Refined, Seed: 1, NoPositions: true}); err != nil || r.CapacityGain < 1 {
			t.Errorf("seed %d: got %+v, %v", seed, r, err)
		}
	}
}
