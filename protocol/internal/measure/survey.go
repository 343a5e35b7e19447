package measure

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/timer"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

const (
	surveySmoothing = 10 * time.Minute // evens out bursts
	surveyAtLeast   = 8 * time.Second  // on a channel, before its busy time counts. By then the neighbours have told us their own
	surveyStep      = 8                // percentage points by which a channel's figure must change; drivers' counters are no more exact
	ownStep         = 0.02             // the same for our own airtime, as a share, since each neighbour's error adds up
)

// Counters are the driver's totals of time on the present channel. The fields are those of protocol.Survey.
type Counters struct{ Active, Busy, Sending, FromClients time.Duration }

// Survey estimates the airtime that other networks take from one radio. That is the busy time, less
// whatever would move with the mesh: what its routers send, and their access points' clients.
type Survey struct {
	Foreign []wire.Busy // in order of frequency
	Own     uint16      // see wire.Radio

	last         Counters
	counted      time.Duration // on the present channel
	foreign, own average
	measuredAt   map[spectrum.MHz]time.Duration
}

// Restart drops what was counted on the last channel.
func (s *Survey) Restart() { s.counted, s.foreign, s.own = 0, average{}, average{} }

// Sample adds a reading. Drivers let these counters underflow or clear, so a step that is not plausible
// is left out. meshLoad gives the airtime that our mesh takes on the channel, as its routers advertise it.
func (s *Survey) Sample(now, elapsed time.Duration, c Counters, channel spectrum.MHz, meshLoad func() algo.Load) {
	active, busy, own := c.Active-s.last.Active, c.Busy-s.last.Busy, c.Sending-s.last.Sending+c.FromClients-s.last.FromClients
	s.last = c
	s.Foreign = slices.DeleteFunc(s.Foreign, func(b wire.Busy) bool { return now-s.measuredAt[b.Frequency] > timer.Day })
	if active <= 0 || active > 2*elapsed || busy < 0 || busy > active || own < 0 || own > active {
		return
	}
	w := sampleWeight(active, surveySmoothing)
	if own := s.own.add(float64(own)/float64(active), w); s.Own == 0 || math.Abs(own-float64(s.Own)*wire.OwnUnit) >= ownStep {
		s.Own = uint16(own / wire.OwnUnit)
	}
	if s.counted += active; s.counted >= surveyAtLeast {
		s.advertise(now, channel, int(100*max(s.foreign.add(float64(busy)/float64(active)-float64(meshLoad()), w), 0)))
	}
}

func (s *Survey) advertise(now time.Duration, channel spectrum.MHz, percent int) {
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
