package report

import (
	"iter"
	"math"
)

// grid finds the items around a point without looking at the rest.
type grid struct {
	side  float64
	cells map[[2]int][]int
}

func (g grid) cell(p point) [2]int {
	return [2]int{int(math.Floor(real(p) / g.side)), int(math.Floor(imag(p) / g.side))}
}

func (g grid) add(p point, item int) { g.cells[g.cell(p)] = append(g.cells[g.cell(p)], item) }

// near yields the items within one side of p, and some farther ones. It takes
// only the latest few of a crowded cell, which bounds the work.
func (g grid) near(p point) iter.Seq[int] {
	const crowd = 64
	return func(yield func(int) bool) {
		centre := g.cell(p)
		for i := range 9 {
			items := g.cells[[2]int{centre[0] + i%3 - 1, centre[1] + i/3 - 1}]
			for _, item := range items[max(0, len(items)-crowd):] {
				if !yield(item) {
					return
				}
			}
		}
	}
}
