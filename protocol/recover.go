package protocol

import (
	"cmp"
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// recovery finds routers that are in range but out of reach. It reaches one by a
// repair: an ordinary change that keeps every link, puts a radio of ours on that
// router's channel, and is undone unless the router answers.
type recovery struct {
	clues      []*clue // of radios that belong to no neighbour, strongest first
	youngUntil time.Duration
}

// clue is what we know of a router that we want to reach.
type clue struct {
	mac       MAC
	seen      []Sighting // the last of each of its radios
	seenAt    time.Duration
	tryAt     time.Duration // zero until we want it
	retry     retry
	stuckAt   time.Duration // since when no repair has been possible
	regrouped bool
}

func (c *clue) channels() (channels []spectrum.MHz) {
	for _, s := range c.seen {
		channels = append(channels, s.Frequency)
	}
	return channels
}

// goal is what a repair must achieve. Its node is 0 if we cannot name the router.
type goal struct {
	clue     *clue
	node     algo.NodeID
	channels []spectrum.MHz
}

func (m *Machine) sighted(s Sighting) {
	if s.Cell && slices.ContainsFunc(m.view.near, func(e *entry) bool {
		return e.hops <= 2 && slices.Contains(e.record.Channels(), s.Frequency)
	}) {
		return
	}
	owner := m.owner(s.MAC)
	var c *clue
	if n := m.neighbour(owner); n != nil {
		c = &n.clue
	} else if i := slices.IndexFunc(m.recovery.clues, func(c *clue) bool { return c.mac == s.MAC }); i >= 0 {
		c = m.recovery.clues[i]
	} else {
		m.recovery.clues = slices.DeleteFunc(m.recovery.clues, func(c *clue) bool { return !m.within(forgetAfter, max(c.seenAt, c.tryAt)) })
		weak := s.Signal != 0 && s.Signal < weakestSignal && !m.alone()
		if weak || m.hops(owner) <= 2 || len(m.recovery.clues) == maxClues {
			return
		}
		c = &clue{mac: s.MAC}
		m.recovery.clues = append(m.recovery.clues, c)
	}
	c.seen = slices.DeleteFunc(c.seen, func(o Sighting) bool { return o.MAC == s.MAC || !m.within(sightingFor, c.seenAt) })
	if len(c.seen) < wire.MaxRadios {
		c.seen = append(c.seen, s)
	}
	c.seenAt = m.now
}

// wants reports whether a link should be up, and is not: it broke, or it was let
// go and its detour broke.
func (m *Machine) wants(n *neighbour) bool {
	return !n.up && (n.lostAt != 0 || m.hops(n.id) > 2)
}

// seeking reports whether a scan could help with some router that we want.
func (m *Machine) seeking() bool {
	return slices.ContainsFunc(m.neighbours, func(n *neighbour) bool { return m.wants(n) && !m.inView(n.id) }) ||
		slices.ContainsFunc(m.recovery.clues, func(c *clue) bool { return c.tryAt != 0 && c.retry.failures < repairTries })
}

// goalFor returns where a wanted neighbour is, if there is reason to think that it
// is alive. A router that is off gives none, and so causes no switch.
func (m *Machine) goalFor(n *neighbour) *goal {
	if !m.wants(n) {
		return nil
	}
	e := m.view.entries[n.id]
	recorded := func() *goal {
		channels := slices.DeleteFunc(e.record.Channels(), n.deaf.Has)
		if len(channels) == 0 {
			channels = e.record.Channels()
		}
		return &goal{clue: &n.clue, node: n.id, channels: channels}
	}
	switch {
	case m.inView(n.id):
		return recorded()
	case m.within(sightingFor, n.clue.seenAt):
		return &goal{clue: &n.clue, node: n.id, channels: n.clue.channels()}
	case e != nil && n.lostAt == 0 && n.clue.retry.failures < 2 && slices.ContainsFunc(m.neighbours, func(via *neighbour) bool {
		return m.within(holdBriefly, via.lostAt) && e.record.Link(via.id) != nil
	}): // its detour has died, which says nothing against the router itself
		return recorded()
	}
	return nil
}

func (m *Machine) goalForClue(c *clue) *goal {
	if !m.within(sightingFor, c.seenAt) {
		return nil
	}
	g := &goal{clue: c, node: m.owner(c.mac), channels: c.channels()}
	if m.hops(g.node) <= 2 || m.neighbour(g.node) != nil {
		return nil
	}
	if m.inView(g.node) { // it may have moved since, but only within that band
		band := spectrum.BandOf(g.channels[0])
		g.channels = slices.DeleteFunc(m.view.entries[g.node].record.Channels(), func(f spectrum.MHz) bool { return !band.Has(f) })
	}
	return g
}

func (m *Machine) tickRecovery() {
	if m.config.Observe || !m.idle() {
		return
	}
	for _, n := range m.neighbours {
		if !n.up && m.pursue(&n.clue, m.goalFor(n), m.id < n.id) {
			return
		}
	}
	for _, c := range m.recovery.clues {
		if m.pursue(c, m.goalForClue(c), m.id < c.mac.NodeID()) {
			return
		}
	}
}

// pursue starts a repair once it is our turn. Both ends may want the link, and if
// both moved they would miss each other, so the one with least to lose goes first.
func (m *Machine) pursue(c *clue, g *goal, first bool) bool {
	if g == nil || len(g.channels) == 0 || share(m.channels(), g.channels, 0) {
		if c.stuckAt = 0; c.retry.failures == 0 {
			c.tryAt = 0
		}
		return false
	}
	if m.regroupIfStuck(g) {
		return true
	}
	switch {
	case c.tryAt != 0:
	case m.alone() || m.now < m.recovery.youngUntil && !m.inView(g.node):
		c.tryAt = m.now + m.upTo(3*time.Second)
	case first:
		c.tryAt = m.after(10 * time.Second)
	default:
		c.tryAt = m.after(25 * time.Second)
	}
	if m.alone() {
		c.tryAt = min(c.tryAt, m.now+tourAlone)
	}
	if !m.due(c.tryAt) {
		return false
	}
	m.repair(g)
	return true
}

// repair plans the change that reaches a goal. It moves radios that are held only if it must.
func (m *Machine) repair(g *goal) {
	s, seed, channels := m.snapshot(), m.rng.Uint64(), slices.Clone(g.channels)
	m.start(func() func(*Machine) {
		plan, channel := s.region(seed).Join(s.self, channels)
		if channel == 0 {
			plan, channel = s.lifting(wire.Held).region(seed).Join(s.self, channels)
		}
		return func(m *Machine) {
			switch {
			case channel == 0:
				m.repairEnded(g, wire.Refused)
			case m.idle() && !m.config.Observe:
				g.channels = []spectrum.MHz{channel}
				m.propose(s, plan, CauseRepair, g)
			}
		}
	})
}

// reached reports whether a repair has met its goal. A router that we cannot name
// may run no daemon, so for it a station will do.
func (m *Machine) reached(g *goal, l *lease) bool {
	return slices.ContainsFunc(m.peers, func(p *peer) bool {
		if p.radio.Channel.Primary != g.channels[0] || !m.active(p) && !p.up || max(p.activeAt, p.confirmedAt) < l.at {
			return false
		}
		if g.node != 0 {
			return p.up && p.node == g.node || !m.inView(g.node) && m.owner(p.mac) == g.node
		}
		return m.hops(m.owner(p.mac)) > 2
	})
}

func (m *Machine) repairEnded(g *goal, outcome wire.Stage) {
	c := g.clue
	m.note(&c.retry, outcome)
	c.tryAt = c.retry.at
	switch outcome {
	case wire.Confirmed:
		*c = clue{mac: c.mac, regrouped: c.regrouped}
	case wire.Refused:
		c.stuckAt = cmp.Or(c.stuckAt, m.now)
	default:
		if c.stuckAt = 0; c.retry.failures >= 2 {
			c.seenAt = 0 // it has moved or gone, so look again first
		}
		if c.retry.failures < repairTries {
			m.searchSoon()
		} else if n := m.neighbour(g.node); n != nil && m.inView(n.id) {
			m.forget(n)
		}
	}
}

// regroupIfStuck has our whole part of the mesh return to its home channels, where the
// operator had everything connected, if for long no change of ours can reach a router
// that is cut off from us. That happens once.
func (m *Machine) regroupIfStuck(g *goal) bool {
	c := g.clue
	if c.stuckAt == 0 || c.regrouped || m.within(regroupAfter, c.stuckAt) || !m.within(sightingFor, c.seenAt) || m.inView(g.node) || m.mode() != Running {
		return false
	}
	away := slices.ContainsFunc(m.radios, func(r *radio) bool { return r.Channel.Primary != r.home.Primary && m.may(r, r.home.Primary) })
	if c.regrouped = away && slices.ContainsFunc(c.seen, func(s Sighting) bool { return !s.Unsure }); c.regrouped {
		m.countDownHome(restoreCountdown)
	}
	return c.regrouped
}
