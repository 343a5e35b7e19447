package protocol

import (
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
)

// report is a move that belongs to no change. It is logged once the neighbours that
// the radio served have answered again, which measures its outage.
type report struct {
	Event
	began   time.Duration // zero if there is no such move
	awaited []algo.NodeID
}

func (m *Machine) beginReport(r *radio, to spectrum.Channel) {
	m.endReport(r, false)
	r.retune.report = report{Event{Radio: r.Name, From: r.Channel, To: to, Cause: r.retune.cause, Outage: -1}, m.now, m.served(r)}
}

func (m *Machine) tickReport(r *radio) {
	t := &r.retune
	if t.report.began == 0 || t.pending {
		return
	}
	if mended := m.reachedAll(t.report.awaited, t.report.began); mended || m.due(t.doneAt+recheckFor) {
		m.endReport(r, mended)
	}
}

func (m *Machine) endReport(r *radio, mended bool) {
	t := &r.retune
	if t.report.began == 0 || t.pending {
		return
	}
	e := t.report.Event
	if e.Ago = m.now - t.report.began; mended && len(t.report.awaited) > 0 {
		e.Outage = e.Ago
	}
	m.actions.Log, t.report = append(m.actions.Log, e), report{}
}

func (m *Machine) reporting() bool {
	return slices.ContainsFunc(m.radios, func(r *radio) bool { return r.retune.report.began != 0 })
}
