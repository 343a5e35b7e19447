package adjacency

import (
	"errors"
	"net/netip"
	"slices"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/protocol/internal/auth"
	"github.com/dfrca/dfrca/protocol/internal/timer"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// Port signs the packets that we send, and authenticates those that we receive.
type Port struct {
	Drops Drops

	clock          *timer.Clock
	signer         *auth.Signer
	radios         *[wire.MaxRadios]Interface
	outbox         []Packet
	unknownStation bool
}

// Packet is a UDP payload. Its fields are those of protocol.Packet.
type Packet struct {
	Radio              string
	Peer               netip.Addr
	PeerMAC            wire.MAC
	Multicast, OffLink bool
	Data               []byte
}

// Drops counts the packets that were ignored, by reason.
type Drops struct{ Malformed, Version, BadKey, OffLink, Reflected, Replayed, Unconfirmed uint64 }

// SetKeys replaces the keys. The first one signs.
func (x *Port) SetKeys(keys [][]byte) { x.signer.SetKeys(keys) }

// authenticate returns the pair whose far end signed a packet, or counts why there is none.
func (x *Port) authenticate(p Packet, pair func(algo.RadioIndex, wire.MAC) *Pair) (*Pair, wire.Header, []byte) {
	k := slices.IndexFunc(x.radios[:], func(r Interface) bool { return r.Key == p.Radio })
	if k < 0 || p.Radio == "" || p.OffLink || !p.Peer.IsLinkLocalUnicast() {
		x.Drops.OffLink++
		return nil, wire.Header{}, nil
	}
	to := x.radios[k].Address
	if p.Multicast {
		to = netip.Addr{}
	}
	header, body, err := x.signer.Open(p.Data, p.Peer, to)
	from := pair(algo.RadioIndex(k), header.MAC)
	switch {
	case errors.Is(err, wire.ErrTag):
		x.Drops.BadKey++
		if from != nil {
			from.BadKeyAt = x.clock.Now
		}
	case errors.Is(err, wire.ErrVersion):
		x.Drops.Version++
	case errors.Is(err, auth.ErrOwn): // two of our radios hear each other when they share a channel
		if !slices.ContainsFunc(x.radios[:], func(r Interface) bool { return r.Key != p.Radio && r.Address == p.Peer }) {
			x.Drops.Reflected++
		}
	case err != nil:
		x.Drops.Malformed++
	case from == nil || !from.inStationTable: // the mesh forwarded it, or its sender has only just peered
		x.Drops.OffLink++
		x.unknownStation = true
	default:
		return from, header, body
	}
	return nil, wire.Header{}, nil
}

// Multicast sends a message on each of the chosen radios.
func (x *Port) Multicast(msg *wire.Message, chosen func(algo.RadioIndex) bool) {
	for _, body := range wire.Bodies(msg) {
		for k := range algo.RadioIndex(wire.MaxRadios) {
			if x.radios[k].Key != "" && chosen(k) {
				x.send(k, Packet{Multicast: true}, body)
			}
		}
	}
}

// Unicast sends a message over a pair.
func (x *Port) Unicast(to *Pair, msg *wire.Message) { x.unicastAt(to, to.Address, msg) }

func (x *Port) unicastAt(to *Pair, address netip.Addr, msg *wire.Message) {
	for _, body := range wire.Bodies(msg) {
		to.Meter.CountOwnPacket(x.send(to.Radio, Packet{Peer: address, PeerMAC: to.MAC}, body))
	}
}

// send returns the number of bytes that the packet takes.
func (x *Port) send(k algo.RadioIndex, p Packet, body []byte) int {
	r := &x.radios[k]
	if r.Channel == 0 || !r.Address.IsValid() {
		return 0
	}
	p.Radio, p.Data = r.Key, x.signer.Seal(k, r.MAC, r.Address, p.Peer, body)
	x.outbox = append(x.outbox, p)
	return len(p.Data) + wire.IPOverhead
}
