// Package txn makes a change as a two-phase commit with rollback. The coordinator asks every
// participant to prepare, and then commits. All switch at one moment and check their links.
// Unless the coordinator confirms that every check passed, all undo the change at a set time.
package txn

import (
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/protocol/internal/lsdb"
	"github.com/dfrca/dfrca/protocol/internal/timer"
	"github.com/dfrca/dfrca/protocol/internal/tuner"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

const (
	repeatEvery         = time.Second            // between end-to-end retransmissions; each hop also retransmits, and faster
	stalledAfter        = 3 * time.Second        // without traffic after a switch; redirects act at once, so a longer gap is a fault
	readDuringCountdown = 500 * time.Millisecond // between readings before a switch, to see which traffic still flows
	soloUndoAfter       = 4 * time.Second        // replaces wire.UndoAfter where no other router has to confirm
)

// Links is what a change needs of package adjacency. The model checker supplies a fake.
type Links interface {
	BeginSwitch(*wire.Prepare)
	RollBack(advertised func(algo.NodeID) wire.Channels)
	EndSwitch()
	Unanswered(since time.Duration) []algo.NodeID
	StalledSince(time.Duration) []algo.NodeID
	NeighboursOn(algo.RadioIndex) []algo.NodeID
	TriggerHello(time.Duration)
}

// Guard is what a change needs of package guard.
type Guard interface {
	Allows(*wire.Prepare) bool
	Confirmed(*wire.Prepare)
	TrafficLost(switchedAt time.Duration)
	Undone(change *wire.Prepare, verified bool, switchedAt time.Duration, reason string)
}

// Endpoint is one router's side of every change.
type Endpoint struct {
	Undos uint64 // since the start

	clock  *timer.Clock
	links  Links
	db     *lsdb.DB
	tuner  *tuner.Tuner
	guard  Guard
	send   func(route []algo.NodeID, msg wire.Relay)
	events Events

	coordination  *coordination  // nil unless we coordinate a change
	participation *participation // nil unless we take part in one
	inDoubt       inDoubt
	finished      finished
}

// Events is what the other parts must learn from the Endpoint.
type Events struct {
	Save    bool
	Ended   *Proposal // a change that we coordinated is over
	Outcome timer.Outcome
}

// Stored names the changes that a restart must not forget. Each has moved a radio of ours.
type Stored struct {
	InDoubt   uint64 // we have verified it, and do not know how it ends
	Confirmed uint64 // the last one that was confirmed; others may not have heard so yet
}

// New returns an Endpoint.
func New(clock *timer.Clock, links Links, db *lsdb.DB, tuner *tuner.Tuner, guard Guard, send func([]algo.NodeID, wire.Relay), stored Stored) *Endpoint {
	return &Endpoint{
		clock: clock, links: links, db: db, tuner: tuner, guard: guard, send: send,
		inDoubt: inDoubt{change: stored.InDoubt}, finished: finished{confirmed: stored.Confirmed, lastThatMovedUs: stored.Confirmed},
	}
}

// Events returns what has happened since the last call.
func (e *Endpoint) Events() (events Events) {
	events, e.events = e.events, Events{}
	return events
}

// Idle reports whether we have no part in any change.
func (e *Endpoint) Idle() bool {
	return e.coordination == nil && e.participation == nil && e.inDoubt.change == 0
}

// Busy reports whether a change is under way, or some router may yet ask us how ours ended.
func (e *Endpoint) Busy() bool {
	return e.coordination != nil || e.participation != nil || e.finished.coordinatedByUs && e.clock.Now < e.finished.announceUntil
}

// CoordinatesPlan reports whether we are carrying out a plan, which other planners should wait for.
func (e *Endpoint) CoordinatesPlan() bool {
	return e.coordination != nil && e.coordination.Cause == wire.Plan
}

// Tick does whatever has come due. warmAt is when our links will be known after a restart.
func (e *Endpoint) Tick(warmAt time.Duration) {
	if e.participation != nil {
		e.tickParticipant(e.participation)
	}
	if e.inDoubt.change != 0 && warmAt != 0 {
		e.tickInDoubt(max(warmAt, e.inDoubt.decideAt))
	}
	if e.coordination != nil {
		e.tickCoordinator(e.coordination)
	}
}

// Receive handles a relayed message. Unless mayJoin is set, we join no new change.
func (e *Endpoint) Receive(msg *wire.Relay, mayJoin bool) {
	switch {
	case msg.Prepare != nil:
		e.handlePrepare(reversed(msg.Route), msg.Prepare, mayJoin)
	case msg.Progress != nil:
		e.HandleProgress(msg.Progress)
		if part := e.participation; part != nil && part.Change == msg.Progress.Change && part.stage == wire.Committed {
			e.reply(part.route, part.Change, wire.Committed)
		}
	case msg.Reply != nil:
		e.handleReply(reversed(msg.Route), msg.Reply)
	}
}

// Job searches for a change, off the event loop. It returns a function to call on the event loop,
// with idle set if a change could begin now. That function returns the change to propose, or nil.
type Job func() func(idle bool) *Proposal

// coordination is a change that we coordinate.
type coordination struct {
	*Proposal
	id                            uint64
	participants                  []participant
	awaited                       wire.Stage // the stage that every participant must reach next
	switchAt, expiresAt, repeatAt time.Duration
	wait                          time.Duration // for checks for radar
}

// participant is a router whose radios or links a change touches.
type participant struct {
	route   []algo.NodeID
	prepare *wire.Prepare
	stage   wire.Stage
	stalled bool // its links work, but its traffic has not come back
}

// Propose starts to coordinate a change.
func (e *Endpoint) Propose(p *Proposal) {
	c := &coordination{Proposal: p, id: e.clock.Rand.Uint64(), awaited: wire.Prepared, expiresAt: e.clock.Now + wire.PrepareFor, wait: p.wait()}
	involved, before, after := e.involved(p), p.routes(p.OnAir()), p.routes(p.Plan)
	for u := range p.Routers {
		if !involved[u] {
			continue
		}
		if before[u] == nil || after[u] == nil || len(after[u]) > wire.MaxRoute {
			e.events.Ended, e.events.Outcome = p, timer.Refused
			return
		}
		prepare := p.prepare(u, involved)
		prepare.Change, prepare.Return = c.id, reversed(after[u])
		c.participants = append(c.participants, participant{route: before[u], prepare: prepare})
	}
	e.coordination = c
	e.db.MarkUrgent()
}

// involved marks the routers that must take part: those that move a radio, their neighbours, and
// the ends of each link that changes its pair. Moving a radio of ours that has no working pair
// involves no other router.
func (e *Endpoint) involved(p *Proposal) []bool {
	involved, disturbs := make([]bool, len(p.Routers)), make([]bool, len(p.Routers))
	for u, router := range p.Routers {
		for k, r := range router.Radios {
			moves := r.Channel.Primary != p.Plan.Channels[u][k] || p.widths(u).At(algo.RadioIndex(k)) != 0
			if moves && (u != p.Self || len(e.links.NeighboursOn(algo.RadioIndex(k))) > 0) {
				disturbs[u] = true
			}
		}
		involved[u] = disturbs[u] || u == p.Self || router.ID == p.RepairTarget
	}
	for i, l := range p.Links {
		planned := p.Plan.Links[i]
		recoupled := planned.Up != l.Up || planned.Up && planned.Radios != l.Radios
		if disturbs[l.Ends[0]] || disturbs[l.Ends[1]] || recoupled {
			involved[l.Ends[0]], involved[l.Ends[1]] = true, true
		}
	}
	return involved
}

func (e *Endpoint) tickCoordinator(c *coordination) {
	if e.clock.Due(c.expiresAt) {
		e.conclude(c, false)
	} else if e.clock.Due(c.repeatAt) {
		c.repeatAt = e.clock.Schedule(repeatEvery)
		for _, p := range c.participants {
			if p.stage < wire.Prepared {
				e.send(p.route, wire.Relay{Prepare: p.prepare})
			} else if p.stage < wire.Committed && c.awaited == wire.Verified {
				e.send(p.route, wire.Relay{Progress: &wire.Progress{Change: c.id, Stage: wire.Committed, Countdown: e.clock.Countdown(c.switchAt), Wait: uint32(c.wait.Milliseconds())}})
			}
		}
	}
}

func (e *Endpoint) handleReply(route []algo.NodeID, r *wire.Reply) {
	c := e.coordination
	if c == nil || c.id != r.Change {
		if r.Stage == wire.Verified && r.Change == e.finished.confirmed {
			e.send(route, wire.Relay{Progress: &wire.Progress{Change: r.Change, Stage: wire.Confirmed}})
		}
		return
	}
	i := slices.IndexFunc(c.participants, func(p participant) bool { return p.route[len(p.route)-1] == route[len(route)-1] })
	switch {
	case i < 0 || e.clock.Now >= c.expiresAt:
	case r.Stage == wire.Refused && c.awaited == wire.Prepared:
		e.conclude(c, false)
	case r.Stage == wire.Stalled:
		c.participants[i].stalled = true
	case r.Stage != wire.Refused && r.Stage <= wire.Verified:
		c.participants[i].stage = max(c.participants[i].stage, r.Stage)
		e.advance(c)
	}
}

// advance commits or confirms a change, once every participant has reached the awaited stage.
func (e *Endpoint) advance(c *coordination) {
	switch {
	case slices.ContainsFunc(c.participants, func(p participant) bool { return p.stage < c.awaited }):
	case c.awaited == wire.Verified:
		e.conclude(c, true)
	default:
		c.switchAt, c.expiresAt = e.clock.Now+wire.CommitCountdown, e.clock.Now+wire.CommitCountdown+wire.ConfirmWithin
		if len(c.participants) == 1 {
			c.switchAt, c.expiresAt = e.clock.Now, e.clock.Now+soloUndoAfter
		}
		c.awaited, c.repeatAt, c.expiresAt = wire.Verified, 0, c.expiresAt+c.wait
		e.clock.Wake(0)
	}
}

// conclude tells the participants how a change ended. A change that fails after the commit needs no
// message, because each router undoes it on a timer. The exception is a change in which every link
// worked and only traffic stalled. A participant cannot tell that from a broken link elsewhere on
// the traffic's path, so we tell it that the stack above the radios is to blame.
func (e *Endpoint) conclude(c *coordination, confirmed bool) {
	outcome, stage := timer.Undone, wire.Stage(0)
	switch {
	case confirmed:
		outcome, stage = timer.Confirmed, wire.Confirmed
	case c.awaited == wire.Prepared:
		outcome, stage = timer.Refused, wire.Abandoned
	case !slices.ContainsFunc(c.participants, func(p participant) bool { return p.stage != wire.Verified && !p.stalled }):
		stage = wire.Stalled
	}
	for _, p := range c.participants {
		if stage == wire.Abandoned {
			e.send(p.route, wire.Relay{Progress: &wire.Progress{Change: c.id, Stage: stage}})
		} else if stage != 0 {
			e.send(reversed(p.prepare.Return), wire.Relay{Progress: &wire.Progress{Change: c.id, Stage: stage}})
		}
	}
	e.coordination, e.events.Ended, e.events.Outcome = nil, c.Proposal, outcome
	e.db.MarkDirty()
}
