package wire

import (
	"cmp"
	"slices"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
)

// Record is what a router tells every router within a few hops about itself.
type Record struct {
	Name         string    `cbor:"1,keyasint,omitempty"`
	Position     *Position `cbor:"2,keyasint,omitempty"`
	Radios       []Radio   `cbor:"3,keyasint,omitempty"`
	Links        []Link    `cbor:"4,keyasint,omitempty"` // in order of Node
	KeepAll      bool      `cbor:"5,keyasint,omitempty"` // none of its links may become dormant
	Coordinating bool      `cbor:"6,keyasint,omitempty"` // it coordinates a plan now

	Measuring bool  `cbor:"7,keyasint,omitempty"` // it is about to learn more, which a plan should wait for
	Level     uint8 `cbor:"8,keyasint,omitempty"`
	Quiet     bool  `cbor:"9,keyasint,omitempty"` // it is in its quiet hours
}

// Level is what this release understands. From 1 on, that is Shift, Hold, Fallback and Progress.Wait.
const Level = 1

// Degree is one degree in a Position.
const Degree = 1e7

// Position is a place on Earth.
type Position struct {
	Latitude  int32 `cbor:"1,keyasint"`
	Longitude int32 `cbor:"2,keyasint"`
}

// Radio describes one radio. A radio that is down has no Primary.
type Radio struct {
	MAC      MAC            `cbor:"1,keyasint,omitempty"`
	Primary  spectrum.MHz   `cbor:"2,keyasint,omitempty"`
	Centre   spectrum.MHz   `cbor:"3,keyasint,omitempty"`
	Width    spectrum.MHz   `cbor:"4,keyasint,omitempty"`
	Home     spectrum.MHz   `cbor:"5,keyasint,omitempty"`
	Allowed  []spectrum.MHz `cbor:"6,keyasint,omitempty"` // ascending
	Pin      Pin            `cbor:"7,keyasint,omitempty"`
	Selected spectrum.MHz   `cbor:"8,keyasint,omitempty"` // the paper's C_k
	Foreign  []Busy         `cbor:"9,keyasint,omitempty"`

	Spans     []Span       `cbor:"10,keyasint,omitempty"`
	Narrowest spectrum.MHz `cbor:"11,keyasint,omitempty"` // 0 if it keeps its width
	// Where the radio was before a restore.
	LastPrimary spectrum.MHz `cbor:"12,keyasint,omitempty"`
	LastWidth   spectrum.MHz `cbor:"13,keyasint,omitempty"`

	Standard algo.Standard `cbor:"14,keyasint,omitempty"` // 0 if unknown
	Streams  uint8         `cbor:"15,keyasint,omitempty"` // 0 if unknown
	// Own is the share of the air, in OwnUnits, that it and the access point beside it take with their
	// clients. It is 0 if its driver does not say.
	Own uint16 `cbor:"16,keyasint,omitempty"`

	Blind        bool           `cbor:"17,keyasint,omitempty"` // it does not survey other channels
	AccessPoints []MAC          `cbor:"18,keyasint,omitempty"` // those that move with it
	Before       spectrum.MHz   `cbor:"19,keyasint,omitempty"` // where it goes back to, if its last move turns out worse
	Unchecked    []spectrum.MHz `cbor:"20,keyasint,omitempty"` // further primaries that it may move to, after a check for radar
}

// Span is a spectrum.Span.
type Span struct {
	First  spectrum.MHz `cbor:"1,keyasint"`
	Last   spectrum.MHz `cbor:"2,keyasint"`
	Widest spectrum.MHz `cbor:"3,keyasint"`
	Power  int8         `cbor:"4,keyasint,omitempty"`
}

// Pin says who may move a radio. A value that is not known counts as Fixed.
type Pin uint8

// The pins.
const (
	Free      Pin = iota
	Held          // only a repair or a restore may move it
	Fixed         // nothing may move it
	Observing     // Fixed, but free in a prediction
)

// AllowsRestore reports whether a repair or a restore may move the radio.
func (p Pin) AllowsRestore() bool { return p <= Held }

// Busy is the share of a channel's airtime that other networks take.
type Busy struct {
	Frequency spectrum.MHz `cbor:"1,keyasint"`
	Percent   uint8        `cbor:"2,keyasint,omitempty"`
}

// Link describes a neighbour. If it is not Up, the link is dormant or lost.
type Link struct {
	Node   algo.NodeID     `cbor:"1,keyasint"`
	Up     bool            `cbor:"2,keyasint,omitempty"`
	Radio  algo.RadioIndex `cbor:"3,keyasint,omitempty"`
	Remote algo.RadioIndex `cbor:"4,keyasint,omitempty"`
	Load   uint16          `cbor:"5,keyasint,omitempty"` // sent, in LoadUnits
	Signal int8            `cbor:"6,keyasint,omitempty"` // dBm
	Deaf   spectrum.Bands  `cbor:"7,keyasint,omitempty"` // the bands in which the neighbour is out of range
	Kept   algo.Pairs      `cbor:"8,keyasint,omitempty"` // the pairs that no change may cut, with our radio first

	Paths  []Path `cbor:"9,keyasint,omitempty"`
	Demand uint32 `cbor:"10,keyasint,omitempty"` // sent in the long run, in DemandUnits
	Poor   bool   `cbor:"11,keyasint,omitempty"` // it keeps failing
	Rate   uint32 `cbor:"12,keyasint,omitempty"` // sent when Load was measured, in DemandUnits
	Pace   uint16 `cbor:"13,keyasint,omitempty"` // its bit rate, in percent of the one that its signal predicts; 0 for 100
}

// Path is a radio pair that has been heard.
type Path struct {
	Radio    algo.RadioIndex `cbor:"1,keyasint,omitempty"`
	Remote   algo.RadioIndex `cbor:"2,keyasint,omitempty"`
	Loss     uint8           `cbor:"3,keyasint,omitempty"` // our transmit power minus the received signal, in dB; 0 if unknown
	NoMargin bool            `cbor:"4,keyasint,omitempty"` // it has failed on a channel where its signal seemed strong enough
}

// OwnUnit is the unit of Radio.Own.
const OwnUnit = 1e-3

// DemandUnit is the unit of Link.Demand, in bit/s.
const DemandUnit = 1000

// LoadUnit is the unit of Link.Load.
const LoadUnit algo.Load = 1e-4

// usualMbps is the bit rate that we assume for a router of release 4fb2455, which advertises its
// airtime but not its traffic.
const usualMbps = 24

// Mbps returns the traffic that goes with Load.
func (l *Link) Mbps() float64 {
	return cmp.Or(float64(l.Rate)*DemandUnit/1e6, usualMbps*float64(algo.Load(l.Load)*LoadUnit))
}

// Link returns the record's link to a node, or nil.
func (r *Record) Link(node algo.NodeID) *Link {
	i, ok := slices.BinarySearchFunc(r.Links, node, func(l Link, n algo.NodeID) int { return cmp.Compare(l.Node, n) })
	if !ok {
		return nil
	}
	return &r.Links[i]
}

// Radio returns one of the record's radios, or an empty one.
func (r *Record) Radio(k algo.RadioIndex) Radio {
	if int(k) < len(r.Radios) {
		return r.Radios[k]
	}
	return Radio{}
}

// maxStreams is the most that 802.11ax has.
const maxStreams = 8

// PHY returns what the radio's bit rates depend on, within what this release knows.
func (r Radio) PHY() algo.PHY {
	phy := algo.PHY{Streams: min(r.Streams, maxStreams)}
	if r.Standard >= algo.WiFi4 {
		phy.Standard = min(r.Standard, algo.WiFi6)
	}
	return phy
}

// HomeChannel returns the channel that the operator gave the radio, as far as its record shows.
func (r Radio) HomeChannel() spectrum.Channel {
	width := r.Width
	for _, s := range r.Spans {
		if r.Narrowest != 0 && s.First <= r.Home && r.Home <= s.Last {
			width = max(width, s.Widest)
		}
	}
	if r.Home == 0 || r.Home == r.Primary && width == r.Width {
		return r.Channel()
	}
	return spectrum.Fit(r.Home, width)
}

// Channel returns the spectrum that the radio occupies.
func (r Radio) Channel() spectrum.Channel {
	return spectrum.Channel{Primary: r.Primary, Centre: r.Centre, Width: r.Width}
}

// Planned reports whether a plan has given the radio another primary or width than the operator's.
// After a restore, it reports that of the channel from before the restore.
func (r Radio) Planned() bool {
	primary, width := cmp.Or(r.LastPrimary, r.Primary, r.Home), cmp.Or(r.LastWidth, r.Width)
	widerAtHome := func(s Span) bool { return s.First <= r.Home && r.Home <= s.Last && width < s.Widest }
	return primary != r.Home || r.Narrowest != 0 && slices.ContainsFunc(r.Spans, widerAtHome)
}

// Channels returns the primary of each radio.
func (r *Record) Channels() Channels {
	channels := make(Channels, len(r.Radios))
	for k, radio := range r.Radios {
		channels[k] = radio.Primary
	}
	return channels
}

// Channels holds a primary for each radio of a router, or 0 for a radio that is down.
type Channels []spectrum.MHz

// At returns a radio's channel, or 0 if there is no such radio.
func (c Channels) At(k algo.RadioIndex) spectrum.MHz {
	if int(k) < len(c) {
		return c[k]
	}
	return 0
}

// Shifted returns the channels after every radio on one has moved to another.
func (c Channels) Shifted(from, to spectrum.MHz) Channels {
	after := slices.Clone(c)
	for k, f := range c {
		if f == from {
			after[k] = to
		}
	}
	return after
}

// FirstShared returns the first radio whose channel another router has too, outside the
// bands in which the two are out of range. It returns -1 if there is none.
func (c Channels) FirstShared(other Channels, deaf spectrum.Bands) int {
	return slices.IndexFunc(c, func(f spectrum.MHz) bool { return f != 0 && !deaf.Has(f) && slices.Contains(other, f) })
}
