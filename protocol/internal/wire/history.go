package wire

import "github.com/dfrca/dfrca/algo/spectrum"

// HistoryRequest asks a router for its latest moves.
type HistoryRequest struct {
	Within uint32 `cbor:"1,keyasint,omitempty"` // seconds; 0 for any age
}

// History answers a HistoryRequest.
type History struct {
	Moves []Move `cbor:"1,keyasint,omitempty"` // oldest first
}

// Move is one radio's switch, as its router's history has it.
type Move struct {
	Ago       uint64       `cbor:"1,keyasint"` // ms
	Radio     string       `cbor:"2,keyasint"`
	From      spectrum.MHz `cbor:"3,keyasint,omitempty"`
	To        spectrum.MHz `cbor:"4,keyasint,omitempty"`
	FromWidth spectrum.MHz `cbor:"5,keyasint,omitempty"`
	ToWidth   spectrum.MHz `cbor:"6,keyasint,omitempty"`
	Cause     string       `cbor:"7,keyasint"`
	Manager   string       `cbor:"8,keyasint,omitempty"`
	Detail    string       `cbor:"9,keyasint,omitempty"`
	Outage    int32        `cbor:"10,keyasint,omitempty"` // ms; negative if it was not measured
	OfTraffic bool         `cbor:"11,keyasint,omitempty"`
	Failed    bool         `cbor:"12,keyasint,omitempty"`
}
