//go:build lab

package trial

import (
	"syscall"
	"testing"
	"time"

	"github.com/dfrca/dfrca/test/lab/guest"
)

// As on routers that forward at full rate, the daemons may run for only a twentieth of the time.
func TestCaseStarvedDaemons(t *testing.T) {
	c := newCase(t)
	line := c.Line(4, 2412, 5180)
	for _, r := range line {
		r.Babeld()
	}
	c.awaitSteady(line[0], line[3])
	flow := line[0].Flow(line[3].IPv6)
	c.start(line...)
	time.Sleep(8 * time.Second)
	signalAll := func(signal syscall.Signal, then time.Duration) {
		for _, d := range c.daemons {
			d.Signal(signal)
		}
		time.Sleep(then)
	}
	for range 30 {
		signalAll(syscall.SIGSTOP, 2850*time.Millisecond)
		signalAll(syscall.SIGCONT, 150*time.Millisecond)
	}
	guest.Eventually(t, 3*time.Minute, "a plan follows", func() bool { time.Sleep(2 * time.Second); return spread(line) >= 3 })
	c.watch(line, 20*time.Second)
	if lost := flow.Stop(); lost.Total > tolerableLoss {
		t.Errorf("%v of traffic was lost", lost.Total)
	}
}
