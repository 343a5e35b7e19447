// Package survey knows how much of each channel other networks take. On a radio's own channel it
// follows the driver's counters. On the others it listens in short dwells, within a budget.
package survey

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/lsdb"
	"github.com/dfrca/dfrca/protocol/internal/measure"
	"github.com/dfrca/dfrca/protocol/internal/policy"
	"github.com/dfrca/dfrca/protocol/internal/timer"
	"github.com/dfrca/dfrca/protocol/internal/tuner"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

const (
	// step is the share by which a figure must change to be advertised again. Drivers are no more exact.
	step = 0.08
	// noiseFloor is the busy time that some drivers count on an empty channel.
	noiseFloor = 0.15
	// overlapCost is how much worse a network is from a channel that only overlaps ours, where neither
	// side can decode the other's reservations.
	overlapCost = 1.25
)

// Survey holds what each of our radios has measured.
type Survey struct {
	clock  *timer.Clock
	policy *policy.Policy
	db     *lsdb.DB
	tuner  *tuner.Tuner
	radios [wire.MaxRadios]radio
}

type radio struct {
	channels   []*Channel // in order of frequency
	advertised []wire.Busy
	occupancy  measure.Occupancy
	on         spectrum.MHz
	readAt     time.Duration
	budget
}

// Channel is what one radio knows of 20 MHz.
type Channel struct {
	Frequency spectrum.MHz
	Networks  []Network     // as of the last dwell, strongest first
	OurMeshAt time.Duration // when a dwell last heard our mesh id from a router that is not in view

	// counted is the load that the counters showed while the radio was here. A dwell can miss much, so
	// for a day none lowers that figure.
	counted, dwelt     float64
	countedAt, dweltAt time.Duration
	samples, tries     int
	triedAt            time.Duration
}

// MeasuredAt returns when the channel was last measured, or 0.
func (c *Channel) MeasuredAt() time.Duration { return max(c.countedAt, c.dweltAt) }

// New returns a Survey that has measured nothing.
func New(clock *timer.Clock, policy *policy.Policy, db *lsdb.DB, tuner *tuner.Tuner) *Survey {
	return &Survey{clock: clock, policy: policy, db: db, tuner: tuner}
}

// Channel returns what a radio knows of a channel.
func (s *Survey) Channel(r *tuner.Radio, f spectrum.MHz) *Channel {
	own := &s.radios[r.Index]
	i, known := slices.BinarySearchFunc(own.channels, f, func(c *Channel, f spectrum.MHz) int { return cmp.Compare(c.Frequency, f) })
	if !known {
		own.channels = slices.Insert(own.channels, i, &Channel{Frequency: f})
	}
	return own.channels[i]
}

// Read takes in the counters of the tuner's last reading.
func (s *Survey) Read() {
	now := s.clock.Now
	for _, r := range s.tuner.Radios {
		own, f := &s.radios[r.Index], r.Channel.Primary
		if r.OffChannel || f == 0 {
			continue
		}
		if f != own.on {
			own.on, own.startedAt = f, cmp.Or(own.startedAt, now)
			own.occupancy.Restart()
			s.Channel(r, f).samples, s.Channel(r, f).triedAt = 0, 0 // the next dwell shows whether the move was right
		}
		if load, known := own.occupancy.Sample(now-own.readAt, r.Counters, func() algo.Load { return s.meshLoad(s.Channel(r, f)) }); known {
			s.Channel(r, f).counted, s.Channel(r, f).countedAt = load, now
		}
		own.readAt = now
		s.advertise(r)
	}
}

// meshLoad returns the part of a channel's busy time that is put down to our own mesh. Where no other
// network's beacon is heard, that is all that any router in view sends, since carrier sense reaches beyond the neighbours.
func (s *Survey) meshLoad(c *Channel) algo.Load {
	if len(c.Networks) == 0 {
		return s.db.LoadOn(c.Frequency, wire.ViewHops)
	}
	return s.db.LoadOn(c.Frequency, 1)
}

// Own returns a radio's wire.Radio.Own.
func (s *Survey) Own(r *tuner.Radio) uint16 { return s.radios[r.Index].occupancy.Own }

// Advertised returns a radio's wire.Radio.Foreign.
func (s *Survey) Advertised(r *tuner.Radio) []wire.Busy {
	return slices.Clone(s.radios[r.Index].advertised)
}

// measured returns a channel's own figure.
func (s *Survey) measured(r *tuner.Radio, c *Channel) (load float64, known bool) {
	counted, dwelt := s.clock.Within(timer.Day, c.countedAt), s.clock.Within(timer.Day, c.dweltAt)
	if counted {
		load = c.counted
	}
	if dwelt && !s.counting(r, c) {
		load = max(load, c.dwelt)
	}
	return load, counted || dwelt
}

// counting reports whether a radio is on a channel, and its driver counts the time there.
func (s *Survey) counting(r *tuner.Radio, c *Channel) bool {
	return c.Frequency == r.Channel.Primary && s.clock.Within(time.Minute, c.countedAt)
}

// Load returns the share of a channel that other networks take. That includes the networks on the
// channels that overlap it, of which a radio senses too little.
func (s *Survey) Load(r *tuner.Radio, c *Channel) (load float64, known bool) {
	load, known = s.measured(r, c)
	if c.Frequency.Band() != spectrum.Band2G {
		return load, known
	}
	var overlapped float64
	for _, other := range s.radios[r.Index].channels {
		if other != c && len(other.Networks) > 0 && spectrum.Fit(c.Frequency, 20).Shares(spectrum.Fit(other.Frequency, 20)) {
			theirs, _ := s.measured(r, other)
			overlapped += overlapCost * theirs
		}
	}
	return min(max(load, overlapped), 1), known
}

// crowded reports whether a radio has found other networks worth planning for.
func (s *Survey) crowded(r *tuner.Radio) bool {
	return slices.ContainsFunc(s.radios[r.Index].channels, func(c *Channel) bool {
		load, _ := s.measured(r, c)
		return load >= step && len(c.Networks) > 0 || load >= noiseFloor
	})
}

// advertise brings the figures for our record up to date. It lists none while all the air is quiet, and
// waits for the end of the first sweep, because each new record is flooded.
func (s *Survey) advertise(r *tuner.Radio) {
	own := &s.radios[r.Index]
	if len(own.advertised) == 0 && !s.crowded(r) || s.sweeping(r) {
		return
	}
	var next []wire.Busy
	for _, c := range own.channels {
		load, known := s.Load(r, c)
		if !known || len(next) == wire.MaxChannels {
			continue
		}
		i := slices.IndexFunc(own.advertised, func(b wire.Busy) bool { return b.Frequency == c.Frequency })
		if i >= 0 && math.Abs(load-float64(own.advertised[i].Percent)/100) < step {
			next = append(next, own.advertised[i])
		} else {
			next = append(next, wire.Busy{Frequency: c.Frequency, Percent: uint8(math.Round(100 * load))})
		}
	}
	own.advertised = next
}

// Measuring reports whether a radio or a neighbour has found other networks, and the radio has yet to hear
// the rest of its channels. A plan would be made blind.
func (s *Survey) Measuring() bool {
	return slices.ContainsFunc(s.tuner.Radios, func(r *tuner.Radio) bool { return s.sweeping(r) && (s.crowded(r) || s.crowdedNextDoor(r)) })
}

func (s *Survey) crowdedNextDoor(r *tuner.Radio) bool {
	return slices.ContainsFunc(s.db.Near, func(e *lsdb.Entry) bool {
		return e.Hops == 1 && slices.ContainsFunc(e.Record.Radios, func(o wire.Radio) bool {
			return len(o.Foreign) > 0 && o.Primary.Band() == r.Channel.Primary.Band()
		})
	})
}

// Blind reports whether a radio does not survey its channels, so that planners should use its neighbours' view.
func (s *Survey) Blind(r *tuner.Radio) bool {
	return r.NoScan || !s.policy.Dwells() || s.radios[r.Index].errors >= blindAfter
}
