package protocol

import (
	"math"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// frameOverhead is about what 802.11s adds to one of our packets.
const frameOverhead = 50

// meter turns one station's byte counter into rates.
type meter struct {
	sent    uint64  // the counter when last read
	own     uint64  // bytes of our own packets since then
	rate    float64 // bit/s, smoothed
	bits    float64 // since the flow last took them
	airtime float64 // seconds, likewise
}

// sample takes a reading. A counter that went back has restarted.
func (t *meter) sample(s Station, elapsed time.Duration) {
	var bits float64
	if own := t.own + t.own*frameOverhead/(ipOverhead+wire.MinPacket); s.Sent > t.sent+own {
		bits = 8 * float64(s.Sent-t.sent-own)
	}
	t.sent, t.own = s.Sent, 0
	bitrate := s.Bitrate
	if bitrate <= 0 {
		bitrate = usualBitrate
	}
	t.bits += bits
	t.airtime += bits / bitrate
	if elapsed > 0 {
		t.rate += (bits/elapsed.Seconds() - t.rate) * weightOf(elapsed, rateSmoothing)
	}
}

// weightOf returns what a sample that spans some time counts in a moving average.
func weightOf(elapsed, smoothing time.Duration) float64 {
	return -math.Expm1(-elapsed.Seconds() / smoothing.Seconds())
}

// flow is the smoothed traffic that we send to one neighbour, over all pairs.
type flow struct {
	rate, airtime float64       // moving averages, short of the truth by weight
	weight        float64       // 1 once the averages have a full past
	published     uint16        // in wire.LoadUnits; 0 if the link is idle
	differsAt     time.Duration // since when airtime has been far from that
}

func (f *flow) bitsPerSecond() float64 { return f.rate / max(f.weight, 1e-9) }
func (f *flow) load() algo.Load        { return algo.Load(f.airtime / max(f.weight, 1e-9)) }

// busy reports whether the link carries traffic, even if that is not yet news.
func (f *flow) busy() bool { return f.published > 0 || f.bitsPerSecond() >= idleBelow }

// sample adds a measurement, and publishes a load that has really changed.
func (f *flow) sample(now, elapsed time.Duration, bits, airtime float64) {
	rate := bits / elapsed.Seconds()
	if !f.busy() && rate >= idleBelow {
		*f = flow{} // traffic has begun: the idle past says nothing about it
	}
	w := weightOf(elapsed, loadSmoothing)
	f.rate += (rate - f.rate) * w
	f.airtime += (airtime/elapsed.Seconds() - f.airtime) * w
	f.weight += (1 - f.weight) * w

	load, known := f.load(), algo.Load(f.published)*wire.LoadUnit
	var wait time.Duration
	switch {
	case f.published == 0 && f.busy():
		wait = readWarming
	case f.published > 0 && f.bitsPerSecond() < idleBelow/2:
		load, wait = 0, loadPersists
	case f.published > 0 && max(load, known) > loadRatio*min(load, known) && max(load-known, known-load) > loadStep:
		wait = loadPersists
	default:
		f.differsAt = 0
		return
	}
	if f.differsAt == 0 {
		f.differsAt = now
	}
	if now-f.differsAt >= wait {
		f.published, f.differsAt = uint16(min(math.Ceil(float64(load/wire.LoadUnit)), math.MaxUint16)), 0
	}
}

// measureFlows hands each pair's traffic to its neighbour's flow. Time in which a
// switch may have stopped the traffic does not count.
func (m *Machine) measureFlows(elapsed time.Duration) {
	for _, n := range m.neighbours {
		var bits, airtime float64
		for _, p := range m.peers {
			if p.node == n.id {
				bits, airtime = bits+p.meter.bits, airtime+p.meter.airtime
			}
		}
		if !n.up || m.switching() {
			continue
		}
		if !m.within(elapsed, m.ended.at) {
			n.flow.sample(m.now, elapsed, bits, airtime)
		}
		if p := m.coupled(n); p != nil && p.signal != 0 && (n.signal == 0 || max(p.signal-n.signal, n.signal-p.signal) >= signalStep) {
			n.signal = p.signal
		}
		if m.relink(n); m.busiest(n) == m.coupled(n) {
			n.offPlanAt = 0
		} else if n.offPlanAt == 0 {
			n.offPlanAt = m.now
		}
	}
	for _, p := range m.peers {
		p.meter.bits, p.meter.airtime = 0, 0
	}
}
