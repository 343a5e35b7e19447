package algo

import (
	"math"

	"github.com/dfrca/dfrca/algo/spectrum"
)

// Channel returns the spectrum that a link's frames take: the narrower of its
// two radios' channels.
func (m *Mesh) Channel(l Link) spectrum.Channel {
	a := m.Routers[l.Ends[0]].Radios[l.Radios[0]].Channel
	if b := m.Routers[l.Ends[1]].Radios[l.Radios[1]].Channel; b.Width < a.Width {
		return b
	}
	return a
}

// Reach returns how far a transmission disturbs a channel that takes the given
// share of its power.
func (m Model) Reach(overlap float64) float64 {
	return m.InterferenceRange * math.Pow(overlap, 1/m.PathLossExponent)
}

// Gap returns the distance between the nearest ends of two links. Two radios of
// one router stand a metre apart.
func Gap(d [][]float64, a, b Link) float64 {
	u, v := d[a.Ends[0]], d[a.Ends[1]]
	return max(1, min(u[b.Ends[0]], u[b.Ends[1]], v[b.Ends[0]], v[b.Ends[1]]))
}

// Contention returns the load that the average bit shares the air with, its own
// link's included. Two links contend when one is within the other's Reach.
func (m *Mesh) Contention() Load {
	d := m.Distances()
	var flows []Link
	for _, l := range m.Links {
		if l.Up && l.Total() > 0 {
			flows = append(flows, l)
		}
	}
	var sum, total Load
	for _, a := range flows {
		total += a.Total()
		for _, b := range flows {
			gap := Gap(d, a, b)
			if gap <= m.Model.InterferenceRange && gap <= m.Model.Reach(spectrum.Overlap(m.Channel(a), m.Channel(b))) {
				sum += a.Total() * b.Total()
			}
		}
	}
	if total == 0 {
		return 0
	}
	return sum / total
}
