// Package merge joins the exports of several routers into one map. A router sees
// only the routers within six hops, so no single export shows a wider mesh whole.
package merge

import (
	"fmt"
	"slices"
	"strings"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/control"
	"github.com/dfrca/dfrca/daemon/meshmap"
)

// Export is what "dfrcactl export" printed on one router.
type Export struct {
	Name string // for messages
	*meshmap.Map
}

// merger holds the map while it grows.
type merger struct {
	meshmap.Map
	routers  map[string]int // by id
	links    map[[2]int]bool
	warnings []string
}

// Exports returns a map with every router and link of one or more exports, and
// warnings about what did not fit together. Where exports differ on a router or a
// link, the earliest in the list counts.
func Exports(exports []Export) (*meshmap.Map, []string, error) {
	for _, e := range exports {
		if len(e.Routes) > 0 || e.Air != nil || !slices.ContainsFunc(e.Nodes, func(n meshmap.Node) bool { return len(n.Channels) > 0 }) {
			return nil, nil, fmt.Errorf(`%s is not an export: only files that "dfrcactl export" wrote can be merged`, e.Name)
		}
	}
	m := merger{Map: *exports[0].Map, routers: map[string]int{}, links: map[[2]int]bool{}}
	m.Nodes, m.Links, m.Channels = nil, nil, map[spectrum.Band][]spectrum.Number{}
	if len(exports) > 1 {
		m.Label = fmt.Sprintf("The mesh as %d routers see it", len(exports))
	}
	for _, e := range exports {
		if e.Model != m.Model {
			m.warn("%s has other interference settings than %s, whose settings are used.", e.Name, exports[0].Name)
		}
		for band, list := range e.Channels {
			m.Channels[band] = slices.Compact(slices.Sorted(slices.Values(slices.Concat(m.Channels[band], list))))
		}
		m.addRouters(e)
		m.addLinks(e)
	}
	m.place(exports)
	if n := len(m.Islands()); n > 1 {
		m.warn("The exports form %d separate parts. If they are one mesh, add an export from a router between them.", n)
	}
	return &m.Map, m.warnings, nil
}

func (m *merger) warn(format string, args ...any) {
	m.warnings = append(m.warnings, control.Printable(fmt.Sprintf(format, args...)))
}

func (m *merger) addRouters(e Export) {
	var differ []string
	for _, n := range e.Nodes {
		u, known := m.routers[n.ID]
		if !known {
			n.Position = nil // place sets it
			m.routers[n.ID], m.Nodes = len(m.Nodes), append(m.Nodes, n)
		} else if !slices.Equal(channels(m.Nodes[u]), channels(n)) {
			differ = append(differ, n.Title())
		}
	}
	if len(differ) > 0 {
		m.warn("%s has other channels than an earlier export for %s. The earlier ones are used. Export from all routers at the same time.", e.Name, some(differ))
	}
}

func channels(n meshmap.Node) (all []spectrum.Channel) {
	for k := range n.Radios {
		all = append(all, n.Channel(k))
	}
	return all
}

func some(names []string) string {
	const shown = 3
	if len(names) > shown {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:shown], ", "), len(names)-shown)
	}
	return strings.Join(names, ", ")
}

func (m *merger) addLinks(e Export) {
	for _, l := range e.Links {
		ends := [2]meshmap.Node{e.Nodes[l.Ends[0]], e.Nodes[l.Ends[1]]}
		l.Ends = [2]int{m.routers[ends[0].ID], m.routers[ends[1].ID]}
		if m.links[l.Ends] {
			continue
		}
		m.links[l.Ends], m.links[[2]int{l.Ends[1], l.Ends[0]}] = true, true
		a, b := channels(m.Nodes[l.Ends[0]]), channels(m.Nodes[l.Ends[1]])
		if l.Radios != nil && (!slices.Equal(a, channels(ends[0])) || !slices.Equal(b, channels(ends[1]))) {
			l.Radios = sharedPair(a, b) // the export's pair refers to other radios
		}
		m.Links = append(m.Links, l)
	}
}

// sharedPair returns the first two radios that are on one channel, or nil.
func sharedPair(a, b []spectrum.Channel) *[2]int {
	for i, c := range a {
		if j := slices.IndexFunc(b, func(other spectrum.Channel) bool { return other.Primary == c.Primary }); j >= 0 && c.Primary != 0 {
			return &[2]int{i, j}
		}
	}
	return nil
}

// place gives the routers their positions. Each export counts metres from an origin
// of its own, so it is shifted onto a router that has been placed already.
func (m *merger) place(exports []Export) {
	positioned := func(n meshmap.Node) bool { return n.Position != nil }
	waiting := slices.DeleteFunc(slices.Clone(exports), func(e Export) bool { return !slices.ContainsFunc(e.Nodes, positioned) })
	if len(waiting) == 0 {
		return
	}
	m.placeShifted(waiting[0], algo.Point{})
	for i := 0; i < len(waiting); i++ {
		if shift, ok := m.shift(waiting[i]); ok {
			m.placeShifted(waiting[i], shift)
			waiting, i = slices.Delete(waiting, i, i+1), -1 // an earlier one may fit now
		}
	}
	for _, e := range waiting {
		m.warn("%s shares no router that has a position with the exports before it, so its positions are left out.", e.Name)
	}
}

// shift returns what to add to an export's positions, if any of its routers is placed.
func (m *merger) shift(e Export) (algo.Point, bool) {
	for _, n := range e.Nodes {
		if placed := m.Nodes[m.routers[n.ID]].Position; placed != nil && n.Position != nil {
			return algo.Point{X: placed.X - n.Position.X, Y: placed.Y - n.Position.Y}, true
		}
	}
	return algo.Point{}, false
}

func (m *merger) placeShifted(e Export, shift algo.Point) {
	for _, n := range e.Nodes {
		if merged := &m.Nodes[m.routers[n.ID]]; merged.Position == nil && n.Position != nil {
			merged.Position = &algo.Point{X: n.Position.X + shift.X, Y: n.Position.Y + shift.Y}
		}
	}
}
