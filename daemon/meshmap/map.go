// Package meshmap reads, writes and generates maps of whole meshes: the input
// and output of a simulation, and the export of a live mesh.
package meshmap

import (
	"cmp"
	"slices"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/internal/text"
)

// Map is a mesh with its traffic. It is also a plan when its nodes have
// Channels and its links have Radios.
type Map struct {
	Label       string
	Model       algo.Model
	Channels    map[spectrum.Band][]spectrum.Number // allowed in each band, ascending
	Routes      []Route
	Nodes       []Node
	Links       []Link  // wireless, and at most one for each pair of nodes
	Air         *Air    // nil if the map does not describe it
	Country     string  // an ISO 3166 code in capitals, or empty
	RadarPerDay float64 // how often each router hears radar, while it is on a DFS channel
}

// Node is a router.
type Node struct {
	ID       string      // unique and untrusted
	Name     string      // untrusted; may be empty
	Position *algo.Point // metres east and north; nil if unknown
	Gateway  bool
	Radios   []spectrum.Band
	Channels []spectrum.Number // one for each radio, 0 if it is down; only in a plan
	Widths   []spectrum.MHz    // one for each radio; nil means 20 MHz
	Setup    Setup
}

// Link joins two routers that are in range of each other.
type Link struct {
	Ends   [2]int     // indices into Map.Nodes
	Mbps   [2]float64 // what each end sends to the other
	Radios *[2]int    // the radio at each end that carries it; only in a plan
	Signal float64    // dBm, or 0 if unknown
}

// Route is one end-to-end flow.
type Route struct {
	Path []int // indices into Map.Nodes, from sender to receiver
	Mbps float64
}

// Title returns the node's name, or its id if it has none, made safe to print.
func (n Node) Title() string { return text.Printable(cmp.Or(n.Name, n.ID)) }

// Channel returns the spectrum that a radio occupies in a plan. It is zero if
// the radio is down, or the map is not a plan.
func (n Node) Channel(radio int) spectrum.Channel {
	if radio >= len(n.Channels) || n.Channels[radio] == 0 {
		return spectrum.Channel{}
	}
	width := spectrum.MHz(20)
	if radio < len(n.Widths) {
		width = n.Widths[radio]
	}
	return spectrum.Fit(n.Radios[radio].Frequency(n.Channels[radio]), width)
}

// occupies reports whether one of the node's radios takes a 20 MHz channel.
func (n Node) occupies(f spectrum.MHz) bool {
	for k := range n.Radios {
		if c := n.Channel(k); c.Primary != 0 && slices.Contains(c.Parts(), f) {
			return true
		}
	}
	return false
}

// Total is the link's traffic in both directions, in Mbit/s.
func (l Link) Total() float64 { return l.Mbps[0] + l.Mbps[1] }

// Neighbours lists, for each node, the nodes that it has a link to.
func (m *Map) Neighbours() [][]int {
	neighbours := make([][]int, len(m.Nodes))
	for _, l := range m.Links {
		u, v := l.Ends[0], l.Ends[1]
		neighbours[u], neighbours[v] = append(neighbours[u], v), append(neighbours[v], u)
	}
	return neighbours
}

// pair names a link whichever way round its ends are given.
func pair(u, v int) [2]int { return [2]int{min(u, v), max(u, v)} }

// linkIndex finds links by their pair.
func (m *Map) linkIndex() map[[2]int]int {
	index := make(map[[2]int]int, len(m.Links))
	for e, l := range m.Links {
		index[pair(l.Ends[0], l.Ends[1])] = e
	}
	return index
}
