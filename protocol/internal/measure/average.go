package measure

import (
	"math"
	"time"
)

// average is a moving average. One that starts at zero is too low at first, so it is divided by
// the same kind of average of the constant 1.
type average struct{ sum, weight float64 }

// add takes a sample of some weight, and returns the new mean.
func (a *average) add(sample, weight float64) float64 {
	a.sum, a.weight = a.sum+(sample-a.sum)*weight, a.weight+(1-a.weight)*weight
	return a.mean()
}

func (a *average) mean() float64 {
	if a.weight == 0 {
		return 0
	}
	return a.sum / a.weight
}

// sampleWeight returns the weight, in a moving average, of a sample that spans some time.
func sampleWeight(elapsed, smoothing time.Duration) float64 {
	return -math.Expm1(-elapsed.Seconds() / smoothing.Seconds())
}

// differ reports whether one value is more than ratio times the other.
func differ(a, b, ratio float64) bool { return max(a, b) > ratio*min(a, b) }
