package meshmap

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/internal/text"
)

// The limits of a map, all far above the largest community networks.
const (
	maxBytes  = 64 << 20
	maxDepth  = 32
	maxValues = 4_000_000
	maxNodes  = 20_000
	maxLinks  = 200_000
	maxRadios = 8
	maxMbps   = 1e6
	maxMetres = 1e8
)

const expectedFormats = "give a NetJSON NetworkGraph or a meshviewer.json"

// Read loads a NetJSON NetworkGraph or a meshviewer.json. It keeps the order of
// nodes and links, leaves out what is not part of a working wireless mesh, makes
// up radios and traffic where the file has none, and notes each such step.
//
// The radios, if given, are every router's, whatever the map says. Otherwise a
// router that lists none gets one on 2.4 GHz and one on 5 GHz.
//
// It refuses a file of more than 64 MiB, 32 levels of nesting, 4,000,000 JSON
// values, 20,000 nodes or 200,000 links, or with more than 8 radios on a router.
func Read(path string, radios []spectrum.Band) (*Map, Notes, error) {
	if err := checkRadios(radios); err != nil {
		return nil, nil, err
	}
	data, err := text.ReadFile(path, maxBytes)
	if err != nil {
		return nil, nil, err
	}
	m, notes, err := parse(data, radios)
	if err != nil {
		return nil, nil, text.InFile(path, err)
	}
	return m, notes, nil
}

// Decode is Read for a map that Write has made.
func Decode(data []byte) (*Map, error) {
	m, _, err := parse(data, nil)
	return m, err
}

// reader holds a map while it is being read.
type reader struct {
	fields
	radios  []spectrum.Band // in place of the map's
	notes   Notes
	routers []*router
	byID    map[string]*router
	byAlias map[string]*router // by id or other address, in lower case
	links   []link
}

func parse(data []byte, radios []spectrum.Band) (*Map, Notes, error) {
	r := &reader{radios: radios, byID: map[string]*router{}, byAlias: map[string]*router{}}
	if !utf8.Valid(data) {
		data = bytes.ToValidUTF8(data, []byte("\ufffd"))
		r.notes.add(skipped, "bytes that are not UTF-8, shown as \ufffd; save the file as UTF-8 to keep them")
	}
	root, err := parseJSON(data)
	if err != nil {
		return nil, nil, err
	}
	m := r.read(r.graph(root))
	if r.err != nil {
		return nil, nil, r.err
	}
	return m, r.notes, nil
}

// graph finds the object that has the nodes and links.
func (r *reader) graph(root *value) *value {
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

func (r *reader) read(graph *value) *Map {
	m := &Map{Label: r.get(graph, "label").word()}
	r.readRouters(r.get(graph, "nodes"))
	r.readLinks(r.get(graph, "links"))
	if r.err != nil {
		return nil
	}
	r.dropUnlinked()
	if len(r.routers) == 0 {
		const nothing = "no two routers that are online have a wireless link, so there is nothing to plan"
		r.failf(graph, "%s", strings.Join(append([]string{nothing}, r.notes.Lines()...), "; "))
		return nil
	}
	r.place()
	for i, router := range r.routers {
		router.index = i
		m.Nodes = append(m.Nodes, router.Node)
		if router.radiosAssumed {
			r.notes.add(assumed, "radios "+join(router.Radios)+" on", router.Title())
		}
	}
	for _, l := range r.links {
		l.Ends = [2]int{l.routers[0].index, l.routers[1].index}
		m.Links = append(m.Links, l.Link)
	}
	m.Model = r.readModel(graph)
	m.Channels = r.readChannels(graph)
	m.Air = r.readAir(graph, m)
	r.readTraffic(graph, m)
	return m
}

func (r *reader) readModel(graph *value) algo.Model {
	model := algo.DefaultModel()
	if v := r.property(graph, "interference_range_m"); v != nil {
		model.InterferenceRange = r.number(v, 1, maxMetres)
	} else {
		r.notes.add(assumed, fmt.Sprintf("an interference range of %g m", model.InterferenceRange))
	}
	if v := r.property(graph, "path_loss_exponent"); v != nil {
		model.PathLossExponent = r.number(v, 1, 10)
	} else {
		r.notes.add(assumed, fmt.Sprintf("a path loss exponent of %g", model.PathLossExponent))
	}
	model.DelegationRange = algo.DefaultDelegationRange(model.InterferenceRange)
	if v := r.property(graph, "delegation_range_m"); v != nil {
		model.DelegationRange = r.number(v, 0, maxMetres)
	}
	return model
}

// readChannels returns the allowed channels of the bands that the map names, and
// the usual ones of any other band that a radio uses.
func (r *reader) readChannels(graph *value) map[spectrum.Band][]spectrum.Number {
	channels := map[spectrum.Band][]spectrum.Number{}
	if v := r.property(graph, "channels"); v != nil {
		if v.shape != object {
			r.failf(v, `channels must list each band's, as in {"2g": [1, 6, 11]}`)
		}
		for _, list := range v.children {
			band, err := parseBand(list.key)
			r.check(v, err)
			for _, item := range r.list(list) {
				channels[band] = append(channels[band], r.channel(item, band))
			}
		}
	}
	for band, list := range channels {
		slices.Sort(list)
		channels[band] = slices.Compact(list)
	}
	for _, router := range r.routers {
		for _, band := range router.Radios {
			if channels[band] == nil {
				channels[band] = defaultChannels(band)
				r.notes.add(assumed, fmt.Sprintf("channels %s on %s", join(channels[band]), band))
			}
		}
	}
	return channels
}
