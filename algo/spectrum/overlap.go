package spectrum

// leakage[n] is the share of a 20 MHz OFDM transmission that a receiver n×5 MHz
// away picks up: the integral of the two 802.11 spectrum masks.
var leakage = [...]float64{1, .755, .485, .214, .0061, .0019, .00061, .00026}

// Overlap returns how strongly two channels couple, from 0 to 1. A wide channel
// is a row of 20 MHz channels, and the nearest two decide: a radio defers or
// loses the frame when any part of its channel is disturbed.
func Overlap(a, b Channel) float64 {
	apart := int(max(a.Centre, b.Centre) - min(a.Centre, b.Centre))
	apart -= (int(max(a.Width, 20))-20)/2 + (int(max(b.Width, 20))-20)/2
	if steps := max(apart, 0) / 5; steps < len(leakage) {
		return leakage[steps]
	}
	return 0
}

// Shares reports whether two channels occupy some of the same spectrum, and do not merely lie side by side.
func (c Channel) Shares(other Channel) bool { return Overlap(c, other) > 0.1 }
