package scenarios

import (
	"cmp"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/meshmap"
	"github.com/dfrca/dfrca/daemon/simulator/internal/world"
	"github.com/dfrca/dfrca/protocol"
	"github.com/dfrca/dfrca/protocol/notice"
)

var radars = flag.Int("radars", 100, "how many seeds TestFaultsWithRadar runs")

var (
	europeOutdoors = []spectrum.Number{100, 104, 108, 112, 116, 132, 136, 140}
	america        = []spectrum.Number{36, 40, 44, 48, 100, 104, 108, 112, 149, 153}
)

// onDFS puts a map outdoors in a country, with its radios on channels 100, 132 and 1.
func onDFS(plan *meshmap.Map, country string, channels []spectrum.Number) *meshmap.Map {
	plan.Country, plan.Channels[spectrum.Band5G] = country, channels
	for u := range plan.Nodes {
		node, homes := &plan.Nodes[u], map[spectrum.Band][]spectrum.Number{spectrum.Band2G: {1, 11}, spectrum.Band5G: {100, channels[5]}}
		node.Setup.Outdoors, node.Channels = meshmap.Yes, nil
		for _, band := range node.Radios {
			node.Channels, homes[band] = append(node.Channels, homes[band][0]), homes[band][1:]
		}
	}
	return plan
}

func dfsLine(n int, radios, country string, channels []spectrum.Number) *meshmap.Map {
	return onDFS(lineInAir(n, radios, 85, 85), country, channels)
}

// onChannel100 reports whether some radio is there.
func (m *mesh) onChannel100() bool {
	return slices.ContainsFunc(m.Routers, func(r *world.Router) bool {
		return slices.ContainsFunc(r.Radios, func(radio *world.Radio) bool { return radio.Channel.Primary == 5500 })
	})
}

// radarOn has a router hear radar on channel 100.
func (s scenario) radarOn(router int) {
	s.Helper()
	s.expect(slices.ContainsFunc(s.Routers[router].Radios, func(r *world.Radio) bool { return r.Channel.Primary == 5500 && r.Radar() }), "a radio hears radar")
}

func (s scenario) notices(router int) (codes []notice.Code) {
	for _, n := range s.Routers[router].Machine.Notices() {
		codes = append(codes, n.Code)
	}
	return codes
}

func TestRadarCostsLittleTraffic(t *testing.T) {
	for name, c := range map[string]struct {
		plan *meshmap.Map
		most time.Duration
	}{
		"with another pair":         {dfsLine(6, "2g,5g", "DE", europeOutdoors), 5 * time.Second},
		"with a radar-free channel": {dfsLine(12, "5g", "US", america), 15 * time.Second},
		"with a check":              {dfsLine(12, "5g", "DE", europeOutdoors), 95 * time.Second},
	} {
		for _, hearers := range [][]int{{0}, {3}, {1, 5}} {
			t.Run(fmt.Sprint(name, hearers), func(t *testing.T) {
				s := newScenario(t, c.plan, withoutPositions).start()
				s.wait(6 * time.Second)
				s.order(0, protocol.Paused, true) // the law outranks it
				s.wait(time.Minute)
				for _, u := range hearers {
					s.radarOn(u)
				}
				lost := s.trafficLost(10 * time.Second)
				s.expect(!s.onChannel100(), "every radio has left the channel")
				lost += s.trafficLost(5 * time.Minute)
				s.expect(lost < c.most, fmt.Sprint("traffic stopped for less than ", c.most, ", not ", lost))
				s.must(s.whole(time.Second))
			})
		}
	}
}

func TestRadarOutranksAStranger(t *testing.T) {
	s := newScenario(t, dfsLine(3, "5g", "US", america))
	s.Routers[2].Config.Keys = [][]byte{[]byte("theirs")}
	s.start().wait(time.Minute)
	s.radarOn(1)
	s.wait(10 * time.Second)
	s.expect(s.Routers[1].Radios[0].Channel.Primary != 5500 && s.Links[0].Up(), "the two routers have left together")
}

func TestObserverOnlyReportsRadar(t *testing.T) {
	s := newScenario(t, dfsLine(3, "5g", "US", america), func(o *world.Options) { o.Config.Observe = true }).start()
	s.wait(time.Minute)
	s.radarOn(1)
	s.wait(time.Minute)
	s.expect(s.Switches == 0 && slices.Contains(s.notices(1), notice.RadarIgnored), "it stays, and says so")
}

func TestRadioWithNowhereToGoFallsSilentAndReturns(t *testing.T) {
	s := newScenario(t, dfsLine(3, "5g", "DE", europeOutdoors))
	for _, r := range s.Routers {
		r.Radios[0].Allowed = []spectrum.MHz{5500}
	}
	s.start().wait(time.Minute)
	s.radarOn(1)
	s.wait(10 * time.Second)
	s.expect(!s.onChannel100() && slices.Contains(s.notices(1), notice.Silenced), "every radio is off the air")
	s.wait(29 * time.Minute)
	s.expect(!s.onChannel100(), "they still are")
	s.must(s.whole(5 * time.Minute))
}

func TestBarOutlivesAReboot(t *testing.T) {
	s := newScenario(t, dfsLine(3, "5g", "DE", europeOutdoors)).start()
	s.wait(time.Minute)
	s.radarOn(1)
	s.wait(5 * time.Minute)
	r := s.Routers[1]
	r.PowerOff()
	s.revive(r)
	s.must(s.whole(4 * time.Minute))
	s.order(0, protocol.Restored, true)
	s.wait(15 * time.Minute)
	s.expect(!s.onChannel100(), "not even a restore goes back there")
	s.must(s.whole(5 * time.Second))
}

func TestNewRouterFindsAMeshOnADFSChannel(t *testing.T) {
	s := newScenario(t, dfsLine(4, "5g", "DE", europeOutdoors))
	late := s.Routers[3]
	late.Radios[0].Home = spectrum.Fit(5660, 20)
	s.Start()
	late.PowerOff()
	s.wait(time.Minute)
	s.revive(late)
	s.must(s.whole(4 * time.Minute))
	s.expect(s.channel() == 5500, "it has joined the others")
}

func TestChecksForAPlanStopNoTraffic(t *testing.T) {
	plan := dfsLine(6, "5g,5g", "DE", europeOutdoors)
	for u := range plan.Nodes {
		plan.Nodes[u].Setup.AccessPoints = meshmap.No
	}
	s := newScenario(t, plan, withoutPositions).start()
	before := s.contention()
	lost := s.trafficLost(20 * time.Minute)
	s.expect(lost < 10*time.Second && s.contention() < 0.5*before, fmt.Sprintf("contention has halved, and little traffic was lost: from %.1f to %.1f, and %v", before, s.contention(), lost))
	s.must(s.whole(5 * time.Second))
}

func TestCheckThatStopsTrafficWaitsForTheQuietHours(t *testing.T) {
	for _, routers := range []int{3, 12} {
		s := newScenario(t, dfsLine(routers, "5g", "DE", europeOutdoors))
		s.crowd(map[spectrum.MHz]float64{5500: 0.7})
		s.start().wait(2 * time.Hour)
		s.expect(s.Switches == 0, "no radio has moved")
		s.setHours(protocol.QuietHours)
		s.must(s.until(5*time.Minute, "the mesh has moved", func() bool { return s.channel() > 5500 && s.connected() }))
		s.wait(time.Minute)
		s.expect(s.undos() == 0 && s.longestOutage() < 70*time.Second, "it took one check")
	}
}

func TestOperatorMayOrderACheck(t *testing.T) {
	s := newScenario(t, dfsLine(8, "5g", "DE", europeOutdoors)).start()
	s.wait(time.Minute)
	got := s.moved(0, 132, false)
	s.expect(got.Outcome == protocol.MoveDone && got.Check >= 60 && s.channel() == 5660, fmt.Sprintf("the mesh has checked and moved: %+v", got))
}

// In America an undo could not go back without another check.
func TestPlanLeavesALapsingCheckOnlyInTheQuietHours(t *testing.T) {
	s := newScenario(t, dfsLine(3, "5g", "US", america))
	s.crowd(map[spectrum.MHz]float64{5500: 0.7})
	s.start().wait(time.Hour)
	s.expect(s.Switches == 0 && slices.Contains(s.notices(1), notice.CheckLapses), "the mesh stays, and says why")
}

// radar strikes one router, or all those near one, once or again and again.
func radar(m *mesh) func() {
	over := false
	var strike func()
	strike = func() {
		if over {
			return
		}
		centre := pick(m.rng, m.Routers)
		f := pick(m.rng, centre.Radios).Channel.Primary
		for _, r := range m.Routers {
			for _, radio := range r.Radios {
				if (r == centre || m.rng.IntN(4) == 0) && (radio.Channel.Primary == f || radio.Channel.Primary == 0) && radio.Radar() {
					m.logf("%s hears radar on %v", r.Config.Name, radio.Channel)
				}
			}
		}
		if m.rng.IntN(3) == 0 {
			m.After(m.upTo(2*time.Minute), strike)
		}
	}
	strike()
	return func() { over = true }
}

// The world notes each radio that sends on a channel which is unchecked or barred for it, and whole reports that.
func TestFaultsWithRadar(t *testing.T) {
	forEachSeed(t, *radars, func(seed uint64) (*mesh, error) {
		const span = 4 * time.Minute
		rng := rand.New(rand.NewPCG(seed, 5))
		plan := generate(pick(rng, []meshmap.Layout{meshmap.Random, meshmap.Grid, meshmap.Line}), 3+rng.IntN(6), pick(rng, []string{"5g", "5g", "2g,5g", "5g,5g"}), seed)
		if rng.IntN(3) == 0 {
			onDFS(plan, "US", america)
		} else {
			onDFS(plan, "DE", europeOutdoors)
		}
		o := world.Options{Config: config(), Seed: seed, NoPositions: true, Jitter: 0.2}
		o.Config.Hours = pick(rng, []protocol.Hours{protocol.NoQuietHours, protocol.QuietHours})
		m := newMesh(plan, o)
		clients := rng.IntN(2) == 0
		for _, r := range m.Routers {
			for _, radio := range r.Radios {
				radio.Clients = clients
			}
		}
		for _, f := range append([]fault{radar, pick(rng, faults), pick(rng, faults)}[:1+rng.IntN(3)], radar) {
			begin := m.upTo(span / 2)
			m.After(begin, func() { m.After(m.upTo(span-begin), f(m)) })
		}
		m.Start()
		m.Run(span + time.Minute)
		return m, cmp.Or(m.mends(40*time.Minute), m.settle(3*time.Minute), m.whole(90*time.Second))
	})
}

// A plan that takes a check first, and a second change to use that channel, must not stop halfway.
func TestEachLinkOfAShortLineGetsItsOwnDFSChannel(t *testing.T) {
	for seed := range uint64(24) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			plan := onDFS(lineInAir(4, "5g,5g", 44+20*float64(seed%3), 44+20*float64(seed%3)), "DE", europeOutdoors)
			for u := range plan.Nodes {
				plan.Nodes[u].Setup.AccessPoints = meshmap.No
			}
			for e := range plan.Links {
				plan.Links[e].Mbps = [2]float64{0.2, 0.2}
			}
			s := newScenario(t, plan, withoutPositions, func(o *world.Options) { o.Seed = seed }).start()
			s.wait(7 * time.Minute)
			on := s.carriers()
			s.expect(on[0] != on[1] && on[1] != on[2] && on[0] != on[2], fmt.Sprint("the links have a channel each, not ", on))
		})
	}
}
