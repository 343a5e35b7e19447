package meshmap

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/internal/text"
)

// Layout is the shape of a generated mesh.
type Layout string

// The layouts.
const (
	Grid   Layout = "grid"   // a square lattice
	Random Layout = "random" // a field that grows from one router
	Line   Layout = "line"   // each router hears only the next
)

const (
	spacing           = 40 // metres between routers on a grid or a line
	plotSide          = 36 // metres of a random field's side for each router along it
	closest           = 20 // metres that routers of a random field keep apart
	reach             = 50 // metres within which routers have a link
	routersPerGateway = 12
)

// Generate makes a connected mesh of n routers, each with the given radios. One
// router in twelve is a gateway. Each other one downloads 0.25 to 1 Mbit/s from
// its nearest gateway, and uploads a fifth of that. The seed fixes the result.
func Generate(layout Layout, n int, radios []spectrum.Band, seed uint64) (*Map, error) {
	switch {
	case layout != Grid && layout != Random && layout != Line:
		return nil, fmt.Errorf("%s is not a layout; write grid, random or line", text.Quote(string(layout)))
	case n < 1 || n > maxNodes:
		return nil, fmt.Errorf("a mesh has from 1 to %d routers, not %d", maxNodes, n)
	case len(radios) == 0:
		return nil, errors.New("a router needs at least one radio")
	}
	if err := checkRadios(radios); err != nil {
		return nil, err
	}
	m := &Map{
		Label:    fmt.Sprintf("%s %d %s", layout, n, join(radios)),
		Model:    algo.DefaultModel(),
		Channels: map[spectrum.Band][]spectrum.Number{},
	}
	for _, band := range radios {
		m.Channels[band] = defaultChannels(band)
	}
	rng := rand.New(rand.NewPCG(seed, uint64(n)))
	ground := field{m: m, cells: map[[2]int][]int{}}
	columns := int(math.Ceil(math.Sqrt(float64(n))))
	for u := range n {
		at := algo.Point{X: float64(u * spacing)}
		switch layout {
		case Grid:
			at = algo.Point{X: float64(u % columns * spacing), Y: float64(u / columns * spacing)}
		case Random:
			at = ground.vacancy(columns*plotSide, rng)
		}
		ground.add(Node{ID: fmt.Sprint("n", u), Position: &at, Radios: slices.Clone(radios)})
	}
	for _, u := range rng.Perm(n)[:max(1, n/routersPerGateway)] {
		m.Nodes[u].Gateway = true
	}
	m.routeToGateways(func() float64 { return float64(5+rng.IntN(16)) / 20 })
	return m, nil
}

// field indexes a growing map by squares as wide as a link is long, so that
// finding a router's neighbours takes constant time.
type field struct {
	m     *Map
	cells map[[2]int][]int
}

func cellOf(p algo.Point) [2]int { return [2]int{int(p.X / reach), int(p.Y / reach)} }

// within returns the nodes at most radius metres from p, in order.
func (f field) within(p algo.Point, radius float64) []int {
	var found []int
	centre := cellOf(p)
	for i := range 9 {
		for _, u := range f.cells[[2]int{centre[0] + i%3 - 1, centre[1] + i/3 - 1}] {
			q := f.m.Nodes[u].Position
			if x, y := p.X-q.X, p.Y-q.Y; x*x+y*y <= radius*radius {
				found = append(found, u)
			}
		}
	}
	slices.Sort(found)
	return found
}

// vacancy draws a place in a square that is in reach of a router and crowds none.
func (f field) vacancy(side int, rng *rand.Rand) algo.Point {
	for {
		p := algo.Point{X: float64(rng.IntN(side + 1)), Y: float64(rng.IntN(side + 1))}
		if len(f.m.Nodes) == 0 || len(f.within(p, reach)) > 0 && len(f.within(p, closest)) == 0 {
			return p
		}
	}
}

func (f field) add(n Node) {
	u := len(f.m.Nodes)
	for _, v := range f.within(*n.Position, reach) {
		f.m.Links = append(f.m.Links, Link{Ends: [2]int{v, u}})
	}
	f.m.Nodes = append(f.m.Nodes, n)
	cell := cellOf(*n.Position)
	f.cells[cell] = append(f.cells[cell], u)
}
