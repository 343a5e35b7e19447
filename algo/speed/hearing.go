package speed

import (
	"cmp"
	"slices"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
)

// LeastTrueLoss is the path loss of routers 10 m apart, in dB. Less comes from a receiver that is
// saturated, or a driver that reports a constant, and says only that the link is short.
const LeastTrueLoss = 60

// Path losses, in dB.
const (
	ownRadiosLoss = 40 // between two radios of one router
	usualLoss     = 85 // of a link whose signal is not known
	highBandLoss  = 7  // more above 2.4 GHz than on it
	outOfRange    = 200
)

// unheard describes two routers that are so many hops apart: their usual loss in the lowest band that
// they have in common, and the chance that they decode each other's frames all the same. They have no
// link, so they cannot have heard each other well. The first is for a link in a band in which it fails.
var unheard = [...]struct{ loss, chance float32 }{1: {108, 0}, 2: {111, 0.3}, 3: {116, 0.15}}

// hearing holds the path loss between every two routers, on 2.4 GHz and above it.
type hearing struct {
	routers int
	losses  [][2]float32
	guessed []uint8 // the hops between two routers whose loss is not measured, or 0
}

func (h hearing) between(u, v int) *[2]float32 { return &h.losses[u*h.routers+v] }

func bandIndex(f spectrum.MHz) int {
	if f.Band() == spectrum.Band2G {
		return 0
	}
	return 1
}

func newHearing(mesh *algo.Mesh) hearing {
	n := len(mesh.Routers)
	h := hearing{n, slices.Repeat([][2]float32{{outOfRange, outOfRange}}, n*n), make([]uint8, n*n)}
	neighbours, hasLowBand := make([][]int, n), make([]bool, n)
	for u, router := range mesh.Routers {
		*h.between(u, u) = [2]float32{ownRadiosLoss, ownRadiosLoss}
		hasLowBand[u] = slices.ContainsFunc(router.Radios, func(r algo.Radio) bool { return r.Channel.Primary != 0 && bandIndex(r.Channel.Primary) == 0 })
	}
	for e, l := range mesh.Links {
		u, v, loss := l.Ends[0], l.Ends[1], linkLosses(mesh, &mesh.Links[e])
		*h.between(u, v), *h.between(v, u) = loss, loss
		if min(loss[0], loss[1]) < unheard[1].loss {
			neighbours[u], neighbours[v] = append(neighbours[u], v), append(neighbours[v], u)
		}
	}
	for u := range n {
		rim := neighbours[u]
		for hops := 2; hops < len(unheard); hops++ {
			var next []int
			loss := unheard[hops].loss
			for _, via := range rim {
				for _, v := range neighbours[via] {
					if between := h.between(u, v); between[0] == outOfRange {
						*between, h.guessed[u*n+v], next = [2]float32{loss, loss + 3}, uint8(hops), append(next, v)
						if hasLowBand[u] && hasLowBand[v] {
							between[1] = loss + highBandLoss
						}
					}
				}
			}
			rim = next
		}
	}
	return h
}

// linkLosses returns the least loss that a link's ends have measured in each band. Where they
// have measured only one band, the other follows from it.
func linkLosses(mesh *algo.Mesh, l *algo.Link) (losses [2]float32) {
	for i := 0; l.Measured != nil && i < len(l.Measured.Paths); i++ {
		if path := l.Measured.Paths[i]; path.Loss != 0 && hasPair(mesh, l, path.Radios) {
			least := &losses[bandIndex(mesh.Routers[l.Ends[0]].Radios[path.Radios[0]].Channel.Primary)]
			*least = min(cmp.Or(*least, outOfRange), float32(max(path.Loss, LeastTrueLoss)))
		}
	}
	switch {
	case losses == [2]float32{}:
		losses = [2]float32{float32(signalLoss(l)), float32(signalLoss(l))}
	case losses[0] == 0:
		losses[0] = losses[1] - highBandLoss
	case losses[1] == 0:
		losses[1] = losses[0] + highBandLoss
	}
	for band, f := range [...]spectrum.MHz{2412, 5180} {
		if l.Deaf.Has(f) {
			losses[band] = max(losses[band], unheard[1].loss)
		}
	}
	return losses
}

// signalLoss is the loss of a link that has no measured path, as between routers of release 4fb2455.
func signalLoss(l *algo.Link) float64 {
	if l.Signal == 0 {
		return usualLoss
	}
	return max(spectrum.Spans(nil).Power(0)-l.Signal, LeastTrueLoss)
}

// pairLoss returns the loss between two radios of a link.
func (h hearing) pairLoss(l *algo.Link, radios [2]algo.RadioIndex, band int) float64 {
	for i := 0; l.Measured != nil && i < len(l.Measured.Paths); i++ {
		if path := l.Measured.Paths[i]; path.Radios == radios && path.Loss != 0 {
			return max(path.Loss, LeastTrueLoss)
		}
	}
	return float64(h.between(l.Ends[0], l.Ends[1])[band])
}

// isHeard reports whether two radios are known to hear each other. On a link with no measurements, any may.
func isHeard(l *algo.Link, radios [2]algo.RadioIndex) bool {
	return l.Measured == nil || slices.ContainsFunc(l.Measured.Paths, func(p algo.Path) bool { return p.Radios == radios })
}

// near reports whether an end of one flow may hear an end of another, and the chance that it does so
// better than we guess.
func (h hearing) near(a, b *flow) (near bool, chance float32) {
	for _, u := range [...]int{a.from, a.to} {
		for _, v := range [...]int{b.from, b.to} {
			near, chance = near || h.between(u, v)[0] < outOfRange, max(chance, unheard[h.guessed[u*h.routers+v]].chance)
		}
	}
	return near, chance
}
