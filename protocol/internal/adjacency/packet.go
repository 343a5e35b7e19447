// Package adjacency knows which neighbours answer on which radios. It exchanges packets with them
// through package auth, and hands their readings to package measure.
package adjacency

import (
	"errors"
	"net/netip"
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/auth"
	"github.com/dfrca/dfrca/protocol/internal/timer"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

const (
	// FastHello is the shortest interval between hellos. It is used after a change, and then
	// doubles.
	FastHello = 500 * time.Millisecond

	helloEvery = 5 * time.Second // neighbours count on two hellos within Silence
)

// Table holds our radio pairs and our neighbours.
type Table struct {
	Pairs      []*Pair
	Neighbours []*Neighbour  // in order of id
	WarmAt     time.Duration // when the loads will be known; zero until there is a radio
	Drops      Drops

	clock     *timer.Clock
	hello     func() *wire.Hello
	signer    *auth.Signer
	radios    [wire.MaxRadios]Interface
	arrivedAt [wire.MaxRadios]time.Duration // when each radio came on its channel
	events    Events

	helloAt, helloGap time.Duration
	unmeasured        time.Duration // the time since flows were last sampled

	switching     *activeSwitch // nil unless a switch is under way
	linksFrozen   bool          // links neither go up nor down; see FreezeLinks
	switchEndedAt time.Duration
}

// Interface is one of our radios, as far as packets are concerned.
type Interface struct {
	Key            string
	MAC            wire.MAC
	Address        netip.Addr
	Channel, Width spectrum.MHz
	Power          float64 // dBm
	PHY            algo.PHY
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

// Events is what the other parts must learn from the Table.
type Events struct {
	Send           []Packet
	Changed        bool          // a link has changed, so our record must be issued again
	Lost           bool          // a link has broken
	UnknownStation bool          // a signed packet came from a radio that is not in the station table yet
	Up             []algo.NodeID // their links have come up, or moved to another pair
	Reset          []algo.NodeID // they have restarted, or we have forgotten them
	Stale          []Entry       // these have outlived their peering
}

// New returns an empty Table. Hellos, pings and pongs carry what hello returns.
func New(id algo.NodeID, clock *timer.Clock, hello func() *wire.Hello) *Table {
	return &Table{clock: clock, hello: hello, signer: auth.NewSigner(id, clock.Rand.Uint64())}
}

// SetKeys replaces the keys. The first one signs.
func (t *Table) SetKeys(keys [][]byte) { t.signer.SetKeys(keys) }

// Events returns what has happened since the last call.
func (t *Table) Events() (e Events) {
	e, t.events = t.events, Events{}
	return e
}

// Receive returns a packet's message, if it is authentic, from a neighbour, and fresh (not a
// replay). It answers pings, and challenges a sender whose packets are not yet proven fresh.
func (t *Table) Receive(p Packet) (*Pair, *wire.Message) {
	from, header, body := t.authenticate(p)
	if from == nil {
		return nil, nil
	}
	msg, fresh, err := from.Read(header, p.Peer, p.Multicast, body)
	if errors.Is(err, auth.ErrReplayed) {
		t.Drops.Replayed++
	} else if err != nil {
		t.Drops.Malformed++
	}
	if msg == nil {
		return nil, nil
	}
	if msg.Pong != nil && !p.Multicast && t.expectsPong(from, msg.Pong.Nonce) {
		fresh = t.confirm(from, header, p.Peer, msg.Pong)
	}
	if !fresh || !from.Up && !t.pairSetAside(from) {
		t.challenge(from, p.Peer)
	}
	if msg.Ping != 0 && !p.Multicast {
		t.answer(from, p.Peer, msg.Ping, fresh)
	}
	if !fresh {
		t.Drops.Unconfirmed++
		return nil, nil
	}
	from.heardAt = t.clock.Now
	if p.Multicast {
		from.multicastAt = t.clock.Now
	}
	if t.Neighbour(from.Node) == nil {
		return nil, nil
	}
	return from, msg
}

// authenticate returns the pair whose far end signed a packet, or counts why there is none.
func (t *Table) authenticate(p Packet) (*Pair, wire.Header, []byte) {
	k := slices.IndexFunc(t.radios[:], func(r Interface) bool { return r.Key == p.Radio })
	if k < 0 || p.Radio == "" || p.OffLink || !p.Peer.IsLinkLocalUnicast() {
		t.Drops.OffLink++
		return nil, wire.Header{}, nil
	}
	to := t.radios[k].Address
	if p.Multicast {
		to = netip.Addr{}
	}
	header, body, err := t.signer.Open(p.Data, p.Peer, to)
	from := t.pair(algo.RadioIndex(k), header.MAC)
	switch {
	case errors.Is(err, wire.ErrTag):
		t.Drops.BadKey++
		if from != nil {
			from.BadKeyAt = t.clock.Now
		}
	case errors.Is(err, wire.ErrVersion):
		t.Drops.Version++
	case errors.Is(err, auth.ErrOwn): // two of our radios hear each other when they share a channel
		if !slices.ContainsFunc(t.radios[:], func(r Interface) bool { return r.Key != p.Radio && r.Address == p.Peer }) {
			t.Drops.Reflected++
		}
	case err != nil:
		t.Drops.Malformed++
	case from == nil || !from.inStationTable: // the mesh forwarded it, or its sender has only just peered
		t.Drops.OffLink++
		t.events.UnknownStation = true
	default:
		return from, header, body
	}
	return nil, wire.Header{}, nil
}

// Multicast sends a message on each of the chosen radios.
func (t *Table) Multicast(msg *wire.Message, chosen func(algo.RadioIndex) bool) {
	for _, body := range wire.Bodies(msg) {
		for k := range algo.RadioIndex(wire.MaxRadios) {
			if t.radios[k].Key != "" && chosen(k) {
				t.send(k, Packet{Multicast: true}, body)
			}
		}
	}
}

// Unicast sends a message over a pair.
func (t *Table) Unicast(to *Pair, msg *wire.Message) { t.unicastAt(to, to.Address, msg) }

// SayHello sends a hello over a pair, at once.
func (t *Table) SayHello(to *Pair) { t.Unicast(to, &wire.Message{Hello: t.hello()}) }

func (t *Table) unicastAt(to *Pair, address netip.Addr, msg *wire.Message) {
	for _, body := range wire.Bodies(msg) {
		to.Meter.CountOwnPacket(t.send(to.Radio, Packet{Peer: address, PeerMAC: to.MAC}, body))
	}
}

// send returns the number of bytes that the packet takes.
func (t *Table) send(k algo.RadioIndex, p Packet, body []byte) int {
	r := &t.radios[k]
	if r.Channel == 0 || !r.Address.IsValid() {
		return 0
	}
	p.Radio, p.Data = r.Key, t.signer.Seal(k, r.MAC, r.Address, p.Peer, body)
	t.events.Send = append(t.events.Send, p)
	return len(p.Data) + wire.IPOverhead
}

// TriggerHello sends a hello within the given delay, and the next few at short intervals.
func (t *Table) TriggerHello(delay time.Duration) {
	t.helloAt, t.helloGap = min(t.helloAt, t.clock.After(delay)), max(delay, FastHello)
	t.clock.Due(t.helloAt)
	t.clock.Wake(delay)
}

// TickHello sends a hello if one is due. The gaps between hellos double, unless urgent is set.
func (t *Table) TickHello(urgent bool) {
	if !t.clock.Due(t.helloAt) {
		return
	}
	t.Multicast(&wire.Message{Hello: t.hello()}, func(algo.RadioIndex) bool { return true })
	for _, n := range t.Neighbours { // a neighbour whose multicast we do not receive probably misses ours
		if p := t.Coupled(n); p != nil && !t.clock.Within(Silence, p.multicastAt) {
			t.SayHello(p)
		}
	}
	if t.helloGap == 0 || urgent {
		t.helloGap = FastHello
	}
	t.helloAt, t.helloGap = t.clock.Schedule(t.helloGap), min(2*t.helloGap, helloEvery)
}
