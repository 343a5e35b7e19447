package scenarios

import (
	"fmt"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/meshmap"
	"github.com/dfrca/dfrca/daemon/simulator"
	"github.com/dfrca/dfrca/daemon/simulator/internal/world"
	"github.com/dfrca/dfrca/protocol"
)

func TestLineSpreadsOverChannels(t *testing.T) {
	s := newScenario(t, line(6)).planned()
	s.expect(s.contention() < 2.41, "every link has the air to itself")
	s.expect(s.longestOutage() < 1200*time.Millisecond, "no link was down for longer than it takes to peer")
}

// A.13 and A.14: CS announcements leave both ends of every link with one manager and
// one channel.
func TestSubgraphsAgree(t *testing.T) {
	t.Run("with multicast", func(t *testing.T) { testSubgraphsAgree(t, false) })
	t.Run("with none", func(t *testing.T) { testSubgraphsAgree(t, true) })
}

func testSubgraphsAgree(t *testing.T, noMulticast bool) {
	s := newScenario(t, generate(meshmap.Grid, 16, "2g,5g", 1), func(o *world.Options) { o.Config.Strategy = protocol.Paper })
	for _, l := range s.Links {
		l.NoMulticast = noMulticast
	}
	s.hooks = append(s.hooks, func(_ *world.Router, a *protocol.Actions) { a.Retune = nil })
	s.Start()
	s.wait(40 * time.Second)
	chosen := make([][]spectrum.Number, len(s.Routers))
	for u, r := range s.Routers {
		for _, radio := range r.Machine.View(r.Clock()).Explain() {
			chosen[u] = append(chosen[u], radio.Selected)
		}
	}
	for _, l := range s.fixed.Links {
		a, b := chosen[l.Ends[0]], chosen[l.Ends[1]]
		s.expect(a[0] == b[0] && a[0] != 0 || a[1] == b[1] && a[1] != 0, "neighbours have selected a common channel")
	}
}

func TestPaperStrategyBeatsFixedChannels(t *testing.T) {
	s := newScenario(t, line(8), func(o *world.Options) { o.Config.Strategy = protocol.Paper })
	s.Start()
	s.wait(8 * time.Second)
	fixed := s.contention()
	s.must(s.settle(2 * time.Minute))
	s.expect(s.contention() < 0.8*fixed, "contention has fallen")
	s.must(s.whole(5 * time.Second))
}

func TestNoiseMovesNothing(t *testing.T) {
	span := 24 * time.Hour
	if testing.Short() {
		span = 20 * time.Minute
	}
	s := newScenario(t, generate(meshmap.Random, 12, "2g,5g", 1), func(o *world.Options) { o.Jitter = 0.2 }).planned()
	switches, writes := s.Switches, 0
	s.hooks = append(s.hooks, func(_ *world.Router, a *protocol.Actions) {
		if a.Store != nil {
			writes++
		}
	})
	s.wait(span)
	s.expect(s.Switches == switches, "no radio has switched")
	s.expect(writes == 0, "nothing was written to flash")
}

// Other networks take over the channel of a link at one end of a long line.
func TestChangeIsAnsweredNearby(t *testing.T) {
	s := newScenario(t, line(16)).planned()
	radio := s.Routers[0].Radios[s.Plan().Links[0].Radios[0]]
	busy := radio.Channel.Primary
	radio.Foreign = map[spectrum.MHz]float64{busy: 0.9}
	s.hooks = append(s.hooks, func(r *world.Router, a *protocol.Actions) {
		s.expect(len(a.Retune) == 0 || slices.Index(s.Routers, r) < 10, "the far end stays still")
	})
	s.must(s.settle(5 * time.Minute))
	s.expect(s.Routers[0].Radios[s.Plan().Links[0].Radios[0]].Channel.Primary != busy, "the link has left the busy channel")
}

func TestNewTrafficIsPlannedFor(t *testing.T) {
	plan := line(6)
	for e := 1; e < 5; e++ {
		plan.Links[e].Mbps = [2]float64{}
	}
	s := newScenario(t, plan)
	s.Start()
	s.must(s.settle(2 * time.Minute))
	for e, l := range s.Links {
		l.Mbps = [2]float64{2 + float64(e), 1}
		s.fixed.Links[e].Mbps = l.Mbps
	}
	s.must(s.settle(3 * time.Minute))
	s.expect(s.contention() < 5.5, "every link has the air to itself")
}

// On a long line the managers see different routers, and so favour different plans.
func TestManagersDoNotUndoEachOther(t *testing.T) {
	switches, radios := 0, 0
	for seed := range uint64(6) {
		s := newScenario(t, generate(meshmap.Line, 12, "2g,2g", seed)).planned()
		switches, radios = switches+s.Switches, radios+2*len(s.Routers)
	}
	if switches > 2*radios {
		t.Errorf("%d radios made %d switches", radios, switches)
	}
}

func TestLossyMeshSettlesNearItsPlan(t *testing.T) {
	if testing.Short() {
		t.Skip("a long simulation")
	}
	var clean, lossy float64
	for seed := range uint64(4) {
		plan := generate(meshmap.Random, 20, "2g,5g", seed)
		clean += newScenario(t, plan).planned().contention()
		s := newScenario(t, plan)
		s.Noise.Loss = 0.3
		lossy += s.planned().contention()
	}
	if lossy > 1.1*clean {
		t.Errorf("contention sums to %.2f with 30%% loss, and %.2f with none", lossy, clean)
	}
}

func TestObserversChangeNothing(t *testing.T) {
	s := newScenario(t, line(6), func(o *world.Options) { o.Config.Observe = true })
	s.hooks = append(s.hooks, func(_ *world.Router, a *protocol.Actions) {
		s.expect(a.Retune == nil && a.Redirect == nil, "no radio is retuned")
		s.expect(!slices.ContainsFunc(a.Scan, func(scan protocol.Scan) bool { return !scan.Brief }), "radios only dwell")
	})
	s.Start()
	s.wait(10 * time.Minute)
	p := s.status(2).Prediction
	s.expect(p != nil && len(p.Moves) > 0 && p.Gain > 1.3, "status shows a plan and its gain")
}

func TestObserversWithOneViewProposeOnePlan(t *testing.T) {
	s := newScenario(t, line(7), func(o *world.Options) { o.Config.Observe = true })
	s.Start()
	s.wait(2 * time.Minute)
	proposal := func(r *world.Router) algo.Plan { return r.Machine.View(r.Clock()).Proposed().OnAir() }
	s.expect(len(s.status(0).Prediction.Moves) > 0, "there is a plan")
	for _, r := range s.Routers {
		s.expect(reflect.DeepEqual(proposal(r), proposal(s.Routers[0])), r.Config.Name+" proposes the same as the first router")
	}
}

func TestLinksKeepToTheBandThatReaches(t *testing.T) {
	s := newScenario(t, line(6))
	for _, l := range s.Links[:3] {
		l.DeafBands = spectrum.BandOf(5180)
	}
	s.planned()
	for u := range s.Routers {
		s.expect(s.status(u).Counters.Undos == 0, "no change has failed")
	}
}

// BenchmarkSettledDay counts the switches of 36 routers in a day of jittering traffic.
func BenchmarkSettledDay(b *testing.B) {
	for b.Loop() {
		m := newMesh(generate(meshmap.Random, 36, "2g,5g", 1), world.Options{Config: config(), Seed: 1, Jitter: 0.2})
		m.Start()
		if err := m.settle(4 * time.Minute); err != nil {
			b.Fatal(err)
		}
		settled := m.Switches
		m.Run(24 * time.Hour)
		b.ReportMetric(float64(m.Switches-settled), "switches/day")
	}
}

// As on a bench: every signal is too strong to give a distance, and all radios start on channel 1. Two
// radios in one box disturb each other unless they are 40 MHz apart, so the band has room for two channels.
func TestSaturatedLineSpreadsOut(t *testing.T) {
	forEachSeed(t, 30, func(seed uint64) (*mesh, error) {
		plan := simulator.Fixed(generate(meshmap.Line, 6, "2g,2g", 1))
		for u := range plan.Nodes {
			plan.Nodes[u].Channels = []spectrum.Number{1, 1}
		}
		for e := range plan.Links {
			plan.Links[e].Mbps, plan.Links[e].Signal = [2]float64{0.3, 0.05 * float64(seed%3)}, -20
		}
		m := newMesh(plan, world.Options{Config: config(), Seed: seed, NoPositions: true, Jitter: 0.2})
		m.Start()
		m.Run(90 * time.Second)
		if was, is := simulator.Contention(plan), m.contention(); is > 0.65*was {
			return m, fmt.Errorf("contention went from %.2f to %.2f", was, is)
		}
		return m, nil
	})
}

// In this diamond the lists force the last radio onto a channel that two busy links already share.
func TestRuledOutChannelsAreLeftAtAnyCost(t *testing.T) {
	plan := generate(meshmap.Line, 4, "2g,5g", 1)
	busy := [2]float64{0.2, 0.2}
	plan.Links = []meshmap.Link{
		{Ends: [2]int{0, 1}, Mbps: busy}, {Ends: [2]int{1, 3}, Mbps: busy}, {Ends: [2]int{2, 3}, Mbps: busy},
		{Ends: [2]int{1, 2}}, {Ends: [2]int{0, 2}},
	}
	s := newScenario(t, plan)
	for u, channels := range [][]spectrum.MHz{{2412, 5220}, {2462, 5220}, {2462, 5180}, {2462, 5180}} {
		for k, f := range channels {
			s.Routers[u].Radios[k].Allowed = []spectrum.MHz{f}
		}
	}
	s.planned()
	for _, r := range s.Routers {
		for _, radio := range r.Radios {
			s.expect(radio.Channel.Primary == radio.Allowed[0], r.Config.Name+" keeps to its list")
		}
	}
}
