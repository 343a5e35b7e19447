package tuner

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/adjacency"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// reportFor is how long a report waits for the links. It outlasts a change, so that an undo finds
// the report still open.
const reportFor = wire.UndoAfter + 2*time.Second

// silentFor is how long a radio may hear nothing after a switch: two beacons, and time to read of them.
const silentFor = 3500 * time.Millisecond

// Move is a radio's move, once it is over. Its fields are those of protocol.Event.
type Move struct {
	Reason
	Radio       string
	From, To    spectrum.Channel
	Ago, Outage time.Duration
	OfTraffic   bool
	Failed      bool
}

// report is a move whose outage is still being measured. The outage ends when the
// neighbours that the radio served have answered again, and our traffic to them is back.
type report struct {
	Move
	began    time.Duration // zero if there is no such move
	downAt   time.Duration // when the links went down
	awaited  []algo.NodeID // the neighbours that must answer again
	arrived  bool          // a reading has shown the radio on its new channel
	linkedAt time.Duration // when all the awaited neighbours had answered; zero until then
	rejoined bool
}

// Reporting reports whether some outage is still being measured.
func (t *Tuner) Reporting() bool {
	return slices.ContainsFunc(t.Radios, func(r *Radio) bool { return r.report.began != 0 })
}

// Stop prepares for shutdown: each report now ends as soon as its links answer, without waiting for
// the traffic.
func (t *Tuner) Stop() { t.stopping = true }

// beginReport opens a report, unless this is another try at the same move. An outage that
// has not ended carries over.
func (t *Tuner) beginReport(r *Radio, to spectrum.Channel) {
	previous, leavesAt := r.report, t.clock.Now+r.Lag
	if previous.began != 0 && previous.To == to {
		return
	}
	if !t.outageContinues(&previous) {
		previous.downAt, previous.awaited = leavesAt, t.links.NeighboursOn(r.Index)
	}
	t.endReport(r)
	r.report = report{
		Move:  Move{Reason: r.retune.Reason, Radio: r.Name, From: r.Channel, To: to},
		began: leavesAt, downAt: previous.downAt, awaited: previous.awaited,
	}
	if t.phase != committed { // during a switch, BeginSwitch does this
		t.links.WatchTraffic(leavesAt)
	}
}

func (t *Tuner) tickReport(r *Radio) {
	report := &r.report
	if report.began == 0 || r.Retuning {
		return
	}
	if report.linkedAt == 0 && report.arrived && !slices.ContainsFunc(report.awaited, func(id algo.NodeID) bool {
		return !t.links.Answered(id, report.began) && !t.links.Dormant(id)
	}) {
		report.linkedAt = t.clock.Now
	}
	switch {
	case report.linkedAt == 0:
		if t.clock.Due(max(report.began, r.retune.doneAt) + reportFor) {
			t.endReport(r)
		} else {
			t.rejoinIfSilent(r)
		}
	case !t.stopping && t.trafficStalled(report):
		t.ReadSoon(max(ReadFast, (t.clock.Now-report.began)/10)) // often enough to measure the outage to within 10%
	default:
		t.endReport(r)
	}
}

// rejoinIfSilent has a radio rejoin, once, if it has heard nothing since its switch. The kernel reports the new
// channel even if the driver has failed to tune there.
func (t *Tuner) rejoinIfSilent(r *Radio) {
	report := &r.report
	expected := slices.ContainsFunc(report.awaited, func(id algo.NodeID) bool { return !t.links.Dormant(id) })
	heard := slices.ContainsFunc(t.links.Pairs, func(p *adjacency.Pair) bool {
		return p.Radio == r.Index && max(p.ActiveAt, p.ConfirmedAt) > r.retune.doneAt
	})
	if !report.arrived || report.rejoined || !expected || heard || r.retune.checks || r.OffChannel || t.Struck(r, r.Target) || !t.MayTune(r, r.Target) {
		return
	}
	t.ReadSoon(time.Second)
	if r.At(r.Target, r.TargetWidth) && t.clock.Due(r.retune.doneAt+silentFor) {
		report.rejoined, r.Retuning = true, true
		t.events.Retunes = append(t.events.Retunes, Retune{r.Key, r.Channel, r.retune.Cause, true})
	}
}

// watchedNeighbours lists the neighbours of a report whose traffic flowed when their links went down.
func (t *Tuner) watchedNeighbours(r *report) []*adjacency.Neighbour {
	return slices.DeleteFunc(slices.Clone(t.links.Neighbours), func(n *adjacency.Neighbour) bool {
		return !slices.Contains(r.awaited, n.ID) || n.Stall.Since < r.downAt-ReadFast
	})
}

// trafficStalled reports whether we still wait for the traffic to some neighbour of a report.
func (t *Tuner) trafficStalled(r *report) bool {
	return slices.ContainsFunc(t.watchedNeighbours(r), func(n *adjacency.Neighbour) bool { return n.Stall.Lasts(t.clock) })
}

// outageContinues reports whether the links or the traffic of a report have yet to come back.
func (t *Tuner) outageContinues(r *report) bool {
	return r.began != 0 && (r.linkedAt == 0 || t.trafficStalled(r))
}

// endReport logs a move. Its outage is that of the traffic if any flowed, and otherwise that of the links.
func (t *Tuner) endReport(r *Radio) {
	if r.report.began == 0 {
		return
	}
	m := r.report.Move
	m.Ago, m.Outage = max(t.clock.Now-r.report.began, 0), -1
	if r.report.linkedAt != 0 && len(r.report.awaited) > 0 {
		m.Outage = max(r.report.linkedAt-r.report.downAt, 0)
	}
	for _, n := range t.watchedNeighbours(&r.report) {
		m.OfTraffic = true
		if !n.Stall.Over {
			m.Outage = -1
			m.Detail = cmp.Or(m.Detail, fmt.Sprintf("traffic to %s was not back after %.0f s", t.db.Name(n.ID), (t.clock.Now-n.Stall.Since).Seconds()))
		} else if m.Outage >= 0 {
			m.Outage = max(m.Outage, n.Stall.Length)
		}
	}
	if !r.report.arrived {
		m.Failed, m.Detail = true, r.Failure(m.To.Primary)
	}
	t.events.Moves, r.report = append(t.events.Moves, m), report{}
}
