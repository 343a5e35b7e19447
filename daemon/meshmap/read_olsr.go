package meshmap

import "math"

// The jsoninfo plugin of olsrd lists each link from both ends under "topology", the other
// addresses of routers under "mid", and the networks that they announce under "hna".

// olsrBrokenCost is the cost of a link that olsrd does not route over, in every version and metric.
const olsrBrokenCost = 1 << 22

func isOLSR(root *value) bool { return root.member("topology").someItemHas("lasthopip") }

func (r *reader) fromOLSR(root *value) *value {
	main := map[string]string{}
	for _, v := range r.list(r.get(root, "mid")) {
		address := r.get(v, "ipaddress")
		if address == nil {
			address = r.at(v, "main", "ipaddress")
		}
		for _, alias := range r.list(r.get(v, "aliases")) {
			if address != nil {
				main[r.get(alias, "ipaddress").word()] = address.text
			}
		}
	}
	mainAddress := func(v *value) *value {
		if address := main[v.word()]; v != nil && address != "" {
			return v.newText(v.key, address)
		}
		return v
	}
	gateways := map[string]bool{}
	for _, v := range r.list(r.get(root, "hna")) {
		if r.get(v, "genmask").word() == "0" { // a default route
			gateways[mainAddress(r.get(v, "gateway")).word()] = true
		}
	}
	var nodes, links []*value
	seen := map[string]bool{}
	for _, v := range r.list(r.get(root, "topology")) {
		source, target := mainAddress(r.get(v, "lasthopip")), mainAddress(r.get(v, "destinationip"))
		for _, end := range []*value{source, target} {
			if end == nil || seen[end.text] {
				continue
			}
			node := end.newObject(end.as("id"))
			if gateways[end.text] {
				node.children = append(node.children, end.newText("is_gateway", "true"))
			}
			nodes, seen[end.text] = append(nodes, node), true
		}
		links = append(links, v.newObject(append(r.olsrQuality(v), source.as("source"), target.as("target"))...))
	}
	return root.newGraph(nodes, links)
}

// olsrQuality gives a link's quality, and its type if that shows.
func (r *reader) olsrQuality(v *value) []*value {
	forward, reverse := r.get(v, "linkquality"), r.get(v, "neighborlinkquality")
	if forward == nil || reverse == nil {
		return nil
	}
	quality := r.number(forward, 0, 1) * r.number(reverse, 0, 1)
	cost := r.number(r.get(v, "tcedgecost"), 0, math.Inf(1))
	if cost >= olsrBrokenCost {
		quality = 0
	}
	members := []*value{v.newNumber("source_tq", quality), v.newNumber("target_tq", quality)}
	if quality < 1 {
		return members
	}
	// The metric etx_ffeth gives Ethernet a tenth of the cost of a perfect radio link, which
	// is 1, or in older versions 1024.
	if cost > 0 && cost < 1 || cost > 100 && cost < 1024 {
		members = append(members, v.newText("type", "ethernet"))
	}
	return members
}
