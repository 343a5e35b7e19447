package scenarios

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/dfrca/dfrca/daemon/simulator/internal/world"
	"github.com/dfrca/dfrca/protocol"
	"github.com/dfrca/dfrca/protocol/notice"
)

// The daemon stops just after a commit, and goes on when the others have long undone the change.
func TestStalledDaemonDoesNotSwitchLate(t *testing.T) {
	s := newScenario(t, line(6))
	var stalled *world.Router
	s.hooks = append(s.hooks, func(r *world.Router, _ *protocol.Actions) {
		if c := r.Machine.Status(r.Clock()).Change; stalled == nil && c != nil && c.Stage == "committed" && c.Manager != r.Config.Name && len(c.Moves) > 0 {
			stalled = r
			r.Stall(time.Minute)
		}
	})
	s.start().must(s.until(time.Minute, "a change is committed", func() bool { return stalled != nil }))
	s.wait(55 * time.Second)
	s.expect(s.trafficLost(20*time.Second) == 0 && atHome(stalled), "it has left its radios alone")
	s.expect(slices.Contains(s.notices(slices.Index(s.Routers, stalled)), notice.Overloaded), "it says that it is overloaded")
}

func TestStarvedDaemonsDeclineChangesUntilTheyKeepUp(t *testing.T) {
	s := newScenario(t, line(5)).start()
	var lost time.Duration
	for range 40 {
		for _, r := range s.Routers {
			s.After(s.upTo(2*time.Second), func() { r.Stall(3 * time.Second) })
		}
		lost += s.trafficLost(5 * time.Second)
	}
	s.expect(lost < 5*time.Second, fmt.Sprint("little traffic was lost, not ", lost))
	s.must(s.until(5*time.Minute, "a plan follows", func() bool { return s.contention() < 3 }))
}

func TestRadioThatFallsSilentAfterASwitchRejoins(t *testing.T) {
	s := newScenario(t, line(4))
	for _, radio := range s.Routers[1].Radios {
		radio.Driver = world.FallsSilent
	}
	s.planned()
	s.expect(!atHome(s.Routers[1]) && s.longestOutage() < 15*time.Second, "the plan stands, and its links came back in time")
}

func TestRouterThatLosesItsStateLearnsItsHomeFromTheMesh(t *testing.T) {
	s := newScenario(t, line(6)).planned()
	r := s.Routers[slices.IndexFunc(s.Routers, func(r *world.Router) bool { return !atHome(r) })]
	r.KillDaemon()
	r.Wipe()
	s.revive(r)
	s.wait(time.Minute)
	s.order(0, protocol.Restored, true)
	s.wait(30 * time.Second)
	s.expect(s.allAtHome(), "every radio is home")
}

func TestRouterWithNoNeighbourLeftSaysSo(t *testing.T) {
	s := newScenario(t, line(2)).start()
	s.wait(time.Minute)
	s.Routers[1].PowerOff()
	s.wait(time.Minute)
	s.expect(slices.Contains(s.notices(0), notice.CutOff), "it warns that it is cut off")
}
