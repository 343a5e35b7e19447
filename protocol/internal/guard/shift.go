package guard

import (
	"fmt"
	"slices"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/lessons"
	"github.com/dfrca/dfrca/protocol/internal/policy"
	"github.com/dfrca/dfrca/protocol/internal/tuner"
	"github.com/dfrca/dfrca/protocol/internal/wire"
	"github.com/dfrca/dfrca/protocol/notice"
)

// weakestSignal is the dBm that a link must keep where it loses power. Radios peer from about -85.
const weakestSignal = -82

// RefusesShift says why a radio cannot move with its whole subgraph, or returns "". Such a move keeps
// every pair, so it can cut a link only for lack of power.
func (g *Guard) RefusesShift(r *tuner.Radio, to spectrum.MHz, cause wire.Cause) string {
	g.links.FindStrangers(g.db.OwnerInView, g.db.Channels)
	switch pin, why := g.Pin(r); {
	case cause > wire.Ordered:
		return "a later release has asked for it"
	case pin > wire.Held, pin == wire.Held && cause == wire.Plan, why.Code == notice.Restored && cause == wire.Ordered:
		return why.Text
	case g.tuner.Struck(r, to):
		return fmt.Sprint("radar has barred channel ", to.Number())
	case !g.tuner.MayTune(r, to) || !g.keepsOneHome(r, to):
		return fmt.Sprintf("its country, its width or its config rules out channel %d", to.Number())
	case !g.ClosesNoLoop(r, to) || cause != wire.Repair && g.meetsOtherSegment(r, to):
		return fmt.Sprintf("on channel %d it could close a loop in its bridge", to.Number())
	case cause != wire.Ordered && r.NeedsCheck(to) && !g.mayInterrupt(r, cause):
		return fmt.Sprintf("channel %d needs a check for radar, which stops its traffic, and so waits for the quiet hours", to.Number())
	case cause != wire.Ordered && !slices.Contains(g.OfferedChannels(r), to):
		return fmt.Sprintf("a move to channel %d has failed lately", to.Number())
	}
	return g.LinkTooWeak(r, to)
}

// LinkTooWeak says which link a radio could lose on a channel that allows less power, or returns "".
func (g *Guard) LinkTooWeak(r *tuner.Radio, to spectrum.MHz) string {
	lost := r.Spans.Power(r.Channel.Primary) - r.Spans.Power(to)
	for _, p := range g.links.Pairs {
		if p.Up && p.Radio == r.Index && lost > 1 && p.Signal < 0 && float64(p.Signal)-lost < weakestSignal {
			return fmt.Sprintf("channel %d allows %.0f dB less power, which would cut its link to %s", to.Number(), lost, g.db.Name(p.Node))
		}
	}
	return ""
}

// ShiftRefused learns that the subgraph on one channel will not move to another.
func (g *Guard) ShiftRefused(from, to spectrum.MHz, reason string) {
	for _, r := range g.tuner.Radios {
		if r.Channel.Primary == from {
			g.lessons.Learn(lessons.Subject{Kind: lessons.NoShift, Radio: r.Index, Channel: to}, reason)
		}
	}
}

// movesAsWhole reports whether a radio can only ever move with all its links.
func (g *Guard) movesAsWhole(r *tuner.Radio) bool {
	return r.Rule >= tuner.KeepAllPairs || !slices.ContainsFunc(g.tuner.Radios, func(o *tuner.Radio) bool { return o != r && o.Present })
}

// Before returns the channel to which such a radio goes back if its last move turns out worse, or 0.
func (g *Guard) Before(r *tuner.Radio) spectrum.MHz {
	if !g.movesAsWhole(r) {
		return 0
	}
	return g.tuner.JustLeft(r)
}

// onlyGoesBack reports whether plans would have to leave a radio alone, were it not that its last move may turn out worse.
func (g *Guard) onlyGoesBack(r *tuner.Radio) bool {
	return g.Before(r) != 0 && (g.policy.Hours == policy.Loud || g.tuner.MovedTwice(r))
}
