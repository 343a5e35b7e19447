// Package lsdb is the link-state database. It holds the records of the routers nearby,
// issues our own, and floods both.
package lsdb

import (
	"bytes"
	"cmp"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/algo/speed"
	"github.com/dfrca/dfrca/protocol/internal/adjacency"
	"github.com/dfrca/dfrca/protocol/internal/timer"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

const (
	// outOfView is the distance of a router that no chain of records leads to.
	outOfView = math.MaxInt
	// BatchFor is how long changes wait for others that can share their packet.
	BatchFor = 100 * time.Millisecond

	largeView   = 50               // with more routers in view than this, longer delays save many packets
	keepRecords = 10 * time.Minute // after their router has left the view, so that a flapping link needs no new flood
	maxRecords  = 1024             // bounds our memory; six hops of a dense mesh hold a few hundred
)

// DB holds the records. A record needs no refreshing: it counts for as long as links that
// are up lead to its router.
type DB struct {
	Self      *Entry
	Near      []*Entry // the routers in view, nearest first
	Head      uint32   // the last position in our log
	Malformed uint64   // records that could not be read
	// Former is our record from before we started, if a neighbour still had it.
	Former *wire.Record

	clock   *timer.Clock
	links   *adjacency.Table
	entries map[algo.NodeID]*Entry
	cursors map[algo.NodeID]cursor
	sent    uint32 // how much of the log we have multicast
	changes []Change

	applyAt         time.Duration // zero unless some record has changed
	topologyChanged bool          // links have changed, so Near may be out of date
	missingSince    time.Duration // when a link first led to a router whose record we lack; zero if none does
	expireAt        time.Duration
	own             ownRecord
}

// Entry is one router's record, and its place in our view.
type Entry struct {
	wire.Entry
	Record *wire.Record
	Hops   int

	changed     Aspects       // what has changed since applyChanges last ran
	leftAt      time.Duration // when it went out of view
	linkUpAt    time.Duration // when we last learnt that a link of it had come up again
	logPosition uint32        // its position in our log; 0 if we do not pass it on
}

// emptyRecord stands for the record of a router that we have none of.
var emptyRecord = new(wire.Record)

// New returns a DB that holds only our own record, which is empty.
func New(id algo.NodeID, clock *timer.Clock, links *adjacency.Table) *DB {
	self := &Entry{Entry: wire.Entry{Node: id}, Record: emptyRecord}
	return &DB{Self: self, Near: []*Entry{self}, clock: clock, links: links, entries: map[algo.NodeID]*Entry{id: self}, cursors: map[algo.NodeID]cursor{}}
}

// Record returns a router's record. It is empty if we have none.
func (db *DB) Record(id algo.NodeID) *wire.Record {
	if e := db.entries[id]; e != nil {
		return e.Record
	}
	return emptyRecord
}

// LinkToUs returns what a router's record says of its link to us, or nil.
func (db *DB) LinkToUs(id algo.NodeID) *wire.Link { return db.Record(id).Link(db.Self.Node) }

// Channels returns the channels that a router has advertised.
func (db *DB) Channels(id algo.NodeID) wire.Channels { return db.Record(id).Channels() }

// Hops returns the distance to a router, or outOfView.
func (db *DB) Hops(id algo.NodeID) int {
	if e := db.entries[id]; e != nil {
		return e.Hops
	}
	return outOfView
}

// LinkUpAt returns when we last learnt that a link of a router in view had come up again, or 0.
func (db *DB) LinkUpAt(id algo.NodeID) time.Duration { return db.entries[id].linkUpAt }

// InView reports whether links that are up lead to a router within wire.ViewHops.
func (db *DB) InView(id algo.NodeID) bool { return db.Hops(id) != outOfView }

// Name returns a router's name. It returns the id instead if the name is empty or the
// same as ours, because routers often keep their factory name.
func (db *DB) Name(id algo.NodeID) string {
	if name := db.Record(id).Name; name != "" && (id == db.Self.Node || name != db.Self.Record.Name) {
		return name
	}
	return id.String()
}

// Owner returns the neighbour or the router in view that a radio belongs to, or 0.
func (db *DB) Owner(mac wire.MAC) algo.NodeID {
	owns := func(r *wire.Record) bool {
		return slices.ContainsFunc(r.Radios, func(r wire.Radio) bool { return r.MAC == mac })
	}
	for _, n := range db.links.Neighbours {
		if owns(db.Record(n.ID)) {
			return n.ID
		}
	}
	if i := slices.IndexFunc(db.Near, func(e *Entry) bool { return owns(e.Record) }); i >= 0 {
		return db.Near[i].Node
	}
	return 0
}

// RunsAccessPoint reports whether an access point moves with a radio of some router in view.
func (db *DB) RunsAccessPoint(bssid wire.MAC) bool {
	return slices.ContainsFunc(db.Near, func(e *Entry) bool {
		return slices.ContainsFunc(e.Record.Radios, func(r wire.Radio) bool { return slices.Contains(r.AccessPoints, bssid) })
	})
}

// Subgraph returns the records of the routers in view that links on one channel join to us, ours first.
func (db *DB) Subgraph(f spectrum.MHz) []*wire.Record {
	found := []*wire.Record{db.Self.Record}
	for i := 0; i < len(found); i++ {
		for _, l := range found[i].Links {
			next := db.Record(l.Node)
			onChannel := slices.ContainsFunc(next.Radios, func(r wire.Radio) bool { return r.Primary == f })
			if l.Up && onChannel && !l.Deaf.Has(f) && db.InView(l.Node) && !slices.Contains(found, next) {
				found = append(found, next)
			}
		}
	}
	return found
}

// OwnerInView reports whether a radio belongs to a router in view.
func (db *DB) OwnerInView(mac wire.MAC) bool { return db.InView(db.Owner(mac)) }

// Route returns a shortest route from us to a router in view, or nil.
func (db *DB) Route(id algo.NodeID) []algo.NodeID {
	if !db.InView(id) {
		return nil
	}
	route := make([]algo.NodeID, db.Hops(id)+1)
	for hops := len(route) - 1; hops > 0; hops-- {
		links := db.Record(id).Links
		i := slices.IndexFunc(links, func(l wire.Link) bool { return l.Up && db.Hops(l.Node) == hops-1 })
		if i < 0 {
			return nil
		}
		route[hops], id = id, links[i].Node
	}
	route[0] = id
	return route
}

// LinkIsRedundant reports whether we can do without our own link to a neighbour: it sends us no
// traffic, and links that are not poor lead to it.
func (db *DB) LinkIsRedundant(id algo.NodeID) bool {
	if back := db.LinkToUs(id); back != nil && back.Load > 0 {
		return false
	}
	hops := map[algo.NodeID]int{db.Self.Node: 0}
	for queue := []algo.NodeID{db.Self.Node}; len(queue) > 0 && hops[queue[0]] < wire.ViewHops; queue = queue[1:] {
		from := queue[0]
		for _, l := range db.Record(from).Links {
			back := db.Record(l.Node).Link(from)
			_, seen := hops[l.Node]
			sound := l.Up && !l.Poor && back != nil && back.Up && !back.Poor
			direct := from == db.Self.Node && l.Node == id
			if seen || !sound || direct {
				continue
			}
			hops[l.Node], queue = hops[from]+1, append(queue, l.Node)
		}
	}
	return hops[id] > 0
}

// LostByOthers reports whether some other router in view has lost its link to a router, although
// that router's own record still has the link up. A router that dies leaves such a record behind.
// Poor links do not count.
func (db *DB) LostByOthers(id algo.NodeID) bool {
	return slices.ContainsFunc(db.Record(id).Links, func(l wire.Link) bool {
		back := db.Record(l.Node).Link(id)
		return l.Up && l.Node != db.Self.Node && db.InView(l.Node) && back != nil && !back.Up && !back.Poor
	})
}

// LoadOn returns the airtime that we and the routers within some hops take on a channel. Where a driver
// does not count that, it follows from the traffic.
func (db *DB) LoadOn(f spectrum.MHz, hops int) (load algo.Load) {
	for i := 0; i < len(db.Near) && db.Near[i].Hops <= hops; i++ {
		record := db.Near[i].Record
		for k, r := range record.Radios {
			overlap := spectrum.Overlap(spectrum.Fit(f, 20), r.Channel())
			if overlap == 0 {
				continue
			}
			own := algo.Load(r.Own) * wire.OwnUnit
			for _, l := range record.Links {
				if r.Own == 0 && l.Up && l.Load > 0 && int(l.Radio) == k {
					own += speed.Airtime(l.Mbps(), l.Mbps()/float64(algo.Load(l.Load)*wire.LoadUnit))
				}
			}
			load += own * algo.Load(overlap)
		}
	}
	return load
}

// ScaleDelay lengthens a delay in proportion where many routers are in view.
func (db *DB) ScaleDelay(d time.Duration) time.Duration {
	return d * time.Duration(min(max(len(db.Near), largeView), maxPlanned)) / largeView
}

// learn stores a record, if it is newer than the one that we have.
func (db *DB) learn(in wire.Entry) {
	e := db.entries[in.Node]
	if e != nil && cmp.Or(wire.CompareSeq(in.Seq, e.Seq), bytes.Compare(in.Body, e.Body)) <= 0 {
		return
	}
	if e == db.Self {
		db.hearOwnRecord(in.Seq)
		if db.Former == nil {
			db.Former, _ = wire.DecodeRecord(in.Body) // one that cannot be read teaches nothing
		}
		return
	}
	shared, err := wire.Intern(in.Body)
	if err != nil {
		db.Malformed++
		return
	}
	in.Body = shared.Body
	if e == nil {
		if len(db.entries) == maxRecords {
			return
		}
		e = &Entry{Record: &shared.Record, Hops: outOfView, leftAt: db.clock.Now, changed: Plan}
		db.entries[in.Node] = e
	}
	db.replace(e, in, &shared.Record)
}

func (db *DB) replace(e *Entry, in wire.Entry, record *wire.Record) {
	db.topologyChanged = db.topologyChanged || e.Body == nil || !slices.EqualFunc(e.Record.Links, record.Links, func(a, b wire.Link) bool {
		return a.Node == b.Node && a.Up == b.Up
	})
	for _, l := range record.Links {
		if was := e.Record.Link(l.Node); l.Up && was != nil && !was.Up {
			e.linkUpAt = db.clock.Now
		}
	}
	e.Entry, e.Record, e.logPosition, e.changed = in, record, 0, e.changed|compare(e.Record, record)
	if db.applyAt == 0 {
		db.applyAt = db.clock.Schedule(db.ScaleDelay(BatchFor))
	}
}

// Tick issues our record if it is due, calling build for it, and applies changed records to the view.
func (db *DB) Tick(build func() *wire.Record) {
	db.tickOwnRecord(build)
	if db.applyAt != 0 && db.clock.Due(db.applyAt) {
		db.applyChanges()
	}
	if db.clock.Now >= db.expireAt {
		db.expireAt = db.clock.Now + time.Minute
		db.expire()
	}
}

// applyChanges brings the view up to date, and logs the records that our neighbours have yet to get.
func (db *DB) applyChanges() {
	if db.topologyChanged {
		db.measureHops()
	}
	db.topologyChanged, db.applyAt = false, 0
	for _, e := range db.Near {
		if e.logPosition == 0 && e.Hops < wire.ViewHops && e.Body != nil {
			db.Head++
			e.logPosition = db.Head
		}
		if e.changed != 0 {
			db.changes, e.changed = append(db.changes, Change{e.changed, e.Hops}), 0
		}
	}
}

func (db *DB) measureHops() {
	before := slices.Clone(db.Near)
	for _, e := range before[1:] {
		e.Hops, e.leftAt = outOfView, db.clock.Now
	}
	missingSince := cmp.Or(db.missingSince, db.clock.Now)
	db.Near, db.missingSince = db.Near[:1], 0
	for i := 0; i < len(db.Near) && db.Near[i].Hops < wire.ViewHops; i++ {
		for _, l := range db.Near[i].Record.Links {
			if e := db.entries[l.Node]; l.Up && e == nil {
				db.missingSince = missingSince
			} else if l.Up && e.Hops == outOfView {
				e.Hops, db.Near = db.Near[i].Hops+1, append(db.Near, e)
			}
		}
	}
	for _, e := range before {
		if e.Hops >= wire.ViewHops {
			e.logPosition = 0
		}
	}
}

// expire forgets the routers that have long been out of view. If a record is still missing,
// it asks the neighbours for their whole logs again.
func (db *DB) expire() {
	db.links.Expire(db.InView)
	full := len(db.entries) == maxRecords
	maps.DeleteFunc(db.entries, func(id algo.NodeID, e *Entry) bool {
		return e.Hops == outOfView && (full || !db.clock.Within(keepRecords, e.leftAt)) && db.links.Neighbour(id) == nil
	})
	if db.missingSince != 0 && !db.clock.Within(adjacency.Silence, db.missingSince) {
		for id, c := range db.cursors {
			db.cursors[id] = cursor{head: c.head, requestAt: c.requestAt}
		}
	}
}
