package meshmap

import "strings"

// OpenWifiMap's CouchDB gives a row for each router, whose "value" has its position and the links that it
// reports. Some tools put the whole under "JSON".

func openWifiMapRows(root *value) []*value {
	if rows := root.inside("json").member("rows"); rows.someItemHas("value") && !root.has("nodes") {
		return rows.items()
	}
	return nil
}

func (r *reader) fromOpenWifiMap(root *value) *value {
	var nodes, links []*value
	for _, row := range openWifiMapRows(root) {
		v := r.get(row, "value")
		id := r.get(row, "id")
		if v == nil || id == nil {
			r.failf(row, `a row has no "id" or no "value"`)
			continue
		}
		var latitude, longitude *value
		if position := r.get(v, "latlng").items(); len(position) == 2 {
			latitude, longitude = position[0].as("latitude"), position[1].as("longitude")
		}
		nodes = append(nodes, v.newObject(id, r.get(v, "hostname"), latitude, longitude))
		for _, l := range r.list(r.get(v, "links")) {
			links = append(links, r.openWifiMapLink(id, l))
		}
	}
	return root.newGraph(nodes, links)
}

// openWifiMapLink gives a link that shows no interface the type "other", so that it counts as wireless only if it loses packets.
func (r *reader) openWifiMapLink(source, v *value) *value {
	medium := mediumOf(r.get(v, "ifname", "interface").word(), "other")
	if v.has("wifi") {
		medium = "wifi"
	}
	members := []*value{
		source.as("source"), r.get(v, "id").as("target"), v.newText("type", medium),
		r.get(v, "quality").as("link_quality"), r.get(r.get(v, "olsr_ipv4", "olsr_ipv6"), "neighborlinkquality").as("neighbor_link_quality"),
	}
	if signal := r.get(v, "signal"); strings.HasPrefix(signal.word(), "-") { // some drivers report 0
		members = append(members, signal.as("signal_dbm"))
	}
	return v.newObject(members...)
}
