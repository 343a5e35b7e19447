package txn

import (
	"cmp"
	"slices"
	"time"

	"github.com/dfrca/dfrca/protocol/internal/tuner"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// What a change stores, and how we find our way back to the others after a restart or a stall.

// tickInDoubt decides how the in-doubt change ended. If it is still under way, our neighbours'
// hellos tell us, and we undo it when they do. If it is over, we take it as confirmed only if a
// neighbour answers on one of the new channels.
func (e *Endpoint) tickInDoubt(warmAt time.Duration) {
	if undoAt := e.inDoubt.undoAt; e.clock.Due(cmp.Or(undoAt, warmAt)) {
		e.resolveInDoubt(undoAt == 0 && slices.ContainsFunc(e.tuner.Radios, func(r *tuner.Radio) bool {
			return r.Alternate != 0 && len(e.links.NeighboursOn(r.Index)) > 0
		}))
	}
}

func (e *Endpoint) resolveInDoubt(confirmed bool) {
	e.inDoubt, e.events.Save = inDoubt{}, true
	for _, r := range e.tuner.Radios {
		if back := r.Alternate; back != 0 && !confirmed {
			e.tuner.SetAlternate(r, r.Target)
			e.tuner.SetTarget(r, back, 0, tuner.Reason{Cause: tuner.Undo})
		} else {
			e.tuner.SetAlternate(r, 0)
		}
	}
}

// Stored returns the state that takes us, after a restart, to the same channels as the other
// routers. Until we have reported that our links work, the coordinator cannot confirm the change,
// so we store the old channels. After that we store the new ones, and mark the change as in doubt.
func (e *Endpoint) Stored() (radios []tuner.Stored, changes Stored) {
	changes = Stored{e.inDoubt.change, e.finished.lastThatMovedUs}
	for _, r := range e.tuner.Radios {
		radios = append(radios, tuner.Stored{
			Key: r.Key, Instance: r.Instance, Home: r.Home, Channel: cmp.Or(r.Target, r.Home.Primary), Other: r.Alternate, Width: r.TargetWidth, LastPlan: r.LastPlan,
		})
	}
	part := e.participation
	if part == nil || part.stage == wire.Prepared {
		return radios, changes
	}
	// A solo change is never in doubt, because no other router takes part. Storing each one would
	// also mean many writes, because a router with no link makes them often.
	if part.stage == wire.Verified && !part.undone && !part.solo && !slices.Equal(part.From, part.To) {
		changes.InDoubt = part.Change
		for k := range radios {
			radios[k].Other = 0
		}
	}
	for k := range part.Moves() {
		radios[k].Channel = part.From[k]
		if r := e.tuner.Radios[k]; part.Widths.At(r.Index) != 0 && changes.InDoubt == 0 {
			radios[k].Width = cmp.Or(e.tuner.FallbackWidth(r), r.Channel.Width)
		}
		if changes.InDoubt != 0 {
			radios[k].Channel, radios[k].Other = part.To[k], part.From[k]
		} else if !part.solo {
			radios[k].Other = part.To[k]
		}
	}
	return radios, changes
}
