// Package history tells other routers of our latest moves, and gathers theirs when an operator asks.
// Times cross the air as ages, so the routers' clocks need not agree.
package history

import (
	"math"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/lsdb"
	"github.com/dfrca/dfrca/protocol/internal/timer"
	"github.com/dfrca/dfrca/protocol/internal/tuner"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// These keep an answer within a few packets.
const (
	maxMoves  = 20
	maxDetail = 160 // bytes
)

// Log holds our latest moves, and the answers to our last question.
type Log struct {
	clock *timer.Clock
	db    *lsdb.DB
	send  func([]algo.NodeID, wire.Relay)

	own     []dated
	asked   []algo.NodeID // nearest first
	answers map[algo.NodeID][]dated
}

type dated struct {
	tuner.Move
	at time.Duration
}

// Router is one router's part of the mesh's history.
type Router struct {
	Name     string
	Answered bool
	Moves    []tuner.Move
}

// New returns an empty Log.
func New(clock *timer.Clock, db *lsdb.DB, send func([]algo.NodeID, wire.Relay)) *Log {
	return &Log{clock: clock, db: db, send: send}
}

// Add takes note of a move of ours.
func (l *Log) Add(m tuner.Move) {
	l.own = append(l.own[max(0, len(l.own)-maxMoves+1):], dated{m, l.clock.Now - m.Ago})
}

// Ask asks every router in view, this one included, for its moves within some time, or with 0 for its latest.
func (l *Log) Ask(within time.Duration) {
	l.asked, l.answers = nil, map[algo.NodeID][]dated{}
	for _, e := range l.db.Near {
		l.asked = append(l.asked, e.Node)
		l.send(l.db.Route(e.Node), wire.Relay{HistoryRequest: &wire.HistoryRequest{Within: uint32(within.Seconds())}})
	}
}

// Receive handles a question or an answer.
func (l *Log) Receive(msg *wire.Relay) {
	if r := msg.HistoryRequest; r != nil {
		l.send(l.db.Route(msg.Route[0]), wire.Relay{History: l.encode(time.Duration(r.Within) * time.Second)})
	}
	if h := msg.History; h != nil && l.answers != nil && l.db.InView(msg.Route[0]) {
		l.answers[msg.Route[0]] = l.decode(h.Moves[:min(len(h.Moves), maxMoves)])
	}
}

// Routers returns what has come of the last question.
func (l *Log) Routers() (routers []Router) {
	for _, id := range l.asked {
		moves, answered := l.answers[id]
		r := Router{Name: l.db.Name(id), Answered: answered}
		for _, m := range moves {
			m.Ago = l.clock.Now - m.at
			r.Moves = append(r.Moves, m.Move)
		}
		routers = append(routers, r)
	}
	return routers
}

func (l *Log) encode(within time.Duration) *wire.History {
	h := new(wire.History)
	for _, m := range l.own {
		if ago := max(l.clock.Now-m.at, 0); within == 0 || ago <= within {
			h.Moves = append(h.Moves, wire.Move{
				Ago: uint64(ago.Milliseconds()), Radio: m.Radio, From: m.From.Primary, To: m.To.Primary, FromWidth: m.From.Width, ToWidth: m.To.Width,
				Cause: string(m.Cause), Manager: m.Manager, Detail: wire.Cut(m.Detail, maxDetail),
				Outage: int32(math.Floor(m.Outage.Seconds() * 1000)), OfTraffic: m.OfTraffic, Failed: m.Failed,
			})
		}
	}
	return h
}

func (l *Log) decode(moves []wire.Move) (decoded []dated) {
	for _, m := range moves {
		decoded = append(decoded, dated{tuner.Move{
			Reason: tuner.Reason{Cause: tuner.Cause(m.Cause), Manager: m.Manager, Detail: m.Detail}, Radio: m.Radio,
			From: spectrum.Channel{Primary: m.From, Width: m.FromWidth}, To: spectrum.Channel{Primary: m.To, Width: m.ToWidth},
			Outage: time.Duration(m.Outage) * time.Millisecond, OfTraffic: m.OfTraffic, Failed: m.Failed,
		}, l.clock.Now - time.Duration(m.Ago)*time.Millisecond})
	}
	return decoded
}
