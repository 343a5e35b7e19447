package meshmap

import (
	"cmp"
	"math"
	"slices"
	"strconv"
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
	var descriptions, nodes, ids []*value
	if n := slices.IndexFunc(documents, isHopglassNodes); n >= 0 {
		descriptions = r.get(documents[n], "nodes").items() // a list, or in version 1 an object
	} else {
		r.notes.add(assumed, "nothing about names, positions and models, which are in nodes.json; put that file beside graph.json")
	}
	described := map[string]bool{}
	for _, v := range descriptions {
		if id := r.at(v, "nodeinfo", "node_id"); id != nil {
			nodes, described[id.text] = append(nodes, r.hopglassNode(v)), true
		}
	}
	graph := r.get(documents[g], "batadv")
	for _, v := range r.list(r.get(graph, "nodes")) {
		id := r.get(v, "node_id", "id")
		ids = append(ids, id)
		if id != nil && !described[id.text] {
			online := v.newText("online", strconv.FormatBool(!r.get(v, "unseen").is(true)))
			nodes, described[id.text] = append(nodes, v.newObject(id.as("id"), online)), true
		}
	}
	return documents[g].newGraph(nodes, r.hopglassLinks(r.list(r.get(graph, "links")), ids, r.withoutRadios(descriptions)))
}

// hopglassLinks rewrites the links. Hopglass lists each direction by itself, with a type.
// Ffmap-backend and Yanic list a link once, and say only whether it is a VPN.
func (r *reader) hopglassLinks(list, ids []*value, withoutRadios map[string]bool) (links []*value) {
	type direction struct{ source, target, medium string }
	directionOf := func(v *value) direction {
		return direction{r.get(v, "source").word(), r.get(v, "target").word(), r.medium(v)}
	}
	costs := map[direction][]*value{}
	for _, v := range list {
		d := directionOf(v)
		costs[d] = append(costs[d], r.get(v, "tq"))
	}
	for _, v := range list {
		source, target, medium := indexed(ids, r.get(v, "source")), indexed(ids, r.get(v, "target")), r.get(v, "type")
		if r.get(v, "vpn").is(true) {
			medium = v.newText("type", "vpn")
		} else if medium == nil && (withoutRadios[source.word()] || withoutRadios[target.word()]) && !r.losesPackets(r.get(v, "tq")) {
			medium = v.newText("type", "cable")
		}
		// Only both directions together tell a radio of the type "other" from a cable.
		var back *value
		d := directionOf(v)
		if reverse := costs[direction{d.target, d.source, d.medium}]; d.medium == "other" && len(reverse) == 1 {
			back = r.qualityOfCost(reverse[0]).as("target_tq")
		}
		links = append(links, v.newObject(source, target, medium, r.qualityOfCost(r.get(v, "tq")), back))
	}
	return links
}

// losesPackets takes a cost. A link that does is no cable, whatever its routers call their interfaces.
func (r *reader) losesPackets(cost *value) bool {
	share := r.number(r.qualityOfCost(cost), 0, 1)
	return share > 0 && share < lossyBelow
}

// withoutRadios returns the ids of the routers that list their mesh interfaces, and no wireless
// one. It is empty if no router lists one, because some firmware does not label its radios.
func (r *reader) withoutRadios(descriptions []*value) map[string]bool {
	without, labelled := map[string]bool{}, false
	for _, v := range descriptions {
		info := r.get(v, "nodeinfo")
		wireless := r.meshInterfaces(info, "wireless")
		labelled = labelled || wireless > 0
		without[r.get(info, "node_id").word()] = wireless == 0 && r.meshInterfaces(info, "other")+r.meshInterfaces(info, "tunnel") > 0
	}
	if !labelled {
		return nil
	}
	return without
}

// meshInterfaces counts a router's interfaces of one kind. They are listed under the name of its
// batman-adv device. If it has several, they may share a radio, so the counts are not added.
func (r *reader) meshInterfaces(info *value, kind string) (count int) {
	for _, device := range r.at(info, "network", "mesh").items() {
		count = max(count, len(r.at(device, "interfaces", kind).items()))
	}
	return count
}

func (r *reader) hopglassNode(v *value) *value {
	info, clients := r.get(v, "nodeinfo"), r.at(v, "statistics", "clients")
	return v.newObject(
		r.get(info, "node_id"), r.get(info, "hostname"), r.get(info, "location"), r.at(info, "hardware", "model"),
		r.at(v, "flags", "online"), r.at(v, "flags", "uplink"), isGateway(r.at(v, "flags", "gateway")),
		r.get(clients, "wifi24").as("clients_wifi24"), r.get(clients, "wifi5").as("clients_wifi5"),
		v.newNumber("wireless_interfaces", float64(r.meshInterfaces(info, "wireless"))))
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
		ids = append(ids, r.get(v, "id"))
		if r.at(v, "flags", "client").is(true) {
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
		costs := strings.Split(cmp.Or(quality, "1"), ", ") // a direction may be there twice
		forward, reverse := costs[0], costs[len(costs)-1]
		links = append(links, v.newObject(indexed(ids, r.get(v, "source")), indexed(ids, r.get(v, "target")), r.get(v, "type"),
			r.qualityOfCost(v.newText("quality", forward)), r.qualityOfCost(v.newText("quality", reverse)).as("target_tq")))
	}
	return root.newGraph(nodes, links)
}
