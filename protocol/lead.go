package protocol

import (
	"math"
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// lead is a change that we manage.
type lead struct {
	id       uint64
	cause    Cause
	goal     *goal      // what a repair is for
	stage    wire.Stage // that every member must reach next
	members  []*member
	at       time.Duration // of the switch
	expires  time.Duration
	repeatAt time.Duration
}

// member is a router whose radios or links a change touches.
type member struct {
	route   []algo.NodeID
	prepare *wire.Prepare
	stage   wire.Stage
}

func (l *lead) solo() bool { return len(l.members) == 1 }

// propose starts the change that takes the mesh from a snapshot to a plan.
func (m *Machine) propose(s *snapshot, plan algo.Plan, cause Cause, goal *goal) {
	l := &lead{id: m.rng.Uint64(), cause: cause, goal: goal, stage: wire.Prepared, expires: m.now + prepareFor}
	priority := m.rank()
	if cause != CausePlan {
		priority = math.MaxUint32
	}
	involved := m.involved(s, plan, goal)
	before, after := s.routes(s.OnAir()), s.routes(plan)
	for u := range s.Routers {
		if !involved[u] {
			continue
		}
		p := s.prepare(plan, u, involved)
		p.Change, p.Priority, p.Cause, p.Return = l.id, priority, uint8(slices.Index(causeCodes, cause)), reversed(after[u])
		if before[u] == nil || after[u] == nil || len(after[u]) > wire.MaxRoute {
			m.concluded(l, wire.Refused)
			return
		}
		l.members = append(l.members, &member{route: before[u], prepare: p})
	}
	m.lead = l
	m.view.publishAt = 0
	m.touch()
}

// prepare returns one router's part in a plan.
func (s *snapshot) prepare(plan algo.Plan, u int, involved []bool) *wire.Prepare {
	p := &wire.Prepare{From: s.records[u].Channels(), To: plan.Channels[u]}
	for e, link := range s.Links {
		if side := slices.Index(link.Ends[:], u); side >= 0 && involved[link.Other(u)] {
			v, c := link.Other(u), plan.Links[e]
			p.Neighbours = append(p.Neighbours, wire.Part{
				Node: s.Routers[v].ID, Channels: plan.Channels[v], Up: c.Up, Radio: c.Radios[side], Remote: c.Radios[1-side],
			})
		}
	}
	return p
}

// involved marks the routers that move, those with a link to one that does, and
// the ends of each flow that changes pair. Moving a radio of ours that no one
// uses involves no one.
func (m *Machine) involved(s *snapshot, plan algo.Plan, goal *goal) []bool {
	involved, matters := make([]bool, len(s.Routers)), make([]bool, len(s.Routers))
	involved[s.self] = true
	for u, router := range s.Routers {
		for k, r := range router.Radios {
			if r.Channel.Primary != plan.Channels[u][k] {
				involved[u] = true
				matters[u] = matters[u] || u != s.self || slices.ContainsFunc(m.peers, func(p *peer) bool { return p.up && int(p.radio.index) == k })
			}
		}
		if goal != nil && router.ID == goal.node {
			involved[u] = true
		}
	}
	for e, l := range s.Links {
		c := plan.Links[e]
		if matters[l.Ends[0]] || matters[l.Ends[1]] || c.Up != l.Up || c.Up && c.Radios != l.Radios {
			involved[l.Ends[0]], involved[l.Ends[1]] = true, true
		}
	}
	return involved
}

func (m *Machine) tickLead() {
	l := m.lead
	if l == nil {
		return
	}
	if m.due(l.expires) {
		m.endLead(wire.Abandoned)
		return
	}
	if !m.due(l.repeatAt) {
		return
	}
	l.repeatAt = m.after(repeatEvery)
	m.due(l.repeatAt)
	for _, member := range l.members {
		switch {
		case member.stage < wire.Prepared:
			m.post(member.route, wire.Relay{Prepare: member.prepare})
		case member.stage < wire.Committed && l.stage == wire.Verified:
			m.post(member.route, wire.Relay{Progress: &wire.Progress{Change: l.id, Stage: wire.Committed, Countdown: m.countdown(l.at)}})
		}
	}
}

func (m *Machine) handleReply(route []algo.NodeID, r *wire.Reply) {
	l := m.lead
	if l == nil || l.id != r.Change {
		if r.Stage == wire.Verified && r.Change == m.ended.confirmed {
			m.post(reversed(route), wire.Relay{Progress: &wire.Progress{Change: r.Change, Stage: wire.Confirmed}})
		}
		return
	}
	i := slices.IndexFunc(l.members, func(o *member) bool { return o.route[len(o.route)-1] == route[0] })
	switch {
	case i < 0 || r.Stage > wire.Verified:
		return
	case r.Stage == wire.Refused && l.stage == wire.Prepared:
		m.endLead(wire.Refused)
		return
	case r.Stage != wire.Refused:
		l.members[i].stage = max(l.members[i].stage, r.Stage)
	}
	switch {
	case m.now >= l.expires || slices.ContainsFunc(l.members, func(o *member) bool { return o.stage < l.stage }):
	case l.stage == wire.Verified:
		m.endLead(wire.Confirmed)
	case l.solo():
		l.stage, l.at, l.expires, l.repeatAt = wire.Verified, m.now, m.now+soloUndoAfter, 0
		m.wake(0)
	default:
		l.stage, l.at, l.expires, l.repeatAt = wire.Verified, m.now+commitCountdown, m.now+commitCountdown+confirmWithin, 0
		m.wake(0)
	}
}

// endLead tells the members how a change ended. One that fails after the commit
// needs no word: each router undoes it on time.
func (m *Machine) endLead(outcome wire.Stage) {
	l := m.lead
	m.lead = nil
	for _, member := range l.members {
		switch {
		case outcome == wire.Confirmed:
			m.post(reversed(member.prepare.Return), wire.Relay{Progress: &wire.Progress{Change: l.id, Stage: wire.Confirmed}})
		case l.stage == wire.Prepared:
			outcome = wire.Refused
			m.post(member.route, wire.Relay{Progress: &wire.Progress{Change: l.id, Stage: wire.Abandoned}})
		}
	}
	m.concluded(l, outcome)
	m.touch()
}

// concluded hands on a change's outcome: Confirmed, Refused before any switch, or
// Abandoned after it.
func (m *Machine) concluded(l *lead, outcome wire.Stage) {
	switch l.cause {
	case CauseRepair:
		m.repairEnded(l.goal, outcome)
	case CausePlan:
		m.planEnded(outcome)
	default:
		m.note(&m.orders.retry, outcome)
	}
}
