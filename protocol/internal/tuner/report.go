package tuner

import (
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// reportFor outlasts a change, so that its undo finds the report still open.
const reportFor = wire.UndoAfter + 2*time.Second

// Move is a radio's move, once it is over. Its fields are those of protocol.Event.
type Move struct {
	Reason
	Radio       string
	From, To    spectrum.Channel
	Ago, Outage time.Duration
}

// report is a move whose outage is still being measured. The outage ends when the
// neighbours that the radio served have answered again.
type report struct {
	Move
	began   time.Duration // zero if there is no such move
	downAt  time.Duration // when the links went down
	awaited []algo.NodeID
	arrived bool
}

// Reporting reports whether some outage is still being measured.
func (t *Tuner) Reporting() bool {
	return slices.ContainsFunc(t.Radios, func(r *Radio) bool { return r.report.began != 0 })
}

// beginReport opens a report, unless this is another try at the same move. An outage that
// has not ended carries over.
func (t *Tuner) beginReport(r *Radio, to spectrum.Channel) {
	open, leavesAt := r.report, t.clock.Now+r.Lag
	if open.began == 0 {
		open.downAt, open.awaited = leavesAt, t.links.Served(r.Index)
	} else if open.To == to {
		return
	}
	t.endReport(r, false)
	r.report = report{Move{Reason: r.retune.Reason, Radio: r.Name, From: r.Channel, To: to}, leavesAt, open.downAt, open.awaited, false}
}

func (t *Tuner) tickReport(r *Radio) {
	if r.report.began == 0 || r.Retuning {
		return
	}
	mended := r.report.arrived && !slices.ContainsFunc(r.report.awaited, func(id algo.NodeID) bool {
		return !t.links.Answered(id, r.report.began) && !t.links.LetGo(id)
	})
	if mended || t.clock.Due(r.report.began+reportFor) {
		t.endReport(r, mended)
	}
}

func (t *Tuner) endReport(r *Radio, mended bool) {
	if r.report.began == 0 {
		return
	}
	m := r.report.Move
	m.Ago, m.Outage = max(t.clock.Now-r.report.began, 0), -1
	if mended && len(r.report.awaited) > 0 {
		m.Outage = max(t.clock.Now-r.report.downAt, 0)
	}
	if !r.report.arrived {
		m.Detail = r.Failure(m.To.Primary)
	}
	t.events.Moves, r.report = append(t.events.Moves, m), report{}
}
