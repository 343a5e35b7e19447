package tuner

import (
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/adjacency"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

const (
	outsideMoveGrace = 3 * time.Second  // for links to show whether they survived an outside change
	outsideLimit     = 6                // outside changes that we revert before we accept one
	outsideWindow    = 10 * time.Minute // the time within which outsideLimit counts them
	// recoverFor is how long after an outside change no repair or plan begins. A neighbour's interfaces
	// may have been restarted too, and must return to the plan first.
	recoverFor = 10 * time.Second
)

// Recovering reports whether a radio has just moved, or been taken away, so that its links may yet return.
func (t *Tuner) Recovering() bool {
	until := t.movedOutsideAt + recoverFor
	for _, r := range t.Radios {
		if r.retune.Cause == Resume {
			until = max(until, r.retune.doneAt+adjacency.RecoverWithin)
		}
	}
	return !t.clock.Due(until)
}

// movedFromOutside notes that something else has moved a radio: an operator, a restart of
// the interface, or a neighbour's driver.
func (t *Tuner) movedFromOutside(r *Radio, from spectrum.Channel) {
	primary := r.Channel.Primary
	t.movedOutsideAt = t.clock.Now
	t.endReport(r)
	t.events.Moves = append(t.events.Moves, Move{Radio: r.Name, From: from, To: r.Channel, Reason: Reason{Cause: Outside}, Outage: -1})
	if primary != 0 && slices.ContainsFunc(t.Radios, func(o *Radio) bool {
		return o != r && o.retune.from == from.Primary && t.justRequested(o, primary)
	}) {
		t.lessons.Learn(rejoin, r.Name+" followed another of our radios to its new channel")
	}
	if !r.retune.movedOutside {
		r.retune.neighboursBefore = t.links.NeighboursOn(r.Index)
	}
	r.retune.tries, r.retune.retryAt = 0, t.clock.Now
	if r.retune.Cause != Radar || !t.clock.Within(outsideWindow, r.retune.doneAt) { // after radar, another program may pick its own channel
		r.retune.Reason = Reason{Cause: Resume}
	}
	// The radio may stay only if the channel is allowed and no switch is under way. Otherwise it
	// goes back at once.
	r.retune.movedOutside = (primary == 0 || t.MayTune(r, primary)) && !t.links.Switching()
	if r.retune.movedOutside {
		r.retune.retryAt += outsideMoveGrace
	}
}

// acceptsOutsideMove decides, after a short wait, whether a radio stays where something else put
// it. One driver's switch can drag several routers' radios along, and all must decide alike, so as
// a rule a radio goes back. It stays if it lost no link and the operator seems to have intended the
// move, or if it is moved again and again.
func (t *Tuner) acceptsOutsideMove(r *Radio) bool {
	state := &r.retune
	state.movedOutside = false
	if r.Channel.Primary == 0 || !t.MayTune(r, r.Channel.Primary) {
		return false
	}
	state.revertedAt = slices.DeleteFunc(state.revertedAt, func(at time.Duration) bool { return !t.clock.Within(outsideWindow, at) })
	lostLink := state.neighboursBefore == nil && !t.links.Hears(r.Index) ||
		slices.ContainsFunc(state.neighboursBefore, func(id algo.NodeID) bool { return !t.links.Answered(id, 0) })
	givenNewHome := r.Channel.Primary == r.Home.Primary && r.newHomeAt == r.movedAt
	intentional := t.policy.Mode != wire.Running || state.neighboursBefore == nil || givenNewHome
	if intentional && !lostLink || len(state.revertedAt) >= outsideLimit {
		return true
	}
	state.revertedAt = append(state.revertedAt, t.clock.Now)
	return false
}
