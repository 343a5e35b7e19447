package timer

import (
	"math/rand/v2"
	"testing"
	"time"
)

func newClock() *Clock { return New(time.Hour, rand.NewPCG(1, 1)) }

func TestClockCountsStallsAndNeverRunsBackwards(t *testing.T) {
	c := newClock()
	began := c.Now
	for _, step := range []struct{ driver, want time.Duration }{
		{time.Hour + time.Second, time.Second},
		{time.Hour + time.Minute, time.Minute},
		{time.Minute, time.Minute},
		{time.Minute + time.Second, time.Minute + time.Second},
	} {
		c.Advance(step.driver)
		if got := c.Now - began; got != step.want {
			t.Errorf("at the driver's %v, %v have passed, want %v", step.driver, got, step.want)
		}
	}
}

func TestLateTickCountsAsLagForAWhile(t *testing.T) {
	c := newClock()
	for i, step := range []struct {
		late    time.Duration
		lagging bool
	}{{0, false}, {tooLate, false}, {2 * tooLate, true}, {0, true}} {
		c.BeginTick()
		if c.Advance(c.Deadline() + step.late); c.Lagging() != step.lagging {
			t.Errorf("tick %d, %v late: lagging is %v", i, step.late, c.Lagging())
		}
	}
	for range lagsFor / maxSleep {
		c.BeginTick()
		c.Advance(c.Deadline())
	}
	if c.Lagging() {
		t.Error("it still lags, though it has kept its deadlines")
	}
}

func TestDeadlineIsTheEarliestRequest(t *testing.T) {
	c := newClock()
	expect := func(why string, want time.Duration) {
		t.Helper()
		if got := c.Deadline() - time.Hour; got != want {
			t.Errorf("%s: the deadline is in %v, want %v", why, got, want)
		}
	}
	c.BeginTick()
	expect("no request", maxSleep)
	if !c.Due(c.Now) || c.Due(c.Now+3*time.Second) || c.Due(c.Now+4*time.Second) {
		t.Error("Due misjudges a time")
	}
	expect("times that have not come", 3*time.Second)
	at := c.Schedule(time.Second)
	expect("a scheduled time", at-c.Now)
	c.Wake(-time.Second)
	expect("a wake in the past", 0)
}

func TestZeroMeansNever(t *testing.T) {
	if c := newClock(); c.Within(1000*Day, 0) || !c.Within(time.Second, c.Now-time.Second) || c.Within(time.Second, c.Now-2*time.Second) {
		t.Error("Within misjudges a time")
	}
}

func TestCountdownNeedsNoSharedClock(t *testing.T) {
	ours, theirs := newClock(), newClock()
	theirs.Advance(time.Hour + 7*time.Second)
	if got := theirs.FromCountdown(ours.Countdown(ours.Now+2*time.Second)) - theirs.Now; got != 2*time.Second {
		t.Errorf("got %v", got)
	}
}

func TestRetriesSlowDown(t *testing.T) {
	for outcome, most := range map[Outcome]int{Refused: 40, Undone: 9} {
		c, tries := newClock(), 0
		var r Retry
		for end := c.Now + time.Hour; c.Now < end; c.Now = r.At {
			r.Record(c, outcome)
			tries++
		}
		if tries < 3 || tries > most {
			t.Errorf("outcome %d: %d tries in an hour", outcome, tries)
		}
		r.Record(c, Confirmed)
		if r != (Retry{}) {
			t.Errorf("a success leaves %+v", r)
		}
	}
}
