package algo

import (
	"math"

	"github.com/dfrca/dfrca/algo/spectrum"
)

// Rate predicts the Mbit/s of a pair with some signal in dBm, or 0 if that is unknown, and the
// width that it uses for that.
//
// Deprecated: It assumes 802.11n with one stream. Use [PHY.Fastest].
func Rate(signal float64, widest spectrum.MHz) (mbps float64, width spectrum.MHz) {
	widest = max(widest, 20)
	if signal == 0 {
		return 24 * float64(widest) / 20, widest
	}
	rate := PHY{WiFi4, 1}.Fastest(signal, widest)
	return rate.Mbps, rate.Width
}

// Reach returns how far a transmission disturbs a channel that takes the given
// share of its power.
//
// Deprecated: Package speed works out who disturbs whom from measured signals.
func (m Model) Reach(overlap float64) float64 {
	return m.InterferenceRange * math.Pow(overlap, 1/m.PathLossExponent)
}

// Gap returns the distance between the nearest ends of two links. Two radios of
// one router stand a metre apart.
//
// Deprecated: Package speed needs no distances.
func Gap(d [][]float64, a, b Link) float64 {
	u, v := d[a.Ends[0]], d[a.Ends[1]]
	return max(1, min(u[b.Ends[0]], u[b.Ends[1]], v[b.Ends[0]], v[b.Ends[1]]))
}

// Contention returns the load that the average bit shares the air with, its own
// link's included. Two links contend when one is within the other's Reach.
//
// Deprecated: Use speed.Predict.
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
