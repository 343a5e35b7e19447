package meshmap

import (
	"math"
	"testing"

	"github.com/google/go-cmp/cmp"
)

func generate(t *testing.T, layout Layout, n int, seed uint64) *Map {
	t.Helper()
	m, err := Generate(layout, n, dualBand, seed)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func TestGenerate(t *testing.T) {
	for _, layout := range []Layout{Grid, Random, Line} {
		for _, n := range []int{1, 2, 7, 100} {
			m := generate(t, layout, n, 1)
			same(t, 1, len(m.Islands()))
			same(t, 2*(n-max(1, n/12)), len(m.Routes))
			same(t, m, generate(t, layout, n, 1))
			roundTrip(t, m)
		}
	}
	same(t, 180, len(generate(t, Grid, 100, 1).Links))
	same(t, 99, len(generate(t, Line, 100, 1).Links))
	if cmp.Equal(generate(t, Random, 20, 1), generate(t, Random, 20, 2)) {
		t.Error("two seeds gave one mesh")
	}
}

func TestRandomFieldLinksRoutersInReach(t *testing.T) {
	m := generate(t, Random, 200, 3)
	links := m.linkIndex()
	for u, a := range m.Nodes {
		for v, b := range m.Nodes[:u] {
			x, y := a.Position.X-b.Position.X, a.Position.Y-b.Position.Y
			d := math.Sqrt(x*x + y*y)
			if _, linked := links[pair(u, v)]; d < closest || linked != (d <= reach) {
				t.Errorf("%s and %s are %.1f m apart; linked: %t", a.ID, b.ID, d, linked)
			}
		}
	}
}

func TestGenerateRefuses(t *testing.T) {
	_, badLayout := Generate("ring", 5, dualBand, 1)
	_, noRouters := Generate(Grid, 0, dualBand, 1)
	_, noRadios := Generate(Grid, 5, nil, 1)
	if badLayout == nil || noRouters == nil || noRadios == nil {
		t.Errorf("got %v; %v; %v", badLayout, noRouters, noRadios)
	}
}
