package algo

import (
	"math"
	"testing"
)

func TestDistances(t *testing.T) {
	model := DefaultModel()
	m := Mesh{
		Model:   model,
		Routers: []Router{{Position: &Point{0, 0}}, {Position: &Point{30, 40}}, {}, {}, {Position: &Point{900, 0}}, {}},
		Links: []Link{
			{Ends: [2]int{1, 2}, Signal: model.Signal(35)},
			{Ends: [2]int{2, 3}, Signal: model.Signal(22)},
			{Ends: [2]int{0, 4}},
		},
	}
	d := m.Distances()
	for _, c := range []struct {
		why  string
		u, v int
		want float64
	}{
		{"positions", 0, 1, 50},
		{"a signal", 1, 2, 35},
		{"a stronger one", 2, 3, 22},
		{"hops", 0, 3, 107},
		{"a long link", 0, 4, 55},
		{"no path", 0, 5, math.Inf(1)},
	} {
		if got := d[c.u][c.v]; got != d[c.v][c.u] || got != c.want && math.Abs(got-c.want) > 1e-9 {
			t.Errorf("by %s the distance is %v, want %v both ways", c.why, got, c.want)
		}
	}
}

func TestSaturatedSignalsMeanShortLinks(t *testing.T) {
	m := Mesh{Model: DefaultModel(), Routers: make([]Router, 2), Links: []Link{{Ends: [2]int{0, 1}, Signal: -20}}}
	if got := m.Distances()[0][1]; got != 22 {
		t.Errorf("the distance is %v, want a fifth of the range", got)
	}
}
