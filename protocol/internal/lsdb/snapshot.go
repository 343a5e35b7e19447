package lsdb

import (
	"cmp"
	"math"
	"slices"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

const (
	maxPlanned      = 160     // routers in a snapshot, nearest first, which bounds a planning step
	metresPerDegree = 111_195 // along a meridian
)

// Snapshot is the view as the planners take it. Nothing changes it once it is made, so a
// job may read it from another goroutine.
type Snapshot struct {
	algo.Mesh
	Self    int            // our index in Routers
	Records []*wire.Record // by router
	hops    []int
	// consistent marks the routers that are safe to move: each link that is up leads to a router in
	// the snapshot, and both ends' records agree on it.
	consistent []bool
}

// Snapshot brings our record and the view up to date, and returns the view.
func (db *DB) Snapshot(model algo.Model, build func() *wire.Record) *Snapshot {
	if db.own.dirty && !db.links.Switching() {
		db.issue(build())
	}
	if db.applyAt != 0 {
		db.applyChanges()
	}
	return NewSnapshot(model, db.Near[:min(len(db.Near), maxPlanned)])
}

// Neighbourhood returns the routers within one hop, as their records stand.
func (db *DB) Neighbourhood() *Snapshot {
	return NewSnapshot(algo.DefaultModel(), slices.DeleteFunc(slices.Clone(db.Near), func(e *Entry) bool { return e.Hops > 1 }))
}

// NewSnapshot joins records into a mesh. The first is our own.
func NewSnapshot(model algo.Model, entries []*Entry) *Snapshot {
	s := &Snapshot{Mesh: algo.Mesh{Model: model}}
	var origin *wire.Position
	for _, e := range slices.SortedFunc(slices.Values(entries), func(a, b *Entry) int { return cmp.Compare(a.Node, b.Node) }) {
		origin = cmp.Or(origin, e.Record.Position)
		s.Routers = append(s.Routers, routerOf(e.Node, e.Record, origin))
		s.Records, s.hops, s.consistent = append(s.Records, e.Record), append(s.hops, e.Hops), append(s.consistent, true)
	}
	s.Self, _ = s.find(entries[0].Node)
	for u, record := range s.Records {
		for i := range record.Links {
			s.addLink(u, &record.Links[i])
		}
	}
	s.lendFigures()
	return s
}

// lendFigures gives each radio that cannot survey its channels the worst that its neighbours have measured.
func (s *Snapshot) lendFigures() {
	for _, l := range s.Links {
		for _, u := range l.Ends {
			for k, own := range s.Records[u].Radios {
				for _, theirs := range s.Records[l.Other(u)].Radios {
					for i := 0; own.Blind && i < len(theirs.Foreign); i++ {
						b := theirs.Foreign[i]
						if b.Frequency.Band() == own.Primary.Band() && !slices.ContainsFunc(own.Foreign, func(o wire.Busy) bool { return o.Frequency == b.Frequency }) {
							s.Routers[u].Radios[k].Foreign = append(s.Routers[u].Radios[k].Foreign, algo.Busy{Frequency: b.Frequency, Load: algo.Load(b.Percent) / 100})
						}
					}
				}
			}
		}
	}
}

func (s *Snapshot) find(id algo.NodeID) (int, bool) {
	return slices.BinarySearchFunc(s.Routers, id, func(r algo.Router, id algo.NodeID) int { return cmp.Compare(r.ID, id) })
}

// Name returns a router's name, or its id if it has none.
func (s *Snapshot) Name(u int) string { return cmp.Or(s.Records[u].Name, s.Routers[u].ID.String()) }

func routerOf(id algo.NodeID, record *wire.Record, origin *wire.Position) algo.Router {
	router := algo.Router{ID: id, Radios: make([]algo.Radio, len(record.Radios)), KeepAll: record.KeepAll}
	if p := record.Position; p != nil {
		east := math.Remainder((float64(p.Longitude)-float64(origin.Longitude))/wire.Degree, 360)
		router.Position = &algo.Point{
			X: east * metresPerDegree * math.Cos(float64(origin.Latitude)/wire.Degree*math.Pi/180),
			Y: (float64(p.Latitude) - float64(origin.Latitude)) / wire.Degree * metresPerDegree,
		}
	}
	for k, r := range record.Radios {
		router.Radios[k] = algo.Radio{
			Channel: r.Channel(), Home: r.HomeChannel(), Allowed: r.Allowed, Pinned: r.Pin != wire.Free, Moved: r.Planned(), Narrowest: r.Narrowest, PHY: r.PHY(),
			Before: r.Before, Unchecked: r.Unchecked,
		}
		if r.Unchecked != nil {
			router.Radios[k].Allowed = slices.Compact(slices.Sorted(slices.Values(slices.Concat(r.Allowed, r.Unchecked))))
		}
		for _, span := range r.Spans {
			router.Radios[k].Spans = append(router.Radios[k].Spans, spectrum.Span(span))
		}
		for _, b := range r.Foreign {
			router.Radios[k].Foreign = append(router.Radios[k].Foreign, algo.Busy{Frequency: b.Frequency, Load: algo.Load(b.Percent) / 100})
		}
	}
	return router
}

// addLink joins what both ends say of a link. Where they name different pairs, the end
// that sends more decides.
func (s *Snapshot) addLink(u int, ours *wire.Link) {
	v, ok := s.find(ours.Node)
	if !ok || u == v {
		s.consistent[u] = s.consistent[u] && !ours.Up
		return
	}
	theirs := s.Records[v].Link(s.Routers[u].ID)
	if theirs == nil {
		theirs = new(wire.Link)
	} else if v < u {
		return
	}
	l := algo.Link{Ends: [2]int{u, v}, Deaf: ours.Deaf | theirs.Deaf, Measured: measurements(ours, theirs)}
	l.Signal = (float64(cmp.Or(ours.Signal, theirs.Signal)) + float64(cmp.Or(theirs.Signal, ours.Signal))) / 2
	radios := [2]algo.RadioIndex{ours.Radio, ours.Remote}
	if theirs.Load > ours.Load {
		radios = [2]algo.RadioIndex{theirs.Remote, theirs.Radio}
	}
	f := s.Records[u].Channels().At(radios[0])
	l.Up = ours.Up && theirs.Up && f != 0 && f == s.Records[v].Channels().At(radios[1])
	if l.Up {
		l.Radios, l.Deaf = radios, l.Deaf&^spectrum.BandOf(f)
		l.Kept = s.keptPairs(l, ours.Kept, theirs.Kept)
		l.Load = [2]algo.Load{algo.Load(ours.Load) * wire.LoadUnit, algo.Load(theirs.Load) * wire.LoadUnit}
	} else if ours.Up || theirs.Up {
		s.consistent[u], s.consistent[v] = false, false
	}
	s.Links = append(s.Links, l)
}

// measurements merges the paths and demands that the two ends of a link report. It returns nil if
// neither reports a path.
func measurements(ours, theirs *wire.Link) *algo.Measurements {
	if len(ours.Paths)+len(theirs.Paths) == 0 {
		return nil
	}
	m := &algo.Measurements{Pace: float64(ours.Pace) / 100}
	if theirs.Demand > ours.Demand { // the end that sends more knows best
		m.Pace = float64(theirs.Pace) / 100
	}
	for side, l := range [2]*wire.Link{ours, theirs} {
		m.Demand[side] = float64(l.Demand) * wire.DemandUnit / 1e6
		for _, p := range l.Paths {
			path := algo.Path{Loss: float64(p.Loss), NoMargin: p.NoMargin}
			path.Radios[side], path.Radios[1-side] = p.Radio, p.Remote
			if i := slices.IndexFunc(m.Paths, func(o algo.Path) bool { return o.Radios == path.Radios }); i < 0 {
				m.Paths = append(m.Paths, path)
			} else {
				other := &m.Paths[i]
				other.Loss, other.NoMargin = (cmp.Or(other.Loss, path.Loss)+cmp.Or(path.Loss, other.Loss))/2, other.NoMargin || path.NoMargin
			}
		}
	}
	if len(ours.Paths) == 0 && ours.Load > 0 || len(theirs.Paths) == 0 && theirs.Load > 0 { // release 4fb2455 reports only its load
		m.Demand = [2]float64{ours.Mbps(), theirs.Mbps()}
	}
	return m
}

// LastPlan returns where the radios were before a restore, and whether any remembers that.
func (s *Snapshot) LastPlan() (plan algo.Plan, known bool) {
	plan = s.OnAir()
	for u, record := range s.Records {
		for k, r := range record.Radios {
			plan.Channels[u][k], plan.Widths[u][k], known = r.LastPrimary, r.LastWidth, known || r.LastPrimary != 0
		}
	}
	return plan, known
}

// keptPairs returns the pairs that either end of a link must keep, and whose radios share a channel
// now.
func (s *Snapshot) keptPairs(l algo.Link, ours, theirs algo.Pairs) (kept algo.Pairs) {
	for b, a := range theirs.All() {
		ours |= algo.PairOf(a, b)
	}
	for a, b := range ours.All() {
		if f := s.Records[l.Ends[0]].Channels().At(a); f != 0 && f == s.Records[l.Ends[1]].Channels().At(b) {
			kept |= algo.PairOf(a, b)
		}
	}
	return kept
}
