package protocol

import (
	"cmp"
	"slices"

	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// Each router keeps a log of the records that it passes on, and multicasts what
// it appends. A neighbour that finds a gap asks for it by unicast. So records
// arrive reliably, and a mesh in which nothing changes sends none.

// entryOverhead bounds what an Entry takes beside its Body.
const entryOverhead = 24

// update returns about a packet's worth of the log after a position.
func (v *view) update(from uint32) *wire.Update {
	var entries []*entry
	for _, e := range v.near {
		if e.logged > from {
			entries = append(entries, e)
		}
	}
	slices.SortFunc(entries, func(a, b *entry) int { return cmp.Compare(a.logged, b.logged) })
	u := &wire.Update{From: from, To: v.head}
	room := wire.MaxBody - entryOverhead
	for i, e := range entries {
		if room -= len(e.Body) + entryOverhead; room < 0 && i > 0 {
			u.To = e.logged - 1
			break
		}
		u.Entries = append(u.Entries, e.Entry)
	}
	return u
}

func (m *Machine) tickSync() {
	v := &m.view
	if v.changed { // a record that is newer than the log would be skipped
		return
	}
	if v.sent < v.head {
		needed := m.coupledRadios()
		for v.sent < v.head {
			u := v.update(v.sent)
			m.multicast(&wire.Message{Update: u}, func(r *radio) bool { return needed[r.index] })
			v.sent = u.To
		}
		m.hurry(4 * hurriedHello)
	}
	for _, n := range m.neighbours {
		if p := m.busiest(n); n.cursor < n.head && p != nil && m.due(n.requestAt) {
			m.unicast(p, &wire.Message{Request: &wire.Request{From: n.cursor}})
			n.requestAt = m.after(requestEvery)
			m.due(n.requestAt)
		}
	}
}

// coupledRadios marks the radios that together reach every neighbour.
func (m *Machine) coupledRadios() (needed [wire.MaxRadios]bool) {
	for _, n := range m.neighbours {
		needed[n.radio] = needed[n.radio] || n.up
	}
	return needed
}

func (m *Machine) handleUpdate(n *neighbour, u *wire.Update) {
	for _, e := range u.Entries {
		m.learn(e)
	}
	if u.From <= n.cursor && u.To > n.cursor {
		n.cursor = u.To
		n.requestAt = m.now + batchFor/2
	}
	m.noteHead(n, u.To)
}

func (m *Machine) noteHead(n *neighbour, head uint32) {
	if n.head = max(n.head, head); n.cursor < n.head {
		m.wake(batchFor / 2)
	}
}
