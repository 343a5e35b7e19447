package tuner

import (
	"cmp"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/timer"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

const (
	// returnWithin is how long after a resume we keep LastPlan. Even the largest mesh settles sooner.
	returnWithin = 10 * time.Minute
	// judgeWithin is how long a move has, to prove worse than the channel that it left.
	judgeWithin = 15 * time.Minute
)

// planned is a radio's last two moves by plans.
type planned struct {
	from, to         spectrum.MHz
	lastAt, beforeAt time.Duration
}

// NotePlan takes note that a plan has moved a radio. A return to LastPlan does not count.
func (t *Tuner) NotePlan(r *Radio, from, to spectrum.MHz) {
	if from != to && to != r.LastPlan.Primary {
		r.planned = planned{from, to, t.clock.Now, r.planned.lastAt}
	}
}

// MovedTwice reports whether plans have moved a radio twice within a day.
func (t *Tuner) MovedTwice(r *Radio) bool { return t.clock.Within(timer.Day, r.planned.beforeAt) }

// JustLeft returns the channel that a radio has left, while that move is being judged, or 0. A move that
// took the one before it back is final.
func (t *Tuner) JustLeft(r *Radio) spectrum.MHz {
	if p := r.planned; r.Channel.Primary == p.to && t.clock.Within(judgeWithin, p.lastAt) && p.lastAt-p.beforeAt > judgeWithin {
		return p.from
	}
	return 0
}

// tickLastPlan remembers where each radio was when a restore began, until a resume has had
// time to take it back there.
func (t *Tuner) tickLastPlan(r *Radio) {
	was := r.LastPlan
	switch {
	case t.policy.Mode == wire.Restored:
		r.LastPlan, r.resumedAt = cmp.Or(r.LastPlan, r.Channel), 0
	case was.Primary == 0 || t.policy.Mode != wire.Running:
	case r.resumedAt == 0:
		r.resumedAt = t.clock.Now
	case !t.clock.Within(returnWithin, r.resumedAt):
		r.LastPlan = spectrum.Channel{}
	}
	t.events.Save = t.events.Save || r.LastPlan != was
}
