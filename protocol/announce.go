package protocol

import (
	"cmp"
	"math/bits"
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/paper"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// round is our latest run of DFRCA. We run one whenever traffic or topology
// changes within k hops.
type round struct {
	at        time.Duration // of the next, or zero
	number    uint32
	subgraphs uint16 // |Ψ|
	load      uint8  // X
	settledAt time.Duration
}

// announcements is one radio's part in agreeing on a channel.
type announcements struct {
	neighbours []algo.RadioID // one hop away on its subgraph
	heard      []announcement // Π_k
	proxies    []proxy        // M_P
	selected   announcement   // C_k, which outlives the round
}

type announcement struct {
	wire.Selection
	expires time.Duration
}

type proxy struct {
	algo.RadioID
	expires time.Duration
}

// outranks is the one total order on announcements: (|Ψ|, X, node, radio).
func outranks(a, b announcement) int {
	return cmp.Or(cmp.Compare(a.Subgraphs, b.Subgraphs), cmp.Compare(a.Load, b.Load),
		cmp.Compare(b.Node, a.Node), cmp.Compare(b.Radio, a.Radio), cmp.Compare(b.Channel, a.Channel))
}

func (m *Machine) tickRound() {
	if m.round.at == 0 || m.warmAt == 0 || !m.due(max(m.round.at, m.warmAt+roundAfter)) || !m.idle() {
		return
	}
	s, seed := m.snapshot(), m.rng.Uint64()
	m.round.at = 0
	if m.config.Observe {
		s = s.lifting(wire.Observing)
	}
	m.start(func() func(*Machine) {
		selection := paper.Select(&s.Mesh, s.self, paperHops, seed)
		return func(m *Machine) { m.announceSelections(selection, s.quantisedLoad()) }
	})
}

// quantisedLoad is X: our total load, in powers of two so that noise does not
// reorder routers.
func (s *snapshot) quantisedLoad() uint8 {
	var total algo.Load
	for _, l := range s.Links {
		if slices.Contains(l.Ends[:], s.self) {
			total += l.Total()
		}
	}
	return uint8(bits.Len32(uint32(total / algo.IdleLoad)))
}

// announceSelections is A.13.
func (m *Machine) announceSelections(s paper.Selection, load uint8) {
	m.round = round{at: m.round.at, number: m.round.number + 1, subgraphs: uint16(s.Subgraphs), load: load, settledAt: m.now + roundAfter}
	for k, neighbours := range s.Neighbours {
		a := &m.radios[k].announcements
		a.neighbours = neighbours
		m.announce(a.selected, neighbours) // to those that have just joined the subgraph
	}
	for _, choice := range s.Channels {
		m.announce(announcement{wire.Selection{
			Subgraphs: m.round.subgraphs, Load: load, Node: m.id, Radio: choice.Radio.Index,
			Channel: choice.Channel, Round: m.round.number,
		}, m.now + selectionLife}, []algo.RadioID{choice.Radio})
	}
	for _, d := range s.Delegations {
		m.post(m.routeTo(d.Manager.Node), wire.Relay{Delegation: &wire.Delegation{To: d.Manager.Index, Node: d.Slave.Node, Radio: d.Slave.Index}})
	}
}

// announce sends a CS message to each radio.
func (m *Machine) announce(a announcement, to []algo.RadioID) {
	for _, radio := range to {
		if a.expires > m.now {
			selection := a.Selection
			selection.To, selection.Life = radio.Index, m.countdown(a.expires)
			m.post(m.routeTo(radio.Node), wire.Relay{Selection: &selection})
		}
	}
}

// handleSelection is A.14.
func (m *Machine) handleSelection(from algo.NodeID, s wire.Selection) {
	// Time in transit is unknown. Unless each hop costs some, an announcement that is
	// about to expire goes round a loop for ever, and is news each time.
	life := min(time.Duration(s.Life)*time.Millisecond, selectionLife) - selectionHop
	if int(s.To) >= len(m.radios) || life <= 0 {
		return
	}
	a := &m.radios[s.To].announcements
	in := announcement{s, m.now + life}
	a.heard = slices.DeleteFunc(a.heard, func(o announcement) bool {
		return o.expires <= m.now || o.Node == s.Node && o.Round < s.Round
	})
	if len(a.heard) == maxSelections || slices.ContainsFunc(a.heard, func(o announcement) bool {
		return o.Node == s.Node && (o.Round > s.Round || outranks(o, in) == 0)
	}) {
		return
	}
	a.heard = append(a.heard, in)
	was, best := a.selected, slices.MaxFunc(a.heard, outranks)
	if best == was {
		return
	}
	a.selected = best
	a.proxies = slices.DeleteFunc(a.proxies, func(p proxy) bool { return p.expires <= m.now })
	to := slices.DeleteFunc(slices.Clone(a.neighbours), func(r algo.RadioID) bool { return r.Node == from && best == in })
	for _, p := range a.proxies {
		to = append(to, p.RadioID)
	}
	if best != in { // a new round has withdrawn the winner, which the others must learn too
		m.announce(in, to)
	}
	m.announce(best, to)
	if best.Channel != was.Channel {
		if !m.view.stale { // a better one may follow, and every record travels far
			m.view.publishAt = max(m.view.publishAt, m.now+2*publishEvery)
		}
		m.touch()
	}
}

// handleDelegation adds a radio to M_P, and answers with the best CS so far.
func (m *Machine) handleDelegation(d wire.Delegation) {
	if int(d.To) >= len(m.radios) {
		return
	}
	a, slave := &m.radios[d.To].announcements, algo.RadioID{Node: d.Node, Index: d.Radio}
	a.proxies = slices.DeleteFunc(a.proxies, func(p proxy) bool { return p.RadioID == slave || p.expires <= m.now })
	if len(a.proxies) < maxProxies {
		a.proxies = append(a.proxies, proxy{slave, m.now + selectionLife})
		m.announce(a.selected, []algo.RadioID{slave})
	}
}
