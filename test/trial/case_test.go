//go:build lab

package trial

import (
	"flag"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/test/lab/guest"
)

// The tests named TestCase are set-ups that operators run. dfrcad has its default config
// in them, and only ping and iw judge it.

var noDaemons = flag.Bool("no-daemons", false, "run the operators' cases without dfrcad, as a control")

// tolerableLoss is the traffic that planning may cost on any set-up.
const tolerableLoss = 5 * time.Second

// operatorCase is one mesh, which runs beside those of other cases.
type operatorCase struct {
	*guest.Lab
	t       *testing.T
	daemons map[*guest.Router]*guest.Process
}

func newCase(t *testing.T) *operatorCase {
	t.Helper()
	guest.SkipIfShort(t)
	return &operatorCase{guest.Parallel(t), t, map[*guest.Router]*guest.Process{}}
}

func (c *operatorCase) start(routers ...*guest.Router) {
	for _, r := range routers {
		c.startWith(r, "")
	}
}

// startWith starts a router's daemon with some lines of config.
func (c *operatorCase) startWith(r *guest.Router, config string) {
	if *noDaemons {
		return
	}
	c.daemons[r] = start(r, named(r)+"\n"+config)
	logStatusOnFailure(c.t, r)
}

// logStatusOnFailure must be called after a router's daemon has started.
func logStatusOnFailure(t *testing.T, r *guest.Router) {
	t.Helper()
	t.Cleanup(func() {
		for _, command := range []string{"status", "doctor", "export"} {
			if t.Failed() {
				said, _ := r.Command("dfrcactl", "--socket", socket(r), command).CombinedOutput() // it may have been killed
				t.Logf("%s", said)
			}
		}
	})
}

// reloadDefaults gives running daemons the default config.
func (c *operatorCase) reloadDefaults(routers ...*guest.Router) {
	for _, r := range routers {
		if d := c.daemons[r]; d != nil {
			configure(r, named(r))
			d.Signal(syscall.SIGHUP)
		}
	}
}

// kill ends a router's daemon as a power cut does where the state is in RAM.
func (c *operatorCase) kill(r *guest.Router) {
	if d := c.daemons[r]; d != nil {
		d.Kill()
	}
	wipe(c.t, r)
}

// reboot takes a router off the air for a while. It returns with no state, on the given
// channels, and with mesh forwarding as it was.
func (c *operatorCase) reboot(r *guest.Router, off time.Duration, home []spectrum.MHz) {
	c.kill(r)
	var forwarding []string
	for _, radio := range r.Radios {
		forwarding = append(forwarding, radio.IW("get mesh_param mesh_fwding"))
		radio.IW("mesh leave")
	}
	time.Sleep(off)
	for i, radio := range r.Radios {
		radio.Join(int(home[i]), "HT20")
		radio.IW("set mesh_param mesh_fwding=" + forwarding[i])
	}
	c.start(r)
}

// awaitSteady waits until 10 s of traffic pass with next to no loss, so that what is lost
// later is not the fault of a mesh that is still forming.
func (c *operatorCase) awaitSteady(from, to *guest.Router) {
	c.t.Helper()
	guest.Eventually(c.t, 2*time.Minute, "traffic is steady before any daemon starts", func() bool {
		if !from.Reaches(to.IPv6) {
			return false
		}
		flow := from.Flow(to.IPv6)
		time.Sleep(10 * time.Second)
		return flow.Stop().Total < 500*time.Millisecond
	})
}

// watch lets time pass, and logs each change of channels.
func (c *operatorCase) watch(routers []*guest.Router, period time.Duration) {
	c.t.Helper()
	var last []spectrum.MHz
	for began := time.Now(); time.Since(began) < period; time.Sleep(5 * time.Second) {
		if now := channels(routers...); !slices.Equal(now, last) {
			c.t.Logf("after %v on %v", time.Since(began).Round(time.Second), now)
			last = now
		}
	}
}

// planUnderTraffic starts the daemons of a line while traffic runs from end to end. It
// wants little of that lost, and every router in reach afterwards.
func (c *operatorCase) planUnderTraffic(line []*guest.Router) {
	c.t.Helper()
	first, last := line[0], line[len(line)-1]
	c.awaitSteady(first, last)
	flow := first.Flow(last.IPv6)
	c.start(line...)
	c.watch(line, 130*time.Second) // a first plan, and the 90 s of its redirects
	lost := flow.Stop()
	if c.t.Logf("lost %v, and %v at once", lost.Total, lost.Longest); lost.Total > tolerableLoss {
		c.t.Errorf("more than %v of traffic was lost", tolerableLoss)
	}
	for _, r := range line[1:] {
		guest.Eventually(c.t, 10*time.Second, first.Name+" reaches "+r.Name, func() bool { return first.Reaches(r.IPv6) })
	}
}

// wantPlan fails the test unless the daemons have done what they are for.
func (c *operatorCase) wantPlan(planned bool, routers []*guest.Router) {
	c.t.Helper()
	if !planned && !*noDaemons {
		c.t.Fatalf("nothing was planned: the radios are on %v", channels(routers...))
	}
}

// wantBack waits for a flow to pass again, and fails the test if that takes too long. It
// waits beyond the limit, to tell a slow mesh from a broken one.
func (c *operatorCase) wantBack(flow *guest.Pinger, limit time.Duration) {
	c.t.Helper()
	began := time.Now()
	guest.Eventually(c.t, limit+90*time.Second, "traffic is back", func() bool { return flow.AnsweredSince(began) })
	took := time.Since(began).Round(100 * time.Millisecond)
	if c.t.Logf("traffic is back after %v", took); took > limit {
		c.t.Errorf("traffic must be back within %v", limit)
	}
}

// spread counts the channels that neighbours in a line share.
func spread(line []*guest.Router) int {
	shared := map[spectrum.MHz]bool{}
	for i, r := range line[1:] {
		theirs := channels(line[i])
		for _, f := range channels(r) {
			if f != 0 && slices.Contains(theirs, f) {
				shared[f] = true
			}
		}
	}
	return len(shared)
}

func enableForwarding(r *guest.Router) {
	for _, radio := range r.Radios {
		radio.IW("set mesh_param mesh_fwding=1")
	}
}
