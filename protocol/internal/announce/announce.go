// Package announce runs DFRCA's rounds, and exchanges the CS and DR messages by which each
// subgraph agrees on a channel: algorithms A.13 and A.14.
package announce

import (
	"cmp"
	"math/bits"
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/paper"
	"github.com/dfrca/dfrca/protocol/internal/lsdb"
	"github.com/dfrca/dfrca/protocol/internal/timer"
	"github.com/dfrca/dfrca/protocol/internal/txn"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

const (
	settleFor    = 3 * time.Second // for records to arrive before a round, and announcements after it
	maxAnnounced = 128             // bounds the announcements that each radio keeps, and also its proxies
)

// Announcer runs DFRCA's rounds on this router.
type Announcer struct {
	Round     uint32        // how many rounds we have run
	SettledAt time.Duration // when the last round's announcements will have arrived

	// CS and DR messages to other routers, since the start.
	SelectionsSent, DelegationsSent uint64

	clock     *timer.Clock
	db        *lsdb.DB
	send      func(route []algo.NodeID, msg wire.Relay)
	roundAt   time.Duration // zero unless a round is needed
	subgraphs uint16        // |Ψ|: how many subgraphs we know of
	load      uint8         // X: the load on our links
	radios    [wire.MaxRadios]radio
}

// radio is one radio's part in agreeing on a channel.
type radio struct {
	neighbours []algo.RadioID // one hop away on its subgraph
	heard      []announcement // Π_k: the selections that it has received
	proxies    []proxy        // M_P: the radios to which it passes selections on
	selected   announcement   // C_k: the winning selection, which outlives the round
}

type announcement struct {
	wire.Selection
	expiresAt time.Duration
}

type proxy struct {
	algo.RadioID
	expiresAt time.Duration
}

// New returns an Announcer that has run no round.
func New(clock *timer.Clock, db *lsdb.DB, send func([]algo.NodeID, wire.Relay)) *Announcer {
	return &Announcer{clock: clock, db: db, send: send}
}

// Selected returns the announcement that has won on a radio's subgraph. It is zero if none has.
func (a *Announcer) Selected(k algo.RadioIndex) wire.Selection { return a.radios[k].selected.Selection }

// Rank is our priority, from DFRCA's |Ψ| and X. It is never zero.
func (a *Announcer) Rank() uint32 { return 1 + uint32(a.subgraphs)<<8 + uint32(a.load) }

// RecordChanged schedules a round if traffic or topology has changed within k hops.
func (a *Announcer) RecordChanged(c lsdb.Change) {
	if c.Aspects&(lsdb.Inputs|lsdb.Drift) != 0 && c.Hops <= wire.PaperHops && a.roundAt == 0 {
		a.roundAt = a.clock.Schedule(settleFor)
	}
}

// Due reports whether a round should begin. warmAt is when the loads will be known.
func (a *Announcer) Due(warmAt time.Duration) bool {
	return a.roundAt != 0 && warmAt != 0 && a.clock.Due(max(a.roundAt, warmAt+settleFor))
}

// Begin returns the job of one round: A.1 to A.12, and then A.13.
// An observer selects as if all observers could move.
func (a *Announcer) Begin(s *lsdb.Snapshot, observer bool) txn.Job {
	if observer {
		s = s.WithoutPin(wire.Observing)
	}
	seed := a.clock.Rand.Uint64()
	a.roundAt = 0
	return func() func(bool) *txn.Proposal {
		selection := paper.Select(&s.Mesh, s.Self, wire.PaperHops, seed)
		var load algo.Load
		for _, e := range s.LinksAt()[s.Self] {
			load += s.Links[e].Total()
		}
		return func(bool) *txn.Proposal {
			// X counts in powers of two, so that noise does not reorder routers.
			a.subgraphs, a.load = uint16(selection.Subgraphs), uint8(bits.Len32(uint32(load/algo.IdleLoad)))
			a.announceSelections(selection)
			return nil
		}
	}
}

// announceSelections is A.13.
func (a *Announcer) announceSelections(s paper.Selection) {
	a.Round, a.SettledAt = a.Round+1, a.clock.Now+settleFor
	for k, neighbours := range s.Neighbours {
		a.radios[k].neighbours = neighbours
		a.announce(a.radios[k].selected, neighbours...) // for those that have just joined the subgraph
	}
	for _, c := range s.Channels {
		selection := wire.Selection{Subgraphs: a.subgraphs, Load: a.load, Node: a.db.Self.Node, Radio: c.Radio.Index, Channel: c.Channel, Round: a.Round}
		a.announce(announcement{selection, a.clock.Now + wire.SelectionLife}, c.Radio)
	}
	for _, d := range s.Delegations {
		a.DelegationsSent += a.sendTo(d.Manager.Node, wire.Relay{Delegation: &wire.Delegation{To: d.Manager.Index, Node: d.Slave.Node, Radio: d.Slave.Index}})
	}
}

// announce sends a CS message to each radio, unless the announcement has expired.
func (a *Announcer) announce(what announcement, to ...algo.RadioID) {
	for _, radio := range to {
		if selection := what.Selection; what.expiresAt > a.clock.Now {
			selection.To, selection.Life = radio.Index, a.clock.Countdown(what.expiresAt)
			a.SelectionsSent += a.sendTo(radio.Node, wire.Relay{Selection: &selection})
		}
	}
}

// sendTo sends a message to a router in view, which may be this one. It returns how many
// messages that puts on the air.
func (a *Announcer) sendTo(to algo.NodeID, msg wire.Relay) uint64 {
	route := a.db.Route(to)
	a.send(route, msg)
	if len(route) > 1 {
		return 1
	}
	return 0
}

// Receive handles a CS or DR message.
func (a *Announcer) Receive(msg *wire.Relay) {
	if s := msg.Selection; s != nil && s.To < wire.MaxRadios {
		a.handleSelection(&a.radios[s.To], msg.Route[0], *s)
	} else if d := msg.Delegation; d != nil && d.To < wire.MaxRadios {
		a.handleDelegation(&a.radios[d.To], algo.RadioID{Node: d.Node, Index: d.Radio})
	}
}

// compare is the one total order on announcements: by |Ψ|, X, router and radio.
func compare(a, b announcement) int {
	return cmp.Or(cmp.Compare(a.Subgraphs, b.Subgraphs), cmp.Compare(a.Load, b.Load),
		cmp.Compare(b.Node, a.Node), cmp.Compare(b.Radio, a.Radio), cmp.Compare(b.Channel, a.Channel))
}

// handleSelection is A.14.
func (a *Announcer) handleSelection(r *radio, from algo.NodeID, s wire.Selection) {
	now := a.clock.Now
	received := announcement{s, min(a.clock.FromCountdown(s.Life), now+wire.SelectionLife) - wire.SelectionHop}
	if received.expiresAt <= now {
		return
	}
	r.heard = slices.DeleteFunc(r.heard, func(o announcement) bool { return o.expiresAt <= now || o.Node == s.Node && o.Round < s.Round })
	newerOrSame := func(o announcement) bool {
		return o.Node == s.Node && (o.Round > s.Round || compare(o, received) == 0)
	}
	if len(r.heard) == maxAnnounced || slices.ContainsFunc(r.heard, newerOrSame) {
		return
	}
	r.heard = append(r.heard, received)
	was, best := r.selected, slices.MaxFunc(r.heard, compare)
	if best == was {
		return
	}
	to := slices.DeleteFunc(slices.Clone(r.neighbours), func(n algo.RadioID) bool { return n.Node == from && best == received })
	for _, p := range r.proxies {
		if p.expiresAt > now {
			to = append(to, p.RadioID)
		}
	}
	r.selected = best
	if best != received { // a new round has withdrawn the winner, which the others must learn too
		a.announce(received, to...)
	}
	a.announce(best, to...)
	if best.Channel != was.Channel {
		a.db.MarkTentative()
	}
}

// handleDelegation adds a radio to M_P, and answers with the best CS so far.
func (a *Announcer) handleDelegation(r *radio, delegated algo.RadioID) {
	r.proxies = slices.DeleteFunc(r.proxies, func(p proxy) bool { return p.RadioID == delegated || p.expiresAt <= a.clock.Now })
	if len(r.proxies) < maxAnnounced {
		r.proxies = append(r.proxies, proxy{delegated, a.clock.Now + wire.SelectionLife})
		a.announce(r.selected, delegated)
	}
}
