package tuner

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/lessons"
	"github.com/dfrca/dfrca/protocol/internal/lsdb"
	"github.com/dfrca/dfrca/protocol/internal/timer"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// retuneTries is how often we try, before a radio is left where it is.
const retuneTries = 5

var rejoin = lessons.Subject{Kind: lessons.Rejoin}

// Cause is why a radio moves. The values are those of protocol.Cause.
type Cause string

// The causes that the Tuner gives by itself, and Undo.
const (
	Undo       Cause = "undo"
	Resume     Cause = "resume"
	Outside    Cause = "outside"
	Regulatory Cause = "regulatory"
	Radar      Cause = "radar"
)

// Reason says why a radio is to move, for the history.
type Reason struct {
	Cause           Cause
	Manager, Detail string
}

// Retune asks the driver to move a radio. Its fields are those of protocol.Retune.
type Retune struct {
	Radio   string
	Channel spectrum.Channel
	Cause   Cause
	Rejoin  bool
}

// phase is how far a change has come.
type phase int

const (
	noChange phase = iota
	prepared
	committed // a radio gets one try, because the change will soon be confirmed or undone
	rolledBack
)

// retune holds the state of our attempts to bring one radio to its target.
type retune struct {
	Reason
	from, to        spectrum.MHz // of the last try
	err             error
	tries           int
	checks          bool // the last try begins with a check for radar
	overtaken       int  // checks that a later retune has ended, and whose answers are yet to come
	doneAt, retryAt time.Duration

	// After something else has moved the radio.
	movedOutside     bool
	neighboursBefore []algo.NodeID // the neighbours that it had; nil if we do not know
	revertedAt       []time.Duration
}

// Prepare remembers the present channels and widths as the fallback, to which RollBack returns.
func (t *Tuner) Prepare() {
	t.phase, t.fallback, t.fallbackWidths = prepared, t.Channels(), nil
	for _, r := range t.Radios {
		t.fallbackWidths = append(t.fallbackWidths, r.Channel.Width)
	}
}

// FallbackWidth returns the width that we would give a radio if the change were undone, or 0
// if we have not chosen its width.
func (t *Tuner) FallbackWidth(r *Radio) spectrum.MHz {
	if r.TargetWidth == 0 {
		return 0
	}
	return t.fallbackWidths.At(r.Index)
}

// Commit says that the change will go ahead.
func (t *Tuner) Commit() { t.phase = committed }

// RollBack sends every radio back to its fallback.
func (t *Tuner) RollBack(why Reason) {
	t.phase = rolledBack
	if t.links.PeerFollowed() {
		t.lessons.Learn(rejoin, "a neighbour's radio followed ours to its new channel")
	}
	for k, f := range t.fallback {
		if f != 0 {
			t.SetTarget(t.Radios[k], f, t.FallbackWidth(t.Radios[k]), why)
		}
	}
}

// Release ends the change.
func (t *Tuner) Release() { t.phase, t.fallback = noChange, nil }

// SetAlternate notes where a radio's neighbours may be, if not on its own channel.
func (t *Tuner) SetAlternate(r *Radio, f spectrum.MHz) { r.Alternate = f }

// OffTarget reports whether a radio is not where it should be, and no change explains that.
func (t *Tuner) OffTarget(r *Radio) bool {
	return !r.At(r.Target, r.TargetWidth) && t.phase < committed
}

// Retuning reports whether the driver is moving some radio.
func (t *Tuner) Retuning() bool {
	return slices.ContainsFunc(t.Radios, func(r *Radio) bool { return r.Retuning })
}

// AtRest reports whether no radio is being retuned, and none is off channel for a scan.
func (t *Tuner) AtRest() bool {
	return !slices.ContainsFunc(t.Radios, func(r *Radio) bool { return r.Retuning || r.OffChannel })
}

// MayTune reports whether we may put a radio on a channel. The kernel must always allow the
// channel. The config must allow it too, unless it is the radio's home channel or its fallback.
func (t *Tuner) MayTune(r *Radio, f spectrum.MHz) bool {
	if t.policy.Observe || r.Pin.Code != "" && (r.retune.Cause != Radar || f != r.Target) || !r.Present {
		return false
	}
	back := f == r.Home.Primary || f == t.fallback.At(r.Index)
	return slices.Contains(r.Allowed, f) || r.retune.Cause == Radar && f == r.Target && t.Refuge(r, f).Primary != 0 || back && slices.Contains(r.Legal, f)
}

// SetTarget sets where a radio should be, and starts to move it at once. A width of 0 keeps the
// present target width.
func (t *Tuner) SetTarget(r *Radio, f, width spectrum.MHz, why Reason) {
	r.Target, r.TargetWidth = f, cmp.Or(width, r.TargetWidth)
	r.retune.Reason, r.retune.tries, r.retune.retryAt, r.retune.movedOutside = why, 0, 0, false
	if !r.At(f, r.TargetWidth) && (!r.Retuning || r.Checking() && r.retune.to != f) && !r.OffChannel && t.MayTune(r, f) {
		t.tune(r)
	}
}

func (t *Tuner) tune(r *Radio) { t.request(r, r.nextChannel()) }

func (t *Tuner) request(r *Radio, channel spectrum.Channel) {
	if r.Retuning {
		r.retune.overtaken++
	}
	if t.phase == committed {
		t.links.FreezeLinks()
	}
	t.beginReport(r, channel)
	r.Retuning, r.retune.from, r.retune.to, r.retune.err = true, r.Channel.Primary, channel.Primary, nil
	r.retune.checks = r.NeedsCheck(channel.Primary)
	r.retune.tries++
	t.Retunes++
	t.events.Retunes = append(t.events.Retunes, Retune{r.Key, channel, r.retune.Cause, t.lessons.Holds(rejoin)})
}

// Retuned takes the driver's answer to a Retune. Only a reading proves that it worked.
func (t *Tuner) Retuned(key string, err error) {
	if r := t.Radio(key); r != nil && r.retune.overtaken > 0 {
		r.retune.overtaken--
	} else if r != nil && r.Retuning {
		r.Retuning, r.retune.doneAt, r.retune.err, t.events.Read = false, t.clock.Now, err, true
		r.retune.retryAt = t.clock.Now + timer.Backoff(time.Second/2, r.retune.tries-1, time.Minute)
	}
}

// Failure says why a radio is not on a channel.
func (r *Radio) Failure(f spectrum.MHz) string {
	if r.retune.err != nil {
		return r.retune.err.Error()
	}
	if !r.Present {
		return r.Name + " is gone"
	}
	if r.Channel.Primary == f {
		return fmt.Sprintf("%s is %d MHz wide", r.Name, r.Channel.Width)
	}
	return fmt.Sprintf("%s is not on channel %d", r.Name, f.Number())
}

// justRequested reports whether we have just asked for a radio to go to a channel. A radio
// that rejoins its mesh is on none for a moment.
func (t *Tuner) justRequested(r *Radio, f spectrum.MHz) bool {
	return (r.Retuning || t.clock.Now-r.retune.doneAt < outsideMoveGrace) && (f == r.retune.to || f == 0)
}

// Tick moves each radio that is off its target, or on a channel that has become illegal.
func (t *Tuner) Tick() {
	for _, r := range t.Radios {
		t.tickReport(r)
		t.tickLastPlan(r)
		switch state := &r.retune; {
		case r.Retuning || r.OffChannel || !r.Present:
		case !r.seen && (r.Pin.Code != "" || len(r.DFS.Primaries) == 0 || r.Channel.Primary != 0 || r.Target == 0): // but a check that our last process began is ours to finish
		case t.Struck(r, r.Target) || t.Struck(r, r.Channel.Primary): // package dfs takes it away
		case r.Barred && !t.policy.Observe && t.legalFallback(r) != 0: // this needs no change protocol; repairs mend the links that it breaks
			if t.clock.Due(state.retryAt) {
				r.Target, state.Reason, t.events.Save = t.legalFallback(r), Reason{Cause: Regulatory}, true
				r.TargetWidth = min(r.TargetWidth, r.Channel.Width) // Allowed is not valid for a greater width
				t.tune(r)
			}
		case r.At(r.Target, r.TargetWidth):
			state.tries, state.movedOutside = 0, false
			if r.TargetWidth == r.Home.Width && t.phase == noChange { // the width is the operator's again
				r.TargetWidth, t.events.Save = 0, true
			}
		case t.phase == committed:
			if state.tries == 0 && state.Cause != Resume && t.MayTune(r, r.Target) { // it was off channel at the time of the switch
				t.tune(r)
			}
		case !t.clock.Due(state.retryAt):
		case state.movedOutside && t.acceptsOutsideMove(r), state.tries >= retuneTries, !t.MayTune(r, r.Target):
			t.giveUp(r)
		default:
			t.tune(r)
		}
	}
}

// giveUp makes a radio's present channel its target. A radio that is on no channel keeps retrying
// instead.
func (t *Tuner) giveUp(r *Radio) {
	if r.Channel.Primary == 0 {
		r.retune.tries, r.retune.retryAt = retuneTries-1, t.clock.Now+time.Minute
		return
	}
	r.Target, t.events.Save = r.Channel.Primary, true
	if r.TargetWidth != 0 {
		r.TargetWidth = r.Channel.Width
	}
	t.db.MarkDirty()
}

// legalFallback returns where a radio goes when its channel becomes illegal, or 0 if there is
// nowhere. The neighbours choose by the same rule. A bridge port avoids the channels of radios
// with another home channel, because meeting those could close a loop.
func (t *Tuner) legalFallback(r *Radio) spectrum.MHz {
	if home := r.Home.Primary; slices.Contains(r.Allowed, home) || len(r.Allowed) == 0 && slices.Contains(r.Legal, home) {
		return home
	}
	taken := func(f spectrum.MHz) bool {
		return slices.ContainsFunc(t.Radios, func(o *Radio) bool { return o.Home.Primary != r.Home.Primary && o.Target == f }) ||
			slices.ContainsFunc(t.db.Near, func(entry *lsdb.Entry) bool {
				return slices.ContainsFunc(entry.Record.Radios, func(o wire.Radio) bool { return o.Home != r.Home.Primary && (o.Home == f || o.Primary == f) })
			})
	}
	for _, f := range r.Allowed {
		if r.Rule < BridgeWithSTP || !taken(f) {
			return f
		}
	}
	return 0
}
