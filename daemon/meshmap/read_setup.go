package meshmap

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/dfrca/dfrca/algo/spectrum"
)

// Setup is how a router is installed, as far as that limits what dfrcad may do with it.
type Setup struct {
	Outdoors     Answer `json:"outdoors,omitempty"`      // No is the config's indoor = true
	Bridge       Answer `json:"bridge,omitempty"`        // its mesh radios are ports of a bridge
	STP          Answer `json:"stp,omitempty"`           // that bridge runs STP
	AccessPoints Answer `json:"access_points,omitempty"` // each radio shares its phy with one, which has busy clients
	DFS          Answer `json:"dfs,omitempty"`           // as dfs in the config
}

// Answer is yes, no, or not said.
type Answer uint8

// The answers.
const (
	NotSaid Answer = iota
	No
	Yes
)

// MarshalJSON gives true or false.
func (a Answer) MarshalJSON() ([]byte, error) { return fmt.Append(nil, a == Yes), nil }

// or fills in what a Setup does not say from another.
func (s Setup) or(other Setup) Setup {
	return Setup{
		cmp.Or(s.Outdoors, other.Outdoors), cmp.Or(s.Bridge, other.Bridge), cmp.Or(s.STP, other.STP), cmp.Or(s.AccessPoints, other.AccessPoints),
		cmp.Or(s.DFS, other.DFS),
	}
}

// readSetup reads the properties of a router, or those that a graph gives all its routers. Other
// formats use the same words for other things, so only NetJSON's properties count.
func (r *reader) readSetup(v *value) Setup {
	properties := r.get(v, "properties")
	r.spelling(properties, isBoolean, "outdoors", "bridge", "stp", "access_points", "dfs")
	answer := func(key string) Answer {
		switch said := r.get(properties, key); {
		case said == nil:
			return NotSaid
		case r.boolean(said, false):
			return Yes
		}
		return No
	}
	return Setup{answer("outdoors"), answer("bridge"), answer("stp"), answer("access_points"), answer("dfs")}
}

// applySetups gives each router what the options say, or else the router, or else the graph.
func (r *reader) applySetups(graph *value, rules Rules) {
	everyRouter := r.readSetup(graph)
	if slices.ContainsFunc(r.options.Channels, func(f spectrum.MHz) bool { return slices.Contains(rules.Radar, f) }) {
		everyRouter.DFS = cmp.Or(everyRouter.DFS, Yes) // whoever asks for such channels means them to be used
	}
	for _, n := range r.routers {
		n.Setup = r.options.Setup.or(n.Setup).or(everyRouter)
	}
}

// outdoors reports whether some router is known to stand outdoors.
func (r *reader) outdoors() bool {
	return slices.ContainsFunc(r.routers, func(n *router) bool { return n.Setup.Outdoors == Yes })
}
