//go:build lab

package trial

import (
	"flag"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/test/lab/guest"
)

// A busy host slows the emulated routers, so by default the limit is only what a bare
// switch loses. The benchmarks hold it to 5 s.
var maxLoss = flag.Duration("max-loss", 20*time.Second, "the end-to-end traffic that a first plan may cost")

// replansWithin is how long after one plan the next may come. Where routing keeps traffic off the
// planned pair, a router says so after 30 s, and a manager then takes its turn.
const replansWithin = 45 * time.Second

// The main job: six routers in a line plan and retune themselves under traffic.
func TestLine(t *testing.T) {
	babeld := func(r *guest.Router) { r.Babeld() }
	for _, c := range []struct {
		name    string
		radios  []int
		route   func(*guest.Router)
		restore bool
		config  string
	}{
		{"2g2g", []int{2412, 2412}, babeld, true, ""},
		{"5g5g", []int{5180, 5180}, babeld, false, ""},
		{"2g5g", []int{2412, 5180}, babeld, false, ""},
		{"batman", []int{2412, 2412}, (*guest.Router).Batman, false, "steering = true"},
	} {
		t.Run(c.name, func(t *testing.T) {
			if !c.restore {
				guest.SkipIfShort(t)
			}
			line := guest.New(t).Line(6, c.radios...)
			first, last := line[0], line[5]
			for _, r := range line {
				c.route(r)
			}
			first.Traffic(last, 200)
			home := channels(line...)

			guest.Eventually(t, time.Minute, "IPv4 is routed", func() bool { return first.Reaches(last.IPv4) })
			pings := map[string]*guest.Pinger{"IPv4": first.Watch(last.IPv4), "IPv6": first.Watch(last.IPv6)}
			daemons := startAll(line, c.config)
			took := settle(t, line, replansWithin)
			plan := channels(line...)
			if c.restore { // the one long run, which outlasts the redirects
				if time.Sleep(100*time.Second - replansWithin); !slices.Equal(channels(line...), plan) {
					t.Errorf("the radios went from %v to %v under the same traffic", plan, channels(line...))
				}
			}
			t.Logf("settled after %v on %v", took, plan)
			for family, pinger := range pings {
				outage := pinger.Stop()
				if t.Logf("%s lost %v from end to end", family, outage.Total); outage.Total > *maxLoss {
					t.Errorf("the plan cost too much %s traffic", family)
				}
			}
			checkSpread(t, line, c.config != "")
			guest.Eventually(t, 10*time.Second, "traffic passes from end to end", func() bool { return first.Reaches(last.IPv6) && first.Reaches(last.IPv4) })
			for _, r := range line {
				for _, radio := range r.Radios {
					if got := strings.TrimSpace(radio.IW("get mesh_param mesh_fwding")); got != "0" {
						t.Errorf("%s %s has mesh_fwding %s", r.Name, radio.Name, got)
					}
				}
			}
			if c.restore {
				t.Log("\n" + ctl(line[2], "status") + ctl(line[2], "history"))
				ctl(last, "restore", "--mesh")
				plan = home
				guest.Eventually(t, time.Minute, "every radio is home", func() bool { return slices.Equal(channels(line...), home) })
			}
			for _, d := range daemons {
				if code := d.Stop(); code != 0 {
					t.Errorf("dfrcad exited with %d", code)
				}
			}
			if now := channels(line...); !slices.Equal(now, plan) {
				t.Errorf("after a clean stop the radios are on %v, want %v", now, plan)
			}
			guest.Eventually(t, 20*time.Second, "every link works after the stop", func() bool { return whole(line) })
		})
	}
}

// checkSpread wants every link to pass a ping, and the traffic on three channels.
func checkSpread(t *testing.T, line []*guest.Router, steered bool) {
	t.Helper()
	used := map[spectrum.MHz]bool{}
	for i, r := range line[1:] {
		linked(t, line[i], r)
		on := link(line[i], r)
		for _, n := range status(t, line[i]).Neighbours {
			if n.OffPlan() && steered {
				t.Errorf("traffic from %s takes channel %d, not %d", line[i].Name, n.Measured.Channel, n.Planned.Channel)
			}
			if n.Measured != nil && slices.Contains(on, n.Measured.Channel.Frequency()) && slices.ContainsFunc(r.Radios, func(radio *guest.Radio) bool {
				return radio.Interface().HardwareAddr.String() == n.Measured.RemoteMAC
			}) {
				used[n.Measured.Channel.Frequency()] = true
			}
		}
	}
	if len(used) < 3 {
		t.Errorf("the links carry traffic on %v, want three channels or more", used)
	}
}
