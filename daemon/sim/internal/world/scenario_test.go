package world_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/sim"
	"github.com/dfrca/dfrca/daemon/sim/internal/world"
	"github.com/dfrca/dfrca/daemon/sim/meshmap"
	"github.com/dfrca/dfrca/protocol"
)

// scenario is a mesh under a test. Run one with -v to read what its routers did.
type scenario struct {
	*mesh
	*testing.T
}

func newScenario(t *testing.T, plan *meshmap.Map, options ...func(*world.Options)) scenario {
	o := world.Options{Config: config(), Seed: 1}
	for _, option := range options {
		option(&o)
	}
	s := scenario{newMesh(plan, o), t}
	t.Cleanup(func() { t.Log("\n" + strings.Join(s.log, "\n") + "\n" + s.picture()) })
	return s
}

// line has n routers with a radio in each band, and the same traffic on every link.
func line(n int) *meshmap.Map {
	m := generate(meshmap.Line, n, "2g,5g", 1)
	for e := range m.Links {
		m.Links[e].Mbps = [2]float64{2, 0.4}
	}
	return m
}

func (s scenario) wait(d time.Duration) { s.mesh.Run(d) }

func (s scenario) must(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

func (s scenario) expect(holds bool, what string) {
	s.Helper()
	if !holds {
		s.Fatalf("at %v, expected that %s", s.Now(), what)
	}
}

// planned starts the mesh and lets it settle on a better plan.
func (s scenario) planned() scenario {
	s.Helper()
	s.Start()
	s.must(s.settle(2 * time.Minute))
	s.expect(s.Switches > 0, "the mesh has planned")
	s.must(s.whole(5 * time.Second))
	return s
}

func (s scenario) status(router int) protocol.Status {
	r := s.Routers[router]
	return r.Machine.Status(r.Clock())
}

func (s scenario) order(router int, mode protocol.Mode, wholeMesh bool) {
	r := s.Routers[router]
	r.Machine.Order(r.Clock(), mode, wholeMesh)
	r.Act()
}

func atHome(r *world.Router) bool {
	return !slices.ContainsFunc(r.Radios, func(radio *world.Radio) bool { return radio.Channel != radio.Home })
}

func (s scenario) allAtHome() bool {
	return !slices.ContainsFunc(s.Routers, func(r *world.Router) bool { return r.Powered && !atHome(r) })
}

func TestLineSpreadsOverChannels(t *testing.T) {
	s := newScenario(t, line(6)).planned()
	s.expect(s.contention() < 2.41, "every link has the air to itself")
	s.expect(s.longestOutage() < 1200*time.Millisecond, "no link was down for longer than it takes to peer")
}

// A.13 and A.14: CS announcements leave both ends of every link with one manager and
// one channel.
func TestSubgraphsAgree(t *testing.T) {
	s := newScenario(t, generate(meshmap.Grid, 16, "2g,5g", 1), func(o *world.Options) { o.Config.Strategy = protocol.Paper })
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

func TestRefusedSwitchIsUndoneAndAvoided(t *testing.T) {
	s := newScenario(t, line(6))
	for _, radio := range s.Routers[2].Radios {
		radio.Driver = world.Refuses
	}
	s.Start()
	s.wait(8 * time.Second)
	fixed := s.contention()
	s.wait(30 * time.Minute)
	undos := s.status(2).Counters.Undos
	s.expect(undos > 0 && undos < 10, "the switch was undone, and tried less and less often")
	s.expect(s.longestOutage() < 15*time.Second, "every link came back in time")
	s.expect(s.contention() < fixed, "the others improved around it")
}

// Two radios on one channel would drag each other back and forth.
func TestDraggingRouterFallsBackToRejoining(t *testing.T) {
	s := newScenario(t, generate(meshmap.Line, 3, "5g,5g", 1))
	for _, r := range s.Routers {
		r.Radios[1].Home = r.Radios[0].Home
	}
	for _, radio := range s.Routers[1].Radios {
		radio.Driver = world.Drags
	}
	s.Start()
	s.wait(10 * time.Minute)
	middle := s.Routers[1].Radios
	s.expect(middle[0].Channel != middle[1].Channel, "the radios have parted")
	s.expect(s.longestOutage() < 15*time.Second, "every link came back in time")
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

func TestMeshImprovesAroundAStranger(t *testing.T) {
	s := newScenario(t, line(7))
	s.Routers[0].Config.Keys = [][]byte{[]byte("theirs")}
	s.planned()
	s.expect(atHome(s.Routers[0]) && s.Links[0].Up(), "the stranger keeps its link")
	s.expect(s.status(1).Strangers[0].Reason == protocol.StrangeWrongKey, "its neighbour knows why")
	s.expect(s.contention() < 3.5, "the rest has improved")
}

func TestObserversChangeNothing(t *testing.T) {
	s := newScenario(t, line(6), func(o *world.Options) { o.Config.Observe = true })
	s.hooks = append(s.hooks, func(_ *world.Router, a *protocol.Actions) {
		s.expect(a.Retune == nil && a.Scan == nil && a.Redirect == nil, "no radio is touched")
	})
	s.Start()
	s.wait(10 * time.Minute)
	p := s.status(2).Prediction
	s.expect(p != nil && len(p.Moves) > 0 && p.Gain > 1.3, "status shows a plan and its gain")
}

func TestDeadDetourRevivesTheLink(t *testing.T) {
	s := newScenario(t, generate(meshmap.Random, 25, "2g,5g", 2)).planned()
	i := slices.IndexFunc(s.Links, func(l *world.Link) bool { return !l.Up() })
	s.expect(i >= 0, "some idle link was let go")
	dormant := s.Links[i]
	for _, first := range dormant.Ends[0].Links {
		if via := first.Other(dormant.Ends[0]); slices.ContainsFunc(via.Links, func(l *world.Link) bool { return l.Other(via) == dormant.Ends[1] }) {
			via.PowerOff()
		}
	}
	s.must(s.until(2*time.Minute, "the link is back", dormant.Up))
}

func TestRebootReturnsToThePlan(t *testing.T) {
	s := newScenario(t, line(6)).planned()
	plan, r := s.picture(), s.Routers[3]
	r.PowerOff()
	s.wait(time.Minute)
	s.revive(r)
	s.must(s.until(8*time.Second, "every radio is where it was", func() bool { return s.picture() == plan }))
}

// Single radios tie a whole part to one channel, so no repair can move it.
func TestPartsThatCannotMoveRegroupAtHome(t *testing.T) {
	s := newScenario(t, generate(meshmap.Line, 16, "2g", 1), func(o *world.Options) { o.Config.Scan = protocol.ScanAlways })
	s.Start()
	s.wait(time.Minute)
	for _, r := range s.Routers[8:] {
		r.Radios[0].Move(spectrum.Fit(2462, 20))
	}
	s.Links[7].Deaf = [2]bool{true, true}
	for _, r := range s.Routers[8:] { // as if they had planned it
		r.Stored.Radios[0].Channel = 2462
		r.KillDaemon()
		r.StartDaemon()
	}
	s.Links[7].Deaf = [2]bool{}
	s.wait(10 * time.Second)
	s.expect(!s.connected(), "the parts are apart")
	s.must(s.whole(10 * time.Minute))
}

// Traffic keeps every radio too busy to look, and changes while the parts are apart.
func TestLongPartitionHealsAtOnce(t *testing.T) {
	plan := generate(meshmap.Grid, 16, "2g,5g", 1)
	for e := range plan.Links {
		plan.Links[e].Mbps = [2]float64{0.5, 0.5}
	}
	s := newScenario(t, plan).planned()
	north := func(r *world.Router) bool { return slices.Index(s.Routers, r) < 8 }
	heal := s.spoil("partition", slices.DeleteFunc(slices.Clone(s.Links), func(l *world.Link) bool { return north(l.Ends[0]) == north(l.Ends[1]) }), deafen)
	for range 3 {
		s.wait(20 * time.Minute)
		newTraffic(s.mesh)
	}
	s.wait(5 * time.Minute)
	heal()
	s.wait(5 * time.Second)
	s.expect(!slices.ContainsFunc(s.Links, func(l *world.Link) bool { return !l.Up() }), "every link is back")
}

func TestNoRadioWaitsLongForALoneRouter(t *testing.T) {
	s := newScenario(t, line(4)).planned()
	waits := func() bool {
		return slices.ContainsFunc(s.status(1).Radios, func(r protocol.RadioStatus) bool { return strings.Contains(r.Pinned, "waits") })
	}
	s.Routers[0].PowerOff()
	s.wait(14 * time.Minute)
	s.expect(waits(), "a radio waits for it")
	s.wait(2 * time.Minute)
	s.expect(!waits(), "the radio is free again")
}

func TestPauseAndResumeReachTheWholeMesh(t *testing.T) {
	s := newScenario(t, line(12))
	s.Start()
	s.wait(8 * time.Second)
	s.order(0, protocol.Paused, true)
	s.wait(10 * time.Minute)
	s.expect(s.Switches == 0 && s.status(11).Mode == protocol.Paused, "the far end has paused too")
	s.order(11, protocol.Running, true)
	s.wait(2 * time.Minute)
	s.expect(s.Switches > 0 && s.status(0).Mode == protocol.Running, "the mesh plans again")
}

func TestRestoreTakesTheMeshHome(t *testing.T) {
	s := newScenario(t, line(12)).planned()
	absent := s.Routers[11]
	absent.PowerOff()
	s.wait(time.Minute)
	moves, measured := 0, 0
	s.hooks = append(s.hooks, func(_ *world.Router, a *protocol.Actions) {
		for _, e := range a.Log {
			if moves++; e.Outage >= 0 && e.Outage < 2*time.Second {
				measured++
			}
		}
	})
	s.order(4, protocol.Restored, true)
	s.wait(25 * time.Second)
	s.expect(s.allAtHome(), "every radio is home")
	s.expect(s.longestOutage() < 1200*time.Millisecond, "no link was lost")
	s.expect(measured > moves/2, "the history has the outages of the radios that had a link")

	s.revive(absent) // with the old plan in its flash
	s.wait(3 * time.Minute)
	s.expect(s.status(11).Mode == protocol.Restored && s.allAtHome() && s.connected(), "the router that was off has followed")
}

func TestRestoreTakesOneRouterHome(t *testing.T) {
	s := newScenario(t, line(8)).planned()
	i := 3 + slices.IndexFunc(s.Routers[3:], func(r *world.Router) bool { return !atHome(r) })
	s.order(i, protocol.Restored, false)
	s.must(s.settle(2 * time.Minute))
	s.expect(atHome(s.Routers[i]) && !s.allAtHome(), "that router alone is home")
	s.expect(s.longestOutage() < 1200*time.Millisecond, "no link was lost")
}

func TestFailingRestoreIsTriedLessAndLess(t *testing.T) {
	s := newScenario(t, line(6)).planned()
	i := slices.IndexFunc(s.Routers, func(r *world.Router) bool {
		return !slices.ContainsFunc(r.Radios, func(radio *world.Radio) bool { return radio.Channel == radio.Home })
	})
	s.hooks = append(s.hooks, func(r *world.Router, a *protocol.Actions) {
		if r == s.Routers[i] && atHome(r) { // jammed
			a.Send = nil
		}
	})
	s.order(i, protocol.Restored, false)
	s.wait(time.Hour)
	undos := s.status(i).Counters.Undos
	s.expect(undos > 0 && undos < 10, fmt.Sprint("it was undone a few times, not ", undos))
}

func TestTwinsDoNotFloodTheMesh(t *testing.T) {
	s := newScenario(t, line(6))
	s.Routers[4].ID = s.Routers[0].ID
	s.Start()
	s.wait(10 * time.Minute)
	s.must(s.fallsQuiet())
	s.must(s.whole(5 * time.Second))
}

func TestSteeringLiftsWhenThePairFails(t *testing.T) {
	s := newScenario(t, line(6))
	redirects := map[*world.Router][]protocol.Redirect{}
	s.hooks = append(s.hooks, func(r *world.Router, a *protocol.Actions) {
		if a.Redirect != nil {
			redirects[r] = *a.Redirect
		}
	})
	for _, r := range s.Routers { // each pair of neighbours shares two channels for good
		r.Radios[0].Allowed = r.Radios[0].Allowed[:1]
	}
	s.Routers[0].Radios[1].Allowed = s.Routers[0].Radios[1].Allowed[:1]
	s.planned().wait(2 * time.Minute)
	i := slices.IndexFunc(s.Routers, func(r *world.Router) bool { return len(redirects[r]) > 0 })
	s.expect(i >= 0, "some flow is steered")
	steered := redirects[s.Routers[i]][0]
	for _, r := range s.Routers {
		if slices.ContainsFunc(r.Radios, func(radio *world.Radio) bool { return radio.MAC() == steered.ToMAC }) {
			r.PowerOff()
		}
	}
	s.wait(25 * time.Second)
	s.expect(!slices.Contains(redirects[s.Routers[i]], steered), "nothing is sent to the dead pair")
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

// A router is killed when it has verified, before the manager hears of it.
func TestRestartInDoubtFollowsTheUndo(t *testing.T) {
	s := newScenario(t, line(6))
	var victim *world.Router
	s.hooks = append(s.hooks, func(r *world.Router, a *protocol.Actions) {
		if victim == nil && a.Store != nil && a.Store.Verified != 0 {
			victim, r.Stored = r, *a.Store
			s.killDaemon(r)
			s.After(2*time.Second, func() { s.revive(r) })
		}
	})
	s.Start()
	s.must(s.until(time.Minute, "a router has verified", func() bool { return victim != nil }))
	s.wait(12 * time.Second)
	s.expect(s.allAtHome(), "it has undone the change with the others")
}

func TestRestoreSparesLinksToRadiosThatCannotMove(t *testing.T) {
	s := newScenario(t, line(8)).planned()
	observer := s.Routers[slices.IndexFunc(s.Routers, func(r *world.Router) bool {
		return r.Radios[0].Channel != r.Radios[0].Home && r.Radios[1].Channel != r.Radios[1].Home
	})]
	observer.Config.Observe = true
	observer.Machine.Configure(observer.Clock(), observer.Config)
	s.order(0, protocol.Restored, true)
	s.wait(2 * time.Minute)
	s.expect(s.longestOutage() < 1200*time.Millisecond, "no link was lost")
}

func TestRestartDuringTheCountdownGoesHomeToo(t *testing.T) {
	s := newScenario(t, line(6)).planned()
	s.order(0, protocol.Restored, true)
	s.wait(5 * time.Second)
	s.Routers[3].KillDaemon()
	s.revive(s.Routers[3])
	s.wait(17 * time.Second)
	s.expect(s.allAtHome(), "every radio is home")
}

func TestOrderOnAWipedRouterIsNotLost(t *testing.T) {
	s := newScenario(t, line(4)).planned()
	for range 3 {
		s.order(3, protocol.Running, true)
		s.wait(10 * time.Second)
	}
	s.Routers[0].KillDaemon()
	s.Routers[0].Stored = protocol.State{}
	s.revive(s.Routers[0])
	s.order(0, protocol.Paused, true)
	s.wait(time.Minute)
	s.expect(s.status(3).Mode == protocol.Paused, "the mesh is paused")
}

func TestLoneRouterSparesItsFlash(t *testing.T) {
	s := newScenario(t, generate(meshmap.Line, 2, "2g", 1))
	s.Routers[0].Radios[0].Home, s.Links[0].Deaf[1] = spectrum.Fit(2462, 20), true
	writes := 0
	s.hooks = append(s.hooks, func(_ *world.Router, a *protocol.Actions) {
		if a.Store != nil {
			writes++
		}
	})
	s.Start()
	s.wait(time.Hour)
	s.expect(s.Switches > 10 && writes <= 2, "it keeps trying, and stores nothing but its start")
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

// As on a bench: every signal is too strong to give a distance, and all radios start
// on channel 1.
func TestSaturatedLineUsesThreeChannels(t *testing.T) {
	if testing.Short() {
		t.Skip("many simulations")
	}
	for seed := range uint64(30) {
		plan := sim.Fixed(generate(meshmap.Line, 6, "2g,2g", 1))
		for u := range plan.Nodes {
			plan.Nodes[u].Channels = []spectrum.Number{1, 1}
		}
		for e := range plan.Links {
			plan.Links[e].Mbps, plan.Links[e].Signal = [2]float64{0.3, 0.05 * float64(seed%3)}, -20
		}
		o := world.Options{Config: config(), Seed: seed, NoPositions: true, Jitter: 0.2}
		o.Config.Steering = false
		w := world.New(plan, o)
		w.Start()
		w.Run(90 * time.Second)
		var used []spectrum.Number
		for after := w.Plan(); len(after.Links) > 0; after.Links = after.Links[1:] {
			l := after.Links[0]
			used = append(used, after.Nodes[l.Ends[0]].Channels[l.Radios[0]])
		}
		if len(slices.Compact(slices.Sorted(slices.Values(used)))) < 3 {
			t.Errorf("seed %d: the links are on channels %v", seed, used)
		}
	}
}

// One end of a pair that a switch cuts is slow to leave, and still answers.
func TestCutPairIsNotTakenForUp(t *testing.T) {
	s := newScenario(t, line(6), func(o *world.Options) { o.Config.Steering = false })
	for u, r := range s.Routers {
		for _, radio := range r.Radios {
			radio.Slowness = time.Duration(u%2+1) * 700 * time.Millisecond
		}
	}
	cut := map[*world.Router]int{}
	s.hooks = append(s.hooks, func(r *world.Router, a *protocol.Actions) {
		if a.Redirect != nil {
			cut[r] = len(*a.Redirect)
		}
	})
	s.Start()
	s.must(s.until(time.Minute, "radios switch", func() bool { return s.Switches > 0 }))
	s.wait(3 * time.Second)
	for u, r := range s.Routers {
		want := 0
		for _, l := range r.Links {
			for k, radio := range r.Radios {
				if radio.Channel != l.Other(r).Radios[k].Channel {
					want++
				}
			}
		}
		s.expect(cut[r] == want, fmt.Sprintf("router %d redirects its %d cut pairs, not %d", u, want, cut[r]))
	}
}
