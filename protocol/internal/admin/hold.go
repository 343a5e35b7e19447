package admin

import (
	"cmp"
	"slices"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/timer"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// A subgraph that an operator has moved is held on its channel. The hold spreads as an order does, but
// by itself, because it must leave each router's mode alone.

// Move is an operator's order to move a subgraph, and what became of it.
type Move struct {
	From, To spectrum.MHz
	DryRun   bool
	Over     bool
	Outcome  timer.Outcome
	Reason   string
	Tally    wire.Tally
}

// BeginMove takes note of an order to move.
func (a *Admin) BeginMove(from, to spectrum.MHz, dryRun bool) {
	a.LastMove = &Move{From: from, To: to, DryRun: dryRun}
}

// MoveEnded takes its outcome, and holds the subgraph if it has moved.
func (a *Admin) MoveEnded(outcome timer.Outcome, reason string, tally wire.Tally) {
	m := a.LastMove
	m.Over, m.Outcome, m.Reason, m.Tally = true, outcome, reason, tally
	if outcome == timer.Confirmed && !m.DryRun {
		others := slices.DeleteFunc(slices.Clone(a.Hold.Channels), func(f spectrum.MHz) bool { return f == m.From || f == m.To })
		a.adoptHold(wire.Hold{Seq: max(a.Hold.Seq+1, 1), Origin: a.id, Channels: append(others, m.To)})
	}
}

func (a *Admin) release() {
	if len(a.Hold.Channels) > 0 {
		a.adoptHold(wire.Hold{Seq: max(a.Hold.Seq+1, 1), Origin: a.id})
	}
}

func (a *Admin) adoptHold(h wire.Hold) {
	a.Hold, a.changed = h, true
	a.links.TriggerHello(0)
}

func (a *Admin) handleHold(h *wire.Hold) {
	if h != nil && len(h.Channels) <= wire.MaxChannels && (a.Hold.Seq == 0 || cmp.Or(wire.CompareSeq(h.Seq, a.Hold.Seq), cmp.Compare(h.Origin, a.Hold.Origin)) > 0) {
		a.adoptHold(*h)
	}
}
