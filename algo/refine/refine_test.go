package refine

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/algo/speed"
)

var (
	band2G = []spectrum.MHz{2412, 2417, 2422, 2427, 2432, 2437, 2442, 2447, 2452, 2457, 2462}
	band5G = []spectrum.MHz{5180, 5200, 5220, 5240, 5745, 5765, 5785, 5805}
)

func radioOn(band []spectrum.MHz, width spectrum.MHz) algo.Radio {
	return algo.Radio{Channel: spectrum.Fit(band[0], width), Allowed: band}
}

// line puts routers 40 m apart, with the same load on each link.
func line(n int, radios ...algo.Radio) *algo.Mesh {
	m := &algo.Mesh{Model: algo.DefaultModel()}
	for u := range n {
		m.Routers = append(m.Routers, algo.Router{ID: algo.NodeID(u + 1), Position: &algo.Point{X: 40 * float64(u)}, Radios: slices.Clone(radios)})
		if u > 0 {
			m.Links = append(m.Links, algo.Link{Ends: [2]int{u - 1, u}, Up: true, Load: [2]algo.Load{0.1, 0.02}})
		}
	}
	return m
}

// field scatters routers. Links that would close a loop are mostly idle. If mixed,
// routers differ in radios, widths, rules, pins and what they know.
func field(rng *rand.Rand, n int, mixed bool) *algo.Mesh {
	m := &algo.Mesh{Model: algo.DefaultModel()}
	var places []algo.Point
	for side := 36 * math.Sqrt(float64(n)); len(places) < n; {
		p, u := algo.Point{X: side * rng.Float64(), Y: side * rng.Float64()}, len(places)
		first := len(m.Links)
		for v, q := range places {
			if math.Hypot(p.X-q.X, p.Y-q.Y) <= 45 {
				m.Links = append(m.Links, algo.Link{Ends: [2]int{v, u}, Up: true, Signal: -70})
			}
		}
		if u > 0 && first == len(m.Links) {
			continue
		} else if u > 0 {
			m.Links[first].Load = [2]algo.Load{algo.Load(0.2 * rng.Float64()), 0.01}
		}
		places = append(places, p)
		router := algo.Router{ID: algo.NodeID(u + 1), Position: &p, Radios: []algo.Radio{radioOn(band2G, 20), radioOn(band5G, 20)}}
		if mixed {
			if u > 0 && rng.IntN(3) == 0 {
				m.Links[first].Deaf = spectrum.BandOf(5180)
			}
			router.Radios = []algo.Radio{radioOn(band2G, 20), radioOn(band5G, 20<<rng.IntN(3)), radioOn(band2G, 20)}[:1+rng.IntN(3)]
			for k := range router.Radios {
				r := &router.Radios[k]
				r.Pinned = rng.IntN(8) == 0
				r.Allowed = slices.DeleteFunc(slices.Clone(r.Allowed), func(spectrum.MHz) bool { return rng.IntN(6) == 0 })
				if rng.IntN(4) == 0 {
					r.Foreign = []algo.Busy{{Frequency: r.Channel.Primary, Load: 0.3}}
				}
			}
			if rng.IntN(3) == 0 {
				router.Position = nil
			}
		}
		m.Routers = append(m.Routers, router)
	}
	return m
}

func everywhere(m *algo.Mesh) Region {
	return Region{Mesh: m, Movable: slices.Repeat([]bool{true}, len(m.Routers)), Steered: true, Slowdown: speed.DefaultSlowdown}
}

// checkSafe is the naive statement of what every plan must keep.
func checkSafe(t *testing.T, r Region, p algo.Plan) {
	t.Helper()
	m := r.Mesh
	for u, router := range m.Routers {
		for k, radio := range router.Radios {
			if f := p.Channels[u][k]; f != radio.Channel.Primary && (!r.Movable[u] || radio.Pinned || !slices.Contains(radio.Allowed, f)) {
				t.Fatalf("seed %d: router %d radio %d may not move to %d", r.Seed, u, k, f)
			}
		}
	}
	up := map[[2]int]bool{}
	for e, l := range m.Links {
		for a, b := range l.Kept.All() {
			if p.Channels[l.Ends[0]][a] != p.Channels[l.Ends[1]][b] || p.Links[e].Radios != l.Radios {
				t.Fatalf("seed %d: link %v has lost a pair that it must keep, or its flow has moved", r.Seed, l.Ends)
			}
		}
		if c := p.Links[e]; c.Up {
			up[l.Ends], up[[2]int{l.Ends[1], l.Ends[0]}] = true, true
			if f := p.Channels[l.Ends[0]][c.Radios[0]]; f != p.Channels[l.Ends[1]][c.Radios[1]] || l.Deaf.Has(f) {
				t.Fatalf("seed %d: link %v is coupled to a pair that cannot work", r.Seed, l.Ends)
			}
		}
	}
	for _, l := range m.Links {
		u, v := l.Ends[0], l.Ends[1]
		detour := false
		for via := range m.Routers {
			detour = detour || up[[2]int{u, via}] && up[[2]int{via, v}]
		}
		if !up[l.Ends] && (l.Total() > 0 || !detour || l.Up && (r.KeepAll[u] || r.KeepAll[v])) {
			t.Fatalf("seed %d: link %v is cut", r.Seed, l.Ends)
		}
	}
}

// keepPairs has some links keep the pair of their flow, and some of their others.
func keepPairs(rng *rand.Rand, m *algo.Mesh) {
	for e, l := range m.Links {
		if rng.IntN(3) > 0 {
			continue
		}
		for a, ours := range m.Routers[l.Ends[0]].Radios {
			for b, theirs := range m.Routers[l.Ends[1]].Radios {
				if pair := [2]algo.RadioIndex{algo.RadioIndex(a), algo.RadioIndex(b)}; pair == l.Radios || ours.Channel.Primary == theirs.Channel.Primary && rng.IntN(3) == 0 {
					m.Links[e].Kept |= algo.PairOf(pair[0], pair[1])
				}
			}
		}
	}
}

func TestEveryPlanIsSafe(t *testing.T) {
	t.Run("free", func(t *testing.T) { testEveryPlanIsSafe(t, func(*rand.Rand, *algo.Mesh) {}, 60) })
	t.Run("with kept pairs", func(t *testing.T) { testEveryPlanIsSafe(t, keepPairs, 30) })
}

func testEveryPlanIsSafe(t *testing.T, restrict func(*rand.Rand, *algo.Mesh), wantChanged int) {
	changed := 0
	for seed := range uint64(40) {
		rng := rand.New(rand.NewPCG(seed, 0))
		m := field(rng, 4+rng.IntN(12), true)
		restrict(rng, m)
		for range 3 { // later regions start from links that earlier ones let go
			r := Region{Mesh: m, Seed: seed, Steered: seed%2 == 0}
			wish := m.OnAir()
			for u, router := range m.Routers {
				r.Movable, r.KeepAll = append(r.Movable, rng.IntN(5) > 0), append(r.KeepAll, rng.IntN(8) == 0)
				for k := range router.Radios {
					wish.Channels[u][k] = slices.Concat(band2G[:3], band5G[:2])[rng.IntN(5)]
				}
			}
			checkSafe(t, r, r.Adopt(wish).Plan)
			if p, f := r.Join(0, band2G[4:6]); f != 0 {
				if checkSafe(t, r, p); !slices.Contains(p.Channels[0], f) {
					t.Fatalf("seed %d: Join left router 0 on %v, not %d", seed, p.Channels[0], f)
				}
			}
			if p, ok := r.Place(1, band2G[7:8]); ok {
				checkSafe(t, r, p)
			}
			result := r.Improve(wish)
			if checkSafe(t, r, result.Plan); result.Gain > 0 {
				changed++
			}
			m = m.Apply(result.Plan)
		}
	}
	if changed < wantChanged {
		t.Errorf("only %d of 120 regions were improved", changed)
	}
}

func TestRunningCostEqualsFullPrice(t *testing.T) {
	for seed := range uint64(20) {
		s := newSearch(everywhere(field(rand.New(rand.NewPCG(seed, 1)), 14, true)))
		s.anneal()
		running := s.cost
		if s.price(); math.Abs(running-s.cost) > 1e-5 {
			t.Errorf("seed %d: moves sum to %g, and the plan costs %g", seed, running, s.cost)
		}
	}
}

func TestSeedFixesThePlan(t *testing.T) {
	r := everywhere(field(rand.New(rand.NewPCG(1, 2)), 20, true))
	if a, b := r.Improve(algo.Plan{}), r.Improve(algo.Plan{}); !reflect.DeepEqual(a, b) {
		t.Error("two runs differ")
	}
}

func improved(m *algo.Mesh) *algo.Mesh { return m.Apply(everywhere(m).Improve(algo.Plan{}).Plan) }

func TestLineGetsTheAirToItself(t *testing.T) {
	m := improved(line(5, radioOn(band2G, 20), radioOn(band5G, 20)))
	if got := speed.Predict(m).Contention; math.Abs(float64(got)-0.12) > 1e-9 {
		t.Errorf("contention is %v, want each link's own 0.12", got)
	}
	if gain := everywhere(m).Improve(algo.Plan{}).Gain; gain > 1e-9 {
		t.Errorf("a second search finds a gain of %v", gain)
	}
}

func TestWideChannelsAreKeptApart(t *testing.T) {
	m := improved(line(3, radioOn(band5G, 80), radioOn(band5G, 80)))
	if a, b := m.Channel(m.Links[0]), m.Channel(m.Links[1]); a.Centre == b.Centre || a.Width != 80 {
		t.Errorf("the links are on %v and %v", a, b)
	}
}

// surveyed is what a radio measures on 2.4 GHz with one other network around.
func surveyed(busy spectrum.MHz, load algo.Load) (figures []algo.Busy) {
	for _, f := range band2G {
		figures = append(figures, algo.Busy{Frequency: f})
		if spectrum.Fit(f, 20).Shares(spectrum.Fit(busy, 20)) {
			figures[len(figures)-1].Load = load
		}
	}
	return figures
}

func TestLinkDoesNotLeaveForAChannelThatNoOneHasMeasured(t *testing.T) {
	m := line(2, radioOn(band2G, 20))
	m.Routers[0].Radios[0].Foreign = []algo.Busy{{Frequency: 2412, Load: 0.6}}
	if got := improved(m).Routers[1].Radios[0].Channel; got.Primary != 2412 {
		t.Errorf("the link has moved to channel %v", got)
	}
}

func TestLinkLeavesForeignTraffic(t *testing.T) {
	m := line(2, radioOn(band2G, 20))
	m.Routers[0].Radios[0].Foreign = surveyed(2412, 0.6)
	if got := improved(m).Routers[1].Radios[0].Channel; got.Primary < 2432 {
		t.Errorf("the link is on channel %v, which overlaps the busy channel 1", got)
	}
}

func TestRadioLeavesAChannelThatIsRuledOut(t *testing.T) {
	radio := algo.Radio{Channel: spectrum.Fit(2412, 20), Allowed: []spectrum.MHz{2437}}
	if got := improved(line(2, radio)).Routers[0].Radios[0].Channel; got.Primary != 2437 {
		t.Errorf("the radio is on channel %v", got)
	}
}

func TestLeavingARuledOutChannelTakesNoNeedlessCheckOrWidth(t *testing.T) {
	radio := algo.Radio{
		Channel: spectrum.Fit(5260, 40), Allowed: []spectrum.MHz{5220, 5500}, Unchecked: []spectrum.MHz{5500},
		Narrowest: 20, Spans: spectrum.Spans{{First: 5180, Last: 5700, Widest: 80}},
	}
	for seed := range uint64(20) {
		r := everywhere(line(1, radio))
		r.Seed = seed
		if got := r.Mesh.Apply(r.Improve(algo.Plan{}).Plan).Routers[0].Radios[0].Channel; got != spectrum.Fit(5220, 40) {
			t.Errorf("seed %d: the radio is on channel %v", seed, got)
		}
	}
}

func TestUnsteeredFlowLosesItsOldPair(t *testing.T) {
	r := everywhere(line(6, radioOn(band2G, 20), radioOn(band5G, 20)))
	r.Steered = false
	p := r.Improve(algo.Plan{}).Plan
	for e, l := range r.Mesh.Links {
		if p.Links[e].Radios != l.Radios && p.Channels[l.Ends[0]][0] == p.Channels[l.Ends[1]][0] {
			t.Errorf("link %d is coupled anew, but routing would stay on its old pair", e)
		}
	}
}

// Both links start on the first of three channels that all routers share.
func TestUnsteeredFlowLosesEveryOtherPair(t *testing.T) {
	for seed := range uint64(20) {
		r := everywhere(line(3, radioOn(band2G, 20), radioOn(band5G, 20), radioOn(band5G[4:], 20)))
		r.Steered, r.Seed = false, seed
		if got := speed.Predict(r.Mesh.Apply(r.Improve(algo.Plan{}).Plan)).Contention; math.Abs(float64(got)-0.12) > 1e-9 {
			t.Errorf("seed %d: contention is %v, want each link's own 0.12", seed, got)
		}
	}
}

// Moving the first link to channel 11 gives the second link, which stays on channel 1,
// a new pair there. If routing took that pair, the plan would gain nothing.
func TestUnsteeredFlowThatStaysGetsNoWorsePair(t *testing.T) {
	adopt := func(pinned bool) Result {
		m := line(3, radioOn(band2G, 20), radioOn(band2G, 20))
		m.Routers[0].Radios = m.Routers[0].Radios[:1]
		m.Routers[2].Radios[1] = algo.Radio{Channel: spectrum.Fit(2462, 20), Allowed: band2G, Pinned: pinned}
		m.Routers[1].Radios[0].Allowed = []spectrum.MHz{2412, 2462}
		m.Links[1].Radios = [2]algo.RadioIndex{1, 0}
		target := m.OnAir()
		target.Channels[0][0], target.Channels[1][0] = 2462, 2462
		r := everywhere(m)
		r.Steered = false
		return r.Adopt(target)
	}
	if got := adopt(false); got.Gain <= 0 || got.Channels[1][0] != 2462 || got.Channels[2][1] == 2462 {
		t.Errorf("the plan is %v with a gain of %v, want the idle radio off channel 11", got.Channels, got.Gain)
	}
	if got := adopt(true); got.Gain > 1e-9 {
		t.Errorf("the plan %v claims a gain of %v that routing can undo", got.Channels, got.Gain)
	}
}

// A gateway's six downloads share one block of 80 MHz. The busy mesh is faster if the weakest takes the
// other band, and a speed test on it is far slower.
func TestPlanSlowsNoDownloadMoreThanTolerated(t *testing.T) {
	m := &algo.Mesh{}
	for v := range 7 {
		wide := algo.Radio{Channel: spectrum.Fit(5180, 80), Allowed: []spectrum.MHz{5180}}
		m.Routers = append(m.Routers, algo.Router{Radios: []algo.Radio{radioOn(band2G, 20), wide}})
		if v > 0 {
			m.Links = append(m.Links, algo.Link{Ends: [2]int{0, v}, Up: true, Radios: [2]algo.RadioIndex{1, 1}, Load: [2]algo.Load{0.1, 0}, Signal: -60})
		}
	}
	m.Links[5].Signal = -72
	before := speed.Predict(m)
	for slowdown, wantMoves := range map[float64]bool{speed.DefaultSlowdown: false, 1: true} {
		r := everywhere(m)
		r.Slowdown = slowdown
		after := speed.Predict(m.Apply(r.Improve(algo.Plan{}).Plan))
		if moved := after.Busy > 1.1*before.Busy; moved != wantMoves || !moved && after.Alone < before.Alone {
			t.Errorf("with a slowdown of %v the speeds go from %+v to %+v", slowdown, before.Speeds, after.Speeds)
		}
	}
}

func TestPaybackIsTheGainOverThePriceOfTheSwitches(t *testing.T) {
	payback := func(moved bool, allowed ...spectrum.MHz) float64 {
		m := line(2, algo.Radio{Channel: spectrum.Fit(2412, 20), Allowed: allowed, Moved: moved, Foreign: []algo.Busy{{Frequency: 2412, Load: 0.1}, {Frequency: 2462}}})
		return everywhere(m).Improve(algo.Plan{}).Payback
	}
	if got, want := payback(false, 2412, 2462), -2*math.Log(0.9)/(2*retuneCost); math.Abs(got-want) > 1e-6 {
		t.Errorf("a first plan pays back %v times, want %v", got, want)
	}
	if got := payback(true, 2412, 2462); got != 0 {
		t.Errorf("the same gain replaces a plan, with a payback of %v", got)
	}
	if got := payback(true, 2462); !math.IsInf(got, 1) {
		t.Errorf("leaving a channel that is ruled out pays back %v times", got)
	}
}

func TestOptions(t *testing.T) {
	m := line(3, radioOn(band5G, 20), radioOn(band5G, 20))
	m.Links[1].Radios = [2]algo.RadioIndex{1, 1}
	m.Routers[1].Radios[1].Pinned = true
	m.Routers[1].Radios[0].Allowed = band5G[:4]
	for _, o := range everywhere(m).Options(1, 1) {
		if o.Feasible {
			t.Errorf("a pinned radio may move to %d", o.Channel)
		}
	}
	if got := everywhere(m).Options(1, 0); len(got) != 3 || !got[2].Feasible {
		t.Errorf("the options are %+v, want three that are possible", got)
	}
}

func TestOptionCostsTheSameFromARuledOutChannel(t *testing.T) {
	cost := func(allowed ...spectrum.MHz) float64 {
		return everywhere(line(2, algo.Radio{Channel: spectrum.Fit(2412, 20), Allowed: allowed})).Options(0, 0)[0].Cost
	}
	if got, want := cost(2437), cost(2412, 2437); got != want || got <= 0 {
		t.Errorf("the move costs %v, and %v from an allowed channel", got, want)
	}
}

func BenchmarkImprove(b *testing.B) {
	r := everywhere(field(rand.New(rand.NewPCG(1, 1)), 60, false))
	b.ReportAllocs()
	for b.Loop() {
		r.Improve(algo.Plan{})
	}
}

// Where nothing steers, one long run of annealing often ends in a plan that routing would spoil.
func TestSeedsFindPlansOfLikeCost(t *testing.T) {
	var spread float64
	const meshes = 8
	for i := range uint64(meshes) {
		r := everywhere(field(rand.New(rand.NewPCG(i, 0)), 12, false))
		r.Steered = false
		var costs []float64
		for r.Seed = range uint64(3) {
			costs = append(costs, 1-r.Improve(algo.Plan{}).Gain)
		}
		spread += slices.Max(costs) / slices.Min(costs) / meshes
	}
	if spread > 1.05 {
		t.Errorf("on average, the worst of three plans costs %.2f times the best", spread)
	}
}
