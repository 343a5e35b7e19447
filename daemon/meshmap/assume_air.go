package meshmap

import (
	"math"

	"github.com/dfrca/dfrca/algo/spectrum"
)

// Signals in assumed air, in dBm.
const (
	usualSignal   = -72 // of a link whose length is not known
	weakestLink   = -76 // of a link that has only a length: the map says that it works
	loudestRival  = -86 // between routers that have no link, or they would have peered
	faintestRival = -97 // anything fainter is lost in the noise
	signalPerHop  = -6  // of a rival, for each hop beyond the second, where positions are not known
	rivalHops     = 3
)

// AssumedAir returns the map's air, or a plausible one if it describes none. In that, every band
// reaches equally far, and no other network sends. A link has the signal that the map gives it, or
// that its length implies. Routers a few hops apart hear each other faintly, as at the interference range.
func (m *Map) AssumedAir() *Air {
	if m.Air != nil {
		return m.Air
	}
	air, losses := &Air{}, map[float64]map[spectrum.Band]float64{}
	add := func(u, v int, signal float64) {
		loss := math.Round(defaultPower - signal)
		if losses[loss] == nil {
			losses[loss] = map[spectrum.Band]float64{spectrum.Band2G: loss, spectrum.Band5G: loss, spectrum.Band6G: loss}
		}
		air.Paths = append(air.Paths, Path{Ends: [2]int{u, v}, Loss: losses[loss]})
	}
	for _, l := range m.Links {
		signal := max(l.Signal, peeringSignal)
		if metres, known := m.distance(l.Ends[0], l.Ends[1]); l.Signal == 0 && known {
			signal = max(m.Model.Signal(metres), weakestLink)
		} else if l.Signal == 0 {
			signal = usualSignal
		}
		add(l.Ends[0], l.Ends[1], min(signal, -1))
	}
	neighbours := m.Neighbours()
	for u := range m.Nodes {
		for hops, ring := range ringsAround(neighbours, u)[2:] {
			for _, v := range ring {
				if signal := m.rivalSignal(u, v, hops+2); u < v && signal >= faintestRival {
					add(u, v, signal)
				}
			}
		}
	}
	return air
}

func (m *Map) distance(u, v int) (metres float64, known bool) {
	a, b := m.Nodes[u].Position, m.Nodes[v].Position
	if a == nil || b == nil {
		return 0, false
	}
	return math.Hypot(a.X-b.X, a.Y-b.Y), true
}

func (m *Map) rivalSignal(u, v, hops int) float64 {
	if metres, known := m.distance(u, v); known {
		return min(loudestRival, peeringSignal+m.Model.Signal(metres)-m.Model.Signal(m.Model.InterferenceRange))
	}
	return loudestRival + signalPerHop*(float64(hops)-1.5)
}

// ringsAround lists the routers that are 0, 1 and up to rivalHops hops from one.
func ringsAround(neighbours [][]int, centre int) [][]int {
	rings, seen := [][]int{{centre}}, map[int]bool{centre: true}
	for hops := range rivalHops {
		var ring []int
		for _, u := range rings[hops] {
			for _, v := range neighbours[u] {
				if !seen[v] {
					seen[v], ring = true, append(ring, v)
				}
			}
		}
		rings = append(rings, ring)
	}
	return rings
}
