// Package shift moves a whole subgraph to another channel, however far it reaches. Its origin asks its
// neighbours on the subgraph, and they ask theirs. That spans a tree, up which their consent returns, and
// after the switch their word that it has worked. Each router makes its own part as a change of package
// txn, so unless the origin confirms in time, all go back.
package shift

import (
	"cmp"
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/protocol/internal/timer"
	"github.com/dfrca/dfrca/protocol/internal/txn"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

const (
	askEvery    = 250 * time.Millisecond // longer than a round trip on a busy link
	hopTakes    = 200 * time.Millisecond // on average, where a third of the packets are lost
	maxFinished = 8
	maxReason   = 300 // bytes
)

// Site is what a shift needs of the router. The model checker supplies a fake.
type Site interface {
	// Part returns what the router must do for a shift, or else why it cannot.
	Part(*wire.Shift) (Part, *wire.Refusal)
	// Refused takes note of a shift that will not be made.
	Refused(*wire.Shift)
	Send(to algo.NodeID, msg wire.Shift)
	Name(algo.NodeID) string
}

// Part is one router's share of a shift.
type Part struct {
	Prepare wire.Prepare
	Peers   []algo.NodeID // its neighbours on the subgraph
	Tally   wire.Tally
}

// Shifter is one router's side of every shift.
type Shifter struct {
	id       algo.NodeID
	clock    *timer.Clock
	site     Site
	txn      *txn.Endpoint
	current  *shift
	finished []wire.Shift
	ended    *Ended
}

// Ended is a shift of ours that is over.
type Ended struct {
	*txn.Proposal
	Outcome timer.Outcome
	Reason  string // why it was refused; "" after a dry run that all would take part in
	Tally   wire.Tally
}

type shift struct {
	wire.Shift               // as we tell it
	proposal   *txn.Proposal // nil unless we are its origin
	peers      []peer
	askAt      time.Duration
	confirmBy  time.Duration // at the origin
}

type peer struct {
	id      algo.NodeID
	said    wire.Shift // zero until it has joined
	heardAt time.Duration
}

// New returns a Shifter.
func New(id algo.NodeID, clock *timer.Clock, site Site, endpoint *txn.Endpoint) *Shifter {
	return &Shifter{id: id, clock: clock, site: site, txn: endpoint}
}

// Ended returns the shift of ours that has ended since the last call, or nil.
func (x *Shifter) Ended() (ended *Ended) {
	ended, x.ended = x.ended, nil
	return ended
}

// Propose starts a shift.
func (x *Shifter) Propose(p *txn.Proposal, mayJoin bool) {
	asked := wire.Shift{Change: x.clock.Rand.Uint64(), Origin: x.id, Cause: p.Cause, From: p.Shift.From, To: p.Shift.To}
	if refusal := x.join(asked, mayJoin); refusal != nil {
		asked.Refusal = refusal
		x.site.Refused(&asked)
		x.ended = &Ended{Proposal: p, Outcome: timer.Refused, Reason: refusal.Reason}
		return
	}
	x.current.proposal = p
	x.txn.Seek(p.Reached)
}

// join takes part in a shift, or returns why we do not.
func (x *Shifter) join(asked wire.Shift, mayJoin bool) *wire.Refusal {
	if !mayJoin {
		return &wire.Refusal{Reason: x.site.Name(x.id) + " is overloaded, stopping, restarted or going home", Passing: true}
	}
	busy := &wire.Refusal{Reason: x.site.Name(x.id) + " is busy with another change", Passing: true}
	if x.current != nil {
		return busy
	}
	part, refusal := x.site.Part(&asked)
	if refusal != nil {
		return refusal
	}
	part.Prepare.Change, part.Prepare.Cause = asked.Change, asked.Cause
	if !x.txn.Enlist(&part.Prepare, asked.Origin) {
		return busy
	}
	x.current = &shift{Shift: asked}
	x.current.Tally = part.Tally
	for _, id := range part.Peers {
		x.current.peers = append(x.current.peers, peer{id: id, heardAt: x.clock.Now})
	}
	x.clock.Wake(0)
	return nil
}

// Receive handles a neighbour's word on a shift. Unless mayJoin is set, we join no new one.
func (x *Shifter) Receive(from algo.NodeID, msg *wire.Shift, mayJoin bool) {
	if msg.Progress != nil {
		x.txn.HandleProgress(msg.Progress)
	}
	if i := slices.IndexFunc(x.finished, func(s wire.Shift) bool { return s.Change == msg.Change }); i >= 0 {
		if msg.Ask {
			x.tell(from, x.finished[i], false)
		}
		return
	}
	if (x.current == nil || x.current.Change != msg.Change) && !x.answerNew(from, msg, mayJoin) {
		return
	}
	s := x.current
	i := slices.IndexFunc(s.peers, func(p peer) bool { return p.id == from })
	if i < 0 { // it has found the link before we have
		i, s.peers = len(s.peers), append(s.peers, peer{id: from})
	}
	s.peers[i].heardAt = x.clock.Now
	if msg.Stage >= s.peers[i].said.Stage {
		s.peers[i].said = *msg
	}
	if msg.Stage == wire.Abandoned && s.Stage <= wire.Prepared {
		x.abandon(s, cmp.Or(msg.Refusal, new(wire.Refusal)))
	} else if msg.Ask {
		x.tell(from, s.Shift, false)
	}
	x.clock.Wake(0)
}

// answerNew reports whether we have joined a shift that is new to us. Where two meet, the one of lower
// rank is refused and the other waits, so they cannot deadlock.
func (x *Shifter) answerNew(from algo.NodeID, msg *wire.Shift, mayJoin bool) (joined bool) {
	if s := x.current; msg.Stage != 0 || s != nil && s.Stage <= wire.Prepared && cmp.Or(cmp.Compare(msg.Cause, s.Cause), cmp.Compare(msg.Change, s.Change)) > 0 {
		return false
	}
	asked := wire.Shift{Change: msg.Change, Origin: msg.Origin, Cause: msg.Cause, From: msg.From, To: msg.To, Parent: from}
	forgotten := msg.Parent == x.id || msg.Origin == x.id // we have restarted since we joined it
	asked.Refusal = x.join(asked, mayJoin && !forgotten)
	if asked.Refusal != nil {
		asked.Stage = wire.Abandoned
		x.remember(asked)
		x.site.Refused(&asked)
		x.tell(from, asked, false)
	}
	return asked.Refusal == nil
}

func (x *Shifter) tell(to algo.NodeID, msg wire.Shift, ask bool) {
	if progress := x.txn.Progress(); progress != nil && progress.Change == msg.Change {
		msg.Progress = progress
	}
	msg.Ask = ask
	x.site.Send(to, msg)
}

func (x *Shifter) remember(s wire.Shift) {
	x.finished = append(x.finished[max(0, len(x.finished)-maxFinished+1):], s)
}

// Tick takes the shift under way as far as it can go, and asks again those that it waits for.
func (x *Shifter) Tick() {
	for advanced := true; advanced && x.current != nil; {
		advanced = x.advance(x.current)
	}
	s := x.current
	if s == nil || !x.clock.Due(s.askAt) {
		return
	}
	s.askAt = x.clock.Schedule(askEvery)
	for _, p := range s.peers {
		switch {
		case !x.waitsFor(s, p):
		case s.Stage <= wire.Prepared && !x.clock.Within(wire.PrepareFor, p.heardAt):
			x.abandon(s, &wire.Refusal{Reason: x.site.Name(p.id) + " did not answer", Passing: true})
			return
		default:
			x.tell(p.id, s.Shift, true)
		}
	}
}

// waitsFor reports whether our next stage depends on a peer.
func (x *Shifter) waitsFor(s *shift, p peer) bool {
	switch child := p.said.Parent == x.id; s.Stage {
	case 0:
		return p.said.Change == 0 || child && p.said.Stage < wire.Prepared
	case wire.Committed:
		return child && p.said.Stage != wire.Verified
	}
	return p.id == s.Parent
}

// advance takes one step, and reports whether there was one to take.
func (x *Shifter) advance(s *shift) bool {
	own := x.txn.Stage(s.Change)
	answered := !slices.ContainsFunc(s.peers, func(p peer) bool { return x.waitsFor(s, p) })
	switch {
	case own == wire.Confirmed:
		x.end(s, wire.Confirmed, timer.Confirmed)
	case own == wire.Abandoned && s.Stage <= wire.Prepared:
		x.abandon(s, &wire.Refusal{Reason: "the routers took too long to agree", Passing: true})
	case own == wire.Abandoned:
		x.end(s, wire.Abandoned, timer.Undone)
	case own >= wire.Committed && s.Stage < wire.Committed:
		x.reach(s, wire.Committed)
	case s.Stage == 0 && answered:
		x.addChildren(s)
		x.reach(s, wire.Prepared)
	case s.Stage == wire.Committed && answered && own == wire.Verified:
		x.reach(s, wire.Verified)
	case s.proposal != nil && s.Stage == wire.Prepared:
		x.decide(s)
	case s.proposal != nil && s.Stage == wire.Verified && x.clock.Now < s.confirmBy:
		x.txn.HandleProgress(&wire.Progress{Change: s.Change, Stage: wire.Confirmed})
	default:
		return false
	}
	return true
}

func (x *Shifter) addChildren(s *shift) {
	for _, p := range s.peers {
		if below := p.said.Tally; p.said.Parent == x.id {
			s.Tally = wire.Tally{
				Routers: s.Tally.Routers + below.Routers, Depth: max(s.Tally.Depth, below.Depth+1),
				Gain: s.Tally.Gain + below.Gain, Check: max(s.Tally.Check, below.Check),
			}
		}
	}
}

// reach moves on to a stage. Consent goes to the parent, and the origin's decision to all.
func (x *Shifter) reach(s *shift, stage wire.Stage) {
	s.Stage, s.askAt = stage, x.clock.Schedule(askEvery)
	for _, p := range s.peers {
		if p.id == s.Parent || stage != wire.Prepared && stage != wire.Verified {
			x.tell(p.id, s.Shift, false)
		}
	}
}

// decide commits a shift of ours to which all have consented. Each deadline is later by the time that
// word takes to cross the tree.
func (x *Shifter) decide(s *shift) {
	switch wanted := s.proposal.Shift; {
	case wanted.DryRun:
		x.abandon(s, &wire.Refusal{Passing: true})
	case s.Cause == wire.Plan && wanted.Gain+float64(s.Tally.Gain)*wire.GainUnit <= 0:
		x.abandon(s, &wire.Refusal{Reason: "the routers further away would lose more than those here gain"})
	default:
		crossing, check := time.Duration(s.Tally.Depth)*hopTakes, time.Duration(s.Tally.Check)*time.Millisecond
		countdown, wait := wire.CommitCountdown+crossing, min(check+2*crossing, wire.LongestWait)
		s.confirmBy = x.clock.Now + countdown + wire.ConfirmWithin + wait - crossing
		x.txn.HandleProgress(&wire.Progress{Change: s.Change, Stage: wire.Committed, Countdown: int32(countdown.Milliseconds()), Wait: uint32(wait.Milliseconds())})
	}
}

func (x *Shifter) abandon(s *shift, why *wire.Refusal) {
	s.Refusal = &wire.Refusal{Reason: wire.Cut(why.Reason, maxReason), Passing: why.Passing}
	x.txn.HandleProgress(&wire.Progress{Change: s.Change, Stage: wire.Abandoned})
	x.site.Refused(&s.Shift)
	x.end(s, wire.Abandoned, timer.Refused)
}

func (x *Shifter) end(s *shift, stage wire.Stage, outcome timer.Outcome) {
	x.reach(s, stage)
	x.remember(s.Shift)
	x.current = nil
	if s.proposal != nil {
		x.ended = &Ended{s.proposal, outcome, cmp.Or(s.Refusal, new(wire.Refusal)).Reason, s.Tally}
	}
}
