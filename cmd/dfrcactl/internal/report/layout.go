package report

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"github.com/dfrca/dfrca/daemon/sim/meshmap"
)

// point is a place in the drawing: the real part runs right, the imaginary down.
type point = complex128

// Lengths in the drawing's units.
const (
	linkLength = 40 // of an island's median link
	elbowRoom  = 14 // the least distance between two routers
	margin     = 24 // around each island
)

// layout places the routers of every side, so that each stands in the same spot
// before and after.
type layout struct {
	at               map[string]point // by node id
	size             point            // the far corner
	metresPerUnit    float64          // 0 unless one scale holds throughout
	islands, toScale int              // how many there are, and how many follow positions
}

// island is a connected part of the mesh while it is being placed.
type island struct {
	ids           []string
	neighbours    [][]int
	at            []point
	surveyed      []bool // the router has a position
	metresPerUnit float64
	size          point
}

func newLayout(m *meshmap.Map) layout {
	neighbours, index := m.Neighbours(), make([]int, len(m.Nodes))
	var islands []*island
	for _, members := range m.Islands() {
		is := &island{}
		for i, u := range members {
			index[u] = i
		}
		for _, u := range members {
			var near []int
			for _, v := range neighbours[u] {
				near = append(near, index[v])
			}
			var at point
			if p := m.Nodes[u].Position; p != nil {
				at = complex(p.X, -p.Y)
			}
			is.ids, is.neighbours = append(is.ids, m.Nodes[u].ID), append(is.neighbours, near)
			is.at, is.surveyed = append(is.at, at), append(is.surveyed, m.Nodes[u].Position != nil)
		}
		is.rescale()
		is.infer()
		is.separate()
		is.frame()
		islands = append(islands, is)
	}
	return pack(islands)
}

// rescale turns metres into units. It forgets the positions of an island that
// they cannot draw legibly: a few long links, or one misplaced router, would
// shrink the rest to a dot.
func (is *island) rescale() {
	const longest, widest = 12, 4 // in median links, and in those for each hop of depth
	var lengths []float64
	var known []point
	for u, near := range is.neighbours {
		if !is.surveyed[u] {
			continue
		}
		known = append(known, is.at[u])
		for _, v := range near {
			if d := cmplx.Abs(is.at[u] - is.at[v]); is.surveyed[v] && d >= 1 {
				lengths = append(lengths, d)
			}
		}
	}
	if len(lengths) > 0 {
		slices.Sort(lengths)
		median, springs := lengths[len(lengths)/2], is.springsFrom(0, len(is.at))
		depth := float64(springs[len(springs)-1].hops)
		if low, high := bounds(known); slices.Max(lengths) <= longest*median && cmplx.Abs(high-low) <= widest*depth*median {
			is.metresPerUnit = median / linkLength
			for u := range is.at {
				is.at[u] = scale(is.at[u]-low, 1/is.metresPerUnit)
			}
			return
		}
	}
	clear(is.surveyed)
	clear(is.at)
}

// separate nudges apart routers that would hide each other, such as those on one roof.
func (is *island) separate() {
	const rounds, turn = 40, 2.399963 // the golden angle spreads routers that coincide
	for range rounds {
		moved, seen := false, grid{side: elbowRoom, cells: map[[2]int][]int{}}
		for u := range is.at {
			for v := range seen.near(is.at[u]) {
				apart := is.at[u] - is.at[v]
				if d := cmplx.Abs(apart); d < elbowRoom-1 {
					direction := cmplx.Phase(apart)
					if d < 0.01 {
						direction = turn * float64(u)
					}
					push := cmplx.Rect((elbowRoom-d)/2, direction)
					is.at[u], is.at[v], moved = is.at[u]+push, is.at[v]-push, true
				}
			}
			seen.add(is.at[u], u)
		}
		if !moved {
			return
		}
	}
}

// frame moves an island into a box of its own, with a margin.
func (is *island) frame() {
	const corner = margin + margin*1i
	low, high := bounds(is.at)
	for u := range is.at {
		is.at[u] += corner - low
	}
	is.size = high - low + 2*corner
}

// pack lays islands out in rows, the tallest first, and stacks the small ones.
func pack(islands []*island) layout {
	slices.SortStableFunc(islands, func(a, b *island) int { return cmp.Compare(imag(b.size), imag(a.size)) })
	var area, width float64
	for _, is := range islands {
		area, width = area+real(is.size)*imag(is.size), max(width, real(is.size))
	}
	width = max(width, 1.2*math.Sqrt(area))

	l := layout{at: map[string]point{}, islands: len(islands)}
	var top, bottom, left, right, y float64 // of the row, of the column, and within the column
	for _, is := range islands {
		w, h := real(is.size), imag(is.size)
		if y+h > bottom || left+w > width {
			left, y = right, top
		}
		if y+h > bottom || left+w > width {
			top, bottom, left, right, y = bottom, bottom+h, 0, 0, bottom
		}
		for u, id := range is.ids {
			l.at[id] = is.at[u] + complex(left, y)
		}
		if is.metresPerUnit > 0 {
			l.toScale++
		}
		right, y = max(right, left+w), y+h
		l.size = complex(max(real(l.size), right), bottom)
	}
	if len(islands) == 1 {
		l.metresPerUnit = islands[0].metresPerUnit
	}
	return l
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
