package meshmap

// batadv-vis names each router by its primary address, and each link by the addresses of two
// interfaces. It does not say which interfaces are radios.

// isVisLine recognises a line of "batadv-vis -f json", which prints one object on each.
func isVisLine(v *value) bool { return v.has("primary") || v.has("router") && v.has("label") }

func (r *reader) fromVisLines(lines []*value) *value {
	secondaries := map[string][]*value{}
	for _, v := range lines {
		if address := r.get(v, "secondary"); address != nil {
			primary := r.get(v, "of").word()
			secondaries[primary] = append(secondaries[primary], address)
		}
	}
	var nodes, links []*value
	for _, v := range lines {
		if primary := r.get(v, "primary"); primary != nil {
			nodes = append(nodes, v.newObject(primary.as("id"), v.newList("local_addresses", secondaries[primary.text])))
		} else if v.has("neighbor") { // the other lines with a "router" are its clients
			links = append(links, r.visLink(v))
		}
	}
	return lines[0].newGraph(nodes, links)
}

// fromVis rewrites the output of "batadv-vis -f jsondoc".
func (r *reader) fromVis(root *value) *value {
	var nodes, links []*value
	for _, v := range r.list(r.get(root, "vis")) {
		nodes = append(nodes, v.newObject(r.get(v, "primary").as("id"), r.get(v, "secondary").as("local_addresses")))
		for _, neighbour := range r.list(r.get(v, "neighbors")) {
			links = append(links, r.visLink(neighbour))
		}
	}
	return root.newGraph(nodes, links)
}

func (r *reader) visLink(v *value) *value {
	return v.newObject(r.get(v, "router").as("source"), r.get(v, "neighbor").as("target"), r.qualityOfCost(r.get(v, "metric", "label")))
}
