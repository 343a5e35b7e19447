package refine

import (
	"math/rand/v2"
	"slices"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
)

// A channel is an index into search.palette. Index 0 is no channel.
type channel = uint8

type channelSet [4]uint64

func (set *channelSet) add(c channel)      { set[c/64] |= 1 << (c % 64) }
func (set *channelSet) has(c channel) bool { return set[c/64]>>(c%64)&1 != 0 }

// search is a region in index form, with one candidate plan.
type search struct {
	Region
	rng *rand.Rand

	palette []spectrum.MHz
	first   []int // router → its first radio; one more entry ends the last
	radios  []radio
	flows   []flow
	flowsAt [][]int          // router → its flows
	deaf    []spectrum.Bands // router × router; nil if all links work in all bands
	reach   reach
	air     air

	snapshot
	journal journal

	startCost  float64
	regionCost float64 // the part of startCost on flows that may move
	unit       float64 // the cost of a typical flow that has the air to itself
	work       int     // rivals visited so far, which bounds the search's time
}

// snapshot is everything that a move changes.
type snapshot struct {
	tuned []channel // by radio
	state []flowState
	cost  float64
}

type radio struct {
	router  int
	width   spectrum.MHz
	origin  channel
	options []channel  // where it may move; empty if it may not
	may     channelSet // options and origin
	tied    []int      // the radios that must stay on one channel with it
	stray   bool       // origin is not among options
}

func (r *radio) allows(c channel) bool { return r.may.has(c) }

// flow is a link that counts toward the cost, and so must keep a channel.
type flow struct {
	link    int
	ends    [2]int
	origin  [2]int  // radios
	demand  float64 // load × width, which no coupling changes
	movable bool
	fixed   bool // it stays on origin
	rivals  []rival
}

type flowState struct {
	radios [2]int
	mode   uint16  // index into air.modes
	load   float64 // its own airtime
	busy   float64 // airtime that it shares, its own included
}

func newSearch(r Region) *search {
	s := &search{Region: r, rng: rand.New(rand.NewPCG(r.Seed, 0))}
	s.indexRadios()
	s.indexTies()
	s.indexFlows()
	s.indexDeaf()
	s.reach = newReach(s)
	s.indexAir()
	s.price()
	return s
}

// index returns a frequency's place in the palette, or 0.
func (s *search) index(f spectrum.MHz) channel {
	if i, ok := slices.BinarySearch(s.palette, f); ok {
		return channel(i)
	}
	return 0
}

func (s *search) indexRadios() {
	s.palette = []spectrum.MHz{0}
	add := func(f spectrum.MHz) {
		if i, ok := slices.BinarySearch(s.palette, f); !ok && len(s.palette) < 256 {
			s.palette = slices.Insert(s.palette, i, f)
		}
	}
	for _, router := range s.Mesh.Routers {
		for _, r := range router.Radios {
			add(r.Channel.Primary)
		}
	}
	for _, router := range s.Mesh.Routers {
		for _, r := range router.Radios {
			for _, f := range r.Allowed {
				add(f)
			}
		}
	}
	for u, router := range s.Mesh.Routers {
		s.first = append(s.first, len(s.radios))
		for _, r := range router.Radios {
			next := radio{router: u, width: max(r.Channel.Width, 20), origin: s.index(r.Channel.Primary)}
			if s.Movable[u] && !r.Pinned && next.origin != 0 {
				for _, f := range r.Allowed {
					if c := s.index(f); c != 0 {
						next.options = append(next.options, c)
						next.may.add(c)
					}
				}
				next.stray = len(next.options) > 0 && !next.allows(next.origin)
				next.may.add(next.origin)
			}
			s.radios = append(s.radios, next)
			s.tuned = append(s.tuned, next.origin)
		}
	}
	s.first = append(s.first, len(s.radios))
}

// indexFlows picks the links that carry traffic. Between two routers that have
// none at all, an idle link counts too: nothing says yet which will be needed.
func (s *search) indexFlows() {
	active := make([]bool, len(s.Mesh.Routers))
	for _, l := range s.Mesh.Links {
		if l.Up && l.Total() > 0 {
			active[l.Ends[0]], active[l.Ends[1]] = true, true
		}
	}
	s.flowsAt = make([][]int, len(s.Mesh.Routers))
	for e, l := range s.Mesh.Links {
		u, v := l.Ends[0], l.Ends[1]
		if !l.Up || l.Total() == 0 && (active[u] || active[v]) {
			continue
		}
		pair := [2]int{s.first[u] + int(l.Radios[0]), s.first[v] + int(l.Radios[1])}
		s.flowsAt[u], s.flowsAt[v] = append(s.flowsAt[u], len(s.flows)), append(s.flowsAt[v], len(s.flows))
		s.flows = append(s.flows, flow{
			link: e, ends: l.Ends, origin: pair,
			demand:  float64(max(l.Total(), algo.IdleLoad)) * float64(s.width(pair)),
			movable: s.Movable[u] || s.Movable[v], fixed: l.Kept != 0,
		})
		s.state = append(s.state, flowState{radios: pair})
	}
}

func (s *search) width(pair [2]int) spectrum.MHz {
	return min(s.radios[pair[0]].width, s.radios[pair[1]].width)
}

// radioOn returns a radio of router u that is on channel c, or -1.
func (s *search) radioOn(u int, c channel) int {
	for r := s.first[u]; r < s.first[u+1]; r++ {
		if s.tuned[r] == c && c != 0 {
			return r
		}
	}
	return -1
}

// carries reports whether two neighbours would hear each other on a channel.
func (s *search) carries(u, v int, c channel) bool {
	return s.deaf == nil || !s.deaf[u*len(s.Mesh.Routers)+v].Has(s.palette[c])
}

func (s *search) indexDeaf() {
	n := len(s.Mesh.Routers)
	for _, l := range s.Mesh.Links {
		if l.Deaf == 0 {
			continue
		}
		if s.deaf == nil {
			s.deaf = make([]spectrum.Bands, n*n)
		}
		s.deaf[l.Ends[0]*n+l.Ends[1]], s.deaf[l.Ends[1]*n+l.Ends[0]] = l.Deaf, l.Deaf
	}
}

// shared returns a radio pair that joins two routers, if they have one.
func (s *search) shared(u, v int) (pair [2]int, ok bool) {
	for a := s.first[u]; a < s.first[u+1]; a++ {
		if b := s.radioOn(v, s.tuned[a]); b >= 0 && s.carries(u, v, s.tuned[a]) {
			return [2]int{a, b}, true
		}
	}
	return pair, false
}

func (s *search) save() snapshot {
	return snapshot{slices.Clone(s.tuned), slices.Clone(s.state), s.cost}
}

func (s *search) restore(saved snapshot) {
	copy(s.tuned, saved.tuned)
	copy(s.state, saved.state)
	s.cost = saved.cost
	for u := range s.Mesh.Routers {
		s.relink(u)
	}
}

func (s *search) result() Result {
	return Result{s.plan(), (s.startCost - s.worstCost()) / s.regionCost}
}

func (s *search) plan() algo.Plan {
	p := s.Mesh.OnAir()
	for r, c := range s.tuned {
		if radio := s.radios[r]; c != radio.origin {
			p.Channels[radio.router][r-s.first[radio.router]] = s.palette[c]
		}
	}
	couple := func(e int, pair [2]int) {
		ends := s.Mesh.Links[e].Ends
		p.Links[e] = algo.Coupling{Up: true, Radios: [2]algo.RadioIndex{
			algo.RadioIndex(pair[0] - s.first[ends[0]]), algo.RadioIndex(pair[1] - s.first[ends[1]]),
		}}
	}
	for e, l := range s.Mesh.Links {
		u, v := l.Ends[0], l.Ends[1]
		switch pair, _ := s.shared(u, v); {
		case !s.reach.up.has(u, v):
			p.Links[e].Up = false
		case !l.Up || p.Channels[u][l.Radios[0]] != p.Channels[v][l.Radios[1]]:
			couple(e, pair)
		}
	}
	for f, flow := range s.flows {
		couple(flow.link, s.state[f].radios)
	}
	return p
}
