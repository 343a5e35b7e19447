package report

import (
	"math/cmplx"
	"slices"

	"github.com/dfrca/dfrca/daemon/meshmap"
)

// point is a place in the drawing: the real part runs right, the imaginary down.
type point = complex128

// Lengths in the drawing's units.
const (
	linkLength = 40 // of an island's median link
	elbowRoom  = 14 // the least distance between two routers
	margin     = 24 // around the drawing
)

// layout places the routers of one island, so that each stands in the same spot
// before and after. Its lists follow the map's nodes.
type layout struct {
	neighbours    [][]int
	at            []point
	surveyed      []bool  // the router has a position that the drawing uses
	metresPerUnit float64 // 0 if the drawing is not to scale
	size          point   // the far corner
}

func newLayout(m *meshmap.Map) *layout {
	l := &layout{neighbours: m.Neighbours()}
	for _, n := range m.Nodes {
		var at point
		if n.Position != nil {
			at = complex(n.Position.X, -n.Position.Y)
		}
		l.at, l.surveyed = append(l.at, at), append(l.surveyed, n.Position != nil)
	}
	l.rescale()
	l.infer()
	l.separate()
	l.frame()
	return l
}

// rescale turns metres into units. It forgets the positions of an island that
// they cannot draw legibly: a few long links, or one misplaced router, would
// shrink the rest to a dot.
func (l *layout) rescale() {
	const longest, widest = 12, 4 // in median links, and in those for each hop of depth
	var lengths []float64
	var known []point
	for u, near := range l.neighbours {
		if !l.surveyed[u] {
			continue
		}
		known = append(known, l.at[u])
		for _, v := range near {
			if d := cmplx.Abs(l.at[u] - l.at[v]); l.surveyed[v] && d >= 1 {
				lengths = append(lengths, d)
			}
		}
	}
	if len(lengths) > 0 {
		slices.Sort(lengths)
		median, springs := lengths[len(lengths)/2], l.springsFrom(0, len(l.at))
		depth := float64(springs[len(springs)-1].hops)
		if low, high := bounds(known); slices.Max(lengths) <= longest*median && cmplx.Abs(high-low) <= widest*depth*median {
			l.metresPerUnit = median / linkLength
			for u := range l.at {
				l.at[u] = scale(l.at[u]-low, 1/l.metresPerUnit)
			}
			return
		}
	}
	clear(l.surveyed)
	clear(l.at)
}

// separate nudges apart routers that would hide each other, such as those on one roof.
func (l *layout) separate() {
	const rounds, turn = 40, 2.399963 // the golden angle spreads routers that coincide
	for range rounds {
		moved, seen := false, grid{side: elbowRoom, cells: map[[2]int][]int{}}
		for u := range l.at {
			for v := range seen.near(l.at[u]) {
				apart := l.at[u] - l.at[v]
				if d := cmplx.Abs(apart); d < elbowRoom-1 {
					direction := cmplx.Phase(apart)
					if d < 0.01 {
						direction = turn * float64(u)
					}
					push := cmplx.Rect((elbowRoom-d)/2, direction)
					l.at[u], l.at[v], moved = l.at[u]+push, l.at[v]-push, true
				}
			}
			seen.add(l.at[u], u)
		}
		if !moved {
			return
		}
	}
}

// frame moves an island into a box of its own, with a margin.
func (l *layout) frame() {
	const corner = margin + margin*1i
	low, high := bounds(l.at)
	for u := range l.at {
		l.at[u] += corner - low
	}
	l.size = high - low + 2*corner
}

func scale(p point, by float64) point { return complex(real(p)*by, imag(p)*by) }

func bounds(points []point) (low, high point) {
	low, high = points[0], points[0]
	for _, p := range points {
		low = complex(min(real(low), real(p)), min(imag(low), imag(p)))
		high = complex(max(real(high), real(p)), max(imag(high), imag(p)))
	}
	return low, high
}
