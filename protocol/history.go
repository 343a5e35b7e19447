package protocol

import (
	"time"

	"github.com/dfrca/dfrca/protocol/internal/tuner"
)

// History is one router's latest moves, oldest first. Its texts are untrusted input.
type History struct {
	Router   string
	Answered bool
	Events   []Event
}

// Recall tells the router of a move from before its start, so that others can ask for it.
func (m *Machine) Recall(now time.Duration, e Event) {
	m.clock.Advance(now)
	m.history.Add(tuner.Move{
		Reason: tuner.Reason{Cause: tuner.Cause(e.Cause), Manager: e.Manager, Detail: e.Detail},
		Radio:  e.Radio, From: e.From, To: e.To, Ago: e.Ago, Outage: e.Outage, OfTraffic: e.OfTraffic, Failed: e.Failed,
	})
}

// AskHistories asks every router in view for its moves within some time, or with 0 for its latest.
func (m *Machine) AskHistories(now, within time.Duration) {
	m.clock.Advance(now)
	m.history.Ask(within)
}

// Histories returns the answers so far.
func (m *Machine) Histories(now time.Duration) (all []History) {
	m.clock.Advance(now)
	for _, r := range m.history.Routers() {
		h := History{Router: r.Name, Answered: r.Answered}
		for _, move := range r.Moves {
			h.Events = append(h.Events, eventOf(move))
		}
		all = append(all, h)
	}
	return all
}

func eventOf(m tuner.Move) Event {
	return Event{m.Ago, m.Radio, m.From, m.To, Cause(m.Cause), m.Manager, m.Outage, m.Detail, m.OfTraffic, m.Failed}
}
