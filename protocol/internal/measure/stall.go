package measure

import (
	"time"

	"github.com/dfrca/dfrca/protocol/internal/timer"
)

const (
	// stallTimeout is how long we wait for traffic to come back. STP needs up to 50 s.
	stallTimeout = time.Minute

	steadyAbove         = 3 * IdleBelow // bit/s; slower traffic cannot be told from a routing daemon's
	steadyWithin        = time.Second   // traffic must have flowed this close to the last reading, or it may have ended by itself
	flowingShare        = 0.1           // traffic still flows at this share of its average; bursts seldom dip further
	resumedAfterSeconds = 0.25          // traffic is back once we have sent this many seconds' worth; a stray packet is less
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

// Lasts reports whether we still wait for the traffic to come back.
func (s *Stall) Lasts(clock *timer.Clock) bool { return !s.Over && clock.Within(stallTimeout, s.Since) }

// CausedSince reports whether the traffic has not come back from a switch at or after a time.
func (s *Stall) CausedSince(clock *timer.Clock, switchAt time.Duration) bool {
	return s.Lasts(clock) && s.flowedJustBefore && s.Since >= switchAt
}

// WatchTraffic begins a Stall if the traffic flows steadily. It keeps an earlier one that is not over yet.
func (l *Link) WatchTraffic(clock *timer.Clock, switchAt time.Duration) {
	if l.Stall.Lasts(clock) && l.Stall.Since < clock.Now {
		return
	}
	l.Stall = Stall{}
	if rate := l.Flow.BitsPerSecond(); rate >= steadyAbove && l.readAt-l.flowingAt <= steadyWithin {
		l.Stall = Stall{Since: switchAt, rate: rate, flowedJustBefore: switchAt-l.flowingFrom <= 2*steadyWithin}
	}
}

// NoteTraffic takes the bits that a reading shows to have gone over pairs that work.
func (l *Link) NoteTraffic(clock *timer.Clock, elapsed time.Duration, bits float64) {
	now, s := clock.Now, &l.Stall
	l.readAt = now
	if bits > flowingShare*l.Flow.BitsPerSecond()*elapsed.Seconds() {
		l.flowingFrom, l.flowingAt = now-elapsed, now
	}
	switch {
	case !s.Lasts(clock) || now < s.Since:
	case s.countsFrom == 0: // some of these bits are from before the switch
		s.countsFrom = now
	default:
		s.bits += bits
		if seconds := s.bits / s.rate; seconds >= max(resumedAfterSeconds, flowingShare*(now-s.countsFrom).Seconds()) {
			s.Over, s.Length = true, max(now-s.Since-time.Duration(seconds*float64(time.Second)), 0)
		}
	}
}
