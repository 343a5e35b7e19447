package protocol

import (
	"cmp"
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
	bitrate float64 // of its frames, when last read
}

// sample takes a reading. A counter that went back has restarted.
func (t *meter) sample(s Station, elapsed time.Duration) {
	var bits float64
	if own := t.own + t.own*frameOverhead/(ipOverhead+wire.MinPacket); s.Sent > t.sent+own {
		bits = 8 * float64(s.Sent-t.sent-own)
	}
	t.sent, t.own = s.Sent, 0
	t.bits, t.bitrate = t.bits+bits, cmp.Or(s.Bitrate, usualBitrate)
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
	// Moving averages, short of the truth by weight, which is 1 once they have a full
	// past. Rate control tries slow bit rates now and then, which would swamp an
	// average of airtime, so the bit rate is averaged, for each bit sent.
	rate, speed, weight float64

	published     uint16 // in wire.LoadUnits; 0 if the link is idle
	publishedRate float64
	differsAt     time.Duration // since when the load has been far from that
}

func (f *flow) bitsPerSecond() float64 { return f.rate / max(f.weight, 1e-9) }

func (f *flow) load() algo.Load {
	if f.speed == 0 {
		return 0
	}
	return algo.Load(f.bitsPerSecond() * f.rate / f.speed)
}

// busy reports whether the link carries traffic, even if that is not yet news.
func (f *flow) busy() bool { return f.published > 0 || f.bitsPerSecond() >= idleBelow }

func differ(a, b, ratio float64) bool { return max(a, b) > ratio*min(a, b) }

// sample adds some bits, and their sum of bit rates. It publishes a load that has
// really changed.
func (f *flow) sample(now, elapsed time.Duration, bits, speed float64) {
	rate := bits / elapsed.Seconds()
	if !f.busy() && rate >= idleBelow {
		*f = flow{} // traffic has begun: the idle past says nothing about it
	}
	w := weightOf(elapsed, loadSmoothing)
	f.rate += (rate - f.rate) * w
	f.speed += (speed/elapsed.Seconds() - f.speed) * w
	f.weight += (1 - f.weight) * w

	load, known := float64(f.load()), float64(algo.Load(f.published)*wire.LoadUnit)
	wait := loadPersists
	switch {
	case f.published == 0 && f.busy():
		wait = readWarming
	case f.published > 0 && f.bitsPerSecond() < idleBelow/2:
		load = 0
	case f.published == 0 || !differ(load, known, loadRatio) || math.Abs(load-known) < loadStep:
		f.differsAt = 0
		return
	case !differ(f.bitsPerSecond(), f.publishedRate, loadRatio):
		wait = bitratePersists
	}
	if f.differsAt == 0 {
		f.differsAt = now
	}
	if now-f.differsAt >= wait {
		f.published = uint16(min(math.Ceil(load/float64(wire.LoadUnit)), math.MaxUint16))
		f.publishedRate, f.differsAt = f.bitsPerSecond(), 0
	}
}

// measureFlows hands each pair's traffic to its neighbour's flow. Time in which a
// switch may have stopped the traffic does not count.
func (m *Machine) measureFlows(elapsed time.Duration) {
	for _, n := range m.neighbours {
		var bits, speed float64
		for _, p := range m.peers {
			if p.node == n.id {
				bits, speed = bits+p.meter.bits, speed+p.meter.bits*p.meter.bitrate
			}
		}
		if !n.up || m.switching() {
			continue
		}
		if !m.within(elapsed, m.ended.at) {
			n.flow.sample(m.now, elapsed, bits, speed)
		}
		if p := m.coupled(n); p != nil && p.signal != 0 && (n.signal == 0 || max(p.signal-n.signal, n.signal-p.signal) >= signalStep) {
			n.signal = p.signal
		}
		m.relink(n)
		if used, planned := m.busiest(n), m.coupled(n); planned == nil || used.radio.Channel.Primary == planned.radio.Channel.Primary {
			n.offPlanAt = 0
		} else if n.offPlanAt == 0 {
			n.offPlanAt = m.now
		}
	}
	for _, p := range m.peers {
		p.meter.bits = 0
	}
}
