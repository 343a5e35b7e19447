package refine

import (
	"slices"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
)

// levels is how many degrees of overlap there are between channels.
const levels = 13

// The degrees of overlap that every search has, after 0 for none.
const (
	sameLevel     = 1 + iota // one primary on 2.4 GHz
	sameHighLevel            // the same above 2.4 GHz, where fewer routers hear each other
	clashLevel               // wide channels that share spectrum, and cannot decode each other

	clash = 0.999 // the overlap that stands for clashLevel
)

// air says which channels disturb each other, and what else is on them.
type air struct {
	modes    []spectrum.Channel // every channel at every width in use
	widths   []spectrum.MHz
	level    []uint8     // mode × mode → degree of overlap; 0 for none
	foreign  [][]float64 // router → mode → load; nil if none is known
	fullness float64     // by which foreign loads are scaled
	extra    []float64   // scratch: change in each flow's busy
}

// rival is a flow near enough to disturb another. By degree of overlap, it holds the
// share of its airtime that it takes from that flow, and the reverse.
type rival struct {
	flow         int32
	takes, loses [levels]float32
}

// overlap adds what the masks leave out: a transmitter's noise floor still deafens
// a radio beside it at a distance of 40 MHz.
func overlap(a, b spectrum.Channel) float64 {
	if o := spectrum.Overlap(a, b); o > 0 {
		if a.Primary != b.Primary && max(a.Width, b.Width) > 20 && o > 0.2 {
			return clash
		}
		return o
	}
	if a.Width += 10; spectrum.Overlap(a, b) > 0 {
		return skirt
	}
	return 0
}

func (s *search) indexAir() {
	a := &s.air
	for _, width := range a.widths {
		for _, f := range s.palette {
			a.modes = append(a.modes, spectrum.Fit(f, width))
		}
	}
	overlaps := []float64{0, 1, 1, clash}
	for _, x := range a.modes {
		for _, y := range a.modes {
			o := overlap(x, y)
			if !slices.Contains(overlaps, o) {
				overlaps = append(overlaps, o)
			}
			level := slices.Index(overlaps, o)
			if level == sameLevel {
				level += bandIndex(x.Primary)
			}
			a.level = append(a.level, uint8(level))
		}
	}
	s.findRivals(newPropagation(s.Mesh, overlaps))
	a.foreign = make([][]float64, len(s.Mesh.Routers))
	for u, router := range s.Mesh.Routers {
		a.foreign[u] = foreignLoads(router, a.modes)
	}
	a.extra = make([]float64, len(s.flows))
	s.journal.noted = make([]bool, len(s.flows))
}

func (s *search) findRivals(p *propagation) {
	near := func(f, g int) bool { return p.near(&s.Mesh.Links[s.flows[f].link], &s.Mesh.Links[s.flows[g].link]) }
	counts := make([]int, len(s.flows))
	for f := range s.flows {
		for g := range f {
			if near(f, g) {
				counts[f]++
				counts[g]++
			}
		}
	}
	for f := range s.flows {
		s.flows[f].rivals = make([]rival, 0, counts[f])
		for g := range f {
			if !near(f, g) {
				continue
			}
			a, b := &s.Mesh.Links[s.flows[f].link], &s.Mesh.Links[s.flows[g].link]
			takes, loses := p.weights(a, b), p.weights(b, a)
			if takes != [levels]float32{} || loses != [levels]float32{} {
				s.flows[f].rivals = append(s.flows[f].rivals, rival{int32(g), takes, loses})
				s.flows[g].rivals = append(s.flows[g].rivals, rival{int32(f), loses, takes})
			}
		}
	}
}

// foreignLoads spreads a router's survey over all modes. A channel that it has
// not measured is not taken as idle: it counts as half the mean of its band.
func foreignLoads(router algo.Router, modes []spectrum.Channel) []float64 {
	var known []algo.Busy
	for _, r := range router.Radios {
		known = append(known, r.Foreign...)
	}
	if len(known) == 0 {
		return nil
	}
	loads := make([]float64, len(modes))
	for i, mode := range modes {
		var sum, count float64
		measured := false
		for _, b := range known {
			if b.Frequency.Band() == mode.Primary.Band() {
				sum, count = sum+float64(b.Load), count+1
				measured = measured || b.Frequency == mode.Primary
				if spectrum.Overlap(mode, spectrum.Fit(b.Frequency, 20)) > 0.1 {
					loads[i] = max(loads[i], float64(b.Load))
				}
			}
		}
		if !measured && count > 0 {
			loads[i] = max(loads[i], sum/count/2)
		}
	}
	return loads
}
