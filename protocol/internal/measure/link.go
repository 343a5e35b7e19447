// Package measure turns a driver's readings into what planners need to know: each link's traffic,
// signal and bit rate, and the airtime that other networks take.
package measure

import (
	"math"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/timer"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

const (
	outOfRangeAfter = 6 * time.Second // with no pair on a shared channel; shorter than the warm-up, so that the first plan knows
	signalStep      = 10              // dB by which a signal must change to be advertised again; fading alone moves it less
)

// Link is what we have measured of the link to one neighbour.
type Link struct {
	Flow   Flow
	Demand Demand
	Pace   Pace
	Paths  Paths
	Stall  Stall          // the gap in its traffic that the last switch caused
	Signal int            // dBm, as advertised
	Deaf   spectrum.Bands // the bands in which it is out of range
	Worked spectrum.Bands // the bands in which it has worked

	readAt                 time.Duration
	flowingFrom, flowingAt time.Duration // the last two readings between which it had traffic
	silentSince            time.Duration // when we found a shared channel with no working pair; zero if there is none
}

// SampleTraffic adds what the meters of its pairs have counted since they were cleared.
func (l *Link) SampleTraffic(now, elapsed time.Duration, meters []*Meter) {
	l.Flow.Sample(now, elapsed, meters)
	l.Demand.Sample(elapsed, meters)
	l.Pace.Sample(elapsed, meters)
}

// SampleSignal takes the dBm of the pair that carries it, or 0.
func (l *Link) SampleSignal(signal int) {
	if signal != 0 && (l.Signal == 0 || max(signal-l.Signal, l.Signal-signal) >= signalStep) {
		l.Signal = signal
	}
}

// SampleBands finds the bands in which the neighbour is out of range, as often happens at 5 GHz while
// 2.4 GHz works. It takes those in which we share a channel with it, and those in which a pair works.
func (l *Link) SampleBands(clock *timer.Clock, shared, working spectrum.Bands) {
	l.Deaf, l.Worked = l.Deaf&^working, l.Worked|working
	switch silent := shared &^ working; {
	case silent&^l.Deaf == 0:
		l.silentSince = 0
	case l.silentSince == 0:
		l.silentSince = clock.Now
	case clock.Now-l.silentSince >= outOfRangeAfter:
		l.Deaf |= silent
	}
}

// EndFlow takes note that the link is down.
func (l *Link) EndFlow() { l.Flow = Flow{} }

// Describe returns the measurements for our record, with at most some number of paths.
func (l *Link) Describe(paths int) wire.Link {
	return wire.Link{
		Load: l.Flow.Advertised, Rate: l.Flow.advertisedDemand(), Demand: l.Demand.Advertised, Pace: l.Pace.Advertised,
		Signal: int8(max(min(l.Signal, 0), math.MinInt8)), Deaf: l.Deaf, Paths: l.Paths.List(paths),
	}
}
