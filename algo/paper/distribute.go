package paper

import (
	"math"

	"github.com/dfrca/dfrca/algo/spectrum"
)

// weights computes W_E (A.6), the weighted conflict graph of the classes. Each
// flow of one class and each of the other add 1/d^α if their radios are within
// interference range. Zero means no edge.
func (v *view) weights(classes []class) [][]float64 {
	w := make([][]float64, len(classes))
	for a := range classes {
		w[a] = make([]float64, len(classes))
		for b := range a {
			w[a][b] = v.weight(classes[a].radios, classes[b].radios)
			w[b][a] = w[a][b]
		}
	}
	return w
}

func (v *view) weight(some, others []radio) float64 {
	if !v.sameBand(some[0], others[0]) {
		return 0
	}
	sum := 0.0
	for _, a := range some {
		for _, b := range others {
			if d := v.apart(a, b); d <= v.Model.InterferenceRange {
				sum += float64(v.flows[a]*v.flows[b]) / math.Pow(max(d, 1), v.Model.PathLossExponent)
			}
		}
	}
	return sum
}

// distribute computes M_V (A.11). Each class in turn takes, from its manager's
// list, the channel that least disturbs the classes before it. Where the class
// may not use a listed channel, the closest one that it may stands in.
func (v *view) distribute(classes []class, lists map[holder][]spectrum.MHz) []spectrum.MHz {
	weights := v.weights(classes)
	chosen := make([]spectrum.MHz, len(classes))
	for i, c := range classes {
		if v.isFixed(c) {
			chosen[i] = v.channels(c)[0]
		}
	}
	for _, i := range traverse(weights) {
		if chosen[i] != 0 {
			continue
		}
		allowed, list := v.channels(classes[i]), lists[v.holder(classes[i])]
		best, least, pick := 0, math.Inf(1), spectrum.MHz(0)
		for at, listed := range list {
			f := allowed[nearest(allowed, listed)]
			if cost := interference(f, weights[i], chosen); cost < least {
				best, least, pick = at, cost, f
			}
		}
		take(&list, best)
		chosen[i], lists[v.holder(classes[i])] = pick, list
	}
	return chosen
}

// interference is I_c: each edge's weight over its channel separation, summed.
// Equal channels count as half a channel apart, and so cost the most.
func interference(f spectrum.MHz, weights []float64, chosen []spectrum.MHz) float64 {
	const step = 5 // MHz from one channel number to the next
	sum := 0.0
	for i, other := range chosen {
		if other != 0 {
			sum += weights[i] / max(float64(separation(f, other))/step, 0.5)
		}
	}
	return sum
}

// traverse orders the vertices of a weighted graph (A.12). It follows the
// heaviest edge to a vertex not yet visited, and where there is none, jumps to
// the one whose edges weigh most. The first vertex wins a tie.
func traverse(weights [][]float64) []int {
	totals := make([]float64, len(weights))
	for i, edges := range weights {
		for _, w := range edges {
			totals[i] += w
		}
	}
	visited := make([]bool, len(weights))
	heaviest := func(of []float64) int {
		best := -1
		for i, w := range of {
			if !visited[i] && (best < 0 || w > of[best]) {
				best = i
			}
		}
		return best
	}
	var order []int
	for at := heaviest(totals); at >= 0; {
		visited[at], order = true, append(order, at)
		if next := heaviest(weights[at]); next >= 0 && weights[at][next] > 0 {
			at = next
		} else {
			at = heaviest(totals)
		}
	}
	return order
}
