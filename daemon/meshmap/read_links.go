package meshmap

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/dfrca/dfrca/daemon/internal/text"
)

// link is a wireless link as the file has it.
type link struct {
	Link
	routers  [2]*router
	measured bool // the file gives its load
	quality  quality
}

func (r *reader) readLinks(links *value) {
	list := r.list(links)
	if len(list) > maxLinks {
		r.failf(links, "%d links are more than the limit of %d", len(list), maxLinks)
	}
	seen, isLossyRadio := map[[2]*router]int{}, r.lossyRadios(list)
	for _, v := range list {
		if r.err != nil {
			return
		}
		ends, name, ok := r.wirelessEnds(v, isLossyRadio)
		if !ok {
			continue
		}
		l := r.readLink(v, ends)
		if e, repeated := seen[ends]; repeated {
			r.links[e].merge(l)
			r.notes.add(skipped, "links that repeat an earlier one", name)
			continue
		}
		seen[ends], seen[[2]*router{ends[1], ends[0]}] = len(r.links), len(r.links)
		r.links = append(r.links, l)
	}
}

// wirelessEnds returns a link's routers and its name for notes, and whether it
// is a working wireless link. It remembers tunnels and cables on their routers.
func (r *reader) wirelessEnds(v *value, isLossyRadio func(*value) bool) (ends [2]*router, name string, ok bool) {
	r.spelling(v, isObject, "properties")
	r.spelling(v, isList, "radios")
	r.spelling(v, isScalar, "source", "target", "type", "load_mbps", "reverse_load_mbps", "signal_dbm")
	ids := [2]string{r.get(v, "source").word(), r.get(v, "target").word()}
	for side, id := range ids {
		ends[side] = r.find(id)
		if ends[side] != nil {
			ids[side] = ends[side].Title()
		}
	}
	name = ids[0] + " – " + ids[1]
	a, b := ends[0], ends[1]
	medium := r.medium(v)
	unlabelled := medium == "other" && isLossyRadio(v)
	var reason string
	switch {
	case slices.Contains(ids[:], ""):
		reason, name = endlessLinks, fmt.Sprintf("%s on line %d", cmp.Or(ids[0], ids[1], "one"), v.line)
	case isDown(r.property(v, "status")), r.readQuality(v) == quality{}:
		reason = "links that are down"
	case a != nil && a.offline, b != nil && b.offline:
		reason = "links to offline routers"
	case isTunnel(medium):
		reason = "VPN links"
		for _, n := range ends {
			if n != nil { // maps often leave out the server
				n.tunnel = true
			}
		}
	case medium == "attached" || b != nil && b.attached:
		reason = "links to announced prefixes"
		if a != nil && isDefaultRoute(r.get(v, "target").word()) {
			a.Gateway = true
		}
	case a == nil || b == nil:
		reason = "links to nodes that the map does not have"
	case a == b:
		reason = "links from a router to itself"
	case isCable(medium) && !isWireless(medium) && !unlabelled:
		reason = "cable links"
		a.cabledTo, b.cabledTo = append(a.cabledTo, b), append(b.cabledTo, a)
	case unlabelled || isWireless(medium):
		if unlabelled {
			r.notes.add(assumed, `that links of the type "other" are wireless where their interfaces lose packets`, name)
		}
		for side, address := range r.addresses(v) {
			ends[side].hardware.addAddress(address)
		}
		return ends, name, true
	default:
		if medium != "" || !a.radiosListed || !b.radiosListed {
			r.notes.add(assumed, "that links of no known type are wireless", name)
		}
		return ends, name, true
	}
	r.notes.add(skipped, reason, name)
	return ends, name, false
}

// dropLinksAcrossBands leaves out the links that no pair of radios could carry. Maps that guess
// at the types of links often have such links, which are cables.
func (r *reader) dropLinksAcrossBands() {
	r.links = slices.DeleteFunc(r.links, func(l link) bool {
		a, b := l.routers[0], l.routers[1]
		if shareBand(a, b) {
			return false
		}
		a.cabledTo, b.cabledTo = append(a.cabledTo, b), append(b.cabledTo, a)
		r.notes.add(skipped, "links between routers with no band in common", a.Title()+" – "+b.Title())
		return true
	})
}

func (r *reader) medium(v *value) string {
	return text.Keyword(r.property(v, "type", "link_type", "medium").word())
}

// isDefaultRoute takes the id of an attached network, in which olsrd2 puts the prefix last.
func isDefaultRoute(id string) bool {
	return strings.HasSuffix(id, "0.0.0.0/0") || strings.HasSuffix(id, "::/0")
}

func isTunnel(medium string) bool {
	return mentions(medium, "vpn", "tunnel", "fastd", "l2tp", "wireguard", "openvpn", "gre")
}

// isCable includes "other", meshviewer's word for neither Wi-Fi nor VPN.
func isCable(medium string) bool {
	return mentions(medium, "other", "cable", "wired", "ethernet", "lan", "fiber", "fibre")
}

func isWireless(medium string) bool {
	return mentions(strings.ReplaceAll(medium, "wi_fi", "wifi"), "wifi", "wireless", "wlan", "radio")
}

// mentions reports whether a link's type, such as "mesh-vpn", has one of the words.
func mentions(medium string, words ...string) bool {
	own := strings.FieldsFunc(medium, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
	return slices.ContainsFunc(own, func(word string) bool { return slices.Contains(words, word) })
}

func (r *reader) readLink(v *value, ends [2]*router) link {
	forward, reverse := r.property(v, "load_mbps"), r.property(v, "reverse_load_mbps")
	r.noteQuality(v, ends[0].Title()+" – "+ends[1].Title())
	l := link{routers: ends, measured: forward != nil || reverse != nil, quality: r.readQuality(v)}
	l.Mbps = [2]float64{r.number(forward, 0, maxMbps), r.number(reverse, 0, maxMbps)}
	l.Signal = r.number(r.property(v, "signal_dbm"), -200, 50)
	if ends[0].radiosAssumed || ends[1].radiosAssumed {
		return l
	}
	radios := r.property(v, "radios")
	switch list := r.list(radios); len(list) {
	case 0:
	case 2:
		l.Radios = &[2]int{r.integer(list[0], 0, len(ends[0].Radios)-1), r.integer(list[1], 0, len(ends[1].Radios)-1)}
	default:
		r.failf(radios, "a link's radios are two indices: the source's and the target's")
	}
	return l
}

// merge takes what a second listing of a link adds. Routing daemons list a link
// once from each end, so the loads describe the same traffic and are not summed.
func (l *link) merge(again link) {
	if again.routers != l.routers {
		slices.Reverse(again.Mbps[:])
	}
	l.Mbps = [2]float64{max(l.Mbps[0], again.Mbps[0]), max(l.Mbps[1], again.Mbps[1])}
	l.measured = l.measured || again.measured
	if again.routers != l.routers { // the other direction
		l.quality = quality{max(l.quality.best, again.quality.best), min(l.quality.worst, again.quality.worst)}
	} else if again.quality.worst > l.quality.worst { // a better pair of radios
		l.quality = again.quality
	}
	if l.Signal == 0 {
		l.Signal = again.Signal
	}
}
