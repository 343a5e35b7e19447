package lsdb

import (
	"slices"

	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// Change says what has changed in the record of a router that is some hops away.
type Change struct {
	Aspects
	Hops int
}

// Aspects is a set of the things that can change in a record.
type Aspects uint8

// The aspects.
const (
	Inputs    Aspects = 1 << iota // which routers and radios there are, and what they are allowed
	Plan                          // channels, widths or couplings
	Selection                     // the channel that DFRCA has selected
	Drift                         // values that fluctuate: traffic, signals, other networks, and temporary pins
	Traffic                       // a link has begun or ceased to show long-run traffic, as when a router restarts
)

// Changes returns what has changed since the last call.
func (db *DB) Changes() (changes []Change) {
	changes, db.changes = db.changes, nil
	return changes
}

func compare(a, b *wire.Record) (changed Aspects) {
	note := func(aspect Aspects, differs bool) {
		if differs {
			changed |= aspect
		}
	}
	if len(a.Radios) != len(b.Radios) || len(a.Links) != len(b.Links) {
		return Inputs | Plan
	}
	note(Inputs, (a.Position == nil) != (b.Position == nil) || a.Position != nil && *a.Position != *b.Position)
	note(Drift, a.KeepAll != b.KeepAll || a.Quiet != b.Quiet)
	for k, x := range a.Radios {
		y := b.Radios[k]
		resized := x.Width != y.Width                              // which changes Allowed too
		repinned := max(x.Pin, wire.Held) != max(y.Pin, wire.Held) // Free and Held count as the same
		note(Inputs, repinned || x.Narrowest != y.Narrowest || !resized && !slices.Equal(x.Allowed, y.Allowed))
		note(Drift, !slices.Equal(x.Unchecked, y.Unchecked) || x.Blind != y.Blind)
		note(Drift, x.Pin != y.Pin || x.PHY() != y.PHY() || !slices.Equal(x.Foreign, y.Foreign) || !slices.Equal(x.Spans, y.Spans))
		note(Plan, x.Primary != y.Primary || resized)
		note(Selection, x.Selected != y.Selected)
	}
	for i, x := range a.Links {
		y := b.Links[i]
		note(Inputs, x.Node != y.Node)
		note(Traffic, showsDemand(&x) != showsDemand(&y))
		note(Drift, x.Load != y.Load || x.Demand != y.Demand || x.Pace != y.Pace || x.Deaf != y.Deaf || x.Kept != y.Kept || !slices.Equal(x.Paths, y.Paths))
		note(Plan, x.Up != y.Up || x.Load > 0 && (x.Radio != y.Radio || x.Remote != y.Remote))
	}
	return changed
}

func showsDemand(l *wire.Link) bool { return l.Up && l.Demand > 0 }
