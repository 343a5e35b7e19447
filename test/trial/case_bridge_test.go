//go:build lab

package trial

import (
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/dfrca/dfrca/test/lab/guest"
)

// Plain OpenWrt: both radios forward, and are ports of a bridge with netifd's STP timers.
func TestCaseBridgeWithSTP(t *testing.T) {
	c := newCase(t)
	line := c.Line(4, 2412, 5180)
	for _, r := range line {
		enableForwarding(r)
		r.Bridge("stp_state 1 forward_delay 800 hello_time 100 max_age 1000")
	}
	c.planUnderTraffic(line)
}

// Without STP, the operator avoids a loop by giving each 2.4 GHz radio a channel of its
// own. No plan may close one, nor may a router that reboots onto its configured channels.
func TestCaseBridgeReboot(t *testing.T) {
	c := newCase(t)
	line := c.Line(3)
	for i, r := range line {
		r.AddRadio("mp").Join(2412+25*i, "HT20")
		r.AddRadio("mp").Join(5180, "HT20")
		enableForwarding(r)
		r.Bridge("stp_state 0")
	}
	home := slices.Collect(slices.Chunk(channels(line...), 2))
	first, middle, last := line[0], line[1], line[2]
	c.awaitSteady(first, last)
	first.Flow(last.IPv6)
	c.start(line...)
	wantNoLoop(t, line, 50*time.Second)
	for _, i := range []int{0, 2} {
		c.reboot(line[i], 5*time.Second, home[i])
		wantNoLoop(t, line, 50*time.Second)
	}
	guest.Eventually(t, 2*time.Minute, "every router is in reach", func() bool { return first.Reaches(middle.IPv6) && first.Reaches(last.IPv6) })
}

// wantNoLoop sends a multicast into the bridges now and then, which a loop would repeat
// without end. The flow alone brings the middle router 40 packets a second at most.
func wantNoLoop(t *testing.T, line []*guest.Router, period time.Duration) {
	t.Helper()
	const storm = 400 // packets a second
	worst := 0.0
	for end := time.Now().Add(period); time.Now().Before(end); {
		before, began := received(t, line[1]), time.Now()
		_ = line[0].Command("ping", "-6", "-c", "1", "-W", "1", "ff02::1%br-lan").Run() // only the request matters
		time.Sleep(3 * time.Second)
		if worst = max(worst, float64(received(t, line[1])-before)/time.Since(began).Seconds()); worst > storm {
			t.Fatalf("a bridge loop on %v: %s receives %.0f packets a second", channels(line...), line[1].Name, worst)
		}
	}
	t.Logf("on %v, %s received at most %.0f packets a second", channels(line...), line[1].Name, worst)
}

// received counts the packets that a router's radios have passed up.
func received(t *testing.T, r *guest.Router) (packets int) {
	t.Helper()
	for _, radio := range r.Radios {
		n, err := strconv.Atoi(strings.TrimSpace(r.Run("cat", "/sys/class/net/"+radio.Name+"/statistics/rx_packets")))
		if err != nil {
			t.Fatal(err)
		}
		packets += n
	}
	return packets
}
