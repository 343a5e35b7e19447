// Package relay carries messages along a route, and repeats each until the next hop
// acknowledges it. CS and DR messages go first by multicast, so that one packet serves all
// the neighbours on a radio. Repeats go by unicast, which every release understands.
package relay

import (
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/protocol/internal/adjacency"
	"github.com/dfrca/dfrca/protocol/internal/timer"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

const (
	repeatEvery = 200 * time.Millisecond // about a round trip on a busy link
	tries       = 20                     // enough to outlast a switch; after that, the origin retransmits end to end
	maxSeen     = 64                     // how many serial numbers we keep for each neighbour, to detect duplicates
	perPacket   = 16                     // how many announcements fit in a packet, with their usual short routes
	maxQueued   = 1024                   // bounds our memory; a large change queues a few hundred
)

// Relay holds the messages that await an acknowledgement.
type Relay struct {
	id     algo.NodeID
	clock  *timer.Clock
	links  *adjacency.Table
	serial uint32
	queue  []*queued
	local  []*wire.Relay // addressed to ourselves
	seen   map[algo.NodeID][]uint32
}

type queued struct {
	wire.Relay
	since, repeatAt time.Duration
	tries           int
}

// New returns an empty Relay.
func New(id algo.NodeID, clock *timer.Clock, links *adjacency.Table) *Relay {
	return &Relay{id: id, clock: clock, links: links, seen: map[algo.NodeID][]uint32{}}
}

// Reset forgets the serials of a neighbour that has restarted or gone.
func (r *Relay) Reset(id algo.NodeID) { delete(r.seen, id) }

// Send sends a message along a route that starts with us.
func (r *Relay) Send(route []algo.NodeID, msg wire.Relay) {
	msg.Route, msg.Hop = route, 0
	switch {
	case len(route) == 0 || len(route) > wire.MaxRoute || route[0] != r.id:
	case len(route) == 1:
		r.local = append(r.local, &msg)
		r.clock.Wake(0)
	default:
		r.forward(msg)
	}
}

func (r *Relay) forward(msg wire.Relay) {
	if len(r.queue) == maxQueued {
		return
	}
	r.serial = max(r.serial+1, 1)
	msg.Serial, msg.Hop = r.serial, msg.Hop+1
	q := &queued{Relay: msg, since: r.clock.Now}
	r.queue = append(r.queue, q)
	if msg.Selection != nil || msg.Delegation != nil {
		r.clock.Wake(0) // it waits for the tick, to share a packet with others
	} else {
		r.transmit(q)
	}
}

// multicastAnnouncements sends the announcements that have not been sent yet, each on the radio
// that is coupled to its next hop.
func (r *Relay) multicastAnnouncements() {
	var byRadio [wire.MaxRadios][]wire.Relay
	for _, q := range r.queue {
		if n := r.links.Neighbour(q.Route[q.Hop]); q.tries == 0 && n != nil && n.Up {
			byRadio[n.Radio] = append(byRadio[n.Radio], q.Relay)
			q.tries, q.repeatAt = 1, r.clock.Schedule(repeatEvery)
		}
	}
	for k, all := range byRadio {
		for some := range slices.Chunk(all, perPacket) {
			r.links.Port.Multicast(&wire.Message{Announcements: some}, func(radio algo.RadioIndex) bool { return int(radio) == k })
		}
	}
}

// transmit sends a message to its next hop. Each try uses the next working pair. A countdown in the
// message is shortened by the time that the message has waited here.
func (r *Relay) transmit(q *queued) {
	msg := q.Relay
	if msg.Progress != nil {
		progress := *msg.Progress
		progress.Countdown += r.clock.Countdown(q.since)
		msg.Progress = &progress
	}
	pairs := slices.DeleteFunc(slices.Clone(r.links.Pairs), func(p *adjacency.Pair) bool { return !p.Up || p.Node != q.Route[q.Hop] })
	if len(pairs) > 0 {
		r.links.Port.Unicast(pairs[q.tries%len(pairs)], &wire.Message{Relay: &msg})
	}
	q.tries, q.repeatAt = q.tries+1, r.clock.Schedule(repeatEvery)
}

// NextLocal returns the next message that we have sent to ourselves, or nil.
func (r *Relay) NextLocal() (msg *wire.Relay) {
	if len(r.local) > 0 {
		msg, r.local = r.local[0], r.local[1:]
	}
	return msg
}

// Tick sends the announcements that wait, and repeats the messages that are due.
func (r *Relay) Tick() {
	r.multicastAnnouncements()
	r.queue = slices.DeleteFunc(r.queue, func(q *queued) bool {
		if r.clock.Due(q.repeatAt) {
			r.transmit(q)
		}
		return q.tries >= tries
	})
}

// Receive handles the acknowledgements and relays in a neighbour's message. It returns the
// relays that are new and end here.
func (r *Relay) Receive(from *adjacency.Pair, in *wire.Message) (arrived []*wire.Relay) {
	if in.Ack != 0 || in.Acks != nil {
		r.queue = slices.DeleteFunc(r.queue, func(q *queued) bool {
			return q.Route[q.Hop] == from.Node && (q.Serial == in.Ack || slices.Contains(in.Acks, q.Serial))
		})
	}
	var acks wire.Message
	var ours []*wire.Relay
	if msg := in.Relay; msg != nil && msg.Route[msg.Hop] == r.id {
		acks.Ack, ours = msg.Serial, append(ours, msg)
	}
	for _, msg := range in.Announcements {
		if msg.Route[msg.Hop] == r.id {
			acks.Acks, ours = append(acks.Acks, msg.Serial), append(ours, &msg)
		}
	}
	if ours != nil {
		r.links.Port.Unicast(from, &acks)
	}
	for _, msg := range ours {
		seen := r.seen[from.Node]
		if slices.Contains(seen, msg.Serial) {
			continue
		}
		r.seen[from.Node] = append(seen[max(0, len(seen)-maxSeen+1):], msg.Serial)
		if int(msg.Hop) < len(msg.Route)-1 {
			r.forward(*msg)
		} else {
			arrived = append(arrived, msg)
		}
	}
	return arrived
}
