package meshmap

import (
	"fmt"
	"strings"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/daemon/internal/text"
)

// The limits of a map, all far above the largest community networks.
const (
	maxBytes       = 64 << 20
	maxDepth       = 32
	maxValues      = 4_000_000
	maxNodes       = 20_000
	maxLinks       = 200_000
	maxRadios      = 8
	maxMbps        = 1e6
	maxMetres      = 1e8
	maxRadarPerDay = 1000
)

// MaxNeighbours is the most that dfrcad keeps track of at one router.
const MaxNeighbours = 128

// reader holds a map while it is being read.
type reader struct {
	fields
	options   Options
	twoRadios bool // what a router gets if the map does not show its radios; otherwise one
	notes     Notes
	routers   []*router
	byID      map[string]*router
	byAlias   map[string]*router // by id or other address, in lower case
	links     []link

	costIsETX     bool
	handWritten   bool
	unknownRadios int
}

func newReader(o Options, twoRadios bool) *reader {
	return &reader{options: o, twoRadios: twoRadios, byID: map[string]*router{}, byAlias: map[string]*router{}}
}

func (r *reader) readInput(in *input) (Reading, error) {
	if in.notUTF8 {
		r.notes.add(skipped, "bytes that are not UTF-8, shown as \ufffd; save the file as UTF-8 to keep them")
	}
	m := r.read(r.graph(in.documents))
	if r.err != nil {
		return Reading{}, r.err
	}
	return Reading{m, r.notes}, nil
}

func (r *reader) read(graph *value) *Map {
	m := &Map{Label: r.get(graph, "label").word()}
	r.costIsETX = strings.HasPrefix(text.Keyword(r.get(graph, "metric").word()), "etx")
	r.handWritten = text.Keyword(r.get(graph, "protocol").word()) == "static"
	r.readRouters(r.get(graph, "nodes"))
	r.readLinks(r.get(graph, "links"))
	if r.err != nil {
		return nil
	}
	r.inferRadios()
	r.dropLinksAcrossBands()
	r.dropUnlinked()
	if len(r.routers) == 0 {
		const nothing = "no two routers that are online have a wireless link, so there is nothing to plan"
		r.failf(graph, "%s", strings.Join(append([]string{nothing}, r.notes.Lines()...), "; "))
		return nil
	}
	r.place()
	m.Country = r.readCountry(graph)
	r.applySetups(graph, m.Rules())
	for i, router := range r.routers {
		router.index = i
		m.Nodes = append(m.Nodes, router.Node)
		r.noteRadios(router)
	}
	for _, l := range r.links {
		l.Ends = [2]int{l.routers[0].index, l.routers[1].index}
		m.Links = append(m.Links, l.Link)
	}
	for u, near := range m.Neighbours() {
		if len(near) > MaxNeighbours {
			r.notes.add(assumed, tooManyNeighbours, m.Nodes[u].Title())
		}
	}
	m.Model = r.readModel(graph)
	m.Channels = r.readChannels(graph, m.Country)
	if v := r.at(graph, "properties", "radar_per_day"); v != nil {
		m.RadarPerDay = r.number(v, 0, maxRadarPerDay)
	}
	r.applyWidth(m)
	r.dropForbiddenPlan(m)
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
