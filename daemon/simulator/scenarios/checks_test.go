package scenarios

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/meshmap"
	"github.com/dfrca/dfrca/daemon/simulator/internal/world"
	"github.com/dfrca/dfrca/protocol"
)

// Each test here sets up the fault that one safety check exists for. `make mutants`
// shows that it fails without that check.

// jamAwayFromHome leaves a link no channel to work on but its radios' home channels.
func jamAwayFromHome(l *world.Link) {
	for _, radio := range l.Ends[0].Radios {
		l.Jammed = append(l.Jammed, slices.DeleteFunc(slices.Clone(radio.Allowed), func(f spectrum.MHz) bool {
			return slices.ContainsFunc(l.Ends[0].Radios, func(r *world.Radio) bool { return r.Home.Primary == f })
		})...)
	}
}

// The mesh has other paths, so every router can still answer the manager. Only the
// ends of the jammed link can tell that the change has failed.
func TestSwitchThatBreaksOneLinkIsUndone(t *testing.T) {
	plan := generate(meshmap.Grid, 9, "2g,5g", 1)
	for e := range plan.Links {
		plan.Links[e].Mbps = [2]float64{1, 0.2}
	}
	undos := uint64(0)
	for e := range plan.Links {
		s := newScenario(t, plan)
		jamAwayFromHome(s.Links[e])
		s.Start()
		s.wait(2 * time.Minute)
		s.expect(s.longestOutage() < 15*time.Second, fmt.Sprintf("link %d came back in time", e))
		undos += s.Links[e].Ends[0].Machine.Counters().Undos
	}
	if undos == 0 {
		t.Error("no plan moved a jammed link, so nothing was tested")
	}
}

// The end router's second radio has no link that could show that it stayed behind.
func TestSwitchThatTheDriverIgnoresIsUndone(t *testing.T) {
	s := newScenario(t, generate(meshmap.Line, 2, "2g,5g", 1))
	s.Links[0].DeafBands = spectrum.BandOf(5180)
	s.Start()
	s.must(s.settle(time.Minute))
	radio := s.Routers[0].Radios[1]
	radio.Driver = world.Ignores
	radio.Allowed = slices.DeleteFunc(slices.Clone(radio.Allowed), func(f spectrum.MHz) bool { return f == radio.Channel.Primary })
	radio.Home = radio.Channel
	s.wait(time.Hour)
	c := s.status(0).Counters
	s.expect(c.Undos > 0, "the change was undone")
	s.expect(c.Switches < 10, fmt.Sprint("it was tried less and less often, not ", c.Switches, " times"))
}

// A restarted router knows no counters, so only its fresh nonce tells a recording of
// its neighbour from the neighbour.
func TestReplayedPongProvesNothing(t *testing.T) {
	s := newScenario(t, line(2))
	for _, r := range s.Routers {
		r.Radios[0].Allowed = r.Radios[0].Allowed[:1]
	}
	recording := s.record(s.Routers[1])
	s.Start()
	s.wait(time.Minute)
	s.order(1, protocol.Paused, true)
	s.wait(2 * time.Minute)
	s.Routers[1].KillDaemon()
	s.Routers[0].KillDaemon()
	s.Routers[0].Stored = protocol.State{}
	s.Routers[0].StartDaemon()
	s.wait(time.Second)
	for _, p := range *recording {
		s.Routers[0].Radios[0].Receive(p)
		s.wait(100 * time.Millisecond)
	}
	status := s.status(0)
	s.expect(status.Counters.Dropped.Unconfirmed > 20, "the recording was heard")
	s.expect(len(status.Neighbours) == 0 && status.Mode == protocol.Running, "it made no neighbour, and gave no order")
}

// The home channel is exempt from the config's list of channels, but not from the kernel's.
func TestRestoreKeepsOffAForbiddenHomeChannel(t *testing.T) {
	s := newScenario(t, line(6)).planned()
	forbidden := 0
	for _, r := range s.Routers {
		if radio := r.Radios[1]; radio.Channel != radio.Home {
			radio.Forbid(radio.Home.Primary)
			forbidden++
		}
	}
	s.order(0, protocol.Restored, true)
	s.wait(5 * time.Minute)
	s.expect(forbidden > 0, "some home channel is forbidden")
	s.must(s.whole(5 * time.Second))
}

func TestRadioLeavesAChannelThatBecomesForbidden(t *testing.T) {
	s := newScenario(t, line(4)).planned()
	radio := s.Routers[1].Radios[1]
	forbidden := radio.Channel.Primary
	radio.Forbid(forbidden)
	s.wait(time.Second)
	s.expect(radio.Channel.Primary != forbidden, "the radio has left at once")
	s.must(s.mends(5 * time.Minute))
}

// A router is paused after the manager has planned, so only it can know.
func TestRouterRefusesAChangeThatItsPinsForbid(t *testing.T) {
	s := newScenario(t, line(6))
	var paused []*world.Router
	s.hooks = append(s.hooks, func(r *world.Router, _ *protocol.Actions) {
		if paused != nil || !r.Machine.Busy() {
			return
		}
		for _, other := range s.Routers {
			if other != r {
				other.Machine.Order(other.Clock(), protocol.Paused, false)
				paused = append(paused, other)
			}
		}
	})
	s.Start()
	s.wait(2 * time.Minute)
	s.expect(len(paused) > 0, "a manager has begun a change")
	s.expect(!slices.ContainsFunc(paused, func(r *world.Router) bool { return !atHome(r) }), "no paused router has moved")
}

func TestRadioBesideClientsOnlyDwells(t *testing.T) {
	plan := line(3)
	for e := range plan.Links {
		plan.Links[e].Mbps = [2]float64{}
	}
	s := newScenario(t, plan)
	s.Routers[1].Radios[1].Clients = false
	scans := map[string]int{}
	s.hooks = append(s.hooks, func(r *world.Router, a *protocol.Actions) {
		for _, scan := range a.Scan {
			if r == s.Routers[1] && !scan.Brief {
				scans[scan.Radio]++
			}
		}
	})
	s.Start()
	s.wait(20 * time.Minute)
	s.expect(scans["radio0"] == 0 && scans["radio1"] > 0, fmt.Sprint("only the radio with no clients has scanned: ", scans))
}
