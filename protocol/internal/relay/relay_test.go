package relay_test

import (
	"slices"
	"testing"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/protocol/internal/adjacency"
	"github.com/dfrca/dfrca/protocol/internal/parttest"
	"github.com/dfrca/dfrca/protocol/internal/relay"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// between is a router with a neighbour on either side.
type between struct {
	*parttest.Router
	relay       *relay.Relay
	left, right *parttest.Neighbour
	delivered   []*wire.Relay
}

func newBetween() *between {
	b := &between{Router: parttest.New(2412)}
	b.left, b.right = b.AddNeighbour(1, 2412), b.AddNeighbour(9, 2412)
	b.relay = relay.New(parttest.Us, b.Clock, b.Links)
	b.OnTick = b.relay.Tick
	b.OnMessage = func(from *adjacency.Pair, msg *wire.Message) {
		b.delivered = append(b.delivered, b.relay.Receive(from, msg)...)
	}
	b.Settle()
	return b
}

// run returns the relays and the number of acks that we send in some time.
func (b *between) run(d time.Duration) (relays []parttest.Sent, acks int) {
	b.Sent = nil
	b.Run(d)
	for _, s := range b.Sent {
		if s.Relay != nil {
			relays = append(relays, s)
		} else if s.Ack != 0 {
			acks++
		}
	}
	return relays, acks
}

func TestRelayIsRepeatedUntilTheNextHopHasIt(t *testing.T) {
	b := newBetween()
	route := []algo.NodeID{b.left.ID, parttest.Us, b.right.ID}
	b.left.Say(&wire.Message{Relay: &wire.Relay{Serial: 7, Route: route, Hop: 1, Progress: &wire.Progress{Countdown: 2000}}})
	relays, acks := b.run(time.Second)
	last := relays[len(relays)-1]
	if acks != 1 || len(relays) < 4 || last.To != b.right.ID || last.Relay.Hop != 2 || b.delivered != nil {
		t.Fatalf("%d acks and %d relays, the last %+v", acks, len(relays), last.Relay)
	}
	if left := last.Relay.Progress.Countdown; left < 1000 || left > 1300 {
		t.Errorf("after about a second the countdown is at %d ms", left)
	}
	b.left.Say(&wire.Message{Ack: last.Relay.Serial})
	if relays, _ = b.run(time.Second); len(relays) == 0 {
		t.Error("another router's ack has ended it")
	}
	b.right.Say(&wire.Message{Ack: last.Relay.Serial})
	if relays, _ = b.run(time.Second); len(relays) != 0 {
		t.Error("it is repeated after its ack")
	}
}

func TestRepeatsEnd(t *testing.T) {
	b := newBetween()
	b.relay.Send([]algo.NodeID{parttest.Us, b.right.ID}, wire.Relay{})
	if relays, _ := b.run(time.Minute); len(relays) != 20 {
		t.Errorf("it was sent %d times", len(relays))
	}
}

func TestRepeatIsAcknowledgedButDeliveredOnce(t *testing.T) {
	b := newBetween()
	msg := &wire.Message{Relay: &wire.Relay{Serial: 7, Route: []algo.NodeID{b.left.ID, parttest.Us}, Hop: 1}}
	b.left.Say(msg)
	b.left.Say(msg)
	if _, acks := b.run(time.Second); acks != 2 || len(b.delivered) != 1 {
		t.Errorf("%d acks and %d deliveries", acks, len(b.delivered))
	}
	b.relay.Reset(b.left.ID)
	b.left.Say(msg)
	if len(b.delivered) != 2 {
		t.Error("a restarted neighbour's serial was taken for a repeat")
	}
}

func TestMessageToOurselvesStaysHere(t *testing.T) {
	b := newBetween()
	b.relay.Send([]algo.NodeID{parttest.Us}, wire.Relay{Reply: new(wire.Reply)})
	b.relay.Send(nil, wire.Relay{})
	if relays, _ := b.run(time.Second); relays != nil || b.relay.NextLocal().Reply == nil || b.relay.NextLocal() != nil {
		t.Error("it was sent, or not delivered once")
	}
}

// The right neighbour stands for one that lost the multicast, or whose release skips it.
func TestAnnouncementsShareAMulticastAndAreRepeatedByUnicast(t *testing.T) {
	b := newBetween()
	b.relay.Send([]algo.NodeID{parttest.Us, b.left.ID}, wire.Relay{Selection: new(wire.Selection)})
	b.relay.Send([]algo.NodeID{parttest.Us, b.right.ID}, wire.Relay{Delegation: new(wire.Delegation)})
	relays, _ := b.run(100 * time.Millisecond)
	shared := slices.DeleteFunc(b.Sent, func(s parttest.Sent) bool { return s.Announcements == nil })
	if relays != nil || len(shared) != 1 || shared[0].To != 0 || len(shared[0].Announcements) != 2 {
		t.Fatalf("it sent %+v by unicast, and %+v", relays, shared)
	}
	b.left.Say(&wire.Message{Acks: []uint32{shared[0].Announcements[0].Serial}})
	relays, _ = b.run(200 * time.Millisecond)
	if len(relays) != 1 || relays[0].To != b.right.ID || relays[0].Relay.Delegation == nil {
		t.Errorf("it repeated %+v", relays)
	}
}

func TestOnlyOurAnnouncementsAreTakenAndAcknowledged(t *testing.T) {
	b := newBetween()
	ours := wire.Relay{Serial: 1, Route: []algo.NodeID{b.left.ID, parttest.Us}, Hop: 1, Selection: new(wire.Selection)}
	others := wire.Relay{Serial: 2, Route: []algo.NodeID{b.left.ID, b.right.ID}, Hop: 1, Selection: new(wire.Selection)}
	b.left.Say(&wire.Message{Announcements: []wire.Relay{others, ours}})
	b.left.Say(&wire.Message{Relay: &ours}) // our ack was late
	b.run(100 * time.Millisecond)
	if len(b.delivered) != 1 || b.delivered[0].Serial != 1 || !slices.Equal(b.Sent[0].Acks, []uint32{1}) {
		t.Errorf("it delivered %+v, and sent %+v", b.delivered, b.Sent[0].Message)
	}
}
