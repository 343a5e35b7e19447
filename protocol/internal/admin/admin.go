// Package admin holds the operator's orders to pause, resume and restore, spreads them, and
// takes the radios to their home channels.
package admin

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/adjacency"
	"github.com/dfrca/dfrca/protocol/internal/guard"
	"github.com/dfrca/dfrca/protocol/internal/lsdb"
	"github.com/dfrca/dfrca/protocol/internal/timer"
	"github.com/dfrca/dfrca/protocol/internal/tuner"
	"github.com/dfrca/dfrca/protocol/internal/txn"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// settleFor is how long links and records take to recover after the mesh has gone home.
const settleFor = 30 * time.Second

// Orders holds the latest order to the mesh, and any later one to this router alone.
type Orders struct {
	Mesh     wire.Order
	Local    wire.Mode
	HasLocal bool
	Hold     wire.Hold
}

// Admin carries out orders.
type Admin struct {
	Orders
	HomeAt   time.Duration // when the whole mesh goes home; zero unless a countdown runs
	LastMove *Move         // nil until an operator has ordered one here

	clock        *timer.Clock
	links        *adjacency.Table
	tuner        *tuner.Tuner
	guard        *guard.Guard
	id           algo.NodeID
	changed      bool
	orderedAlone bool // the order was given here while we had no link, so we may have missed earlier ones
	wentHomeAt   time.Duration
	retry        timer.Retry // the backoff for going home alone
}

// New returns an Admin that follows the stored orders.
func New(id algo.NodeID, clock *timer.Clock, links *adjacency.Table, tuner *tuner.Tuner, guard *guard.Guard, stored Orders) *Admin {
	return &Admin{Orders: stored, id: id, clock: clock, links: links, tuner: tuner, guard: guard}
}

// Mode returns the mode in force. A mode that this release does not know counts as Paused.
func (a *Admin) Mode() wire.Mode {
	if a.HasLocal {
		return a.Local
	} else if a.Mesh.Mode > wire.Restored {
		return wire.Paused
	}
	return a.Mesh.Mode
}

// Changed reports whether the orders have changed since the last call.
func (a *Admin) Changed() (changed bool) {
	changed, a.changed = a.changed, false
	return changed
}

// Order takes an order from the operator.
func (a *Admin) Order(mode wire.Mode, wholeMesh bool) {
	if mode != wire.Paused {
		a.release()
	}
	if wholeMesh {
		a.orderMesh(mode, a.Mesh.Seq)
		a.orderedAlone = a.links.Alone()
	} else {
		a.Local, a.HasLocal, a.retry, a.changed = mode, true, timer.Retry{}, true
	}
}

func (a *Admin) orderMesh(mode wire.Mode, after uint32) {
	a.adopt(wire.Order{Seq: max(after+1, 1), Origin: a.id, Mode: mode})
	if mode == wire.Restored {
		a.CountDownHome(wire.RestoreCountdown)
	}
}

func (a *Admin) adopt(order wire.Order) {
	a.Orders, a.retry, a.changed = Orders{Mesh: order, Hold: a.Hold}, timer.Retry{}, true
	a.links.TriggerHello(0)
}

// FillHello adds the order and the countdown to a hello.
func (a *Admin) FillHello(h *wire.Hello) {
	if a.Mesh.Seq != 0 {
		h.Order = &a.Mesh
	}
	if a.Hold.Seq != 0 {
		h.Hold = &a.Hold
	}
	if a.HomeAt != 0 {
		h.Home = max(a.clock.Countdown(a.HomeAt), 1)
	}
}

// HandleHello takes a neighbour's order if it is later than ours, and joins its countdown.
func (a *Admin) HandleHello(h *wire.Hello) {
	orderedAlone, order := a.orderedAlone, h.Order
	a.orderedAlone = false
	a.handleHold(h.Hold)
	switch {
	case order == nil || a.Mesh.Seq != 0 && cmp.Or(wire.CompareSeq(order.Seq, a.Mesh.Seq), cmp.Compare(order.Origin, a.Mesh.Origin)) <= 0:
	case orderedAlone: // our order was given later, so renumber it above the neighbour's
		a.orderMesh(a.Mesh.Mode, order.Seq)
	default:
		a.adopt(*order)
	}
	if !a.clock.Within(wire.RestoreCountdown, a.wentHomeAt) { // otherwise this is an echo of the countdown that has just ended
		a.CountDownHome(time.Duration(h.Home) * time.Millisecond)
	}
}

// CountDownHome starts the countdown after which every router goes home, unless one is running.
func (a *Admin) CountDownHome(d time.Duration) {
	if a.HomeAt == 0 && d > 0 {
		a.HomeAt = a.clock.Now + min(d, wire.RestoreCountdown)
		a.links.TriggerHello(0)
	}
}

// AvoidBridgeLoops sends the mesh home, once, if a port of a bridge without STP is off its home
// channel where a reboot could then close a loop. Release 4fb2455 may have put it there.
func (a *Admin) AvoidBridgeLoops() {
	if a.wentHomeAt == 0 && a.links.Meters.Warm() && a.Mode() == wire.Running && slices.ContainsFunc(a.tuner.Radios, func(r *tuner.Radio) bool {
		return r.Rule == tuner.BridgeWithoutSTP && r.Channel.Primary != r.Home.Primary && r.Channel.Primary != 0 && !a.guard.AloneInBand(r) && a.tuner.MayTune(r, r.Home.Primary)
	}) {
		a.CountDownHome(wire.RestoreCountdown)
	}
}

// SettledAt returns when the mesh will have settled after it last went home.
func (a *Admin) SettledAt() time.Duration { return a.wentHomeAt + settleFor }

// CountdownOver reports whether it is time to GoHome.
func (a *Admin) CountdownOver() bool { return a.HomeAt != 0 && a.clock.Due(a.HomeAt) }

// GoHome ends the countdown, and returns the change that every router now makes. A radio
// stays if it cannot move, or if a link would otherwise lose its channel.
func (a *Admin) GoHome(s *lsdb.Snapshot) *txn.Proposal {
	a.HomeAt, a.wentHomeAt = 0, a.clock.Now
	plan, onAir := s.OnAir(), s.OnAir().Channels
	for u, record := range s.Records {
		for k, r := range record.Radios {
			if r.Pin.AllowsRestore() && r.Home != 0 {
				plan.Channels[u][k] = r.Home
			}
		}
	}
	atHome := func(u int, k algo.RadioIndex) bool {
		r := s.Records[u].Radios[k]
		return r.Pin.AllowsRestore() && plan.Channels[u][k] == r.Home
	}
	for again := true; again; {
		again = false
		for e, l := range s.Links {
			u, v, i, j := l.Ends[0], l.Ends[1], l.Radios[0], l.Radios[1]
			ours, theirs := plan.Channels[u], plan.Channels[v]
			for x, y := range l.Kept.All() { // a kept pair stays if either end has to
				if ours[x] != theirs[y] && (!atHome(u, x) || !atHome(v, y)) {
					ours[x], theirs[y], again = onAir[u][x], onAir[v][y], true
				}
			}
			switch shared := wire.Channels(ours).FirstShared(theirs, l.Deaf); {
			case !l.Up || ours[i] == theirs[j] && shared >= 0:
				plan.Links[e].Radios = l.Radios
			case shared >= 0:
				plan.Links[e].Radios = [2]algo.RadioIndex{algo.RadioIndex(shared), algo.RadioIndex(slices.Index(theirs, ours[shared]))}
			default:
				ours[i], theirs[j], again = onAir[u][i], onAir[v][j], true
			}
		}
	}
	a.restoreWidths(s, plan)
	return &txn.Proposal{Snapshot: s, Plan: plan, Cause: wire.Restore}
}

// restoreWidths gives the operator's width back to each radio of ours that a plan puts on its home channel.
func (a *Admin) restoreWidths(s *lsdb.Snapshot, plan algo.Plan) {
	for k, f := range plan.Channels[s.Self] {
		if r := a.tuner.Radios[k]; r.Narrowed() && f == r.Home.Primary && s.Records[s.Self].Radios[k].Pin.AllowsRestore() {
			plan.Widths[s.Self][k] = r.Home.Width
		}
	}
}

// homes returns the home channel of each radio that may go there, and whether any is away from it.
func (a *Admin) homes() (homes []spectrum.MHz, away bool) {
	homes = make([]spectrum.MHz, len(a.tuner.Radios))
	for k, r := range a.tuner.Radios {
		if pin, _ := a.guard.Pin(r); pin == wire.Held && slices.Contains(a.guard.OfferedChannels(r), r.Home.Primary) {
			homes[k], away = r.Home.Primary, away || r.Home.Primary != r.Channel.Primary || r.Narrowed()
		}
	}
	return homes, away
}

// Due reports whether this router should go home alone: it was restored by itself, or
// missed the countdown. Its neighbours must then follow, which takes their consent.
func (a *Admin) Due() bool {
	if a.Mode() != wire.Restored || !a.links.Meters.Warm() || !a.clock.Due(max(a.retry.At, a.SettledAt())) {
		return false
	}
	_, away := a.homes()
	return away
}

// Begin returns the job that plans our going home alone. Other restored routers stay at home.
func (a *Admin) Begin(s *lsdb.Snapshot) txn.Job {
	homes, _ := a.homes()
	free := s.Unpinned(func(u int, r wire.Radio) bool { return r.Pin == wire.Held && (u == s.Self || r.Primary != r.Home) })
	region := free.Region(wire.RegionHops, a.clock.Rand.Uint64())
	return func() func(bool) *txn.Proposal {
		plan, found := region.Place(s.Self, homes)
		return func(idle bool) *txn.Proposal {
			if !found {
				a.Ended(timer.Refused)
			} else if idle && a.Mode() == wire.Restored {
				a.restoreWidths(s, plan)
				return &txn.Proposal{Snapshot: s, Plan: plan, Cause: wire.Restore, Priority: math.MaxUint32}
			}
			return nil
		}
	}
}

// Ended takes the outcome of our going home alone.
func (a *Admin) Ended(outcome timer.Outcome) { a.retry.Record(a.clock, outcome) }
