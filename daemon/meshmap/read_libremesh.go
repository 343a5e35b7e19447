package meshmap

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/internal/text"
)

// LibreMesh's shared state "wifi_links_info" is an object with one member for each host name.
// That holds the router's wireless links: directly, or in newer versions under "links", beside
// its position. Some tools put the whole, or each host's part, under "data". Its sibling
// "bat_links_info" has the same shape, but lists every link of batman-adv, with a "tq" up to 255.

// libreMeshHosts returns each router's part in the order of their names, or nil if this is another format.
func (r *reader) libreMeshHosts(root *value) []*value {
	for _, state := range []*value{root, root.member("data")} {
		if state == nil || state.shape != object || root.has("nodes") {
			continue
		}
		if slices.ContainsFunc(state.children, func(host *value) bool { return libreMeshLinks(host).someItemHas("dst_mac") }) {
			return byName(state)
		}
	}
	return nil
}

// byName sorts the members of an object, which Lua writes in any order. A list keeps its order.
func byName(v *value) []*value {
	return slices.SortedStableFunc(slices.Values(v.items()), func(a, b *value) int { return strings.Compare(a.name, b.name) })
}

func libreMeshLinks(host *value) *value { return host.inside("data").inside("links") }

// libreMeshRadio is a radio as its own router reports it.
type libreMeshRadio struct {
	host      *value
	name      string       // such as "wlan0", or "" in versions that do not say
	frequency spectrum.MHz // or 0 if unknown
}

func (r *reader) fromLibreMesh(root *value, hosts []*value) *value {
	var nodes, links []*value
	byAddress := map[string]libreMeshRadio{}
	for _, host := range hosts {
		var radios []libreMeshRadio
		for _, v := range byName(libreMeshLinks(host)) {
			name, _, _ := strings.Cut(r.get(v, "iface").word(), "-") // as in "wlan0-mesh"
			radio := libreMeshRadio{host, name, r.libreMeshFrequency(v)}
			byAddress[strings.ToLower(r.get(v, "src_mac").word())] = radio
			if radio.frequency != 0 && !slices.Contains(radios, radio) && len(radios) <= maxRadios {
				radios = append(radios, radio)
			}
		}
		nodes = append(nodes, r.libreMeshNode(host, radios))
	}
	delete(byAddress, "")
	for _, host := range hosts {
		for _, v := range byName(libreMeshLinks(host)) {
			links = append(links, r.libreMeshLink(host, v, byAddress[strings.ToLower(r.get(v, "dst_mac").word())]))
		}
	}
	return root.newGraph(nodes, links)
}

// libreMeshFrequency takes a link's frequency, or else its channel. It returns 0 if there is neither.
func (r *reader) libreMeshFrequency(v *value) spectrum.MHz {
	f := spectrum.MHz(r.number(r.get(v, "freq"), 0, math.MaxInt16))
	if f == 0 {
		f = spectrum.Number(r.number(r.get(v, "channel"), 0, math.MaxUint8)).Frequency()
	}
	if !isChannel(f) {
		return 0
	}
	return f
}

func (r *reader) libreMeshNode(host *value, radios []libreMeshRadio) *value {
	members := []*value{host.newText("id", host.name)}
	slices.SortStableFunc(radios, func(a, b libreMeshRadio) int { return cmp.Compare(a.frequency, b.frequency) })
	var bands, channels []*value
	for _, radio := range radios {
		bands = append(bands, host.newText("radios", string(radio.frequency.Band())))
		channels = append(channels, host.newNumber("channels", float64(radio.frequency.Number())))
	}
	if len(radios) > 0 {
		members = append(members, host.newList("radios", bands), host.newList("channels", channels))
	}
	position := r.get(host.inside("data"), "src_loc")
	if _, err := text.Number(r.get(position, "lat").word()); err == nil { // it is "FIXME" until someone sets it
		members = append(members, r.get(position, "lat"), r.get(position, "long").as("lon"))
	}
	return host.newObject(members...)
}

// libreMeshLink rewrites a link. The peer has no host if the map lacks its router.
func (r *reader) libreMeshLink(host, v *value, peer libreMeshRadio) *value {
	target := r.get(v, "dst_mac")
	if peer.host != nil {
		target = v.newText("target", peer.host.name)
	}
	members := []*value{
		v.newText("source", host.name), target.as("target"), v.newText("type", mediumOf(r.get(v, "iface").word(), "wifi")),
		r.get(v, "src_mac").as("source_addr"), r.get(v, "dst_mac").as("target_addr"),
	}
	if tq := r.get(v, "tq"); tq != nil {
		members = append(members, tq.newNumber("source_tq", r.number(tq, 0, math.MaxUint8)/math.MaxUint8))
	}
	// Each router reports at its own time, so one end may have left the channel since.
	if f := r.libreMeshFrequency(v); f != 0 && peer.frequency != 0 && f != peer.frequency {
		members = append(members, v.newText("status", "down"))
	}
	// No radio receives at 0 dBm or more, but some drivers report it.
	if signal := r.get(v, "signal"); r.number(signal, math.Inf(-1), math.Inf(1)) < 0 {
		members = append(members, signal.as("signal_dbm"))
	}
	return v.newObject(members...)
}
