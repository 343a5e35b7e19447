package scenarios

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/dfrca/dfrca/daemon/simulator/internal/world"
	"github.com/dfrca/dfrca/protocol"
)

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
