package meshmap

import (
	"math"
	"slices"
	"strings"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/internal/text"
)

// LibreMesh's shared state "wifi_links_info" is an object with one member for each host name.
// That holds the router's wireless links: directly, or in newer versions under "links", beside
// its position. Some tools put the whole, or each host's part, under "data".

// libreMeshHosts returns each router's part in the order of their names, or nil if this is another format.
func (r *reader) libreMeshHosts(root *value) []*value {
	for _, state := range []*value{root, root.member("data")} {
		if state == nil || state.shape != object || root.has("nodes") {
			continue
		}
		if slices.ContainsFunc(state.children, func(host *value) bool { return libreMeshLinks(host).someItemHas("dst_mac") }) {
			return slices.SortedFunc(slices.Values(state.children), func(a, b *value) int { return strings.Compare(a.name, b.name) })
		}
	}
	return nil
}

func libreMeshLinks(host *value) *value { return host.inside("data").inside("links") }

func (r *reader) fromLibreMesh(root *value, hosts []*value) *value {
	owner := map[string]*value{}
	for _, host := range hosts {
		for _, v := range libreMeshLinks(host).items() {
			owner[strings.ToLower(r.get(v, "src_mac").word())] = host
		}
	}
	delete(owner, "")
	var nodes, links []*value
	tuned := map[*value][]spectrum.MHz{} // a router has one radio for each frequency on which it has links
	for _, host := range hosts {
		for _, v := range libreMeshLinks(host).items() {
			target, f := r.get(v, "dst_mac"), spectrum.MHz(r.number(r.get(v, "freq"), 0, math.MaxInt16))
			peer := owner[strings.ToLower(target.word())]
			if peer != nil {
				target = v.newText("target", peer.name)
			}
			if peer != nil && isChannel(f) {
				tuned[host], tuned[peer] = append(tuned[host], f), append(tuned[peer], f)
			}
			links = append(links, v.newObject(v.newText("source", host.name), target.as("target"), v.newText("type", "wifi"),
				r.get(v, "signal").as("signal_dbm"), r.get(v, "src_mac").as("source_addr"), r.get(v, "dst_mac").as("target_addr")))
		}
	}
	for _, host := range hosts {
		members := append(radiosOn(host, tuned[host]), host.newText("id", host.name))
		position := r.get(host.inside("data"), "src_loc")
		if _, err := text.Number(r.get(position, "lat").word()); err == nil { // it is "FIXME" until someone sets it
			members = append(members, r.get(position, "lat"), r.get(position, "long").as("lon"))
		}
		nodes = append(nodes, host.newObject(members...))
	}
	return root.newGraph(nodes, links)
}

// radiosOn gives the "radios" and "channels" of a router that uses some frequencies.
func radiosOn(host *value, frequencies []spectrum.MHz) []*value {
	if len(frequencies) == 0 {
		return nil
	}
	slices.Sort(frequencies)
	var bands, channels []*value
	for _, f := range slices.Compact(frequencies) {
		bands = append(bands, host.newText("radios", string(f.Band())))
		channels = append(channels, host.newNumber("channels", float64(f.Number())))
	}
	return []*value{host.newList("radios", bands), host.newList("channels", channels)}
}
