package protocol

import (
	"net/netip"
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// peer is another router's radio, as one of our radios hears it: a radio pair.
// It is up once a unicast round trip has worked, because multicast and a station
// entry both outlive a link that carries no data.
type peer struct {
	radio *radio
	mac   MAC

	// From the kernel's station table.
	listed   bool
	activeAt time.Duration
	signal   int
	meter    meter

	// Proven by the answer to a challenge.
	node               algo.NodeID // 0 if it never answered
	remote             algo.RadioIndex
	address            netip.Addr
	index              uint64
	multicast, unicast wire.Window

	up          bool
	upAt        time.Duration // since when it has worked, but for moments
	heardAt     time.Duration
	confirmedAt time.Duration
	cutAt       time.Duration // when it was last up
	downAt      time.Duration // stations heard before this do not count

	claimed   netip.Addr // the source of a packet that is not yet proven fresh
	claimedAt time.Duration
	nonce     uint64
	late      uint64 // the nonce of the last burst, which a slow link may yet answer
	lateAt    time.Duration
	probes    int // left in this burst
	probeAt   time.Duration
	bursts    int // that failed in a row
	answerAt  time.Duration
	badKeyAt  time.Duration
	strangeAt time.Duration // since when no known router has owned it
	servedAt  time.Duration // when it last depended on the radio as a stranger
	fragments wire.Assembler
}

func (m *Machine) peer(r *radio, mac MAC) *peer {
	for _, p := range m.peers {
		if p.mac == mac && p.radio == r {
			return p
		}
	}
	return nil
}

// active reports whether the kernel has heard p lately, and since we lost it.
func (m *Machine) active(p *peer) bool {
	return p.listed && m.within(activeFor, p.activeAt) && (p.up || p.activeAt > p.downAt)
}

// probe starts a burst of pings under a new nonce.
func (m *Machine) probe(p *peer, tries int) {
	p.nonce, p.probes, p.probeAt = m.rng.Uint64()|1, tries, m.now
	m.wake(0)
}

// challenge asks the sender of a signed packet to prove that it is there now.
func (m *Machine) challenge(p *peer, address netip.Addr) {
	p.claimed, p.claimedAt = address, m.now
	if p.nonce == 0 && !m.within(probeEvery, p.confirmedAt) {
		tries := 4
		if p.up {
			tries = probeTries
		}
		m.probe(p, tries)
	}
}

// answer echoes a ping. One that may be a replay is answered at a bounded rate.
func (m *Machine) answer(p *peer, address netip.Addr, nonce uint64, fresh bool) {
	if !fresh {
		if m.now < p.answerAt {
			return
		}
		p.answerAt = m.now + probeEvery/2
	}
	m.unicastAt(p, address, &wire.Message{Hello: m.hello(), Pong: &wire.Pong{Nonce: nonce, Multicast: m.sender.multicast}})
}

// expects reports whether a nonce is that of our present pings, or of the last.
func (m *Machine) expects(p *peer, nonce uint64) bool {
	return nonce != 0 && (nonce == p.nonce || nonce == p.late && m.within(silence, p.lateAt))
}

// confirm accepts the answer to a challenge, unless the neighbour table is full.
func (m *Machine) confirm(p *peer, h wire.Header, address netip.Addr, pong *wire.Pong) bool {
	n := m.meet(h.Node)
	if n == nil {
		return false
	}
	if p.node != h.Node {
		m.drop(p)
	}
	if p.node != h.Node || p.index != h.Index || p.address != address {
		p.multicast, p.unicast = wire.WindowAfter(pong.Multicast), wire.WindowAfter(h.Counter)
	}
	if n.index != h.Index {
		if n.rank != 0 {
			m.wake(batchFor)
		}
		n.index, n.cursor, n.head, n.requestAt, n.serials, n.rank, n.clue = h.Index, 0, 0, 0, nil, 0, clue{}
	}
	p.node, p.remote, p.address, p.index = h.Node, h.Radio, address, h.Index
	p.confirmedAt, p.claimed, p.nonce, p.late, p.probes, p.bursts = m.now, netip.Addr{}, 0, 0, 0, 0
	if m.doomed(p) { // one end has yet to leave
		p.downAt, p.probeAt = m.now, m.now+recheckFor
		return true
	}
	if !p.up && !m.within(recheckFor, p.cutAt) {
		p.upAt = m.now
	}
	p.up = true
	m.relink(n)
	m.wake(0)
	return true
}

// drop takes a pair as down, and stops probing it until it is heard again.
func (m *Machine) drop(p *peer) {
	p.nonce, p.late, p.probes = 0, 0, 0
	if p.up {
		p.up, p.cutAt, p.downAt = false, m.now, m.now
		if n := m.neighbour(p.node); n != nil {
			m.relink(n)
		}
	}
}

func (m *Machine) tickPeers() {
	refresh := max(refreshEvery, refreshEach*time.Duration(len(m.peers)))
	for _, p := range m.peers {
		switch {
		case p.nonce != 0:
		case p.up && m.due(min(p.heardAt+silence, p.confirmedAt+refresh)):
			m.probe(p, probeTries)
		case !p.up && m.active(p) && m.due(p.probeAt):
			m.probe(p, max(1, 12>>p.bursts))
		}
		if p.nonce == 0 || !m.due(p.probeAt) {
			continue
		}
		if p.probes == 0 {
			nonce := p.nonce
			m.drop(p)
			p.late, p.lateAt = nonce, m.now
			p.probeAt = m.after(backoff(time.Second, p.bursts, time.Minute))
			p.bursts++
			continue
		}
		p.probes--
		p.probeAt = m.after(probeEvery)
		m.due(p.probeAt)
		address := p.address
		if p.claimed.IsValid() && (p.node == 0 || p.probes%2 == 1) {
			address = p.claimed
		}
		m.unicastAt(p, address, &wire.Message{Hello: m.hello(), Ping: p.nonce})
	}
}

// readStations brings a radio's peers in line with the kernel's station table.
func (m *Machine) readStations(r *radio, stations []Station, elapsed time.Duration) {
	for _, p := range m.peers {
		p.listed = p.listed && p.radio != r
	}
	for _, s := range stations {
		if slices.ContainsFunc(m.radios, func(own *radio) bool { return own.MAC == s.MAC }) {
			continue
		}
		p := m.peer(r, s.MAC)
		if p == nil {
			if len(m.peers) == maxPeers {
				continue
			}
			p = &peer{radio: r, mac: s.MAC, address: s.MAC.LinkLocal(), meter: meter{sent: s.Sent}}
			m.peers = append(m.peers, p)
		}
		p.listed, p.activeAt, p.signal = true, m.now-s.Inactive, s.Signal
		p.meter.sample(s, elapsed)
	}
	m.peers = slices.DeleteFunc(m.peers, func(p *peer) bool {
		if p.radio != r || p.listed {
			return false
		}
		if p.meter = (meter{}); p.up {
			m.drop(p)
		}
		return !m.within(redirectFor, p.cutAt) && !m.within(holdFor, p.servedAt)
	})
}
