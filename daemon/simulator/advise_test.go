package simulator

import (
	"context"
	"slices"
	"testing"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/meshmap"
)

// chain has four routers with one radio each, and a gateway at one end.
func chain(setup meshmap.Setup) *meshmap.Map {
	m := &meshmap.Map{Channels: map[spectrum.Band][]spectrum.Number{"5g": {36, 149}}}
	for u, name := range []string{"church", "mill", "farm", "barn"} {
		m.Nodes = append(m.Nodes, meshmap.Node{ID: name, Radios: []spectrum.Band{"5g"}, Setup: setup})
		if u > 0 {
			m.Links = append(m.Links, meshmap.Link{Ends: [2]int{u - 1, u}, Mbps: [2]float64{float64(4 - u), 0}})
		}
	}
	return Fixed(m)
}

func TestAdviceNamesTheFirstHopAndItsRelay(t *testing.T) {
	islands := Islands(chain(meshmap.Setup{}), chain(meshmap.Setup{}))
	if b := islands[0].Bottleneck; b.From != "church" || b.To != "mill" || islands[0].Changed() {
		t.Errorf("the bottleneck is %+v", b)
	}
	advice, err := Advise(t.Context(), islands, nil)
	radio := slices.IndexFunc(advice, func(a Advice) bool { return a.Add == Radio })
	if err != nil || radio < 0 || advice[radio].Router != "mill" || advice[0].Add != Cable || advice[0].Router != "church" || advice[0].Helps != 3 {
		t.Fatalf("got %+v, %v", advice, err)
	}
	for _, a := range advice {
		if a.SpeedsBefore != islands[0].SpeedsBefore || a.CapacityGain < 1.1 {
			t.Errorf("%+v is no gain over the mesh as it is", a)
		}
	}
}

func TestBridgedRoutersAreAdvisedOnlyCables(t *testing.T) {
	m := chain(meshmap.Setup{Bridge: meshmap.Yes})
	advice, err := Advise(t.Context(), Islands(m, m), nil)
	if err != nil || len(advice) == 0 || slices.ContainsFunc(advice, func(a Advice) bool { return a.Add == Radio }) {
		t.Errorf("got %+v, %v", advice, err)
	}
}

func TestAdviceStopsWhenInterrupted(t *testing.T) {
	ctx, interrupt := context.WithCancel(t.Context())
	m, steps := chain(meshmap.Setup{}), 0
	if _, err := Advise(ctx, Islands(m, m), func(int, int) { steps++; interrupt() }); err == nil || steps != 1 {
		t.Errorf("it ends with %v after %d steps", err, steps)
	}
}
