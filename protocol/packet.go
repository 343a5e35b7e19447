package protocol

import (
	"errors"
	"net/netip"
	"slices"
	"time"

	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// sender numbers our packets. Wi-Fi reorders multicast against unicast, so each
// has a counter of its own.
type sender struct {
	index              uint64
	multicast, unicast uint64
	helloAt, helloGap  time.Duration
}

// Receive handles a packet. It does not keep p.Data.
func (m *Machine) Receive(now time.Duration, p Packet) {
	m.advance(now)
	m.counters.PacketsReceived++
	from, header, body := m.admit(p)
	if from == nil {
		return
	}
	window := &from.unicast
	if p.Multicast {
		window = &from.multicast
	}
	fresh := from.node == header.Node && from.index == header.Index && from.address == p.Peer
	if fresh && !window.Accept(header.Counter) {
		m.counters.Dropped.Replayed++
		return
	}
	msg, err := wire.DecodeMessage(body)
	if err == nil && fresh && msg.Fragment != nil {
		whole := from.fragments.Add(msg.Fragment)
		if whole == nil {
			return
		}
		msg, err = wire.DecodeMessage(whole)
	}
	if err != nil {
		m.counters.Dropped.Malformed++
		return
	}
	if pong := msg.Pong; pong != nil && !p.Multicast && m.expects(from, pong.Nonce) {
		fresh = m.confirm(from, header, p.Peer, pong)
	}
	if !fresh || !from.up {
		m.challenge(from, p.Peer)
	}
	if msg.Ping != 0 && !p.Multicast {
		m.answer(from, p.Peer, msg.Ping, fresh)
	}
	if !fresh {
		m.counters.Dropped.Unconfirmed++
		return
	}
	from.heardAt = m.now
	m.dispatch(from, msg)
}

// admit returns the station that signed a packet, or counts why there is none.
func (m *Machine) admit(p Packet) (*peer, wire.Header, []byte) {
	drops := &m.counters.Dropped
	r := m.radio(p.Radio)
	if r == nil || p.OffLink || !p.Peer.IsLinkLocalUnicast() {
		drops.OffLink++
		return nil, wire.Header{}, nil
	}
	to := r.Address
	if p.Multicast {
		to = netip.Addr{}
	}
	header, body, err := m.keys.Open(p.Data, p.Peer, to)
	from := m.peer(r, macOf(header.MAC))
	switch {
	case errors.Is(err, wire.ErrTag):
		drops.BadKey++
		if from != nil {
			from.badKeyAt = m.now
		}
	case errors.Is(err, wire.ErrVersion):
		drops.Version++
	case err != nil || header.Node == 0 || header.Radio >= wire.MaxRadios:
		drops.Malformed++
	case header.Node == m.id:
		// Two radios of ours hear each other when they share a channel.
		if !slices.ContainsFunc(m.radios, func(o *radio) bool { return o != r && o.Address == p.Peer }) {
			drops.Reflected++
		}
	case from == nil || !from.listed:
		// It was forwarded by the mesh, or has only just peered.
		drops.OffLink++
		m.readSoon(time.Second)
	default:
		return from, header, body
	}
	return nil, wire.Header{}, nil
}

func (m *Machine) dispatch(from *peer, msg *wire.Message) {
	n := m.neighbour(from.node)
	if n == nil {
		return
	}
	if msg.Update != nil {
		m.handleUpdate(n, msg.Update)
	}
	if msg.Hello != nil {
		m.handleHello(n, msg.Hello)
	}
	if msg.Request != nil {
		m.unicast(from, &wire.Message{Update: m.view.update(msg.Request.From)})
	}
	if msg.Ack != 0 {
		m.handleAck(n, msg.Ack)
	}
	if msg.Relay != nil {
		m.handleRelay(n, from, msg.Relay)
	}
}

func (m *Machine) multicast(msg *wire.Message, on func(*radio) bool) {
	for _, body := range wire.Bodies(msg) {
		for _, r := range m.radios {
			if m.lastRead != 0 && on(r) {
				m.sender.multicast++
				m.send(r, Packet{Multicast: true}, m.sender.multicast, body)
			}
		}
	}
}

func (m *Machine) unicast(to *peer, msg *wire.Message) { m.unicastAt(to, to.address, msg) }

func (m *Machine) unicastAt(to *peer, address netip.Addr, msg *wire.Message) {
	for _, body := range wire.Bodies(msg) {
		m.sender.unicast++
		to.meter.own += m.send(to.radio, Packet{Peer: address, PeerMAC: to.mac}, m.sender.unicast, body)
	}
}

// send returns the number of bytes that the packet takes.
func (m *Machine) send(r *radio, p Packet, counter uint64, body []byte) uint64 {
	if r.Channel.Primary == 0 || !r.Address.IsValid() {
		return 0
	}
	header := wire.Header{Node: m.id, Radio: r.index, MAC: r.MAC.wire(), Index: m.sender.index, Counter: counter}
	p.Radio, p.Data = r.Key, m.keys.Seal(header, r.Address, p.Peer, body)
	m.actions.Send = append(m.actions.Send, p)
	size := uint64(p.Size())
	m.counters.PacketsSent++
	m.counters.BytesSent += size
	return size
}
