package protocol

import (
	"cmp"
	"slices"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/algo/speed"
	"github.com/dfrca/dfrca/protocol/internal/lessons"
	"github.com/dfrca/dfrca/protocol/internal/survey"
	"github.com/dfrca/dfrca/protocol/internal/tuner"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// Air is what one of our radios knows of its channels.
type Air struct {
	Radio   string          `json:"radio"`
	Band    spectrum.Band   `json:"band"`
	Channel spectrum.Number `json:"channel"`
	// Best is where its whole subgraph would be fastest. Only View.Air gives it.
	Best spectrum.Number `json:"best,omitempty"`
	// Fallback is where it goes after radar.
	Fallback spectrum.Number `json:"fallback,omitempty"`
	// Blind means that it does not survey other channels, so that their figures are its neighbours'.
	Blind    bool            `json:"blind,omitempty"`
	Channels []ChannelStatus `json:"channels"`
}

// ChannelStatus is 20 MHz of the air.
type ChannelStatus struct {
	Channel   spectrum.Number `json:"channel"`
	Frequency spectrum.MHz    `json:"frequency_mhz"`
	Allowed   bool            `json:"allowed"` // as the radio's primary
	// Busy is the share of the time that other networks take, or nil if that is unknown.
	Busy     *float64        `json:"busy"`
	Age      *float64        `json:"age_s"` // nil unless this radio has measured it
	Networks []NetworkStatus `json:"networks"`
	Radar    RadarState      `json:"radar,omitempty"`
	FreeIn   float64         `json:"free_in_s,omitempty"` // while it is RadarBarred
	// Speeds is what the downloads in view would get with the subgraph here. Only View.Air gives it.
	Speeds speed.Speeds `json:"speeds,omitzero"`
}

// NetworkStatus is another network that a radio hears. Its name is untrusted input.
type NetworkStatus struct {
	BSSID  string `json:"bssid"`
	Name   string `json:"name"`
	Signal int    `json:"signal_dbm"`
}

// RadarState is how far a DFS channel may be used.
type RadarState string

// The states.
const (
	RadarUnchecked RadarState = "unchecked"
	RadarChecking  RadarState = "checking"
	RadarChecked   RadarState = "checked"
	RadarBarred    RadarState = "barred"
)

func (m *Machine) air(r *tuner.Radio) Air {
	air := Air{
		Radio: r.Name, Band: r.Home.Primary.Band(), Channel: r.Channel.Primary.Number(), Fallback: m.dfs.Fallback(r).Number(),
		Blind: m.survey.Blind(r), Channels: []ChannelStatus{},
	}
	frequencies := append(survey.Wanted(r), slices.DeleteFunc(m.tuner.Barred(), func(f spectrum.MHz) bool { return f.Band() != air.Band })...)
	slices.Sort(frequencies)
	for _, f := range slices.Compact(frequencies) {
		known := m.survey.Channel(r, f)
		c := ChannelStatus{Channel: f.Number(), Frequency: f, Allowed: slices.Contains(r.Allowed, f), Networks: []NetworkStatus{}}
		if load, measured := m.survey.Load(r, known); measured {
			c.Busy, c.Age = &load, new((m.clock.Now - known.MeasuredAt()).Seconds())
		}
		for _, n := range known.Networks {
			c.Networks = append(c.Networks, NetworkStatus{n.BSSID.String(), n.Name, n.Signal})
		}
		switch left := m.lessons.Left(lessons.Subject{Kind: lessons.Radar, Channel: f}); {
		case left > 0:
			c.Radar, c.FreeIn = RadarBarred, left.Seconds()
		case r.Checking() && r.Target == f:
			c.Radar = RadarChecking
		case r.NeedsCheck(f):
			c.Radar = RadarUnchecked
		case r.NeedsWatch(f):
			c.Radar = RadarChecked
		}
		air.Channels = append(air.Channels, c)
	}
	return air
}

// Air is Status.Air with the speeds on each channel, and the best one. It takes as long as a small Job.
func (v View) Air() (all []Air) {
	s := v.snapshot.Unpinned(func(int, wire.Radio) bool { return true })
	now := speed.Predict(&s.Mesh).Speeds
	for k, air := range v.air {
		if air.Radio == "" {
			continue
		}
		air.Channels = slices.Clone(air.Channels)
		own, options := s.Routers[s.Self].Radios[k], s.Region(wire.ViewHops, 0).Shifts(s.Self, algo.RadioIndex(k))
		best, mostGain := own.Channel.Primary, 0.0
		for i := range air.Channels {
			c := &air.Channels[i]
			if j := slices.IndexFunc(own.Foreign, func(b algo.Busy) bool { return b.Frequency == c.Frequency }); c.Busy == nil && j >= 0 {
				c.Busy = new(float64(own.Foreign[j].Load))
			}
			if c.Frequency == own.Channel.Primary {
				c.Speeds = now
			}
			for _, o := range options {
				if o.Channel == c.Frequency && o.Feasible && c.Busy != nil {
					c.Speeds = o.Speeds
					if o.Gain > mostGain {
						best, mostGain = o.Channel, o.Gain
					}
				}
			}
		}
		air.Best = best.Number()
		if now.Busy == 0 { // with no link, the model has nothing to price
			air.Best = cmp.Or(quietest(air), air.Best)
		}
		all = append(all, air)
	}
	return all
}

func quietest(air Air) (best spectrum.Number) {
	least := 1.0
	for _, c := range air.Channels {
		if c.Allowed && c.Busy != nil && (*c.Busy < least || *c.Busy == least && c.Channel == air.Channel) {
			best, least = c.Channel, *c.Busy
		}
	}
	return best
}
