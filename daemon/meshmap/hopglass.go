package meshmap

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/dfrca/dfrca/daemon/internal/text"
)

// Hopglass and ffmap-backend publish the links in graph.json, and what routers say about
// themselves in nodes.json. The older ffmap-d3 has both in one file.

func isHopglassGraph(root *value) bool { return root.has("batadv") }

func isHopglassNodes(root *value) bool {
	return !root.has("links") && root.member("nodes").someItemHas("nodeinfo")
}

func isFFMapD3(root *value) bool {
	return root.member("nodes").someItemHas("flags") && root.member("links").someItemHas("quality")
}

func (r *reader) fromHopglass(documents []*value) *value {
	g := slices.IndexFunc(documents, isHopglassGraph)
	if g < 0 {
		r.failf(documents[0], "this is the nodes.json of hopglass or ffmap, which has no links; put its graph.json in the same folder, and name that")
		return documents[0]
	}
	var nodes, links []*value
	described := map[string]bool{}
	if n := slices.IndexFunc(documents, isHopglassNodes); n >= 0 {
		for _, v := range r.get(documents[n], "nodes").items() { // a list, or in version 1 an object
			if id := r.at(v, "nodeinfo", "node_id"); id != nil {
				nodes, described[id.text] = append(nodes, r.hopglassNode(v)), true
			}
		}
	} else {
		r.notes.add(assumed, "nothing about names, positions and models, which are in nodes.json; put that file beside graph.json")
	}
	graph := r.get(documents[g], "batadv")
	var ids []*value
	for _, v := range r.list(r.get(graph, "nodes")) {
		id := r.get(v, "node_id", "id")
		if ids = append(ids, id); id != nil && !described[id.text] {
			nodes, described[id.text] = append(nodes, v.newObject(id.as("id"))), true
		}
	}
	for _, v := range r.list(r.get(graph, "links")) {
		medium := r.get(v, "type")
		if r.get(v, "vpn").is(true) {
			medium = v.newText("type", "vpn")
		}
		links = append(links, v.newObject(
			indexed(ids, r.get(v, "source")), indexed(ids, r.get(v, "target")), medium, r.qualityOfCost(r.get(v, "tq"))))
	}
	return documents[g].newGraph(nodes, links)
}

func (r *reader) hopglassNode(v *value) *value {
	info, clients := r.get(v, "nodeinfo"), r.at(v, "statistics", "clients")
	interfaces := len(r.at(info, "network", "mesh", "bat0", "interfaces", "wireless").items())
	return v.newObject(
		r.get(info, "node_id"), r.get(info, "hostname"), r.get(info, "location"), r.at(info, "hardware", "model"),
		r.at(v, "flags", "online"), r.at(v, "flags", "uplink"), isGateway(r.at(v, "flags", "gateway")),
		r.get(clients, "wifi24").as("clients_wifi24"), r.get(clients, "wifi5").as("clients_wifi5"),
		v.newNumber("wireless_interfaces", float64(interfaces)))
}

// isGateway rewrites a flag, which servers fill with all kinds of values.
func isGateway(flag *value) *value {
	if !flag.is(true) {
		return nil
	}
	return flag.as("is_gateway")
}

// indexed replaces the end of a link, if it is an index into the nodes, by that node's id.
func indexed(ids []*value, end *value) *value {
	if i, err := text.Integer(end.word(), 0, len(ids)-1); err == nil {
		return ids[i].as(end.key)
	}
	return end
}

// qualityOfCost rewrites batman-adv's link quality from the form in which its tools print it:
// 1 for a perfect link, and 2 for one that delivers half. A link that delivers nothing has the
// cost 0 in Yanic's maps, and 255 in those of hopglass.
func (r *reader) qualityOfCost(cost *value) *value {
	if cost == nil {
		return nil
	}
	x := r.number(cost, 0, math.Inf(1))
	if x == 0 || x >= 255 {
		return cost.newNumber("source_tq", 0)
	}
	return cost.newNumber("source_tq", 1/max(x, 1))
}

func (r *reader) fromFFMapD3(root *value) *value {
	var ids, nodes, links []*value
	for _, v := range r.list(r.get(root, "nodes")) {
		if ids = append(ids, r.get(v, "id")); r.at(v, "flags", "client").is(true) {
			continue
		}
		var latitude, longitude *value
		if geo := r.get(v, "geo").items(); len(geo) == 2 {
			latitude, longitude = geo[0].as("latitude"), geo[1].as("longitude")
		}
		nodes = append(nodes, v.newObject(r.get(v, "id"), r.get(v, "name"), r.get(v, "model", "hardware").as("model"),
			r.at(v, "flags", "online"), isGateway(r.at(v, "flags", "gateway")), latitude, longitude))
	}
	for _, v := range r.list(r.get(root, "links")) {
		// The quality is "TT" for a client, or else a cost for each direction, such as "1.000, 1.250".
		quality := r.get(v, "quality").word()
		if quality == "TT" || r.get(v, "type").word() == "client" {
			continue
		}
		forward, reverse, _ := strings.Cut(cmp.Or(quality, "1"), ", ")
		links = append(links, v.newObject(indexed(ids, r.get(v, "source")), indexed(ids, r.get(v, "target")), r.get(v, "type"),
			r.qualityOfCost(v.newText("quality", forward)), r.qualityOfCost(v.newText("quality", cmp.Or(reverse, forward))).as("target_tq")))
	}
	return root.newGraph(nodes, links)
}
