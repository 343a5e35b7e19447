//go:build lab

package trial

import (
	"fmt"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/control"
	"github.com/dfrca/dfrca/protocol"
	"github.com/dfrca/dfrca/test/lab/guest"
)

// One mesh meets one fault after another, and must be whole again after each.
func TestFaults(t *testing.T) {
	guest.SkipIfShort(t)
	lab := guest.New(t)
	line := lab.Line(4, 2412, 2412)
	for _, r := range line {
		// Under an unknown stack no link would move to another pair. One interface is renamed below.
		r.Babeld("interface roof")
	}
	victim, ends := line[1], []*guest.Router{line[0], line[2]}
	// With channel 1 ruled out, every link that can move depends on the plan.
	const config = "channels = [3, 5, 7, 9, 11]"
	before := channels(line...)
	daemons := startAll(line[:3], config) // the last router runs none
	step := func(what string, limit time.Duration, fault func()) {
		t.Helper()
		guest.Eventually(t, time.Minute, "no change is under way before "+what, func() bool {
			return !slices.ContainsFunc(line, func(r *guest.Router) bool { return status(t, r).Change != nil })
		})
		fault()
		began := time.Now()
		guest.Eventually(t, limit, "the mesh is whole after "+what, func() bool { return whole(line) })
		t.Logf("%s: whole after %v, on %v", what, time.Since(began).Round(time.Second), channels(line...))
	}
	// used returns a radio that is all that joins the victim to some neighbour, if the
	// plan has left one.
	used := func() *guest.Radio {
		for _, other := range ends {
			if on := link(victim, other); len(on) == 1 && on[0] != 2412 {
				return victim.Radios[slices.Index(channels(victim), on[0])]
			}
		}
		t.Logf("no link depends on one planned channel: %v", channels(line...))
		return victim.Radios[0]
	}
	elsewhere := func() spectrum.MHz {
		f := spectrum.MHz(2417)
		for slices.Contains(channels(line...), f) {
			f += 5
		}
		return f
	}

	step("kill -9 during a switch", 20*time.Second, func() {
		guest.Eventually(t, time.Minute, "a change is committed", func() bool {
			c := status(t, victim).Change
			return c != nil && c.Stage == "committed"
		})
		daemons[1].Kill()
		guest.Eventually(t, 15*time.Second, "the others switch", func() bool { return !slices.Equal(channels(line...), before) })
		guest.Eventually(t, 20*time.Second, "the others undo it", func() bool { return slices.Equal(channels(line...), before) })
		daemons[1] = start(victim, config)
	})
	guest.Eventually(t, 2*time.Minute, "a plan stands", func() bool {
		return slices.ContainsFunc(history(t, victim), func(s control.Switch) bool { return s.Cause == protocol.CausePlan })
	})
	settle(t, line, 10*time.Second)
	if got := channels(line[3]); !slices.Equal(got, []spectrum.MHz{2412, 2412}) || !whole(line) {
		t.Fatalf("the router with no daemon is on %v, and the mesh on %v", got, channels(line...))
	}

	step("a channel change by someone else", 20*time.Second, func() {
		used().IW(fmt.Sprintf("switch freq %d HT20 beacons 0", elsewhere()))
	})
	step("a recreated interface", 90*time.Second, func() {
		radio := used()
		radio.IW("del")
		radio.Create("mp")
		radio.Join(2412, "HT20")
	})
	step("a renamed interface", 90*time.Second, func() {
		radio := used()
		victim.Run("ip", "link", "set", radio.Name, "down")
		victim.Run("ip", "link", "set", radio.Name, "name", "roof")
		radio.Name = "roof"
		victim.Run("ip", "link", "set", radio.Name, "up")
		radio.Join(2412, "HT20")
	})
	step("a netlink overrun", 30*time.Second, func() {
		radio := used()
		daemons[1].Signal(syscall.SIGSTOP)
		victim.Run("ip", "-batch", victim.WriteFile("flood", strings.Repeat("link set lo mtu 2000\nlink set lo mtu 3000\n", 400)))
		radio.IW(fmt.Sprintf("switch freq %d HT20 beacons 0", elsewhere()))
		if !overrun(victim) {
			t.Error("no netlink socket has overrun")
		}
		daemons[1].Signal(syscall.SIGCONT)
	})
	step("a wiped router", 90*time.Second, func() {
		daemons[1].Kill()
		wipe(t, victim)
		for _, radio := range victim.Radios {
			radio.IW("mesh leave")
			radio.Join(2412, "HT20")
		}
		daemons[1] = start(victim, config)
	})
	step("a newcomer", 90*time.Second, func() {
		newcomer := lab.Router("new", 1)
		newcomer.AddRadio("mp").Join(int(elsewhere()), "HT20")
		line = append([]*guest.Router{newcomer}, line...)
		start(newcomer, "")
	})
}

// overrun reports whether the kernel has dropped a message for a netlink socket.
func overrun(r *guest.Router) bool {
	const drops = 8
	for line := range strings.Lines(r.Run("cat", "/proc/net/netlink")) {
		if fields := strings.Fields(line); fields[drops] != "0" && fields[drops] != "Drops" {
			return true
		}
	}
	return false
}
