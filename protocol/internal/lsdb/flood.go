package lsdb

import (
	"bytes"
	"cmp"
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/protocol/internal/adjacency"
	"github.com/dfrca/dfrca/protocol/internal/timer"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// Each router keeps a log of the records that it passes on, and multicasts what it appends.
// A neighbour that finds a gap asks for it by unicast. So records arrive reliably, and a
// mesh in which nothing changes sends none.

const (
	issueEvery    = time.Second            // the least time between two of our records, because each is flooded for six hops
	firstIssue    = 3 * time.Second        // after the start; the neighbours have answered by then, so one record names them all
	requestEvery  = 400 * time.Millisecond // longer than a round trip on a busy link
	entryOverhead = 24                     // the most bytes that an Entry takes beside its Body
)

// ownRecord says when to issue our record again.
type ownRecord struct {
	dirty   bool
	issueAt time.Duration // the earliest time

	// We may receive a record with our own id that is newer than ours, usually from before a
	// restart.
	newerCopySeen bool
	newerSeq      uint32
	reissues      int
	nextReissueAt time.Duration
}

// MarkDirty notes that our record may have changed.
func (db *DB) MarkDirty() {
	db.own.dirty = true
	db.clock.Wake(0)
}

// MarkUrgent is MarkDirty for a change that must not wait.
func (db *DB) MarkUrgent() {
	db.own.issueAt = 0
	db.MarkDirty()
}

// MarkTentative is MarkDirty for a change that another may soon replace.
func (db *DB) MarkTentative() {
	if !db.own.dirty {
		db.own.issueAt = max(db.own.issueAt, db.clock.Now+2*issueEvery)
	}
	db.MarkDirty()
}

func (db *DB) tickOwnRecord(build func() *wire.Record) {
	db.reissueIfSuperseded()
	at := db.own.issueAt
	if db.Self.Body == nil && db.links.Meters.WarmAt != 0 {
		at = max(at, db.links.Meters.WarmAt-adjacency.WarmUp+firstIssue)
	}
	if db.own.dirty && !db.links.Switching() && db.clock.Due(at) {
		db.issue(build())
	}
}

// issue makes a new version of our record, if it has changed.
func (db *DB) issue(record *wire.Record) {
	db.own.dirty = false
	if body := wire.EncodeRecord(record); !bytes.Equal(body, db.Self.Body) {
		db.own.issueAt = db.clock.Now + issueEvery
		if !db.links.Alone() {
			db.own.issueAt = max(db.own.issueAt, db.links.Meters.WarmAt) // the next record waits until the loads are known
		}
		db.replace(db.Self, wire.Entry{Node: db.Self.Node, Seq: db.Self.Seq + 1, Body: body}, record)
	}
}

func (db *DB) hearOwnRecord(seq uint32) {
	if o := &db.own; !o.newerCopySeen || wire.CompareSeq(seq, o.newerSeq) > 0 {
		o.newerCopySeen, o.newerSeq = true, seq
	}
	db.reissueIfSuperseded()
}

// reissueIfSuperseded numbers our record above the newer one. It does so less and less often,
// because two routers with the same id would otherwise flood the mesh.
func (db *DB) reissueIfSuperseded() {
	if o, entry := &db.own, db.Self.Entry; o.newerCopySeen && db.clock.Due(o.nextReissueAt) {
		entry.Seq = slices.MaxFunc([]uint32{entry.Seq, o.newerSeq}, wire.CompareSeq) + 1
		o.newerCopySeen, o.reissues, o.nextReissueAt = false, o.reissues+1, db.clock.Now+timer.Backoff(BatchFor, o.reissues, time.Hour)
		db.replace(db.Self, entry, db.Self.Record)
	}
}

// cursor is our place in a neighbour's log.
type cursor struct {
	have, head uint32 // how far we have received the log, and where it ends
	requestAt  time.Duration
}

// Reset forgets our place in the log of a neighbour that has restarted or gone.
func (db *DB) Reset(id algo.NodeID) { delete(db.cursors, id) }

// Receive handles the parts of a neighbour's message that concern records.
func (db *DB) Receive(from *adjacency.Pair, msg *wire.Message) {
	c := db.cursors[from.Node]
	if u := msg.Update; u != nil {
		for _, e := range u.Entries {
			db.learn(e)
		}
		c.head = max(c.head, u.To)
		if u.From <= c.have && u.To > c.have {
			c.have, c.requestAt = u.To, db.clock.Now+BatchFor/2
		}
	}
	if msg.Hello != nil {
		c.head = max(c.head, msg.Hello.Head)
	}
	db.cursors[from.Node] = c
	if c.have < c.head && (msg.Update != nil || msg.Hello != nil) {
		db.clock.Wake(BatchFor / 2)
	}
	if msg.Request != nil {
		db.links.Port.Unicast(from, &wire.Message{Update: db.update(msg.Request.From)})
	}
}

// update returns about a packet's worth of the log after a position.
func (db *DB) update(from uint32) *wire.Update {
	entries := slices.DeleteFunc(slices.Clone(db.Near), func(e *Entry) bool { return e.logPosition <= from })
	slices.SortFunc(entries, func(a, b *Entry) int { return cmp.Compare(a.logPosition, b.logPosition) })
	u, room := &wire.Update{From: from, To: db.Head}, wire.MaxBody-entryOverhead
	for i, e := range entries {
		room -= len(e.Body) + entryOverhead
		if room < 0 && i > 0 {
			u.To = e.logPosition - 1
			break
		}
		u.Entries = append(u.Entries, e.Entry)
	}
	return u
}

// Flood multicasts what is new in our log, and asks for what we lack of the neighbours' logs.
func (db *DB) Flood() {
	if db.applyAt != 0 { // a record that is newer than the log would be skipped
		return
	}
	if db.sent < db.Head {
		for db.sent < db.Head {
			u := db.update(db.sent)
			db.sent = u.To
			db.links.Port.Multicast(&wire.Message{Update: u}, func(k algo.RadioIndex) bool {
				return slices.ContainsFunc(db.links.Neighbours, func(n *adjacency.Neighbour) bool { return n.Up && n.Radio == k })
			})
		}
		db.links.TriggerHello(4 * adjacency.FastHello) // the hello's Head tells a neighbour that it has missed the update
	}
	for _, n := range db.links.Neighbours {
		c, p := db.cursors[n.ID], db.links.Busiest(n)
		if c.have < c.head && p != nil && db.clock.Due(c.requestAt) {
			db.links.Port.Unicast(p, &wire.Message{Request: &wire.Request{From: c.have}})
			db.cursors[n.ID] = cursor{c.have, c.head, db.clock.Schedule(requestEvery)}
		}
	}
}
