package scenarios

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/meshmap"
	"github.com/dfrca/dfrca/daemon/simulator"
	"github.com/dfrca/dfrca/daemon/simulator/internal/world"
	"github.com/dfrca/dfrca/protocol"
)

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

// No router has a second radio in the band, so only a neighbour's radio can show that peers follow.
func TestRoutersThatDragTheirNeighboursFallBackToRejoining(t *testing.T) {
	s := newScenario(t, generate(meshmap.Line, 5, "2g,5g", 1))
	for _, r := range s.Routers {
		for _, radio := range r.Radios {
			radio.Driver = world.Drags
		}
	}
	s.Start()
	s.wait(30 * time.Minute)
	undos := s.undos()
	s.expect(undos > 0, "a first change has failed")
	s.wait(3 * time.Hour)
	s.expect(s.undos() == undos && s.contention() < 0.7*simulator.Contention(s.fixed), "a plan has stood since")
	s.expect(s.longestOutage() < 15*time.Second, "every link came back in time")
}

// Only the first router sends through the relay. The third has an idle link to it.
func TestIdleLinkToADeadRelayIsFoundDownSoon(t *testing.T) {
	for seed := range uint64(8) {
		plan := line(3)
		plan.Links = []meshmap.Link{{Ends: [2]int{0, 1}, Mbps: [2]float64{1, 1}}, {Ends: [2]int{1, 2}}, {Ends: [2]int{0, 2}}}
		s := newScenario(t, plan, func(o *world.Options) { o.Seed, o.Config.KeepAllLinks = seed, true })
		s.Start()
		s.must(s.settle(2 * time.Minute))
		s.wait(s.upTo(5 * time.Second))
		s.Routers[1].PowerOff()
		s.must(s.until(13*time.Second, "the third router has lost it too", func() bool {
			return slices.ContainsFunc(s.status(2).Neighbours, func(n protocol.NeighbourStatus) bool { return n.State == protocol.LinkLost })
		}))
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

// Routing takes about 20 s to give up a dead relay, and 10 s to learn a new link.
func TestDormantLinkIsBackBeforeRoutingNeedsIt(t *testing.T) {
	woken := 0
	for seed := range uint64(12) {
		plan := generate(meshmap.Line, 4, "2g,5g", seed)
		plan.Links = []meshmap.Link{
			{Ends: [2]int{0, 1}, Mbps: [2]float64{1, 1}}, {Ends: [2]int{1, 3}, Mbps: [2]float64{1, 1}},
			{Ends: [2]int{2, 3}, Mbps: [2]float64{1, 1}}, {Ends: [2]int{1, 2}}, {Ends: [2]int{0, 2}},
		}
		s := newScenario(t, plan, func(o *world.Options) { o.Seed = seed }).planned()
		if spare := s.Links[4]; !spare.Up() {
			s.wait(s.upTo(5 * time.Second))
			s.Routers[1].PowerOff()
			s.must(s.until(14*time.Second, "the spare link is back", spare.Up))
			woken++
		}
	}
	if woken < 3 {
		t.Errorf("only %d plans let the spare link go", woken)
	}
}

// The stranger passes for 40 s in every 10 minutes, and sends nothing.
func TestPassingStrangerPinsARadioOnlyBriefly(t *testing.T) {
	for signal, most := range map[float64]time.Duration{-84: 0, -60: 2 * time.Minute} {
		plan := line(3)
		plan.Links[0].Mbps, plan.Links[0].Signal = [2]float64{}, signal
		s := newScenario(t, plan)
		s.Routers[0].Config.Keys, s.Routers[0].Config.Observe = [][]byte{[]byte("theirs")}, true
		s.Routers[1].Radios[0].Allowed = s.Routers[1].Radios[0].Allowed[:1]
		deafen(s.Links[0])
		s.start().wait(2 * time.Minute)
		var pinned time.Duration
		for second := range 1800 {
			away := second%600 >= 40
			s.Links[0].Deaf = [2]bool{away, away}
			s.Refresh()
			if s.wait(time.Second); s.status(1).Radios[0].Pinned != "" {
				pinned += time.Second
			}
		}
		s.expect(pinned/3 <= most && (pinned > 0) == (most > 0), fmt.Sprintf("at %v dBm each pass pins for at most %v, not %v", signal, most, pinned/3))
	}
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

func TestTwinsDoNotFloodTheMesh(t *testing.T) {
	s := newScenario(t, line(6))
	s.Routers[4].ID = s.Routers[0].ID
	s.Start()
	s.wait(10 * time.Minute)
	s.must(s.fallsQuiet())
	s.must(s.whole(5 * time.Second))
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

// A config push restarts Wi-Fi on two neighbours, a few seconds apart. A router that is cut off meanwhile must not
// chase them to their home channels, which they are about to leave.
func TestRestartedInterfacesReturnToThePlanWithNoRepair(t *testing.T) {
	for seed := range uint64(12) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			s := newScenario(t, line(4), func(o *world.Options) { o.Seed = seed }).planned()
			plan, from := s.picture(), len(s.log)
			for _, r := range s.Routers[1:3] {
				for _, radio := range r.Radios {
					radio.Move(spectrum.Channel{})
				}
				s.After(time.Duration(3+seed)*time.Second, func() {
					for _, radio := range r.Radios {
						radio.Recreate()
					}
				})
				s.wait(4 * time.Second)
			}
			s.wait(time.Duration(seed) * time.Second)
			s.must(s.whole(15 * time.Second))
			s.wait(time.Minute)
			s.expect(s.picture() == plan && !strings.Contains(strings.Join(s.log[from:], "\n"), "repair"), "the plan is back, with no repair")
		})
	}
}
