// Package lessons holds what failures have taught a router. Each lesson has a reason and an expiry.
package lessons

import (
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/timer"
)

// Kind is what a lesson says.
type Kind uint8

// The kinds, and the fields of Subject that each uses.
const (
	StayPut      Kind = iota // Radio should not move
	AvoidChannel             // Radio should keep off Channel
	KeepWidth                // Radio should keep its width
	KeepPairs                // flows should stay on their pairs
	Rejoin                   // our radios should move by rejoining, because peers follow an ordinary switch
	OutOfRange               // Neighbour cannot be reached in Bands
	Unheard                  // Radio does not hear Neighbour's Remote
	NoMargin                 // that pair must not lose power, however strong its signal
	NoShift                  // Radio's subgraph will not move to Channel
	Radar                    // no radio may send on Channel
	RadarProne               // plans should keep off Channel
)

// firstFor is how long a lesson holds at first. One about a single try is short, because the cause may
// have been a passing one. One about the hardware or the set-up is long.
var firstFor = [...]time.Duration{
	StayPut: 15 * time.Second, AvoidChannel: time.Minute, KeepWidth: 5 * time.Minute, KeepPairs: time.Hour,
	Rejoin: timer.Day, OutOfRange: timer.Day, Unheard: timer.Day, NoMargin: timer.Day,
	NoShift: 15 * time.Minute, Radar: nonOccupancy, RadarProne: nonOccupancy,
}

// nonOccupancy is the law's time after radar. It is the one that does not grow.
const nonOccupancy = 30 * time.Minute

// A lesson that has to be learnt again holds for so many times as long, up to a limit.
const (
	growth  = 4
	longest = 30 * timer.Day
)

// Subject says what a lesson is about. Fields that its Kind does not use are zero.
type Subject struct {
	Kind
	Radio, Remote algo.RadioIndex
	Neighbour     algo.NodeID
	Channel       spectrum.MHz
	Bands         spectrum.Bands
}

// Lesson is one thing that a failure has taught.
type Lesson struct {
	Subject
	Reason string
	Until  time.Duration

	lasts time.Duration
}

// Table holds the lessons, and for a while those that have expired, so that it knows a repeat.
type Table struct {
	clock   *timer.Clock
	lessons []Lesson
}

// New returns an empty Table.
func New(clock *timer.Clock) *Table { return &Table{clock: clock} }

func (t *Table) find(s Subject) int {
	return slices.IndexFunc(t.lessons, func(l Lesson) bool { return l.Subject == s })
}

// Learn adds a lesson. If it holds already, only its reason changes.
func (t *Table) Learn(s Subject, reason string) {
	now := t.clock.Now
	t.lessons = slices.DeleteFunc(t.lessons, func(l Lesson) bool { return now > l.Until+max(l.lasts, timer.Day) })
	switch i := t.find(s); {
	case i < 0:
		t.lessons = append(t.lessons, Lesson{s, reason, now + firstFor[s.Kind], firstFor[s.Kind]})
	case s.Kind == Radar:
		t.lessons[i] = Lesson{s, reason, now + nonOccupancy, nonOccupancy}
	case now < t.lessons[i].Until:
		t.lessons[i].Reason = reason
	default:
		lasts := min(growth*t.lessons[i].lasts, longest)
		t.lessons[i] = Lesson{s, reason, now + lasts, lasts}
	}
}

// Holds reports whether a lesson has been learnt, and has not expired.
func (t *Table) Holds(s Subject) bool { return t.Left(s) > 0 }

// Left returns for how much longer a lesson holds.
func (t *Table) Left(s Subject) time.Duration {
	if i := t.find(s); i >= 0 {
		return max(t.lessons[i].Until-t.clock.Now, 0)
	}
	return 0
}

// Reason returns why a lesson was last learnt, or "".
func (t *Table) Reason(s Subject) string {
	if i := t.find(s); i >= 0 {
		return t.lessons[i].Reason
	}
	return ""
}

// Forget drops a lesson that has proven wrong.
func (t *Table) Forget(s Subject) {
	if i := t.find(s); i >= 0 {
		t.lessons = slices.Delete(t.lessons, i, i+1)
	}
}

// Current lists the lessons that hold, oldest first.
func (t *Table) Current() []Lesson {
	return slices.DeleteFunc(slices.Clone(t.lessons), func(l Lesson) bool { return t.clock.Now >= l.Until })
}
