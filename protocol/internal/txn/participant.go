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

// remembered is how many finished changes we keep the ids of, to refuse their late prepares.
const remembered = 16

// causes names each wire.Cause.
var causes = []tuner.Cause{"plan", "repair", "restore"}

// participation is our part in a change. We hold one at a time, so changes cannot overlap.
type participation struct {
	wire.Prepare
	route                        []algo.NodeID // to the coordinator, before the switch
	stage                        wire.Stage    // Prepared, Committed or Verified
	switched, undone             bool
	solo                         bool // no other router takes part
	imposed                      bool // see Impose
	switchAt, expiresAt, replyAt time.Duration
}

// finished remembers the changes that are over.
type finished struct {
	ids             []uint64
	confirmed       uint64        // the last one that was confirmed
	lastThatMovedUs uint64        // the last one that was confirmed, and moved a radio of ours
	ours            bool          // we coordinated that one
	announceUntil   time.Duration // when a router that has not heard of the confirmation undoes it
}

// inDoubt is a change that we had verified when we were stopped. It may have been confirmed or
// undone, and our radios must end up where the others' did.
type inDoubt struct {
	change uint64        // 0 if there is none
	undoAt time.Duration // as a neighbour has told us; zero if none has
}

func (e *Endpoint) remember(change uint64) {
	e.finished.ids = append(e.finished.ids[max(0, len(e.finished.ids)-remembered+1):], change)
}

func (e *Endpoint) reply(route []algo.NodeID, change uint64, stage wire.Stage) {
	e.send(route, wire.Relay{Reply: &wire.Reply{Change: change, Stage: stage}})
}

// handlePrepare joins a change if it is safe here. Of two changes that overlap, the lower
// is refused and the higher waits, so they cannot deadlock.
func (e *Endpoint) handlePrepare(route []algo.NodeID, p *wire.Prepare, open bool) {
	switch held := e.participation; {
	case held != nil && held.Change == p.Change:
		e.reply(route, p.Change, wire.Prepared)
	case held != nil && held.stage == wire.Prepared && cmp.Or(cmp.Compare(p.Priority, held.Priority), cmp.Compare(p.Change, held.Change)) > 0:
	case held != nil, !open, e.inDoubt.change != 0, e.tuner.Retuning(), slices.Contains(e.finished.ids, p.Change),
		int(p.Cause) >= len(causes), len(p.To) != len(p.From), !slices.Equal(p.From, e.tuner.Channels()), !e.guard.Allows(p):
		e.reply(route, p.Change, wire.Refused)
	default:
		e.participation = &participation{Prepare: *p, route: route, stage: wire.Prepared, expiresAt: e.clock.Now + wire.PreparedTimeout}
		e.tuner.Prepare()
		e.clock.Due(e.participation.expiresAt)
		e.reply(route, p.Change, wire.Prepared)
	}
}

// Participating reports whether we take part in a change.
func (e *Endpoint) Participating() bool { return e.participation != nil }

// SwitchPending reports whether we take part in a change whose switch has yet to come.
func (e *Endpoint) SwitchPending() bool { return e.participation != nil && !e.participation.switched }

// Impose makes our part of a change at once, unless a radio may not go where the plan says.
// Every router in view must do the same at the same moment. No one confirms or undoes it.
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
	if j := e.participation; j != nil && j.stage != wire.Prepared && !j.undone {
		return &wire.Progress{Change: j.Change, Stage: wire.Committed, Countdown: e.clock.Countdown(j.switchAt)}
	} else if e.clock.Now < e.finished.announceUntil {
		return &wire.Progress{Change: e.finished.confirmed, Stage: wire.Confirmed}
	}
	return nil
}

// HandleProgress takes the coordinator's decision on a change, from a relay or a hello.
func (e *Endpoint) HandleProgress(p *wire.Progress) {
	switch j := e.participation; {
	case j == nil || j.Change != p.Change:
		e.handleOtherProgress(p)
	case p.Stage == wire.Abandoned && j.stage == wire.Prepared:
		e.release(j)
	case p.Stage == wire.Committed && j.stage == wire.Prepared:
		j.solo = e.coordination != nil && e.coordination.id == j.Change && len(e.coordination.members) == 1
		e.commit(j, min(e.clock.FromCountdown(p.Countdown), e.clock.Now+wire.CommitCountdown))
	case p.Stage == wire.Stalled && j.switched && j.stage == wire.Committed && !j.undone:
		e.guard.TrafficLost(j.switchAt)
	case p.Stage == wire.Confirmed && j.stage == wire.Verified && !j.undone:
		e.finished.confirmed, e.finished.announceUntil, e.finished.ours = j.Change, j.expiresAt, len(j.route) == 1 && !j.solo
		if !j.solo && !slices.Equal(j.From, j.To) {
			e.finished.lastThatMovedUs = j.Change
		}
		e.guard.Confirmed(&j.Prepare)
		e.release(j)
	}
}

// handleOtherProgress takes news of a change that we have no part in, or no longer.
func (e *Endpoint) handleOtherProgress(p *wire.Progress) {
	switch switchAt := e.clock.FromCountdown(p.Countdown); {
	case p.Stage == wire.Abandoned: // its prepare may yet come, and must be refused
		e.remember(p.Change)
	case p.Change == 0:
	case p.Change == e.inDoubt.change && p.Stage == wire.Confirmed:
		e.finished.confirmed, e.finished.lastThatMovedUs = p.Change, p.Change
		e.resolveDoubt(true)
	case p.Change == e.inDoubt.change && p.Stage == wire.Committed:
		e.inDoubt.undoAt = switchAt + wire.UndoAfter
		e.links.TriggerHello(adjacency.FastHello)
	case p.Change == e.finished.confirmed && p.Stage == wire.Committed && switchAt+2*repeatEvery < e.clock.Now:
		e.finished.announceUntil = max(e.finished.announceUntil, min(switchAt, e.clock.Now)+wire.UndoAfter)
		e.links.TriggerHello(lsdb.BatchFor) // the sender has missed the confirmation
	}
}

func (e *Endpoint) commit(j *participation, switchAt time.Duration) {
	j.stage, j.switchAt, j.expiresAt, e.events.Save = wire.Committed, switchAt, switchAt+wire.UndoAfter, true
	if j.solo || j.imposed {
		j.expiresAt = switchAt + soloUndoAfter
	}
	e.tuner.Commit()
	e.links.TriggerHello(adjacency.FastHello)
	e.clock.Wake(0)
}

func (e *Endpoint) reason(j *participation) tuner.Reason {
	return tuner.Reason{Cause: causes[j.Cause], Manager: e.db.Name(j.route[len(j.route)-1])}
}

func (e *Endpoint) tickParticipant(j *participation) {
	if j.stage == wire.Committed && !j.switched {
		e.countDown(j)
	}
	switch expired := e.clock.Due(j.expiresAt); {
	case expired && j.switched && !j.undone && !j.imposed:
		e.undo(j)
	case expired, j.undone && e.failure(j.From, nil, j.switchAt) == "", j.imposed && e.failure(j.To, j.Widths, j.switchAt) == "":
		e.release(j)
	case j.stage == wire.Prepared:
	case !j.switched:
		e.tuner.ReadSoon(readDuringCountdown)
	case j.undone:
		e.tuner.ReadSoon(tuner.ReadFast)
	case j.stage != wire.Verified && e.unverified(j) != "":
		e.tuner.ReadSoon(tuner.ReadFast)
		e.reportStall(j)
	default:
		e.reportVerified(j)
	}
}

// countDown starts each retune early by its radio's lag, so that all radios leave together.
func (e *Endpoint) countDown(j *participation) {
	for k := range j.Moves() {
		r := e.tuner.Radios[k]
		if width := j.Widths.At(r.Index); (r.Target != j.To[k] || width != 0 && r.TargetWidth != width) && e.clock.Due(j.switchAt-r.Lag) {
			e.tuner.SetTarget(r, j.To[k], width, e.reason(j))
		}
	}
	j.switched = e.clock.Due(j.switchAt)
	if j.switched {
		e.links.BeginSwitch(&j.Prepare)
	}
}

// failure says which radio is not on its channel, or which link has not answered since a
// time. It returns "" if all is well.
func (e *Endpoint) failure(channels, widths wire.Channels, since time.Duration) string {
	for k, f := range channels {
		if r := e.tuner.Radios[k]; r.Retuning || !r.At(f, widths.At(r.Index)) {
			return r.Failure(f)
		}
	}
	if silent := e.links.Unanswered(since); len(silent) > 0 {
		return e.db.Name(silent[0]) + " did not answer"
	}
	return ""
}

// unverified says what is still wrong after the switch, or "".
func (e *Endpoint) unverified(j *participation) string {
	if failure := e.failure(j.To, j.Widths, j.switchAt); failure != "" {
		return failure
	}
	if c := e.coordination; c != nil && c.id == j.Change && c.Reached != nil && !c.Reached(j.switchAt) {
		return "the router that was sought did not answer"
	}
	// A repair or a restore is worth a gap in the traffic. A plan is not.
	if stalled := e.links.StalledSince(j.switchAt); j.Cause == wire.Plan && len(stalled) > 0 {
		return "traffic to " + e.db.Name(stalled[0]) + " did not come back"
	}
	return ""
}

// reportStall tells the coordinator, again and again, if only our traffic has not come back.
func (e *Endpoint) reportStall(j *participation) {
	if j.Cause == wire.Plan && e.failure(j.To, j.Widths, j.switchAt) == "" && e.clock.Due(max(j.switchAt+stalledAfter, j.replyAt)) {
		e.reply(j.Return, j.Change, wire.Stalled)
		j.replyAt = e.clock.Schedule(repeatEvery)
	}
}

// reportVerified tells the coordinator, again and again, that the switch has worked here.
func (e *Endpoint) reportVerified(j *participation) {
	switch {
	case j.stage != wire.Verified:
		j.stage, e.events.Save = wire.Verified, true
	case !e.clock.Due(j.replyAt):
		return
	default:
		e.links.TriggerHello(0) // a neighbour that has the confirmation will answer with it
	}
	e.reply(j.Return, j.Change, wire.Verified)
	j.replyAt = e.clock.Schedule(repeatEvery)
}

// undo goes back to the channels and couplings from before the change.
func (e *Endpoint) undo(j *participation) {
	why := e.reason(j)
	why.Cause, why.Detail = tuner.Undo, cmp.Or(e.unverified(j), "the manager did not confirm it")
	e.guard.Undone(&j.Prepare, j.stage == wire.Verified, j.switchAt)
	j.undone, j.switchAt, j.expiresAt, e.events.Save = true, e.clock.Now, e.clock.Now+adjacency.RecoverWithin, true
	e.Undos++
	e.tuner.RollBack(why)
	e.links.RollBack(e.db.Channels)
	e.tuner.ReadSoon(tuner.ReadFast)
}

// release ends our part in a change.
func (e *Endpoint) release(j *participation) {
	e.participation = nil
	e.remember(j.Change)
	e.tuner.Release()
	e.clock.Wake(0)
	if !j.switched {
		return
	}
	for k := range j.Moves() {
		if r := e.tuner.Radios[k]; !j.undone {
			e.tuner.SetAlternate(r, 0)
		} else if !j.solo {
			e.tuner.SetAlternate(r, j.To[k])
		}
	}
	e.events.Save = true
	e.links.EndSwitch()
	e.db.MarkUrgent()
}

// tickInDoubt decides what became of the change. While it is under way, our neighbours'
// hellos tell how it ends. If it is over, it was confirmed only if someone is on the new channels.
func (e *Endpoint) tickInDoubt(warmAt time.Duration) {
	if undoAt := e.inDoubt.undoAt; e.clock.Due(cmp.Or(undoAt, warmAt)) {
		e.resolveDoubt(undoAt == 0 && slices.ContainsFunc(e.tuner.Radios, func(r *tuner.Radio) bool {
			return r.Alternate != 0 && len(e.links.Served(r.Index)) > 0
		}))
	}
}

func (e *Endpoint) resolveDoubt(confirmed bool) {
	e.inDoubt, e.events.Save = inDoubt{}, true
	for _, r := range e.tuner.Radios {
		if back := r.Alternate; back != 0 && !confirmed {
			e.tuner.SetAlternate(r, r.Target)
			e.tuner.SetTarget(r, back, 0, tuner.Reason{Cause: tuner.Undo})
		} else {
			e.tuner.SetAlternate(r, 0)
		}
	}
}

// Stored returns what a restart needs in order to end up where the other routers will. Until
// we have reported that our links work, the coordinator cannot confirm, so that is the old
// channel. Afterwards it is most likely the new one, but the change is in doubt.
func (e *Endpoint) Stored() (radios []tuner.Stored, changes Stored) {
	changes = Stored{e.inDoubt.change, e.finished.lastThatMovedUs}
	for _, r := range e.tuner.Radios {
		radios = append(radios, tuner.Stored{
			Key: r.Key, Instance: r.Instance, Home: r.Home, Channel: cmp.Or(r.Target, r.Home.Primary), Other: r.Alternate, Width: r.TargetWidth, LastPlan: r.LastPlan,
		})
	}
	j := e.participation
	if j == nil || j.stage == wire.Prepared {
		return radios, changes
	}
	// No one can disagree about a solo change, and a lone router tries too often to store each.
	if j.stage == wire.Verified && !j.undone && !j.solo && !slices.Equal(j.From, j.To) {
		changes.InDoubt = j.Change
		for k := range radios {
			radios[k].Other = 0
		}
	}
	for k := range j.Moves() {
		radios[k].Channel = j.From[k]
		if r := e.tuner.Radios[k]; j.Widths.At(r.Index) != 0 && changes.InDoubt == 0 {
			radios[k].Width = cmp.Or(e.tuner.FallbackWidth(r), r.Channel.Width)
		}
		if changes.InDoubt != 0 {
			radios[k].Channel, radios[k].Other = j.To[k], j.From[k]
		} else if !j.solo {
			radios[k].Other = j.To[k]
		}
	}
	return radios, changes
}

// Current returns the change that we take part in, or nil. Its stage is as protocol.ChangeStatus has it.
func (e *Endpoint) Current() (change *wire.Prepare, stage string, why tuner.Reason) {
	j := e.participation
	switch {
	case j == nil:
		return nil, "", why
	case j.undone:
		stage = "undoing"
	case j.stage == wire.Committed && j.switched:
		stage = "verifying"
	default:
		stage = map[wire.Stage]string{wire.Prepared: "prepared", wire.Committed: "committed", wire.Verified: "verified"}[j.stage]
	}
	return &j.Prepare, stage, e.reason(j)
}
