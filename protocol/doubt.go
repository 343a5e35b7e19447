package protocol

import (
	"slices"
	"time"

	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// doubt is a change that we had verified when we were stopped. It may have stood
// or been undone, and our radios must end where the others' did. If it is still
// under way, our neighbours' hellos tell how it ends. If it is over, it stood only
// if we find someone on the new channels.
type doubt struct {
	change uint64        // 0 if there is none
	undoAt time.Duration // as a neighbour has told us; zero if none has
}

func (m *Machine) hearOfDoubt(p *wire.Progress) {
	switch d := &m.doubt; {
	case d.change != p.Change:
	case p.Stage == wire.Confirmed:
		m.endDoubt(true)
	case p.Stage == wire.Committed:
		d.undoAt = m.fromCountdown(p.Countdown) + undoAfter
		m.hurry(hurriedHello)
	}
}

func (m *Machine) tickDoubt() {
	d := &m.doubt
	if d.change == 0 || m.warmAt == 0 {
		return
	}
	switch {
	case d.undoAt != 0 && m.due(d.undoAt):
		m.endDoubt(false)
	case d.undoAt == 0 && m.due(m.warmAt):
		m.endDoubt(slices.ContainsFunc(m.peers, func(p *peer) bool { return p.up && p.radio.other != 0 }))
	}
}

func (m *Machine) endDoubt(stood bool) {
	m.doubt = doubt{}
	for _, r := range m.radios {
		if back := r.other; back != 0 && !stood {
			r.other = r.want
			m.aim(r, back, reason{cause: CauseUndo})
		} else {
			r.other = 0
		}
	}
	m.store()
}
