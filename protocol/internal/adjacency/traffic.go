package adjacency

import (
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/protocol/internal/airtime"
)

const (
	// stallTimeout is how long we wait for traffic to come back. STP needs up to 50 s.
	stallTimeout = time.Minute

	steadyAbove         = 3 * airtime.IdleBelow // bit/s; slower traffic cannot be told from a routing daemon's
	steadyWithin        = time.Second           // traffic must have flowed this close to the last reading, or it may have ended by itself
	flowingShare        = 0.1                   // traffic still flows at this share of its average; bursts seldom dip further
	resumedAfterSeconds = 0.25                  // traffic is back once we have sent this many seconds' worth; a stray packet is less
)

// Stall is the gap in the users' traffic to a neighbour that a switch has caused. Only
// what we send over pairs that work counts as traffic.
type Stall struct {
	Since  time.Duration // the time of the switch; zero if no traffic flowed then
	Over   bool
	Length time.Duration // valid once Over is set

	flowedJustBefore bool          // so the traffic has not simply ended by itself
	rate, bits       float64       // bit/s before the switch, and bits sent since the switch
	countsFrom       time.Duration // the first reading after the switch
}

// WatchTraffic begins a Stall for each neighbour whose traffic flows steadily. It keeps an earlier
// Stall that is not over yet.
func (t *Table) WatchTraffic(switchAt time.Duration) {
	for _, n := range t.Neighbours {
		if t.Stalled(n) && n.Stall.Since < t.clock.Now {
			continue
		}
		n.Stall = Stall{}
		if rate := n.Flow.BitsPerSecond(); rate >= steadyAbove && t.readAt-n.flowingAt <= steadyWithin {
			n.Stall = Stall{Since: switchAt, rate: rate, flowedJustBefore: switchAt-n.flowingFrom <= 2*steadyWithin}
		}
	}
}

// Stalled reports whether we still wait for the traffic to a neighbour to come back.
func (t *Table) Stalled(n *Neighbour) bool {
	return !n.Stall.Over && t.clock.Within(stallTimeout, n.Stall.Since)
}

// StalledSince lists the neighbours whose traffic has not come back from a switch at or after a time.
func (t *Table) StalledSince(switchAt time.Duration) (nodes []algo.NodeID) {
	for _, n := range t.Neighbours {
		if t.Stalled(n) && n.Stall.flowedJustBefore && n.Stall.Since >= switchAt {
			nodes = append(nodes, n.ID)
		}
	}
	return nodes
}

// noteTraffic takes note of what the last reading shows that we have sent to a neighbour.
func (t *Table) noteTraffic(n *Neighbour, elapsed time.Duration) {
	now, bits := t.clock.Now, 0.0
	for _, p := range t.Pairs {
		if p.Node == n.ID && p.Up {
			bits, p.bitsSent = bits+p.bitsSent, 0
		}
	}
	if bits > flowingShare*n.Flow.BitsPerSecond()*elapsed.Seconds() {
		n.flowingFrom, n.flowingAt = now-elapsed, now
	}
	s := &n.Stall
	switch {
	case !t.Stalled(n) || now < s.Since:
	case s.countsFrom == 0: // some of these bits are from before the switch
		s.countsFrom = now
	default:
		s.bits += bits
		if seconds := s.bits / s.rate; seconds >= max(resumedAfterSeconds, flowingShare*(now-s.countsFrom).Seconds()) {
			s.Over, s.Length = true, max(now-s.Since-time.Duration(seconds*float64(time.Second)), 0)
		}
	}
}
