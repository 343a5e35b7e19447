// Package relay carries messages along a route, and repeats each until the next hop
// acknowledges it.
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
	tries       = 20                     // spans a switch; the sender repeats from end to end after that
	remembered  = 64                     // serials for each neighbour, to know its repeats
	maxQueued   = 1024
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
	if len(r.queue) < maxQueued {
		r.serial = max(r.serial+1, 1)
		msg.Serial, msg.Hop = r.serial, msg.Hop+1
		r.queue = append(r.queue, &queued{Relay: msg, since: r.clock.Now})
		r.transmit(r.queue[len(r.queue)-1])
	}
}

// transmit sends a message to its next hop, over each working pair in turn. A countdown
// in it loses the time that it has waited here.
func (r *Relay) transmit(q *queued) {
	msg := q.Relay
	if msg.Progress != nil {
		progress := *msg.Progress
		progress.Countdown += r.clock.Countdown(q.since)
		msg.Progress = &progress
	}
	pairs := slices.DeleteFunc(slices.Clone(r.links.Pairs), func(p *adjacency.Pair) bool { return !p.Up || p.Node != q.Route[q.Hop] })
	if len(pairs) > 0 {
		r.links.Unicast(pairs[q.tries%len(pairs)], &wire.Message{Relay: &msg})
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

// Tick repeats the messages that are due.
func (r *Relay) Tick() {
	r.queue = slices.DeleteFunc(r.queue, func(q *queued) bool {
		if r.clock.Due(q.repeatAt) {
			r.transmit(q)
		}
		return q.tries >= tries
	})
}

// Receive handles the acknowledgement and the relay in a neighbour's message. It returns
// the relay if that is new and ends here, and otherwise nil.
func (r *Relay) Receive(from *adjacency.Pair, in *wire.Message) *wire.Relay {
	if in.Ack != 0 {
		r.queue = slices.DeleteFunc(r.queue, func(q *queued) bool { return q.Serial == in.Ack && q.Route[q.Hop] == from.Node })
	}
	msg, seen := in.Relay, r.seen[from.Node]
	if msg == nil || msg.Route[msg.Hop] != r.id {
		return nil
	}
	r.links.Unicast(from, &wire.Message{Ack: msg.Serial})
	if slices.Contains(seen, msg.Serial) {
		return nil
	}
	r.seen[from.Node] = append(seen[max(0, len(seen)-remembered+1):], msg.Serial)
	if int(msg.Hop) < len(msg.Route)-1 {
		r.forward(*msg)
		return nil
	}
	return msg
}
