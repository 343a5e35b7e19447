package airtime

import (
	"math"
	"time"

	"github.com/dfrca/dfrca/protocol/internal/wire"
)

const (
	// demandSmoothing is the time over which demand is averaged. It evens out downloads and calls,
	// and still follows a new route within the day.
	demandSmoothing = 3 * time.Hour
	demandRatio     = 1.3 // the factor by which demand must change; less would not make a new plan worthwhile
	// maxSpeedRatio limits how many times faster or slower than predicted a link can count. Some
	// drivers report a constant bit rate.
	maxSpeedRatio = 8
)

// Demand is the traffic that we send to one neighbour in the long run. A link that is
// slower than its signal predicts counts for more, in proportion.
type Demand struct {
	Advertised uint32 // in wire.DemandUnits

	rate, rateTimesSpeed, weight float64 // as in Flow; speed is the real bit rate over the predicted one

	speed   float64       // the one that Advertised goes by, or 0 before any traffic
	heldFor time.Duration // how much longer it stays as it is
}

// HoldSpeed is called at a switch. It keeps the speed that the plan was made for until a change
// of bit rate has had time to pass. Rate control starts afresh after a switch, and a young average
// follows its every step, so each plan would soon be replaced by another.
func (d *Demand) HoldSpeed() {
	if d.Advertised > 0 && d.heldFor == 0 {
		d.heldFor = bitratePersists
	}
}

// Sample adds what the meters have counted since they were cleared.
func (d *Demand) Sample(elapsed time.Duration, meters []*Meter) {
	var bits, bitsTimesSpeed float64
	for _, m := range meters {
		if m.bits > 0 && m.PredictedBitrate > 0 {
			speed := min(max(m.bitrate/m.PredictedBitrate, 1.0/maxSpeedRatio), maxSpeedRatio)
			bits, bitsTimesSpeed = bits+m.bits, bitsTimesSpeed+m.bits*speed
		}
	}
	w := SampleWeight(elapsed, demandSmoothing)
	d.rate += (bits/elapsed.Seconds() - d.rate) * w
	d.rateTimesSpeed += (bitsTimesSpeed/elapsed.Seconds() - d.rateTimesSpeed) * w
	d.weight += (1 - d.weight) * w
	if d.heldFor = max(d.heldFor-elapsed, 0); d.heldFor == 0 && d.rate > 0 {
		d.speed = d.rateTimesSpeed / d.rate
	}

	rate, advertised := d.rate/d.weight, float64(d.Advertised)
	if rate < IdleBelow/2 || d.Advertised == 0 && rate < IdleBelow {
		d.Advertised = 0
	} else if demand := rate / d.speed / wire.DemandUnit; differ(demand, advertised, demandRatio) {
		d.Advertised = uint32(min(math.Ceil(demand), math.MaxUint32))
	}
}
