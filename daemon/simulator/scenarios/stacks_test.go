package scenarios

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/meshmap"
	"github.com/dfrca/dfrca/daemon/simulator/internal/world"
	"github.com/dfrca/dfrca/protocol"
)

func (s scenario) under(rule protocol.Rule) scenario {
	for _, r := range s.Routers {
		r.Rule = rule
	}
	return s
}

// trafficLost runs the mesh, and returns for how long some link's traffic did not flow.
func (s scenario) trafficLost(d time.Duration) (lost time.Duration) {
	const step = 100 * time.Millisecond
	for range d / step {
		if s.wait(step); slices.ContainsFunc(s.Links, func(l *world.Link) bool { return !l.Flows() }) {
			lost += step
		}
	}
	return lost
}

// start starts the mesh, and waits until its radios have peered.
func (s scenario) start() scenario {
	s.Start()
	s.wait(time.Second)
	return s
}

// pairs lists the radio pairs that share a channel.
func (s scenario) pairs() (pairs []string) {
	for _, l := range s.Links {
		for i, a := range l.Ends[0].Radios {
			for j, b := range l.Ends[1].Radios {
				if a.Channel == b.Channel {
					pairs = append(pairs, fmt.Sprint(l.Ends[0].Config.Name, i, l.Ends[1].Config.Name, j))
				}
			}
		}
	}
	return pairs
}

func TestUnknownStackGainsWithoutMovingAFlow(t *testing.T) {
	for seed := range uint64(4) {
		s := newScenario(t, generate(meshmap.Random, 14, "2g,5g", seed)).under(protocol.KeepBusyPairs).start()
		before := s.contention()
		lost := s.trafficLost(3 * time.Minute)
		s.expect(lost < 2*time.Second, fmt.Sprint("little traffic was lost, not ", lost))
		s.expect(s.contention() <= before, "the plan is no worse")
	}
	s := newScenario(t, line(6)).under(protocol.KeepBusyPairs).start()
	before := s.contention()
	s.expect(s.trafficLost(2*time.Minute) < 2*time.Second && s.contention() < 0.7*before, "a line, whose links alternate between bands, gains")
}

// The other routers' stacks could move flows, and so their plans would.
func TestOneRouterKeepsItsPairs(t *testing.T) {
	for u := range 5 {
		s := newScenario(t, generate(meshmap.Line, 5, "5g,5g", 1))
		s.Routers[u].Rule = protocol.KeepBusyPairs
		s.expect(s.start().trafficLost(2*time.Minute) < 2*time.Second && s.Switches > 0, "the rest plans around it")
	}
}

// Other networks fill both home channels. Each channel's radios can leave only together.
func bridged(t *testing.T, rule protocol.Rule) scenario {
	s := newScenario(t, generate(meshmap.Line, 4, "5g,5g", 1)).under(rule)
	for _, r := range s.Routers {
		for _, radio := range r.Radios {
			radio.Foreign = map[spectrum.MHz]float64{radio.Home.Primary: 0.9}
		}
	}
	return s.start()
}

func TestBridgeKeepsItsPairsAlsoAcrossAReboot(t *testing.T) {
	s := bridged(t, protocol.BridgeWithSTP)
	operators := s.pairs()
	s.expect(s.trafficLost(5*time.Minute) < 2*time.Second && !s.allAtHome(), "it has left the busy channels")
	s.expect(slices.Equal(s.pairs(), operators), "it has the operator's pairs")
	for _, r := range s.Routers {
		r.PowerOff()
		r.Stored = protocol.State{}
		s.wait(time.Minute)
		s.revive(r)
		for range 180 {
			s.wait(time.Second)
			s.expect(!slices.ContainsFunc(s.pairs(), func(p string) bool { return !slices.Contains(operators, p) }), "no new pair could close a loop")
		}
		s.expect(s.connected(), "the router is back")
	}
}

func TestBridgeWithoutSTPStaysAtHome(t *testing.T) {
	s := bridged(t, protocol.BridgeWithoutSTP)
	s.wait(5 * time.Minute)
	s.Routers[0].PowerOff()
	s.Routers[0].Radios[0].Home = spectrum.Fit(5220, 20)
	s.revive(s.Routers[0])
	s.wait(5 * time.Minute)
	s.expect(s.Switches == 0 && strings.Contains(s.status(1).Radios[0].Pinned, "STP"), "no radio has moved, and status says why")
}

// The stack looks like one that redirects can carry, and is not.
func TestChangeThatStopsTrafficIsUndoneAndNotRepeated(t *testing.T) {
	s := newScenario(t, generate(meshmap.Line, 4, "5g,5g", 1))
	for _, r := range s.Routers {
		r.DropsRedirected, r.Radios[1].Home = true, r.Radios[0].Home
	}
	for _, l := range s.Links {
		l.Route(0, 0)
	}
	var moves []protocol.Event
	s.hooks = append(s.hooks, func(_ *world.Router, a *protocol.Actions) { moves = append(moves, a.Log...) })
	first, later := s.start().trafficLost(2*time.Minute), s.trafficLost(30*time.Minute)
	s.expect(first > 9*time.Second && first < 25*time.Second && later == 0, fmt.Sprintf("one or two changes cost traffic, not %v and then %v", first, later))
	s.expect(slices.ContainsFunc(moves, func(e protocol.Event) bool {
		return e.Cause == protocol.CauseUndo && e.OfTraffic && e.Outage > 9*time.Second && strings.Contains(e.Detail, "traffic")
	}), fmt.Sprintf("the history has the traffic's outage: %+v", moves))
	s.expect(strings.Contains(s.status(1).Radios[0].Limit+s.status(2).Radios[0].Limit, "did not come back"), "status says why plans do less")
}

// Traffic also stalls wherever a link on its path has failed, which says nothing of the stack.
func TestFailedLinkDoesNotBlameTheStack(t *testing.T) {
	s := newScenario(t, line(6))
	for _, radio := range s.Routers[2].Radios {
		radio.Driver = world.Refuses
	}
	for _, r := range s.Routers {
		r.DropsRedirected = true
	}
	s.start().wait(5 * time.Second)
	s.must(s.until(time.Minute, "a change is undone", func() bool { return s.status(2).Counters.Undos > 0 }))
	for u := range s.Routers {
		s.expect(s.status(u).Radios[0].Limit == "", "no router has given up moving flows")
	}
}
