package meshmap

import (
	"slices"
	"strings"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/internal/text"
)

// router is a node as the file has it.
type router struct {
	Node
	index         int // in Map.Nodes, or -1 if it is left out
	offline       bool
	attached      bool // it is a prefix that a router announces
	radiosListed  bool // the file lists its radios
	radiosAssumed bool // it does not, or the caller's replace them
	radiosUnknown bool // nothing shows how many it has
	hardware      hardware
	evidence      string // what shows its radios, if they are assumed
	earth         *coordinates
	tunnel        bool      // it has a VPN link
	nextHop       string    // on its way to the internet, if the map says
	cabledTo      []*router // its neighbours over cables
}

func (r *reader) readRouters(nodes *value) {
	list := r.list(nodes)
	if len(list) > maxNodes {
		r.failf(nodes, "%d nodes are more than the limit of %d", len(list), maxNodes)
	}
	for _, v := range list {
		if r.err != nil {
			return
		}
		r.addRouter(v)
	}
	r.findHiddenTunnels()
}

// findHiddenTunnels marks the routers whose next hop is not on the map, since some communities
// leave out their VPN servers and the links to them. That shows nothing in a map that names no
// router as a next hop: its server gives addresses that it has not looked up.
func (r *reader) findHiddenTunnels() {
	if !slices.ContainsFunc(r.routers, func(n *router) bool { return r.find(n.nextHop) != nil }) {
		return
	}
	for _, n := range r.routers {
		n.tunnel = n.tunnel || n.nextHop != "" && r.find(n.nextHop) == nil
	}
}

func (r *reader) addRouter(v *value) {
	r.spelling(v, isObject, "properties", "location")
	r.spelling(v, isList, "radios", "channels", "widths_mhz")
	r.spelling(v, isBoolean, "is_online", "is_gateway", "gateway")
	n := &router{index: -1}
	n.ID = r.get(v, "node_id", "id").word()
	n.Name = r.property(v, "label", "hostname", "name").word()
	if n.ID == "" {
		r.spelling(v, isScalar, "node_id")
		r.failf(v, `a node has no "id" or "node_id"; give it one`)
	}
	if r.byID[n.ID] != nil {
		if strings.Contains(n.ID, "\ufffd") {
			r.failf(v, "two nodes have the id %s, and may differ in bytes that are not UTF-8; save the file as UTF-8", text.Quote(n.ID))
		}
		r.notes.add(skipped, "nodes that repeat an earlier id", n.Title())
		return
	}
	r.byID[n.ID] = n
	r.byAlias[strings.ToLower(n.ID)] = n
	if addresses := r.get(v, "local_addresses"); addresses != nil {
		for _, address := range addresses.children {
			r.byAlias[strings.ToLower(address.text)] = n
		}
	}
	n.attached = text.Keyword(r.at(v, "properties", "type").word()) == "attached"
	if n.attached {
		r.notes.add(skipped, "nodes that are announced prefixes", n.Title())
		return
	}
	if !r.boolean(r.property(v, "is_online"), true) || r.property(v, "online").is(false) || isDown(r.property(v, "status")) {
		n.offline = true
		r.notes.add(skipped, "routers that are offline", n.Title())
		return
	}
	// Outside properties, meshviewer's "gateway" is the id of the one that a router
	// uses, and an id may be 1.
	n.Gateway = r.boolean(r.property(v, "is_gateway"), false) ||
		r.get(r.get(v, "properties"), "gateway").is(true) || text.Keyword(r.get(v, "gateway").word()) == "true"
	n.tunnel = r.property(v, "vpn", "is_uplink", "uplink").is(true)
	n.nextHop = r.get(v, "gateway_nexthop").word()
	n.Setup = r.readSetup(v)
	r.readPosition(v, n)
	r.readRadios(v, n)
	r.routers = append(r.routers, n)
}

func isDown(status *value) bool {
	word := text.Keyword(status.word())
	return word == "down" || word == "offline"
}

// find returns the router that a link or a route names, or nil.
func (r *reader) find(id string) *router {
	if n := r.byID[id]; n != nil {
		return n
	}
	return r.byAlias[strings.ToLower(id)]
}

func (r *reader) readRadios(v *value, n *router) {
	radios := r.property(v, "radios")
	n.radiosListed = radios != nil
	n.radiosAssumed = radios == nil || len(r.options.Radios) > 0
	if n.radiosAssumed {
		n.hardware = r.readHardware(v)
		return
	}
	for _, item := range r.list(radios) {
		band, err := parseBand(item.text)
		r.check(item, err)
		n.Radios = append(n.Radios, band)
	}
	r.check(radios, checkRadios(n.Radios))
	for k, item := range r.perRadio(r.property(v, "channels"), n) {
		var channel spectrum.Number
		if r.integer(item, 0, 255) != 0 {
			channel = r.channel(item, n.Radios[k])
		}
		n.Channels = append(n.Channels, channel)
	}
	for _, item := range r.perRadio(r.property(v, "widths_mhz"), n) {
		n.Widths = append(n.Widths, spectrum.MHz(r.integer(item, 0, 320)))
	}
}

// perRadio returns a list that must have one item for each of a router's radios.
func (r *reader) perRadio(v *value, n *router) []*value {
	list := r.list(v)
	if len(list) > 0 && len(list) != len(n.Radios) {
		r.failf(v, "router %s has %d radios and %d %s; give one for each radio", text.Quote(n.Title()), len(n.Radios), len(list), v.key)
		return nil
	}
	return list
}

// dropUnlinked leaves out the routers that show no sign of a mesh radio.
func (r *reader) dropUnlinked() {
	linked := map[*router]bool{}
	for _, l := range r.links {
		linked[l.routers[0]], linked[l.routers[1]] = true, true
	}
	r.routers = slices.DeleteFunc(r.routers, func(n *router) bool {
		if linked[n] || n.radiosListed {
			return false
		}
		r.notes.add(skipped, "routers with no wireless link", n.Title())
		return true
	})
}
