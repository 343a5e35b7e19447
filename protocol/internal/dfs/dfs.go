// Package dfs keeps a subgraph together after radar. Its routers agree on a fallback beforehand, in their
// hellos. So radar needs no vote: whoever hears it tells the neighbours in its last frames, and all go.
package dfs

import (
	"cmp"
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/adjacency"
	"github.com/dfrca/dfrca/protocol/internal/guard"
	"github.com/dfrca/dfrca/protocol/internal/lsdb"
	"github.com/dfrca/dfrca/protocol/internal/policy"
	"github.com/dfrca/dfrca/protocol/internal/timer"
	"github.com/dfrca/dfrca/protocol/internal/tuner"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

const (
	// A radio signals so many times, and then leaves. FCC 15.407 allows ordinary traffic for 200 ms.
	signals     = 4
	signalEvery = 40 * time.Millisecond

	announceFor = 15 * time.Second // three hellos
	reviewEvery = 10 * time.Second
	keepFor     = 2 * time.Minute // after we have left the channel, because an undo may lead back
)

// Watch holds the agreed fallbacks, and takes the radios there.
type Watch struct {
	clock  *timer.Clock
	policy *policy.Policy
	links  *adjacency.Table
	db     *lsdb.DB
	tuner  *tuner.Tuner
	guard  *guard.Guard

	agreements []*agreement
}

// agreement is the fallback of our subgraph on one channel.
type agreement struct {
	wire.Fallback
	usedAt, announceUntil time.Duration
	// Routers that see different parts of a subgraph may favour different channels, so each
	// overrules the others less and less often.
	reviewAt   time.Duration
	overruled  int
	signalAt   time.Duration
	signalled  int
	sentThence []algo.RadioIndex // the radios that we have taken off From
}

// New returns a Watch.
func New(clock *timer.Clock, policy *policy.Policy, links *adjacency.Table, db *lsdb.DB, tuner *tuner.Tuner, guard *guard.Guard) *Watch {
	return &Watch{clock: clock, policy: policy, links: links, db: db, tuner: tuner, guard: guard}
}

func (w *Watch) find(from spectrum.MHz) *agreement {
	if i := slices.IndexFunc(w.agreements, func(a *agreement) bool { return a.From == from }); i >= 0 {
		return w.agreements[i]
	}
	return nil
}

func (w *Watch) ensure(from spectrum.MHz) *agreement {
	if w.find(from) == nil {
		w.agreements = append(w.agreements, &agreement{Fallback: wire.Fallback{From: from}})
	}
	a := w.find(from)
	a.usedAt = w.clock.Now
	return a
}

// Fallback returns where a radio goes after radar, or 0.
func (w *Watch) Fallback(r *tuner.Radio) spectrum.MHz {
	if a := w.find(r.Channel.Primary); a != nil {
		return a.To
	}
	return 0
}

// FillHello adds the fallbacks that are news.
func (w *Watch) FillHello(h *wire.Hello) {
	for _, a := range w.agreements {
		if w.clock.Now < a.announceUntil {
			h.Fallbacks = append(h.Fallbacks, a.Fallback)
		}
	}
}

// Announce repeats the fallbacks, for a neighbour whose link has come up.
func (w *Watch) Announce() {
	for _, a := range w.agreements {
		if !a.Struck {
			w.announce(a)
		}
	}
}

func (w *Watch) announce(a *agreement) {
	a.announceUntil = w.clock.Now + announceFor
	w.links.TriggerHello(lsdb.BatchFor)
}

// rank compares two fallbacks. One that radar has put to use beats any that is only proposed.
func rank(a, b wire.Fallback) int {
	switch {
	case a.Struck && !b.Struck:
		return 1
	case b.Struck && !a.Struck:
		return -1
	}
	return cmp.Or(wire.CompareSeq(a.Seq, b.Seq), cmp.Compare(a.Origin, b.Origin))
}

// HandleHello takes the fallbacks of a neighbour that is on the same subgraph.
func (w *Watch) HandleHello(from algo.NodeID, h *wire.Hello) {
	for _, theirs := range h.Fallbacks {
		known := w.find(theirs.From)
		sameAgreement := known != nil && (known.Struck || theirs.Struck && known.Seq == theirs.Seq && known.Origin == theirs.Origin)
		if w.policy.Observe || len(theirs.Excluded) > wire.MaxChannels || !sameAgreement && !w.linkedOn(from, theirs.From) {
			continue
		}
		switch a := w.ensure(theirs.From); {
		case a.Origin == 0 || rank(theirs, a.Fallback) > 0:
			a.Fallback, a.reviewAt = theirs, min(a.reviewAt, w.clock.Now+timer.Backoff(reviewEvery, a.overruled, timer.Day))
			if theirs.Struck {
				w.tuner.NoteRadar(theirs.From, w.db.Name(from)+" reported radar")
			}
			w.announce(a)
			w.clock.Wake(0)
		case rank(theirs, a.Fallback) < 0 && w.clock.Now >= a.announceUntil:
			w.announce(a)
		}
	}
}

// linkedOn reports whether a radio of ours on a DFS channel has a pair with a neighbour, or had one just now.
func (w *Watch) linkedOn(id algo.NodeID, f spectrum.MHz) bool {
	return slices.ContainsFunc(w.links.Pairs, func(p *adjacency.Pair) bool {
		r := w.tuner.Radios[p.Radio]
		return p.Node == id && r.Channel.Primary == f && r.NeedsWatch(f) && (p.Up || w.clock.Within(announceFor, p.CutAt))
	})
}

// Tick takes each radio off a channel that radar has barred, and reviews the fallbacks of the others.
func (w *Watch) Tick() {
	w.agreements = slices.DeleteFunc(w.agreements, func(a *agreement) bool { return !w.clock.Within(keepFor, a.usedAt) })
	for _, r := range w.tuner.Radios {
		switch f := r.Channel.Primary; {
		case w.policy.Observe || !r.Present:
		case w.tuner.Struck(r, r.Target):
			w.leave(r, w.ensure(r.Target))
		case w.tuner.Struck(r, f): // something else has put it there
			w.tuner.Evacuate(r, spectrum.Fit(r.Target, r.Channel.Width))
		case r.NeedsWatch(f) && f == r.Target && !w.links.Switching():
			w.review(r, w.ensure(f))
		}
	}
	for _, a := range w.agreements {
		w.followWinner(a)
	}
}

func (w *Watch) propose(a *agreement, to spectrum.MHz) {
	a.To, a.Seq, a.Origin = to, a.Seq+1, w.db.Self.Node
	w.announce(a)
}

// review proposes another fallback if there is none, if the radio cannot use it, or if there is a better one.
func (w *Watch) review(r *tuner.Radio, a *agreement) {
	if a.Struck { // the 30 minutes are over, and we are back
		*a = agreement{Fallback: wire.Fallback{From: a.From, Seq: a.Seq}, usedAt: a.usedAt}
	}
	if a.To != 0 && !w.suits(r, a.To) && len(a.Excluded) < wire.MaxChannels {
		a.Excluded = append(slices.Clone(a.Excluded), a.To)
		w.propose(a, w.choose(r, a.From, a.Excluded))
	}
	if !w.clock.Due(a.reviewAt) {
		return
	}
	a.reviewAt = w.clock.After(reviewEvery)
	if best := w.choose(r, a.From, a.Excluded); a.Origin == 0 {
		w.propose(a, best)
	} else if best != 0 && (a.To == 0 || w.cost(r, a.From, best) < w.cost(r, a.From, a.To)) {
		w.propose(a, best)
		a.reviewAt, a.overruled = w.clock.After(timer.Backoff(reviewEvery, a.overruled, timer.Day)), a.overruled+1
	}
}

// leave signals radar, and then sends a radio to the fallback, or off the air if it has nowhere to go.
func (w *Watch) leave(r *tuner.Radio, a *agreement) {
	if !a.Struck {
		a.Struck = true
		if a.Origin == 0 || !w.suits(r, a.To) {
			w.propose(a, w.lastResort(r, a))
		}
		w.announce(a)
	}
	if !w.clock.Due(a.signalAt) {
		return
	}
	if a.signalled < signals {
		a.signalled, a.signalAt = a.signalled+1, w.clock.Now+signalEvery
		w.clock.Due(a.signalAt)
		for _, p := range w.links.Pairs {
			if p.Up {
				w.links.SayHello(p)
			}
		}
		return
	}
	to := w.tuner.Refuge(r, a.To)
	if to.Primary == 0 {
		to = w.tuner.Refuge(r, w.lastResort(r, a))
	}
	w.tuner.Evacuate(r, to)
	if !slices.Contains(a.sentThence, r.Index) {
		a.sentThence = append(a.sentThence, r.Index)
	}
}

// followWinner sends our radios on, if two routers have signalled different fallbacks, and ours has lost.
func (w *Watch) followWinner(a *agreement) {
	for _, k := range a.sentThence {
		r := w.tuner.Radios[k]
		if to := w.tuner.Refuge(r, a.To); w.clock.Within(announceFor, a.signalAt) && to.Primary != 0 && r.Target != a.To && !w.links.Switching() {
			w.tuner.Evacuate(r, to)
		}
	}
}
