package paper

import (
	"slices"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
)

// usable returns the channels that a plan may give a radio, ascending.
func usable(r *algo.Radio) []spectrum.MHz {
	switch {
	case r.Channel.Primary == 0:
		return nil
	case r.Pinned:
		return []spectrum.MHz{r.Channel.Primary}
	}
	return r.Allowed
}

// canMeet reports whether two radios have a usable channel in common.
func canMeet(x, y *algo.Radio) bool {
	a, b := usable(x), usable(y)
	for len(a) > 0 && len(b) > 0 && a[0] <= b[len(b)-1] && b[0] <= a[len(a)-1] {
		switch {
		case a[0] == b[0]:
			return true
		case a[0] < b[0]:
			a = a[1:]
		default:
			b = b[1:]
		}
	}
	return false
}

func intersection(a, b []spectrum.MHz) []spectrum.MHz {
	if slices.Equal(a, b) {
		return a
	}
	return slices.DeleteFunc(slices.Clone(a), func(f spectrum.MHz) bool { return !slices.Contains(b, f) })
}

// nearest returns the index of the channel closest to f, the first on a tie.
func nearest(channels []spectrum.MHz, f spectrum.MHz) int {
	best := 0
	for i, c := range channels {
		if separation(c, f) < separation(channels[best], f) {
			best = i
		}
	}
	return best
}

func separation(a, b spectrum.MHz) spectrum.MHz { return max(a, b) - min(a, b) }
