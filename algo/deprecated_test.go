package algo

import (
	"testing"

	"github.com/dfrca/dfrca/algo/spectrum"
)

// Two links of loads 3 and 1, whose nearest ends are 50 m apart.
func TestContentionIsAsReleased(t *testing.T) {
	for second, want := range map[spectrum.MHz]Load{2412: 4, 2427: 4, 2432: 2.5} {
		m := Mesh{Model: DefaultModel(), Links: []Link{
			{Ends: [2]int{0, 1}, Up: true, Load: [2]Load{2, 1}},
			{Ends: [2]int{2, 3}, Up: true, Load: [2]Load{1, 0}},
		}}
		for u, f := range []spectrum.MHz{2412, 2412, second, second} {
			m.Routers = append(m.Routers, Router{Position: &Point{X: 50 * float64(u)}, Radios: []Radio{{Channel: spectrum.Fit(f, 20)}}})
		}
		if got := m.Contention(); got != want {
			t.Errorf("with the second link on %d MHz contention is %v, want %v", second, got, want)
		}
	}
}
