package planner

import (
	"math"
	"slices"
	"time"

	"github.com/dfrca/dfrca/protocol/internal/lsdb"
	"github.com/dfrca/dfrca/protocol/internal/timer"
)

// There is one rule for when to move: the gain, less its uncertainty, must repay the switches in the
// time for which the plan will last.

// certainAfter is how long the routers, radios and busy links in view must have been the same before a
// gain counts in full. While routers start or restart, the view shows gains that will not last.
const certainAfter = time.Minute

// rule knows how certain the view is, and how long our plans have lasted.
type rule struct {
	clock     *timer.Clock
	changedAt time.Duration   // when the view last changed in that way
	plannedAt []time.Duration // when each of our plans of the last day took effect
}

func (r *rule) recordChanged(c lsdb.Change) {
	if c.Aspects&(lsdb.Inputs|lsdb.Traffic) != 0 {
		r.changedAt = r.clock.Now
	}
}

func (r *rule) planned() { r.plannedAt = append(r.plannedAt, r.clock.Now) }

// leastPayback returns how many times over a plan must repay its switches if it lasts a day. Each plan of ours in
// the last day halves the time that we expect of the next. So managers that see different routers cannot keep
// undoing each other's work.
func (r *rule) leastPayback() float64 {
	r.plannedAt = slices.DeleteFunc(r.plannedAt, func(at time.Duration) bool { return !r.clock.Within(timer.Day, at) })
	return math.Ldexp(1, len(r.plannedAt))
}

// paysFrom returns when a plan with some payback becomes worth making, and whether it ever does.
func (r *rule) paysFrom(payback float64) (at time.Duration, ever bool) {
	payback /= r.leastPayback()
	if payback <= 1 {
		return 0, false
	}
	return r.changedAt + time.Duration(float64(certainAfter)/payback), true
}
