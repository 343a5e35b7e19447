package protocol

import (
	"cmp"
	"math"
	"slices"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/refine"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// metresPerDegree is along a meridian.
const metresPerDegree = 111_195

// snapshot is the view as the planners take it. Nothing changes it once it is
// made, so a Job may read it from another goroutine.
type snapshot struct {
	algo.Mesh
	self    int
	records []*wire.Record // by router
	hops    []int
	// settled marks the routers whose links all lead to routers that are here,
	// and whose records agree with theirs.
	settled []bool
}

func (m *Machine) snapshot() *snapshot {
	if m.view.stale && !m.switching() {
		m.publish()
	}
	if m.view.changed {
		m.digest()
	}
	entries := slices.Clone(m.view.near[:min(len(m.view.near), maxPlanned)])
	slices.SortFunc(entries, func(a, b *entry) int { return cmp.Compare(a.Node, b.Node) })
	s := &snapshot{Mesh: algo.Mesh{Model: m.config.Model}}
	var origin *wire.Position
	for _, e := range entries {
		origin = cmp.Or(origin, e.record.Position)
		s.Routers = append(s.Routers, routerOf(e.Node, e.record, origin))
		s.records, s.hops, s.settled = append(s.records, e.record), append(s.hops, e.hops), append(s.settled, true)
	}
	s.self, _ = s.find(m.id)
	for u, record := range s.records {
		for i := range record.Links {
			s.addLink(u, &record.Links[i])
		}
	}
	return s
}

func (s *snapshot) find(id algo.NodeID) (int, bool) {
	return slices.BinarySearchFunc(s.Routers, id, func(r algo.Router, id algo.NodeID) int { return cmp.Compare(r.ID, id) })
}

func routerOf(id algo.NodeID, record *wire.Record, origin *wire.Position) algo.Router {
	router := algo.Router{ID: id, Radios: make([]algo.Radio, len(record.Radios))}
	if p := record.Position; p != nil {
		east := math.Remainder((float64(p.Longitude)-float64(origin.Longitude))/degree, 360)
		router.Position = &algo.Point{
			X: east * metresPerDegree * math.Cos(float64(origin.Latitude)/degree*math.Pi/180),
			Y: (float64(p.Latitude) - float64(origin.Latitude)) / degree * metresPerDegree,
		}
	}
	for k, r := range record.Radios {
		router.Radios[k] = algo.Radio{Channel: channelOf(r), Allowed: r.Allowed, Pinned: r.Pin != wire.Free}
		for _, b := range r.Foreign {
			router.Radios[k].Foreign = append(router.Radios[k].Foreign, algo.Busy{Frequency: b.Frequency, Load: algo.Load(b.Percent) / 100})
		}
	}
	return router
}

// addLink joins what both ends say of a link. Where they name different pairs,
// the end that sends more decides.
func (s *snapshot) addLink(u int, ours *wire.Link) {
	v, ok := s.find(ours.Node)
	if !ok || u == v {
		s.settled[u] = s.settled[u] && !ours.Up
		return
	}
	theirs := s.records[v].Link(s.Routers[u].ID)
	if theirs == nil {
		theirs = new(wire.Link)
	} else if v < u {
		return
	}
	l := algo.Link{Ends: [2]int{u, v}, Radios: [2]algo.RadioIndex{ours.Radio, ours.Remote}, Signal: float64(cmp.Or(ours.Signal, theirs.Signal))}
	l.Deaf = ours.Deaf | theirs.Deaf
	if ours.Signal != 0 && theirs.Signal != 0 {
		l.Signal = (float64(ours.Signal) + float64(theirs.Signal)) / 2
	}
	if theirs.Load > ours.Load {
		l.Radios = [2]algo.RadioIndex{theirs.Remote, theirs.Radio}
	}
	a, b := s.Routers[u].Radios, s.Routers[v].Radios
	l.Up = ours.Up && theirs.Up && int(l.Radios[0]) < len(a) && int(l.Radios[1]) < len(b) &&
		a[l.Radios[0]].Channel.Primary != 0 && a[l.Radios[0]].Channel.Primary == b[l.Radios[1]].Channel.Primary
	switch {
	case l.Up:
		l.Deaf &^= spectrum.BandOf(a[l.Radios[0]].Channel.Primary)
		l.Load = [2]algo.Load{algo.Load(ours.Load) * wire.LoadUnit, algo.Load(theirs.Load) * wire.LoadUnit}
	case ours.Up || theirs.Up:
		s.settled[u], s.settled[v] = false, false
		fallthrough
	default:
		l.Radios = [2]algo.RadioIndex{}
	}
	s.Links = append(s.Links, l)
}

// lifting returns the snapshot as it would be without one kind of pin.
func (s *snapshot) lifting(pin wire.Pin) *snapshot {
	lifted := *s
	lifted.Routers = slices.Clone(s.Routers)
	for u, record := range s.records {
		radios := slices.Clone(s.Routers[u].Radios)
		for k, r := range record.Radios {
			radios[k].Pinned = radios[k].Pinned && r.Pin != pin
		}
		lifted.Routers[u].Radios = radios
	}
	return &lifted
}

// region returns the routers nearby that are safe to move.
func (s *snapshot) region(seed uint64) refine.Region {
	r := refine.Region{Mesh: &s.Mesh, Seed: seed}
	for u, record := range s.records {
		r.Movable = append(r.Movable, s.settled[u] && s.hops[u] <= regionHops)
		r.KeepAll = append(r.KeepAll, record.KeepAll)
	}
	return r
}

// routes returns a shortest route from us to each router under a plan, or nil.
func (s *snapshot) routes(plan algo.Plan) [][]algo.NodeID {
	routes := make([][]algo.NodeID, len(s.Routers))
	routes[s.self] = []algo.NodeID{s.Routers[s.self].ID}
	linksAt := s.LinksAt()
	for queue := []int{s.self}; len(queue) > 0; queue = queue[1:] {
		u := queue[0]
		for _, e := range linksAt[u] {
			if v := s.Links[e].Other(u); plan.Links[e].Up && routes[v] == nil {
				routes[v] = append(slices.Clone(routes[u]), s.Routers[v].ID)
				queue = append(queue, v)
			}
		}
	}
	return routes
}
