//go:build lab

package trial

import (
	"flag"
	"fmt"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/test/lab/guest"
)

var runs = flag.Int("runs", 1, "how many meshes the tests that call repeat try")

// repeat runs a case as often as -runs says, on meshes side by side.
func repeat(t *testing.T, test func(*testing.T)) {
	t.Helper()
	t.Parallel()
	for run := range *runs {
		t.Run(fmt.Sprint(run+1), test)
	}
}

// The middle one of five routers under babeld is off for 20 s. It returns with no state,
// on channels that the plan has taken its neighbours away from.
func TestCaseWipedRouter(t *testing.T) { repeat(t, wipedRouter) }

func wipedRouter(t *testing.T) {
	c := newCase(t)
	line := c.Line(5, 5180, 5745)
	for _, r := range line {
		r.Babeld()
	}
	first, victim, last := line[0], line[2], line[4]
	home := channels(victim)
	guest.Eventually(t, 2*time.Minute, "there is a route before any daemon starts", func() bool { return first.Reaches(last.IPv6) })
	flow := first.Flow(last.IPv6)
	c.start(line...)
	guest.Eventually(t, 150*time.Second, "the links are on three channels", func() bool {
		time.Sleep(2 * time.Second)
		return *noDaemons || spread(line) >= 3
	})
	c.watch(line, 45*time.Second)
	c.reboot(victim, 20*time.Second, home)
	c.wantBack(flow, time.Minute)
	t.Logf("on %v", channels(line...))
}

// A peer that returns counts its frames from zero, and Linux discards them until they have
// caught up with the old count. So this case fails without daemons.
func TestCasePeerReturns(t *testing.T) {
	t.Parallel()
	for name, unheard := range map[string]bool{"after a farewell": false, "after a power cut": true} {
		t.Run(name, func(t *testing.T) {
			c := newCase(t)
			pair := c.Line(2, 5180)
			stays, peer := pair[0], pair[1].Radios[0]
			c.start(stays) // with a stranger for a peer, it keeps its channel
			pings := stays.Ping(stays.Radios[0].AddressOf(peer))
			time.Sleep(35 * time.Second) // close to the 2,048 frames that can count as late
			if unheard {
				peer.Silence()
			}
			peer.IW("mesh leave")
			time.Sleep(time.Second)
			peer.Unsilence()
			peer.Join(5180, "HT20")
			time.Sleep(2 * time.Second) // a few frames pass before the peer asks for a session
			c.wantBack(pings, 15*time.Second)
		})
	}
}

// A pair carries its first frames just after one end has rejoined. When the other end then removes its
// entry, the first must not go on expecting the old numbers.
func TestCaseIdlePeerReturns(t *testing.T) {
	c := newCase(t)
	pair := c.Line(2, 5180)
	stays, returns := pair[0].Radios[0], pair[1].Radios[0]
	for _, r := range pair {
		c.startWith(r, "[[radio]]\ninterface = 'm0'\npin = true")
	}
	signal := func(s syscall.Signal) {
		if d := c.daemons[pair[0]]; d != nil {
			d.Signal(s)
		}
	}
	time.Sleep(25 * time.Second)
	signal(syscall.SIGSTOP) // its next reading comes after those frames
	returns.IW("mesh leave")
	returns.Join(5180, "HT20")
	guest.Eventually(t, 10*time.Second, "the two peer again", func() bool { return whole(pair) })
	first := pair[1].Ping(returns.AddressOf(stays))
	time.Sleep(time.Second)
	first.Stop()
	signal(syscall.SIGCONT)
	time.Sleep(10 * time.Second)
	pair[1].Run("ip", "neigh", "flush", "all")
	pings := pair[1].Ping(returns.AddressOf(stays))
	time.Sleep(10 * time.Second)
	if lost := pings.Stop(); lost.Total > tolerableLoss {
		t.Errorf("%v of traffic was lost", lost.Total)
	}
}

// In a diamond with a chord, r1 reaches r4 through r2, and r3 has traffic of its own for
// r4. A plan lets the idle link from r1 to r3 go dormant. Then r2 loses power.
func TestCaseRelayDies(t *testing.T) { repeat(t, relayDies) }

func relayDies(t *testing.T) {
	c := newCase(t)
	const r1r2, r1r3, r2r3, r2r4, r3r4 = 1, 2, 4, 8, 16
	var routers []*guest.Router
	var babelds []*guest.Process
	costs := []int{256, 256, 400, 256}
	for i, links := range []uint64{r1r2 | r1r3, r1r2 | r2r3 | r2r4, r1r3 | r2r3 | r3r4, r2r4 | r3r4} {
		r := c.Router(fmt.Sprint("r", i+1), links)
		r.AddRadio("mp").Join(2412, "HT20")
		r.AddRadio("mp").Join(5180, "HT20")
		routers, babelds = append(routers, r), append(babelds, r.Babeld(fmt.Sprint("default type wireless rxcost ", costs[i])))
	}
	source, relay, spare, sink := routers[0], routers[1], routers[2], routers[3]
	relayed := func() bool { return routesVia(source, relay, sink) && routesVia(sink, relay, source) }
	// Babel tries other routes at first. Traffic on the spare link would keep a plan from letting it go.
	strayedAt := time.Now()
	guest.Eventually(t, 4*time.Minute, "the routes have settled on the relay before any daemon starts", func() bool {
		time.Sleep(time.Second)
		if !relayed() || !spare.Reaches(sink.IPv6) {
			strayedAt = time.Now()
		}
		return time.Since(strayedAt) > 30*time.Second
	})
	spare.Flow(sink.IPv6)
	flow := source.Flow(sink.IPv6)
	// Left to itself, a plan seldom lets the spare link go. These lists leave it no choice.
	for i, list := range []string{"[1, 44]", "[11, 44]", "[11, 36]", "[11, 36]"} {
		c.startWith(routers[i], "channels = "+list)
	}
	guest.Eventually(t, 3*time.Minute, "the spare link is dormant", func() bool {
		time.Sleep(2 * time.Second)
		return *noDaemons || !slices.ContainsFunc(channels(source), func(f spectrum.MHz) bool { return slices.Contains(channels(spare), f) })
	})
	c.watch(routers, 45*time.Second) // for Babel to forget that link, and learn the new pairs
	guest.Eventually(t, time.Minute, "the routes still go through the relay", relayed)
	c.reloadDefaults(routers...)

	c.kill(relay)
	babelds[1].Kill()
	for _, radio := range relay.Radios {
		radio.Silence()
	}
	c.wantBack(flow, 30*time.Second)
}

// routesVia reports whether one router's route to another has a given next hop.
func routesVia(from, hop, to *guest.Router) bool {
	route := from.Run("ip", "-6", "route", "show", to.IPv6.String())
	return slices.ContainsFunc(hop.Radios, func(r *guest.Radio) bool { return strings.Contains(route, "via "+r.LinkLocal().String()+" ") })
}
