package spectrum

import "math"

// leakage[n] is the share of a 20 MHz OFDM transmission that a receiver n×5 MHz
// away picks up: the integral of the two 802.11 spectrum masks.
var leakage = [...]float64{1, .755, .485, .214, .0061, .0019, .00061, .00026, 0}

// isolation is the same in dB.
var isolation = func() (db [len(leakage)]float64) {
	for steps, share := range leakage {
		db[steps] = -10 * math.Log10(share)
	}
	return db
}()

// stepsApart is the index into leakage. A wide channel is a row of 20 MHz channels, and the nearest
// two decide: a radio defers or loses the frame when any part of its channel is disturbed.
func stepsApart(a, b Channel) int {
	apart := int(max(a.Centre, b.Centre)-min(a.Centre, b.Centre)) - (int(max(a.Width, 20))+int(max(b.Width, 20))-40)/2
	return min(max(apart, 0)/5, len(leakage)-1)
}

// Overlap returns how strongly two channels couple, from 0 to 1.
func Overlap(a, b Channel) float64 { return leakage[stepsApart(a, b)] }

// Isolation returns by how many dB a signal on one channel is weaker on the other. It is infinite
// if they do not couple.
func Isolation(a, b Channel) float64 { return isolation[stepsApart(a, b)] }

// Shares reports whether two channels occupy some of the same spectrum, and do not merely lie side by side.
func (c Channel) Shares(other Channel) bool { return stepsApart(c, other) < 20/5 }
