package wire

import (
	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
)

// Shift is how far one router has come with the move of a whole subgraph. Each router tells its
// neighbours on that subgraph.
type Shift struct {
	Change uint64       `cbor:"1,keyasint"`
	Origin algo.NodeID  `cbor:"2,keyasint"`
	Cause  Cause        `cbor:"3,keyasint,omitempty"`
	From   spectrum.MHz `cbor:"4,keyasint"`
	To     spectrum.MHz `cbor:"5,keyasint"`

	Parent algo.NodeID `cbor:"6,keyasint,omitempty"` // from which the sender first heard of it
	// Stage is zero while the sender waits for its neighbours. Prepared and Verified speak for the
	// sender and all the routers below it.
	Stage    Stage     `cbor:"7,keyasint,omitempty"`
	Tally    Tally     `cbor:"8,keyasint,omitzero"` // of those routers, once Prepared
	Refusal  *Refusal  `cbor:"9,keyasint,omitempty"`
	Progress *Progress `cbor:"10,keyasint,omitempty"` // as in a Hello
	Ask      bool      `cbor:"11,keyasint,omitempty"` // the receiver should answer with its own
}

// Tally sums up some routers' part in a Shift.
type Tally struct {
	Routers uint32 `cbor:"1,keyasint,omitempty"`
	Depth   uint16 `cbor:"2,keyasint,omitempty"` // hops to the furthest
	Gain    int32  `cbor:"3,keyasint,omitempty"` // in GainUnits, of those that the origin cannot see
	Check   uint32 `cbor:"4,keyasint,omitempty"` // ms that the longest check for radar takes
}

// GainUnit is the unit of Tally.Gain, in the score of package speed.
const GainUnit = 1e-3

// Refusal says why a Shift is Abandoned.
type Refusal struct {
	Reason  string `cbor:"1,keyasint"`
	Passing bool   `cbor:"2,keyasint,omitempty"` // it is worth another try soon
}

// Hold lists the channels on which an operator has put a subgraph. The highest (Seq, Origin) wins.
type Hold struct {
	Seq      uint32         `cbor:"1,keyasint"`
	Origin   algo.NodeID    `cbor:"2,keyasint"`
	Channels []spectrum.MHz `cbor:"3,keyasint,omitempty"`
}

// Fallback is where the subgraph on a DFS channel goes after radar. The highest (Struck, Seq, Origin) wins.
type Fallback struct {
	From     spectrum.MHz   `cbor:"1,keyasint"`
	To       spectrum.MHz   `cbor:"2,keyasint,omitempty"` // 0 if no channel suits all its radios
	Seq      uint32         `cbor:"3,keyasint"`
	Origin   algo.NodeID    `cbor:"4,keyasint"`
	Excluded []spectrum.MHz `cbor:"5,keyasint,omitempty"` // the channels that some radio of it cannot use
	Struck   bool           `cbor:"6,keyasint,omitempty"` // radar has been heard, so it is time to go
}
