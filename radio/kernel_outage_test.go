//go:build lab

package radio_test

import (
	"flag"
	"sync"
	"testing"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/radio"
	"github.com/dfrca/dfrca/test/lab/guest"
)

// The longest that a link may be down when both its ends move.
const switchOutage, rejoinOutage = 200 * time.Millisecond, 1500 * time.Millisecond

// A busy host stalls the emulated radios, so only the benchmarks hold links to those.
var timed = flag.Bool("timed", false, "fail if a link is down for longer than its limit")

func TestOutage(t *testing.T) {
	guest.SkipIfShort(t)
	for _, c := range []struct {
		name   string
		setup  setup
		method radio.Method
	}{
		{"mesh switch", mesh(ch1), radio.Switched},
		{"mesh rejoin", mesh(ch1), radio.Rejoined},
		{"IBSS", ibss(ch1), radio.Rejoined},
	} {
		t.Run(c.name, func(t *testing.T) {
			b := newKernelBench(t)
			b.refuseSwitch = c.method == radio.Rejoined
			a, peer := b.add(c.setup), b.add(c.setup)
			moveLink(t, a, peer, c.method, ch6, ch11, ch1)
			if c.setup.kind == radio.Mesh && !a.intact() {
				t.Error("settings were lost")
			}
		})
	}
}

// moveLink moves both ends of a link to some channels in turn, and checks what
// each move costs.
func moveLink(t *testing.T, a, b *router, method radio.Method, channels ...spectrum.Channel) {
	t.Helper()
	limit := map[radio.Method]time.Duration{radio.Switched: switchOutage, radio.Rejoined: rejoinOutage}[method]
	for _, to := range channels {
		a.meets(b)
		pings := a.lab().Router.Ping(a.lab().AddressOf(b.lab()))
		time.Sleep(500 * time.Millisecond)
		var moves sync.WaitGroup
		ra, rb := a.radio(), b.radio()
		for system, r := range map[*router]radio.Radio{a: ra, b: rb} {
			moves.Go(func() {
				time.Sleep(max(ra.Lag, rb.Lag) - r.Lag)
				if got, err := system.Retune(t.Context(), r.Ifindex, to); err != nil || got != method {
					t.Errorf("Retune(%v) = %q, %v; want %q", to, got, err, method)
				}
			})
		}
		moves.Wait()
		time.Sleep(limit + 500*time.Millisecond)
		outage := pings.Stop()
		t.Logf("to channel %v: down for %v", to, outage.Longest)
		if *timed && outage.Longest > limit {
			t.Errorf("the link was down for more than %v", limit)
		}
		a.meets(b)
		a.isOn(to)
		b.isOn(to)
	}
}

func (r *router) lab() *guest.Radio { return r.outside.(*kernelRadio).Radio }
