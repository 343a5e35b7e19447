package txn

import (
	"cmp"
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/protocol/internal/adjacency"
	"github.com/dfrca/dfrca/protocol/internal/lsdb"
	"github.com/dfrca/dfrca/protocol/internal/tuner"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// maxFinished is how many ids of finished changes we keep, so that we can refuse a late Prepare.
const maxFinished = 16

const (
	// enlistedFor bounds how long the routers of a shift may take to agree, while each of them still answers.
	enlistedFor = time.Minute
	// switchWithin is how late a switch may be. After that, it could no longer be confirmed in time.
	switchWithin = wire.ConfirmWithin - adjacency.RecoverWithin + time.Second
)

// causes names each wire.Cause.
var causes = []tuner.Cause{"plan", "repair", "restore", "move"}

// participation is our part in a change. We hold one at a time, so changes cannot overlap.
type participation struct {
	wire.Prepare
	route                        []algo.NodeID // to the coordinator, before the switch
	stage                        wire.Stage    // Prepared, Committed or Verified
	switched, undone             bool
	solo                         bool // no other router takes part
	imposed                      bool // see Impose
	switchAt, expiresAt, replyAt time.Duration
	wait                         time.Duration                  // see wire.Progress
	reached                      func(since time.Duration) bool // see Proposal
}

// finished remembers the changes that are over.
type finished struct {
	ids             []uint64
	confirmed       uint64        // the last one that was confirmed
	lastThatMovedUs uint64        // the last one that was confirmed, and moved a radio of ours
	coordinatedByUs bool          // we coordinated the last confirmed one, and others took part
	announceUntil   time.Duration // our hellos repeat the confirmation until then, when others would undo the change
}

// inDoubt is a change that we had verified when we were stopped, or stalled. It may have been confirmed or
// undone, and our radios must end up where the others' did.
type inDoubt struct {
	change   uint64        // 0 if there is none
	undoAt   time.Duration // when the others will undo it; zero unless a neighbour has told us
	decideAt time.Duration // when our links will be known again, after a stall
}

func (e *Endpoint) remember(change uint64) {
	e.finished.ids = append(e.finished.ids[max(0, len(e.finished.ids)-maxFinished+1):], change)
}

// reply answers a coordinator. In a shift there is no route to one, and package shift answers.
func (e *Endpoint) reply(route []algo.NodeID, change uint64, stage wire.Stage) {
	if len(route) > 0 {
		e.send(route, wire.Relay{Reply: &wire.Reply{Change: change, Stage: stage}})
	}
}

// handlePrepare joins a change if it is safe here. If we are already prepared for another change,
// one of lower priority is refused and one of higher priority waits, so the two cannot deadlock.
func (e *Endpoint) handlePrepare(route []algo.NodeID, p *wire.Prepare, mayJoin bool) {
	switch current := e.participation; {
	case current != nil && current.Change == p.Change:
		e.reply(route, p.Change, wire.Prepared)
	case current != nil && current.stage == wire.Prepared && cmp.Or(cmp.Compare(p.Priority, current.Priority), cmp.Compare(p.Change, current.Change)) > 0:
		// The new change has the higher priority. Its coordinator gets no answer, and asks again.
	case current != nil, !mayJoin, e.inDoubt.change != 0, e.tuner.Retuning(), // we are busy
		slices.Contains(e.finished.ids, p.Change),        // the change is already over
		p.Cause > wire.Restore, len(p.To) != len(p.From), // we do not understand it
		!slices.Equal(p.From, e.tuner.Channels()), // it was planned from an outdated record
		!e.guard.Allows(p):
		e.reply(route, p.Change, wire.Refused)
	default:
		e.participation = &participation{Prepare: *p, route: route, stage: wire.Prepared, expiresAt: e.clock.Now + wire.PreparedTimeout}
		if c := e.coordination; c != nil && c.id == p.Change {
			e.Seek(c.Reached)
		}
		e.tuner.Prepare()
		e.clock.Due(e.participation.expiresAt)
		e.reply(route, p.Change, wire.Prepared)
	}
}

// Enlist takes part in a change that package shift coordinates, and has found safe. It reports false if we are busy.
func (e *Endpoint) Enlist(p *wire.Prepare, origin algo.NodeID) bool {
	if !e.Idle() || e.tuner.Retuning() || slices.Contains(e.finished.ids, p.Change) {
		return false
	}
	e.participation = &participation{Prepare: *p, route: []algo.NodeID{origin}, stage: wire.Prepared, expiresAt: e.clock.Now + enlistedFor}
	e.tuner.Prepare()
	return true
}

// Seek makes the change that we have enlisted in fail, unless reached reports that a repair's target has answered.
func (e *Endpoint) Seek(reached func(since time.Duration) bool) { e.participation.reached = reached }

// Stage returns how far we have come with a change. It is Abandoned once that is undone, or was never made.
func (e *Endpoint) Stage(change uint64) wire.Stage {
	switch part := e.participation; {
	case part != nil && part.Change == change && !part.undone:
		return part.stage
	case e.finished.confirmed == change:
		return wire.Confirmed
	}
	return wire.Abandoned
}

// Participating reports whether we take part in a change.
func (e *Endpoint) Participating() bool { return e.participation != nil }

// SwitchPending reports whether we take part in a change whose switch has yet to come.
func (e *Endpoint) SwitchPending() bool { return e.participation != nil && !e.participation.switched }

// Impose carries out our part of a change at once, with no two-phase commit and no undo. Every
// router in view must do the same at the same moment. A radio that may not use its planned channel
// stays where it is.
func (e *Endpoint) Impose(p *Proposal) {
	prepare := p.prepare(p.Self, slices.Repeat([]bool{true}, len(p.Routers)))
	for k := range prepare.Moves() {
		if !e.tuner.MayTune(e.tuner.Radios[k], prepare.To[k]) {
			prepare.To[k] = prepare.From[k]
			if k < len(prepare.Widths) {
				prepare.Widths[k] = 0
			}
		}
	}
	e.participation = &participation{Prepare: *prepare, route: []algo.NodeID{e.db.Self.Node}, imposed: true}
	e.tuner.Prepare()
	e.commit(e.participation, e.clock.Now)
}

// Progress is what our hellos say of a change, for routers that have missed its coordinator's decision.
func (e *Endpoint) Progress() *wire.Progress {
	if part := e.participation; part != nil && part.stage != wire.Prepared && !part.undone {
		return &wire.Progress{Change: part.Change, Stage: wire.Committed, Countdown: e.clock.Countdown(part.switchAt), Wait: uint32(part.wait.Milliseconds())}
	} else if e.clock.Now < e.finished.announceUntil {
		return &wire.Progress{Change: e.finished.confirmed, Stage: wire.Confirmed}
	}
	return nil
}

// HandleProgress takes the coordinator's decision on a change, from a relay or a hello.
func (e *Endpoint) HandleProgress(p *wire.Progress) {
	switch part := e.participation; {
	case part == nil || part.Change != p.Change:
		e.handleOtherProgress(p)
	case p.Stage == wire.Abandoned && part.stage == wire.Prepared:
		e.release(part)
	case p.Stage == wire.Committed && part.stage == wire.Prepared:
		part.solo = e.coordination != nil && e.coordination.id == part.Change && len(e.coordination.participants) == 1
		part.wait = waitOf(p)
		e.commit(part, min(e.clock.FromCountdown(p.Countdown), e.clock.Now+wire.CommitCountdown+part.wait))
	case p.Stage == wire.Stalled && part.switched && part.stage == wire.Committed && !part.undone:
		e.guard.TrafficLost(part.switchAt)
	case p.Stage == wire.Confirmed && part.stage == wire.Verified && !part.undone:
		e.finished.confirmed, e.finished.announceUntil, e.finished.coordinatedByUs = part.Change, part.expiresAt, len(part.route) == 1 && !part.solo
		if !part.solo && !slices.Equal(part.From, part.To) {
			e.finished.lastThatMovedUs = part.Change
		}
		e.guard.Confirmed(&part.Prepare)
		e.release(part)
	}
}

// handleOtherProgress handles news of a change in which we do not take part now.
func (e *Endpoint) handleOtherProgress(p *wire.Progress) {
	switch switchAt := e.clock.FromCountdown(p.Countdown); {
	case p.Stage == wire.Abandoned: // its prepare may yet come, and must be refused
		e.remember(p.Change)
	case p.Change == 0:
	case p.Change == e.inDoubt.change && p.Stage == wire.Confirmed:
		e.finished.confirmed, e.finished.lastThatMovedUs = p.Change, p.Change
		e.resolveInDoubt(true)
	case p.Change == e.inDoubt.change && p.Stage == wire.Committed:
		e.inDoubt.undoAt = switchAt + wire.UndoAfter + waitOf(p)
		e.links.TriggerHello(adjacency.FastHello)
	case p.Change == e.finished.confirmed && p.Stage == wire.Committed && switchAt+2*repeatEvery < e.clock.Now:
		e.finished.announceUntil = max(e.finished.announceUntil, min(switchAt, e.clock.Now)+wire.UndoAfter+waitOf(p))
		e.links.TriggerHello(lsdb.BatchFor) // the sender has missed the confirmation
	}
}

func waitOf(p *wire.Progress) time.Duration {
	return min(time.Duration(p.Wait)*time.Millisecond, wire.LongestWait)
}

func (e *Endpoint) commit(part *participation, switchAt time.Duration) {
	part.stage, part.switchAt, part.expiresAt, e.events.Save = wire.Committed, switchAt, switchAt+wire.UndoAfter, true
	if part.solo || part.imposed {
		part.expiresAt = switchAt + soloUndoAfter
	}
	part.expiresAt += part.wait
	e.tuner.Commit()
	e.links.TriggerHello(adjacency.FastHello)
	e.clock.Wake(0)
}

func (e *Endpoint) reason(part *participation) tuner.Reason {
	return tuner.Reason{Cause: causes[part.Cause], Manager: e.db.Name(part.route[len(part.route)-1])}
}

func (e *Endpoint) tickParticipant(part *participation) {
	if e.clock.LateAt > part.switchAt && part.stage != wire.Prepared && e.catchUp(part) {
		return
	}
	if part.stage == wire.Committed && !part.switched {
		e.countDown(part)
	}
	switch expired := e.clock.Due(part.expiresAt); {
	case expired && part.switched && !part.undone && !part.imposed:
		e.undo(part)
	case expired,
		part.undone && e.switchFailure(part.From, nil, part.switchAt) == "",        // the undo has worked
		part.imposed && e.switchFailure(part.To, part.Widths, part.switchAt) == "": // the imposed switch has worked
		e.release(part)
	case part.stage == wire.Prepared:
	case !part.switched:
		e.tuner.ReadSoon(readDuringCountdown)
	case part.undone:
		e.tuner.ReadSoon(tuner.ReadFast)
	case part.stage != wire.Verified && e.verifyFailure(part) != "":
		e.tuner.ReadSoon(tuner.ReadFast)
		e.reportStall(part)
	default:
		e.reportVerified(part)
	}
}

// catchUp ends a change that has gone on without us while we were stalled, and reports whether it has.
func (e *Endpoint) catchUp(part *participation) bool {
	begun := slices.ContainsFunc(slices.Collect(part.Moves()), func(k int) bool { return e.tuner.Radios[k].Target == part.To[k] && part.To[k] != part.From[k] })
	switch {
	case !part.switched && !begun && !part.imposed && e.clock.Now > part.switchAt+switchWithin: // the others undo it, or have done so
		e.events.Save = true
		e.release(part)
	case part.stage == wire.Verified && !part.undone && !part.solo && e.clock.Now >= part.expiresAt && e.clock.Lagging():
		e.release(part)
		e.inDoubt = inDoubt{change: part.Change, decideAt: e.clock.Now + adjacency.Silence + adjacency.RecoverWithin}
		for k := range part.Moves() {
			e.tuner.SetAlternate(e.tuner.Radios[k], part.From[k])
		}
	default:
		return false
	}
	return true
}

// countDown starts each retune early by its radio's lag, so that all radios leave together.
func (e *Endpoint) countDown(part *participation) {
	for k := range part.Moves() {
		r := e.tuner.Radios[k]
		width := part.Widths.At(r.Index)
		notStarted := r.Target != part.To[k] || width != 0 && r.TargetWidth != width
		if notStarted && e.clock.Due(part.switchAt-r.Lag) {
			e.tuner.SetTarget(r, part.To[k], width, e.reason(part))
		}
	}
	part.switched = e.clock.Due(part.switchAt)
	if part.switched {
		e.links.BeginSwitch(&part.Prepare)
	}
}

// switchFailure says which radio is not on its channel, or which link has not answered since a
// time. It returns "" if all is well. A radio that checks its channel matters only if a link needs it.
func (e *Endpoint) switchFailure(channels, widths wire.Channels, since time.Duration) string {
	for k, f := range channels {
		r := e.tuner.Radios[k]
		if excused := f == 0 || r.Checking() && r.Target == f; !excused && (r.Retuning || !r.At(f, widths.At(r.Index))) {
			return r.Failure(f)
		}
	}
	if silent := e.links.Unanswered(since); len(silent) > 0 {
		return e.db.Name(silent[0]) + " did not answer"
	}
	return ""
}

// verifyFailure says what is still wrong after the switch, or "".
func (e *Endpoint) verifyFailure(part *participation) string {
	if failure := e.switchFailure(part.To, part.Widths, part.switchAt); failure != "" {
		return failure
	}
	if part.reached != nil && !part.reached(part.switchAt) {
		return "the router that was sought did not answer"
	}
	// A repair or a restore is worth a gap in the traffic. A plan is not.
	if stalled := e.links.StalledSince(part.switchAt); part.Cause == wire.Plan && len(stalled) > 0 {
		return "traffic to " + e.db.Name(stalled[0]) + " did not come back"
	}
	return ""
}

// reportStall tells the coordinator, again and again, if only our traffic has not come back.
func (e *Endpoint) reportStall(part *participation) {
	if part.Cause == wire.Plan && e.switchFailure(part.To, part.Widths, part.switchAt) == "" && e.clock.Due(max(part.switchAt+stalledAfter, part.replyAt)) {
		e.reply(part.Return, part.Change, wire.Stalled)
		part.replyAt = e.clock.Schedule(repeatEvery)
	}
}

// reportVerified tells the coordinator, again and again, that the switch has worked here.
func (e *Endpoint) reportVerified(part *participation) {
	switch {
	case part.stage != wire.Verified:
		part.stage, e.events.Save = wire.Verified, true
	case !e.clock.Due(part.replyAt):
		return
	default:
		e.links.TriggerHello(0) // a neighbour that has the confirmation will answer with it
	}
	e.reply(part.Return, part.Change, wire.Verified)
	part.replyAt = e.clock.Schedule(repeatEvery)
}

// undo goes back to the channels and couplings from before the change.
func (e *Endpoint) undo(part *participation) {
	why := e.reason(part)
	why.Cause, why.Detail = tuner.Undo, cmp.Or(e.verifyFailure(part), "the manager did not confirm it")
	e.guard.Undone(&part.Prepare, part.stage == wire.Verified, part.switchAt, "a change was undone, because "+why.Detail)
	part.undone, part.switchAt, part.expiresAt, e.events.Save = true, e.clock.Now, e.clock.Now+adjacency.RecoverWithin, true
	e.Undos++
	e.tuner.RollBack(why)
	e.links.RollBack(e.db.Channels)
	e.tuner.ReadSoon(tuner.ReadFast)
}

// release ends our part in a change.
func (e *Endpoint) release(part *participation) {
	e.participation = nil
	e.remember(part.Change)
	e.tuner.Release()
	e.clock.Wake(0)
	if !part.switched {
		return
	}
	for k := range part.Moves() {
		if r := e.tuner.Radios[k]; !part.undone {
			e.tuner.SetAlternate(r, 0)
		} else if !part.solo {
			e.tuner.SetAlternate(r, part.To[k])
		}
	}
	e.events.Save = true
	e.links.EndSwitch()
	e.db.MarkUrgent()
}

// Current returns the change that we take part in, or nil. stage is the text for
// protocol.ChangeStatus.
func (e *Endpoint) Current() (change *wire.Prepare, stage string, why tuner.Reason) {
	part := e.participation
	switch {
	case part == nil:
		return nil, "", why
	case part.undone:
		stage = "undoing"
	case part.stage == wire.Committed && part.switched:
		stage = "verifying"
	default:
		stage = map[wire.Stage]string{wire.Prepared: "prepared", wire.Committed: "committed", wire.Verified: "verified"}[part.stage]
	}
	return &part.Prepare, stage, e.reason(part)
}
