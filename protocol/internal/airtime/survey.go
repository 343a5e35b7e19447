package airtime

import (
	"cmp"
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/timer"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

const (
	surveyFor    = time.Minute // evens out other networks' bursts
	surveyStep   = 15          // percentage points by which a value must change; drivers' counters are no more exact
	meshOverhead = 2           // busy time for each unit of a mesh link's load: headers, acks and backoff
)

// Counters are the driver's totals of time on the present channel, and of busy time.
type Counters struct{ Active, Busy time.Duration }

// Survey estimates the airtime that other networks take from one radio.
type Survey struct {
	Foreign []wire.Busy // in order of frequency

	last, sum  Counters
	measuredAt map[spectrum.MHz]time.Duration
}

// Restart drops what was counted on the last channel.
func (s *Survey) Restart() { s.sum = Counters{} }

// Sample adds a reading. Drivers let these counters underflow or clear, so a step that
// is not plausible is left out. meshLoad gives our own mesh's load on the channel.
func (s *Survey) Sample(now, elapsed time.Duration, c Counters, channel spectrum.MHz, meshLoad func() algo.Load) {
	active, busy := c.Active-s.last.Active, c.Busy-s.last.Busy
	s.last = c
	if active > 0 && active <= 2*elapsed && busy >= 0 && busy <= active {
		s.sum = Counters{s.sum.Active + active, s.sum.Busy + busy}
	}
	s.Foreign = slices.DeleteFunc(s.Foreign, func(b wire.Busy) bool { return now-s.measuredAt[b.Frequency] > timer.Day })
	if s.sum.Active < surveyFor {
		return
	}
	percent := int(100 * max(float64(s.sum.Busy)/float64(s.sum.Active)-meshOverhead*float64(meshLoad()), 0))
	s.Restart()
	i, known := slices.BinarySearchFunc(s.Foreign, channel, func(b wire.Busy, f spectrum.MHz) int { return cmp.Compare(b.Frequency, f) })
	switch {
	case len(s.Foreign) == 0 && percent < surveyStep, !known && len(s.Foreign) == wire.MaxChannels:
		return
	case len(s.Foreign) == 0:
		s.Foreign, s.measuredAt = []wire.Busy{{Frequency: channel}}, map[spectrum.MHz]time.Duration{}
	case !known:
		s.Foreign = slices.Insert(s.Foreign, i, wire.Busy{Frequency: channel})
	}
	s.measuredAt[channel] = now
	if was := int(s.Foreign[i].Percent); max(percent-was, was-percent) >= surveyStep {
		s.Foreign[i].Percent = uint8(percent)
	}
}
