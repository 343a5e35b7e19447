package refine

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/algo/speed"
)

// A channel is an index into search.palette. Index 0 is no channel.
type channel = uint8

type channelSet [4]uint64

func (set *channelSet) add(c channel)      { set[c/64] |= 1 << (c % 64) }
func (set *channelSet) has(c channel) bool { return set[c/64]>>(c%64)&1 != 0 }

func (set *channelSet) meets(other *channelSet) bool {
	return set[0]&other[0]|set[1]&other[1]|set[2]&other[2]|set[3]&other[3] != 0
}

// search is a region in index form, with one candidate plan.
type search struct {
	Region
	rng *rand.Rand

	palette []spectrum.MHz
	widths  []spectrum.MHz
	first   []int // router → its first radio; one more entry ends the last
	radios  []radio
	links   []link
	flows   []flow
	flowsAt [][]int // router → its flows
	guarded []int   // the links that a plan could leave with only thin pairs
	reach   reach
	model   *speed.Model

	snapshot
	journal journal

	score, startScore float64 // the model's, of the plan and of what is on the air
	work              int     // rivals visited so far, which bounds the search's time
}

// snapshot is everything that a move changes.
type snapshot struct {
	tuned   []channel // by radio
	width   []uint8   // by radio: an index into widths
	coupled []int     // by flow: a pair of its link
	cost    float64
}

type radio struct {
	router    int
	origin    channel
	options   []channel  // where it may move; empty if it may not
	may       channelSet // options and origin
	tied      []int      // the radios that must stay on one channel with it
	stray     bool       // origin is not among options
	moved     bool       // by an earlier plan
	busy      bool       // it carries a flow now
	before    channel    // see algo.Radio
	unchecked channelSet
	power     []float64 // by channel, in dBm

	originWidth, narrowest uint8
	widest                 []uint8 // by channel; nil if it keeps its width
}

func (r *radio) allows(c channel) bool { return r.may.has(c) }

// fit returns the width nearest to the wanted one that the radio may have on a channel.
func (r *radio) fit(c channel, wanted uint8) uint8 {
	if r.widest == nil || c == r.origin && wanted == r.originWidth {
		return r.originWidth
	}
	return max(min(wanted, r.widest[c]), r.narrowest)
}

// flow is a link that counts toward the cost, and so must keep a channel.
type flow struct {
	link    int
	movable bool
	fixed   bool // it stays on the pair that it has
}

func (s *search) pairOf(f int) *pair    { return &s.links[s.flows[f].link].pairs[s.coupled[f]] }
func (s *search) radiosOf(f int) [2]int { return s.pairOf(f).radios }

func newSearch(r Region) *search {
	s := &search{Region: r, rng: rand.New(rand.NewPCG(r.Seed, 0))}
	s.indexPalette()
	s.indexRadios()
	s.indexLinks()
	s.indexTies()
	s.indexFlows()
	s.reach = newReach(s)
	s.indexThinPairs()
	s.price()
	s.startScore = s.score
	return s
}

// index returns a frequency's place in the palette, or 0.
func (s *search) index(f spectrum.MHz) channel {
	if i, ok := slices.BinarySearch(s.palette, f); ok {
		return channel(i)
	}
	return 0
}

// indexPalette lists the channels and the widths that any radio has or may have.
func (s *search) indexPalette() {
	s.palette = []spectrum.MHz{0}
	add := func(list *[]spectrum.MHz, f spectrum.MHz) {
		if i, ok := slices.BinarySearch(*list, f); !ok && len(*list) < 256 {
			*list = slices.Insert(*list, i, f)
		}
	}
	widest := spectrum.MHz(20)
	for _, router := range s.Mesh.Routers {
		for _, r := range router.Radios {
			add(&s.palette, r.Channel.Primary)
			widest = max(widest, r.Channel.Width)
			for i := 0; i < len(r.Spans) && r.Narrowest != 0; i++ {
				widest = max(widest, r.Spans[i].Widest)
			}
		}
	}
	for width := spectrum.MHz(20); width <= min(widest, 320); width *= 2 {
		s.widths = append(s.widths, width)
	}
	for _, router := range s.Mesh.Routers {
		for _, r := range router.Radios {
			for _, f := range r.Allowed {
				add(&s.palette, f)
			}
		}
	}
}

// widthIndex returns the place of the widest known width that is no wider than the given one.
func (s *search) widthIndex(width spectrum.MHz) uint8 {
	i, _ := slices.BinarySearch(s.widths, width+1)
	return uint8(max(i-1, 0))
}

func (s *search) indexRadios() {
	for u, router := range s.Mesh.Routers {
		s.first = append(s.first, len(s.radios))
		for _, r := range router.Radios {
			next := radio{router: u, moved: r.Moved, before: s.index(r.Before), origin: s.index(r.Channel.Primary), originWidth: s.widthIndex(r.Channel.Width), power: make([]float64, len(s.palette))}
			for c, f := range s.palette {
				next.power[c] = r.Spans.Power(f)
			}
			if s.Movable[u] && !r.Pinned && next.origin != 0 {
				s.indexOptions(&next, &r)
			}
			next.may.add(next.origin)
			s.radios, s.tuned, s.width = append(s.radios, next), append(s.tuned, next.origin), append(s.width, next.originWidth)
		}
	}
	s.first = append(s.first, len(s.radios))
}

func (s *search) indexOptions(next *radio, r *algo.Radio) {
	for _, f := range r.Allowed {
		if c := s.index(f); c != 0 {
			next.options = append(next.options, c)
			next.may.add(c)
		}
	}
	for _, f := range r.Unchecked {
		if c := s.index(f); c != next.origin {
			next.unchecked.add(c)
		}
	}
	next.stray = len(next.options) > 0 && !next.allows(next.origin)
	if r.Narrowest != 0 && len(next.options) > 0 {
		next.narrowest = s.widthIndex(r.Narrowest)
		for _, f := range s.palette {
			next.widest = append(next.widest, s.widthIndex(r.Spans.At(f).Widest))
		}
	}
}

func (s *search) indexFlows() {
	s.model, s.flowsAt = speed.New(s.Mesh, s.Slowdown), make([][]int, len(s.Mesh.Routers))
	for f, e := range s.model.Links() {
		l := &s.Mesh.Links[e]
		u, v := l.Ends[0], l.Ends[1]
		s.flowsAt[u], s.flowsAt[v] = append(s.flowsAt[u], f), append(s.flowsAt[v], f)
		s.flows = append(s.flows, flow{link: e, movable: s.Movable[u] || s.Movable[v], fixed: l.Kept != 0})
		s.coupled = append(s.coupled, s.links[e].onAir)
		for _, r := range s.radiosOf(f) {
			s.radios[r].busy = true
		}
	}
	s.journal.noted = make([]bool, len(s.flows))
}

func (s *search) save() snapshot {
	return snapshot{slices.Clone(s.tuned), slices.Clone(s.width), slices.Clone(s.coupled), s.cost}
}

func (s *search) restore(saved snapshot) {
	copy(s.tuned, saved.tuned)
	copy(s.width, saved.width)
	copy(s.coupled, saved.coupled)
	s.cost = saved.cost
	for u := range s.Mesh.Routers {
		s.relink(u)
	}
	s.retuneModel()
}

// result counts on the worst pairs that routing may take.
func (s *search) result() Result {
	net := -s.worstCost() - s.startScore
	return Result{Plan: s.plan(), Gain: s.share(net), Payback: s.payback(net)}
}

// payback returns how many times over a plan repays its switches, given what is left of its gain after them.
func (s *search) payback(net float64) float64 {
	switch price := s.cost + s.score; {
	case net <= roundingError:
		return 0
	case price < 0: // it leaves a channel that is ruled out
		return math.Inf(1)
	default:
		return (net + price) / max(price, roundingError)
	}
}

// share turns a change of the score into the mean change of one speed, over the flows that may move.
func (s *search) share(score float64) float64 {
	movable := 0
	for _, flow := range s.flows {
		if flow.movable {
			movable++
		}
	}
	return -math.Expm1(-score / float64(2*max(movable, 1)))
}

func (s *search) plan() algo.Plan {
	p := s.Mesh.OnAir()
	for r, radio := range s.radios {
		k := r - s.first[radio.router]
		if s.tuned[r] != radio.origin {
			p.Channels[radio.router][k] = s.palette[s.tuned[r]]
		}
		if s.width[r] != radio.originWidth {
			p.Widths[radio.router][k] = s.widths[s.width[r]]
		}
	}
	couple := func(e, pair int) {
		l := &s.links[e]
		p.Links[e] = algo.Coupling{Up: true, Radios: s.ownRadios(l, &l.pairs[pair])}
	}
	for e := range s.links {
		switch l := &s.links[e]; {
		case !s.reach.up.has(l.ends[0], l.ends[1]):
			p.Links[e].Up = false
		case s.shared(l) >= 0 && (l.onAir < 0 || !s.carrying(&l.pairs[l.onAir])):
			couple(e, s.shared(l))
		}
	}
	for f, flow := range s.flows {
		couple(flow.link, s.coupled[f])
	}
	return p
}
