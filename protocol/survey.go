package protocol

import (
	"cmp"
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// survey estimates the airtime that other networks take from one radio.
type survey struct {
	last         Survey
	active, busy time.Duration // summed over the present window
	foreign      []foreign     // in order of frequency
}

type foreign struct {
	wire.Busy
	at time.Duration
}

// readSurvey adds a reading. Drivers let these counters underflow or clear, so a
// step that is not plausible is left out.
func (m *Machine) readSurvey(r *radio, now Survey, elapsed time.Duration) {
	s := &r.survey
	active, busy := now.Active-s.last.Active, now.Busy-s.last.Busy
	s.last = now
	if active > 0 && active <= 2*elapsed && busy >= 0 && busy <= active {
		s.active, s.busy = s.active+active, s.busy+busy
	}
	s.foreign = slices.DeleteFunc(s.foreign, func(f foreign) bool { return !m.within(forgetAfter, f.at) })
	if s.active < surveyFor {
		return
	}
	share := float64(s.busy)/float64(s.active) - meshOverhead*float64(m.meshLoad(r.Channel))
	s.active, s.busy = 0, 0
	percent := int(100 * max(share, 0))
	i, known := slices.BinarySearchFunc(s.foreign, r.Channel.Primary, func(f foreign, c spectrum.MHz) int { return cmp.Compare(f.Frequency, c) })
	if !known {
		if len(s.foreign) == wire.MaxChannels || len(s.foreign) == 0 && percent < surveyStep {
			return
		}
		s.foreign = slices.Insert(s.foreign, i, foreign{Busy: wire.Busy{Frequency: r.Channel.Primary}})
	}
	f := &s.foreign[i]
	f.at = m.now
	if was := int(f.Percent); max(percent-was, was-percent) >= surveyStep {
		f.Percent = uint8(percent)
	}
}

// meshLoad is the load that our own mesh puts on a channel nearby.
func (m *Machine) meshLoad(c spectrum.Channel) (load algo.Load) {
	for _, e := range m.view.near {
		for _, l := range e.record.Links {
			if e.hops <= paperHops && l.Up && int(l.Radio) < len(e.record.Radios) {
				load += algo.Load(l.Load) * wire.LoadUnit * algo.Load(spectrum.Overlap(c, channelOf(e.record.Radios[l.Radio])))
			}
		}
	}
	return load
}
