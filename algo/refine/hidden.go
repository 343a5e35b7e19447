package refine

import (
	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
)

// audibility says which routers have heard each other: on 2.4 GHz, and above it.
type audibility [2]relation

func newAudibility(mesh *algo.Mesh) audibility {
	heard := audibility{newRelation(len(mesh.Routers)), newRelation(len(mesh.Routers))}
	for _, l := range mesh.Links {
		if l.Measured == nil {
			continue
		}
		for _, path := range l.Measured.Paths {
			u, v := l.Ends[0], l.Ends[1]
			if radios := mesh.Routers[u].Radios; int(path.Radios[0]) < len(radios) {
				if band := heard[bandIndex(radios[path.Radios[0]].Channel.Primary)]; !band.has(u, v) {
					band.flip(u, v)
				}
			}
		}
	}
	return heard
}

func bandIndex(f spectrum.MHz) int {
	if f.Band() == spectrum.Band2G {
		return 0
	}
	return 1
}

// access is propagation.access for one channel in a band, from who has heard whom. A sender defers
// to a router that it hears. One that only its receiver hears is hidden.
func (a audibility) access(band int, victim, rival *algo.Link) float64 {
	return turnsAndCollisions(victim, rival, func(u, v int) bool { return u == v || a[band].has(u, v) })
}

// leakage is the same for channels that are merely near each other. Only the radios of one router
// hear each other there, so a neighbour does not notice that its frames are being drowned.
func leakage(victim, rival *algo.Link) float64 {
	return turnsAndCollisions(victim, rival, func(u, v int) bool { return u == v })
}

func turnsAndCollisions(victim, rival *algo.Link, hears func(u, v int) bool) (weight float64) {
	for i, sender := range victim.Ends {
		for j, other := range rival.Ends {
			switch share := direction(victim, i) * direction(rival, j); {
			case hears(sender, other):
				weight += share
			case hears(victim.Ends[1-i], other):
				weight += share * hiddenCost
			}
		}
	}
	return weight
}
