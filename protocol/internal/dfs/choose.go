package dfs

import (
	"cmp"
	"slices"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/tuner"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// What speaks against a fallback, least first.
const (
	sharedCost  = 1 << iota // another radio of the subgraph's routers is there
	checkCost               // some radio must check it first
	narrowCost              // the radio must narrow to 20 MHz
	weatherCost             // that check takes ten minutes
)

// suits reports whether a radio could fall back on a channel, with all its links.
func (w *Watch) suits(r *tuner.Radio, f spectrum.MHz) bool {
	return w.tuner.Refuge(r, f).Primary != 0 && w.guard.ClosesNoLoop(r, f) && w.guard.LinkTooWeak(r, f) == ""
}

// choose returns the best fallback that suits a radio, or 0. Routers with the same view choose alike.
func (w *Watch) choose(r *tuner.Radio, from spectrum.MHz, excluded []spectrum.MHz) spectrum.MHz {
	return w.best(r, from, func(f spectrum.MHz) bool { return !slices.Contains(excluded, f) && w.suits(r, f) })
}

// lastResort is choose, or else any channel that the radio may use. A weak link is better than none.
func (w *Watch) lastResort(r *tuner.Radio, a *agreement) spectrum.MHz {
	return cmp.Or(w.choose(r, a.From, a.Excluded), w.best(r, a.From, func(f spectrum.MHz) bool { return w.guard.ClosesNoLoop(r, f) }))
}

func (w *Watch) best(r *tuner.Radio, from spectrum.MHz, accept func(spectrum.MHz) bool) (best spectrum.MHz) {
	var least int
	for _, f := range slices.Concat(r.Allowed, r.DFS.Narrow) {
		to := w.tuner.Refuge(r, f)
		if to.Primary == 0 || to.Shares(spectrum.Fit(from, r.Width())) || !accept(f) {
			continue
		}
		if cost := w.cost(r, from, f); best == 0 || cmp.Or(cmp.Compare(cost, least), cmp.Compare(f, best)) < 0 {
			best, least = f, cost
		}
	}
	return best
}

// cost judges a fallback for all the routers of the subgraph that are in view.
func (w *Watch) cost(r *tuner.Radio, from, f spectrum.MHz) (cost int) {
	to, unchecked := w.tuner.Refuge(r, f), r.NeedsCheck(f)
	if to.Width < r.Width() {
		cost |= narrowCost
	}
	for _, record := range w.db.Subgraph(from) {
		for _, other := range record.Radios {
			if other.Primary == from {
				unchecked = unchecked || r.NeedsWatch(f) && !slices.Contains(other.Allowed, f)
			} else if other.Primary != 0 && other.Channel().Shares(to) {
				cost |= sharedCost
			}
		}
	}
	if unchecked {
		cost |= checkCost
	}
	if unchecked && wire.CheckTakes(to) > wire.CheckTakes(spectrum.Channel{}) {
		cost |= weatherCost
	}
	return cost
}
