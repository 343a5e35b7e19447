package protocol

import (
	"bytes"
	"cmp"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// outOfView is the distance of a router that no chain of records leads to.
const outOfView = math.MaxInt

// view holds the records of the routers nearby. A record needs no refreshing: it
// counts for as long as links that are up lead to its router.
type view struct {
	entries map[algo.NodeID]*entry
	self    *entry
	near    []*entry // within viewHops, nearest first
	head    uint32   // the last position in our log
	sent    uint32   // how much of the log we have multicast

	stale     bool // our own record may be out of date
	changed   bool // some record has
	rewired   bool // so that near may be out of date
	missingAt time.Duration
	publishAt time.Duration
	flushAt   time.Duration
	sweepAt   time.Duration
	rival     rival
}

type entry struct {
	wire.Entry
	record *wire.Record
	news   news // what changed in it since the planner last looked
	hops   int
	leftAt time.Duration // when it went out of view
	logged uint32        // its position in our log; 0 if we do not pass it on
}

func (v *view) start(id algo.NodeID) {
	v.self = &entry{Entry: wire.Entry{Node: id}, record: new(wire.Record)}
	v.entries, v.near = map[algo.NodeID]*entry{id: v.self}, []*entry{v.self}
}

func (m *Machine) hops(id algo.NodeID) int {
	if e := m.view.entries[id]; e != nil {
		return e.hops
	}
	return outOfView
}

func (m *Machine) inView(id algo.NodeID) bool { return m.hops(id) != outOfView }

// name returns a router's name, or its id if it has none or ours: routers often
// keep their factory name.
func (m *Machine) name(id algo.NodeID) string {
	if e := m.view.entries[id]; e != nil && e.record.Name != "" && (id == m.id || e.record.Name != m.config.Name) {
		return e.record.Name
	}
	return id.String()
}

// owner returns the router that a radio belongs to, among those in view and our
// lost neighbours, or 0.
func (m *Machine) owner(mac MAC) algo.NodeID {
	address := mac.wire()
	owns := func(e *entry) bool {
		return e != nil && slices.ContainsFunc(e.record.Radios, func(r wire.Radio) bool { return r.MAC == address })
	}
	for _, n := range m.neighbours {
		if owns(m.view.entries[n.id]) {
			return n.id
		}
	}
	if i := slices.IndexFunc(m.view.near, owns); i >= 0 {
		return m.view.near[i].Node
	}
	return 0
}

// learn takes in a record, if it is newer than the one we have.
func (m *Machine) learn(in wire.Entry) {
	v := &m.view
	e := v.entries[in.Node]
	if e != nil && cmp.Or(wire.CompareSeq(in.Seq, e.Seq), bytes.Compare(in.Body, e.Body)) <= 0 {
		return
	}
	if e == v.self {
		if !v.rival.heard || wire.CompareSeq(in.Seq, v.rival.seq) > 0 {
			v.rival.heard, v.rival.seq = true, in.Seq
		}
		m.tickRival()
		return
	}
	shared, err := wire.Intern(in.Body)
	if err != nil {
		m.counters.Dropped.Malformed++
		return
	}
	record := &shared.Record
	if in.Body = shared.Body; e == nil {
		if len(v.entries) == maxRecords {
			return
		}
		e = &entry{record: record, hops: outOfView, leftAt: m.now, news: moved}
		v.entries[in.Node] = e
	}
	m.replace(e, in, record)
}

func (m *Machine) replace(e *entry, in wire.Entry, record *wire.Record) {
	e.news |= compare(e.record, record)
	m.view.rewired = m.view.rewired || e.Body == nil || !slices.EqualFunc(e.record.Links, record.Links, func(a, b wire.Link) bool {
		return a.Node == b.Node && a.Up == b.Up
	})
	e.Entry, e.record, e.logged = in, record, 0
	m.view.changed = true
	m.flushSoon()
}

// crowded stretches a delay where many routers are in view. Their records then share
// packets, and their managers seldom take turns at the same moment.
func (m *Machine) crowded(d time.Duration) time.Duration {
	return d * time.Duration(min(max(len(m.view.near), crowd), maxPlanned)) / crowd
}

func (m *Machine) flushSoon() {
	if m.view.flushAt == 0 {
		m.view.flushAt = m.after(m.crowded(batchFor))
		m.due(m.view.flushAt)
	}
}

func (m *Machine) tickView() {
	m.tickRival()
	v := &m.view
	if v.stale && !m.switching() && m.due(max(v.publishAt, m.firstPublishAt())) {
		m.publish()
	}
	if v.changed && m.due(v.flushAt) {
		m.digest()
	}
	if m.now >= v.sweepAt {
		v.sweepAt = m.now + time.Minute
		m.sweepView()
	}
}

// digest takes in the records that have changed, and logs those that our neighbours
// have yet to get from us.
func (m *Machine) digest() {
	v := &m.view
	if v.rewired {
		m.measureHops()
	}
	v.changed, v.rewired, v.flushAt = false, false, 0
	for _, e := range v.near {
		if e.logged == 0 && e.hops < viewHops && e.Body != nil {
			v.head++
			e.logged = v.head
		}
		m.notice(e)
	}
}

func (m *Machine) measureHops() {
	v := &m.view
	before := slices.Clone(v.near)
	for _, e := range before[1:] {
		e.hops, e.leftAt = outOfView, m.now
	}
	v.near = v.near[:1]
	missing := false
	for i := 0; i < len(v.near) && v.near[i].hops < viewHops; i++ {
		for _, l := range v.near[i].record.Links {
			if !l.Up {
				continue
			}
			if e := v.entries[l.Node]; e == nil {
				missing = true
			} else if e.hops == outOfView {
				e.hops = v.near[i].hops + 1
				v.near = append(v.near, e)
			}
		}
	}
	if !missing {
		v.missingAt = 0
	} else if v.missingAt == 0 {
		v.missingAt = m.now
	}
	for _, e := range before {
		if e.hops >= viewHops {
			e.logged = 0
		}
	}
}

// sweepView forgets routers that have long been out of view.
func (m *Machine) sweepView() {
	for _, n := range m.neighbours {
		if n.up || m.inView(n.id) {
			n.seenAt = m.now
		} else if !m.within(forgetAfter, n.seenAt) {
			m.forget(n)
		}
	}
	keep := keepRecords
	if len(m.view.entries) == maxRecords {
		keep = 0
	}
	maps.DeleteFunc(m.view.entries, func(id algo.NodeID, e *entry) bool {
		return e.hops == outOfView && !m.within(keep, e.leftAt) && m.neighbour(id) == nil
	})
	if at := m.view.missingAt; at != 0 && !m.within(silence, at) {
		for _, n := range m.neighbours {
			n.cursor = 0
		}
	}
}
