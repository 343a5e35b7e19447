package measure

import (
	"cmp"
	"math"
	"time"

	"github.com/dfrca/dfrca/protocol/internal/wire"
)

const (
	// longRun is the time over which demand, pace and path loss are averaged. It evens out downloads, fades and
	// the whims of rate control, and still follows a new route within the day.
	longRun = 3 * time.Hour
	// longRunRatio is the factor by which either must change; less would not make a new plan worthwhile.
	longRunRatio = 1.3
	// maxPace limits how many times faster or slower than predicted a link can count. Some drivers
	// report a constant bit rate.
	maxPace = 8
)

// Demand is the traffic that we send to one neighbour in the long run.
type Demand struct {
	Advertised uint32 // in wire.DemandUnits

	rate average
}

// Sample adds what the meters have counted since they were cleared.
func (d *Demand) Sample(elapsed time.Duration, meters []*Meter) {
	var bits float64
	for _, m := range meters {
		bits += m.bits
	}
	rate := d.rate.add(bits/elapsed.Seconds(), sampleWeight(elapsed, longRun))
	if rate < IdleBelow/2 || d.Advertised == 0 && rate < IdleBelow {
		d.Advertised = 0
	} else if demand := rate / wire.DemandUnit; differ(demand, float64(d.Advertised), longRunRatio) {
		d.Advertised = uint32(min(math.Ceil(demand), math.MaxUint32))
	}
}

// Pace is a link's bit rate over the one that its signal predicts. It starts from trust in the
// prediction, so a young measurement counts for little.
type Pace struct {
	Advertised uint16 // in percent, or 0 while the two are alike

	log float64
}

// Sample adds the bit rates of the pairs that have carried traffic since their meters were cleared.
func (p *Pace) Sample(elapsed time.Duration, meters []*Meter) {
	var bits, logs float64
	for _, m := range meters {
		if m.predictedBitrate > 0 && m.bitrate > 0 {
			bits, logs = bits+m.bits, logs+m.bits*math.Log(min(max(m.bitrate/m.predictedBitrate, 1.0/maxPace), maxPace))
		}
	}
	if bits < IdleBelow*elapsed.Seconds() {
		return
	}
	p.log += (logs/bits - p.log) * sampleWeight(elapsed, longRun)
	if percent := 100 * math.Exp(p.log); differ(percent, float64(cmp.Or(p.Advertised, 100)), longRunRatio) {
		p.Advertised = uint16(percent)
	}
}
