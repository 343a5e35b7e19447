package measure

import (
	"cmp"
	"math"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

const (
	// IdleBelow is the bit/s under which a link is idle. A routing daemon's probes take less.
	IdleBelow = 7000.0
	// LoadPersists is how long a change of traffic must last before planners hear of it.
	LoadPersists = 30 * time.Second

	startPersists   = 2 * time.Second  // LoadPersists for an idle link; short, so that the first plan knows its traffic
	bitratePersists = 10 * time.Minute // the same for a change of bit rate alone, which is mostly a passing fade
	loadRatio       = 1.6              // the factor by which a load must change; more than a jitter of ±20% can cause
	loadStep        = 0.003            // the share of airtime by which it must change; less would change no plan
	loadSmoothing   = 30 * time.Second // evens out bursts
	rateSmoothing   = 8 * time.Second  // shows soon which pair routing has taken
	usualBitrate    = 24e6             // for drivers that report none
	frameOverhead   = 50               // about the bytes that 802.11s adds to one of our packets
)

// Meter turns one station's byte counter into a rate. It leaves out our own packets.
type Meter struct {
	Rate float64 // bit/s, smoothed

	counter, ownBytes uint64  // the counter at the last reading, and the bytes of our own packets since then
	bits              float64 // sent since the last Clear
	bitrate           float64 // of the station's frames at the last reading, or 0
	predictedBitrate  float64 // from the station's signal, or 0
}

// NewMeter returns a Meter for a counter that has the given value now.
func NewMeter(counter uint64) Meter { return Meter{counter: counter} }

// CountOwnPacket takes note of one of our packets.
func (m *Meter) CountOwnPacket(bytes int) { m.ownBytes += uint64(bytes) }

// Sample takes a reading, and returns the bits sent since the last. A counter that went
// back has restarted, and adds nothing.
func (m *Meter) Sample(counter uint64, bitrate float64, elapsed time.Duration) (bits float64) {
	if ownBytes := m.ownBytes + m.ownBytes*frameOverhead/(wire.IPOverhead+wire.MinPacket); counter > m.counter+ownBytes {
		bits = 8 * float64(counter-m.counter-ownBytes)
	}
	m.counter, m.ownBytes = counter, 0
	m.bits, m.bitrate = m.bits+bits, bitrate
	if elapsed > 0 {
		m.Rate += (bits/elapsed.Seconds() - m.Rate) * sampleWeight(elapsed, rateSmoothing)
	}
	return bits
}

// Predict notes the bit rate that the station should have, given its signal in dBm or 0.
func (m *Meter) Predict(phy algo.PHY, signal int, width spectrum.MHz) {
	m.predictedBitrate = 0
	if signal < 0 && m.bits > 0 {
		m.predictedBitrate = 1e6 * phy.Fastest(float64(signal), width).Mbps
	}
}

// Clear starts the next period for Flow.Sample.
func (m *Meter) Clear() { m.bits = 0 }

// Flow is the smoothed traffic that we send to one neighbour, over all radio pairs.
type Flow struct {
	Advertised uint16 // the load in our record, in wire.LoadUnits; 0 if the link is idle

	// We average the bit rate rather than the airtime, because the slow rates that rate control probes
	// now and then would dominate an average of airtime.
	rate, rateTimesBitrate average

	advertisedRate float64
	differsSince   time.Duration // when the load moved far from the advertised one; zero while it is close
}

// BitsPerSecond returns the traffic.
func (f *Flow) BitsPerSecond() float64 { return f.rate.mean() }

// advertisedDemand returns the traffic that goes with Advertised, in wire.DemandUnits.
func (f *Flow) advertisedDemand() uint32 {
	if f.Advertised == 0 {
		return 0
	}
	return uint32(f.advertisedRate / wire.DemandUnit)
}

// Load returns the share of airtime that the traffic takes.
func (f *Flow) Load() algo.Load {
	if f.rateTimesBitrate.sum == 0 {
		return 0
	}
	return algo.Load(f.BitsPerSecond() * f.rate.sum / f.rateTimesBitrate.sum)
}

// Busy reports whether the link carries traffic, even if that is not yet advertised.
func (f *Flow) Busy() bool { return f.Advertised > 0 || f.BitsPerSecond() >= IdleBelow }

// Sample adds what the meters have counted since they were cleared.
func (f *Flow) Sample(now, elapsed time.Duration, meters []*Meter) {
	var bits, bitsTimesBitrate float64
	for _, m := range meters {
		bits, bitsTimesBitrate = bits+m.bits, bitsTimesBitrate+m.bits*cmp.Or(m.bitrate, usualBitrate)
	}
	rate := bits / elapsed.Seconds()
	if !f.Busy() && rate >= IdleBelow {
		*f = Flow{} // traffic has begun, and the idle past says nothing about it
	}
	w := sampleWeight(elapsed, loadSmoothing)
	f.rate.add(rate, w)
	f.rateTimesBitrate.add(bitsTimesBitrate/elapsed.Seconds(), w)
	f.advertise(now)
}

// advertise updates Advertised once the load has differed from it for long enough.
func (f *Flow) advertise(now time.Duration) {
	load, advertised, wait := float64(f.Load()), float64(algo.Load(f.Advertised)*wire.LoadUnit), LoadPersists
	switch {
	case f.Advertised == 0 && f.Busy():
		wait = startPersists
	case f.Advertised > 0 && f.BitsPerSecond() < IdleBelow/2:
		load = 0
	case f.Advertised == 0 || !differ(load, advertised, loadRatio) || math.Abs(load-advertised) < loadStep:
		f.differsSince = 0
		return
	case !differ(f.BitsPerSecond(), f.advertisedRate, loadRatio):
		wait = bitratePersists
	}
	f.differsSince = cmp.Or(f.differsSince, now)
	if now-f.differsSince >= wait {
		f.Advertised = uint16(min(math.Ceil(load/float64(wire.LoadUnit)), math.MaxUint16))
		f.advertisedRate, f.differsSince = f.BitsPerSecond(), 0
	}
}
