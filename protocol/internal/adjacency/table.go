// Package adjacency knows our neighbours. The Table tracks which of them answer on which radios. Its Port
// authenticates packets, through package auth, and its Meters take measurements, through package measure.
package adjacency

import (
	"errors"
	"net/netip"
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
	Neighbours []*Neighbour // in order of id
	Port       Port
	Meters     Meters

	clock     *timer.Clock
	hello     func() *wire.Hello
	radios    [wire.MaxRadios]Interface
	arrivedAt [wire.MaxRadios]time.Duration // when each radio came on its channel
	events    Events

	helloAt, helloGap time.Duration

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
	t := &Table{clock: clock, hello: hello}
	t.Port, t.Meters = Port{clock: clock, signer: auth.NewSigner(id, clock.Rand.Uint64()), radios: &t.radios}, Meters{clock: clock, table: t}
	return t
}

// Events returns what has happened since the last call.
func (t *Table) Events() (e Events) {
	e, t.events = t.events, Events{}
	e.Send, t.Port.outbox = t.Port.outbox, nil
	e.UnknownStation, t.Port.unknownStation = t.Port.unknownStation, false
	return e
}

// Receive returns a packet's message, if it is authentic, from a neighbour, and fresh (not a
// replay). It answers pings, and challenges a sender whose packets are not yet proven fresh.
func (t *Table) Receive(p Packet) (*Pair, *wire.Message) {
	from, header, body := t.Port.authenticate(p, t.pair)
	if from == nil {
		return nil, nil
	}
	msg, fresh, err := from.Read(header, p.Peer, p.Multicast, body)
	if errors.Is(err, auth.ErrReplayed) {
		t.Port.Drops.Replayed++
	} else if err != nil {
		t.Port.Drops.Malformed++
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
		t.Port.Drops.Unconfirmed++
		return nil, nil
	}
	from.heardAt = t.clock.Now
	if p.Multicast {
		from.multicastAt = t.clock.Now
	}
	if t.Neighbour(from.Node) == nil {
		return nil, nil
	}
	if msg.Forget && !p.Multicast {
		t.forget(from)
	}
	return from, msg
}

// SayHello sends a hello over a pair, at once.
func (t *Table) SayHello(to *Pair) { t.Port.Unicast(to, &wire.Message{Hello: t.hello()}) }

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
	t.Port.Multicast(&wire.Message{Hello: t.hello()}, func(algo.RadioIndex) bool { return true })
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
