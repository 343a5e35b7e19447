package meshmap

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/dfrca/dfrca/daemon/internal/text"
)

const expectedFormats = "give a NetJSON NetworkGraph, a meshviewer.json, the graph.json of hopglass or ffmap, " +
	"or the JSON of batadv-vis, OLSR's jsoninfo, OpenWifiMap or LibreMesh's shared state"

// graph returns the object that has the nodes and links. The reader knows the keys of NetJSON
// and meshviewer, so every other format is first rewritten with those.
func (r *reader) graph(documents []*value) *value {
	root := documents[0]
	switch {
	case slices.ContainsFunc(documents, isHopglassGraph), isHopglassNodes(root):
		return r.fromHopglass(documents)
	case isVisLine(root):
		return r.fromVisLines(documents)
	case root.has("vis"):
		return r.fromVis(root)
	case isOLSR(root):
		return r.fromOLSR(root)
	case openWifiMapRows(root) != nil:
		return r.fromOpenWifiMap(root)
	case isFFMapD3(root):
		return r.fromFFMapD3(root)
	}
	if hosts := r.libreMeshHosts(root); hosts != nil {
		return r.fromLibreMesh(root, hosts)
	}
	return r.netJSON(root)
}

// isSequence reports whether a format allows these documents to follow each other in one file.
func isSequence(documents []*value) bool {
	halves := len(documents) == 2 && slices.ContainsFunc(documents, isHopglassGraph) && slices.ContainsFunc(documents, isHopglassNodes)
	return halves || isVisLine(documents[0])
}

func (r *reader) netJSON(root *value) *value {
	for _, member := range r.list(r.get(root, "collection")) {
		switch {
		case text.Keyword(r.get(member, "type").word()) != "networkgraph":
		case r.get(root, "nodes") == nil:
			root = member
		default:
			r.notes.add(skipped, "graphs after the first of the collection", fmt.Sprint("line ", member.line))
		}
	}
	r.spelling(root, isList, "nodes", "links", "routes")
	r.spelling(root, isObject, "properties", "channels")
	r.spelling(root, isScalar, "interference_range_m", "delegation_range_m", "path_loss_exponent")
	if r.get(root, "nodes") == nil || r.get(root, "links") == nil {
		r.failf(root, `no "nodes" and "links"; %s`, expectedFormats)
	}
	return root
}

// mediumOf returns the type of link that an interface's usual name shows, or else the given one.
func mediumOf(iface, otherwise string) string {
	startsWith := func(prefixes ...string) bool {
		return slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(strings.ToLower(iface), prefix) })
	}
	switch {
	case startsWith("wlan", "wlp", "phy", "ath", "mesh", "ibss", "adhoc"):
		return "wifi"
	case startsWith("eth", "lan", "wan", "br", "en", "lm_net", "lm-net"):
		return "cable"
	case startsWith("tun", "tap", "wg", "gre", "ffuplink") || strings.Contains(iface, "vpn") || strings.Contains(iface, "digger"):
		return "vpn"
	}
	return otherwise
}

// The methods below build the values of a rewritten map. Each takes its place in the
// file from v, so that an error still names the right line.

// as returns a copy of v under another key, or nil for nil.
func (v *value) as(key string) *value {
	if v == nil {
		return nil
	}
	renamed := *v
	renamed.key = key
	return &renamed
}

func (v *value) newText(key, text string) *value {
	return &value{shape: scalar, inCompanion: v.inCompanion, line: v.line, key: key, text: text}
}

func (v *value) newNumber(key string, x float64) *value {
	return v.newText(key, strconv.FormatFloat(x, 'g', -1, 64))
}

func (v *value) newList(key string, items []*value) *value {
	return &value{shape: array, inCompanion: v.inCompanion, line: v.line, key: key, children: items}
}

// newObject leaves out the members that are nil.
func (v *value) newObject(members ...*value) *value {
	members = slices.DeleteFunc(members, func(member *value) bool { return member == nil })
	return &value{shape: object, inCompanion: v.inCompanion, line: v.line, children: members}
}

func (v *value) newGraph(nodes, links []*value) *value {
	return v.newObject(v.newList("nodes", nodes), v.newList("links", links))
}
