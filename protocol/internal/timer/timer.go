// Package timer keeps one router's time, its next deadline, and its backoff after
// failed changes.
package timer

import (
	"math/rand/v2"
	"time"
)

const (
	// Day is the longest that a router remembers a failure or a neighbour.
	Day = 24 * time.Hour

	epoch    = 365 * Day       // where Now begins, so that a zero time is long past and can mean "never"
	maxSleep = 5 * time.Second // between two ticks, so that a stall can be told from a sleep

	tooLate = time.Second      // for a tick; a switch that much late costs its links as long
	lagsFor = 30 * time.Second // after such a tick
)

// Clock is the time as the parts of a router see it. It never runs backwards.
type Clock struct {
	Now  time.Duration
	Rand *rand.Rand

	skew time.Duration // the driver's time minus Now
	next time.Duration // when some part has work to do

	LateAt time.Duration // when the driver last called us too late, or 0
}

// New returns a Clock that asks for a tick at once.
func New(driverTime time.Duration, random rand.Source) *Clock {
	return &Clock{Now: epoch, Rand: rand.New(random), skew: driverTime - epoch, next: epoch}
}

// Advance follows the driver's clock, which is monotonic. So a long step is time that the
// process has lost, and the mesh has not.
func (c *Clock) Advance(driverTime time.Duration) {
	c.skew += min(driverTime-c.skew-c.Now, 0)
	last := c.Now
	c.Now = driverTime - c.skew
	if c.Now-max(c.next, last) > tooLate {
		c.LateAt = c.Now
	}
}

// Lagging reports whether the router has lately failed to keep its deadlines.
func (c *Clock) Lagging() bool { return c.Within(lagsFor, c.LateAt) }

// BeginTick forgets the deadline. During the tick, each part asks again for the time
// that it needs.
func (c *Clock) BeginTick() { c.next = c.Now + maxSleep }

// Deadline returns the driver's time at which the next tick is needed.
func (c *Clock) Deadline() time.Duration { return c.next + c.skew }

// Due reports whether a time has come. If not, it asks for a tick at that time.
func (c *Clock) Due(at time.Duration) bool {
	if at > c.Now {
		c.next = min(c.next, at)
	}
	return at <= c.Now
}

// Wake asks for a tick after a delay.
func (c *Clock) Wake(delay time.Duration) { c.next = min(c.next, c.Now+max(delay, 0)) }

// After returns the time that lies d ahead, with a jitter of a fifth either way.
func (c *Clock) After(d time.Duration) time.Duration { return c.Now + d*4/5 + c.UpTo(d*2/5) }

// Schedule is After, and also asks for a tick at that time.
func (c *Clock) Schedule(d time.Duration) time.Duration {
	at := c.After(d)
	c.Due(at)
	return at
}

// UpTo returns a random delay of at most d.
func (c *Clock) UpTo(d time.Duration) time.Duration {
	return time.Duration(c.Rand.Int64N(int64(d) + 1))
}

// Within reports whether something happened, at the given time, no longer than d ago.
func (c *Clock) Within(d, at time.Duration) bool { return at != 0 && c.Now-at <= d }

// Countdown gives a time as milliseconds from now, which needs no shared clock.
func (c *Clock) Countdown(at time.Duration) int32 { return int32((at - c.Now).Milliseconds()) }

// FromCountdown is the reverse of Countdown.
func (c *Clock) FromCountdown(ms int32) time.Duration {
	return c.Now + time.Duration(ms)*time.Millisecond
}

// Backoff doubles a delay for each failure, up to a limit.
func Backoff(first time.Duration, failures int, limit time.Duration) time.Duration {
	return min(first<<min(max(failures, 0), 20), limit)
}

// Outcome is how a change ended.
type Outcome int

// The outcomes.
const (
	Confirmed Outcome = iota
	Refused           // it ended before any radio moved
	Undone            // radios moved, and went back
)

const (
	refusedFirst = time.Second      // a refusal costs nothing, and mostly means that a router is busy
	refusedLimit = 5 * time.Minute  // whatever made it refuse may end without our hearing of it
	undoneFirst  = 15 * time.Second // an undo costs traffic, and its links need time to return
)

// Retry is the backoff between attempts at the same change. Nothing else damps failed changes.
type Retry struct {
	At       time.Duration // the earliest time for the next try
	Undos    int           // since the last confirmed change
	refusals int           // since the last change that was confirmed or undone
}

// Record takes the outcome of an attempt, and sets the time of the next. The jitter is wide, so
// that two routers whose changes collided do not collide again.
func (r *Retry) Record(c *Clock, outcome Outcome) {
	var wait time.Duration
	switch outcome {
	case Confirmed:
		*r = Retry{}
		return
	case Refused:
		wait = Backoff(refusedFirst, r.refusals, refusedLimit)
		r.refusals++
	case Undone:
		wait = Backoff(undoneFirst, r.Undos, Day)
		r.refusals, r.Undos = 0, r.Undos+1
	}
	r.At = c.Now + wait/2 + c.UpTo(wait)
}
