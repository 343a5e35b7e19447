package protocol

import (
	"fmt"
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
)

// reportFor outlasts a change, so that its undo finds the report still open.
const reportFor = undoAfter + 2*time.Second

// reason says why a radio is to move.
type reason struct {
	cause           Cause
	manager, detail string
}

// report is a move whose outage is still being measured. It is logged once the
// neighbours that the radio served have answered again.
type report struct {
	Event
	began   time.Duration // zero if there is no such move
	downAt  time.Duration // when the links went down
	awaited []algo.NodeID
	arrived bool
}

// beginReport opens a report, unless this is another try at the same move. An outage
// that has not ended carries over.
func (m *Machine) beginReport(r *radio, to spectrum.Channel) {
	t := &r.retune
	if t.report.began != 0 && t.report.To == to {
		return
	}
	e := Event{Radio: r.Name, From: r.Channel, To: to, Cause: t.cause, Manager: t.manager, Detail: t.detail}
	next := report{e, m.now + r.Lag, m.now + r.Lag, m.served(r), false}
	if t.report.began != 0 {
		next.downAt, next.awaited = t.report.downAt, t.report.awaited
	}
	m.endReport(r, false)
	t.report = next
}

func (m *Machine) tickReport(r *radio) {
	t := &r.retune
	if t.report.began == 0 || t.pending {
		return
	}
	mended := t.report.arrived && !slices.ContainsFunc(t.report.awaited, func(id algo.NodeID) bool {
		return !m.answered(id, t.report.began) && !m.letGo(id)
	})
	if mended || m.due(t.report.began+reportFor) {
		m.endReport(r, mended)
	}
}

func (m *Machine) letGo(id algo.NodeID) bool {
	n := m.neighbour(id)
	if l := m.lease; m.switching() && l.part(id) != nil {
		return !l.undone && !l.part(id).Up || l.undone && (n == nil || !n.up)
	}
	return n == nil || !n.up && n.lostAt == 0
}

func (m *Machine) endReport(r *radio, mended bool) {
	t := &r.retune
	if t.report.began == 0 {
		return
	}
	e := t.report.Event
	e.Ago, e.Outage = max(m.now-t.report.began, 0), -1
	if mended && len(t.report.awaited) > 0 {
		e.Outage = max(m.now-t.report.downAt, 0)
	}
	if !t.report.arrived {
		e.Detail = m.failure(r, e.To.Primary)
	}
	m.actions.Log, t.report = append(m.actions.Log, e), report{}
}

// failure says why a radio is not on a channel.
func (m *Machine) failure(r *radio, f spectrum.MHz) string {
	if r.retune.err != nil {
		return r.retune.err.Error()
	}
	return fmt.Sprintf("%s is not on channel %d", r.Name, f.Number())
}

func (m *Machine) reporting() bool {
	return slices.ContainsFunc(m.radios, func(r *radio) bool { return r.retune.report.began != 0 })
}
