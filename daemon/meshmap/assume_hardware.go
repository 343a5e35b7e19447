package meshmap

import (
	"slices"
	"strings"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/internal/text"
)

// hardware is what a map shows of a router that does not list its radios.
type hardware struct {
	model      []spectrum.Band // as radiosOfModel gives them
	clients    []spectrum.Band // the bands on which it has clients
	interfaces int             // the wireless mesh interfaces that it reports; 0 if unknown
	addresses  []string        // its own addresses on wireless links
}

func (r *reader) readHardware(v *value) hardware {
	count := func(key string) int {
		n, _ := text.Integer(r.property(v, key).word(), 0, 1<<20) // what is no count shows nothing
		return n
	}
	h := hardware{model: radiosOfModel(r.property(v, "model").word()), interfaces: count("wireless_interfaces")}
	if count("clients_wifi24") > 0 {
		h.clients = append(h.clients, spectrum.Band2G)
	}
	if count("clients_wifi5") > 0 {
		h.clients = append(h.clients, spectrum.Band5G)
	}
	return h
}

func (h *hardware) addAddress(address string) {
	address = strings.ToLower(address)
	if address != "" && len(h.addresses) < maxRadios && !slices.Contains(h.addresses, address) {
		h.addresses = append(h.addresses, address)
	}
}

// radios returns the bands that the router is known to have, and what shows how many
// radios it has, or "" if nothing does. A single address shows nothing, because a second
// radio may have no link.
func (h *hardware) radios() (bands []spectrum.Band, evidence string) {
	both := []spectrum.Band{spectrum.Band2G, spectrum.Band5G}
	switch {
	case len(h.model) > 1:
		return slices.Clone(h.model), "their models"
	case len(h.clients) > 1:
		return both, "their clients on both bands"
	case len(h.model) == 1 && h.model[0] != "":
		return slices.Clone(h.model), "their models"
	case len(h.model) == 1:
		return slices.Clone(h.clients), "their models"
	case h.interfaces == 1:
		return slices.Clone(h.clients), "their wireless addresses"
	case h.interfaces > 1, len(h.addresses) > 1:
		return both, "their wireless addresses"
	}
	return slices.Clone(h.clients), ""
}

// inferRadios gives radios to the routers that list none.
func (r *reader) inferRadios() {
	var open []*router // those whose bands the links must settle
	for _, n := range r.routers {
		switch {
		case !n.radiosAssumed:
		case len(r.options.Radios) > 0:
			n.Radios = slices.Clone(r.options.Radios)
		default:
			n.Radios, n.evidence = n.hardware.radios()
			n.radiosUnknown = n.evidence == ""
			if n.radiosUnknown && r.twoRadios {
				n.Radios = []spectrum.Band{spectrum.Band2G, spectrum.Band5G}
			} else if len(n.Radios) == 0 {
				open = append(open, n)
			}
		}
	}
	r.spreadBands(open)
	// A router with clients on one band and a link on another has a radio for each. So has one
	// with lossy links on both.
	for _, l := range r.links {
		for side, n := range l.routers {
			other, sure := l.routers[1-side], len(n.hardware.clients) > 0 || l.quality.isLossy()
			if n.radiosUnknown && sure && len(other.Radios) > 0 && !shareBand(n, other) {
				n.Radios = append(n.Radios, other.Radios[0])
				slices.Sort(n.Radios)
			}
		}
	}
}

// spreadBands gives one radio to each of some routers: on the band of the nearest router
// that has one radio or none on 2.4 GHz, or else on 2.4 GHz. Lossy links count first, because
// they are surely wireless, while a perfect link may be a cable to a router on another band.
func (r *reader) spreadBands(open []*router) {
	neighbours, overLossy, waiting := map[*router][]*router{}, map[*router][]*router{}, map[*router]bool{}
	for _, l := range r.links {
		for side, n := range l.routers {
			neighbours[n] = append(neighbours[n], l.routers[1-side])
			if l.quality.isLossy() {
				overLossy[n] = append(overLossy[n], l.routers[1-side])
			}
		}
	}
	for _, n := range open {
		waiting[n] = true
	}
	settled := slices.DeleteFunc(slices.Clone(r.routers), func(n *router) bool {
		return len(n.Radios) == 0 || len(n.Radios) > 1 && slices.Contains(n.Radios, spectrum.Band2G)
	})
	var spread func(spectrum.Band, []*router)
	spread = func(band spectrum.Band, to []*router) {
		for _, n := range to {
			if waiting[n] {
				n.Radios, waiting[n], settled = []spectrum.Band{band}, false, append(settled, n)
				spread(band, overLossy[n])
			}
		}
	}
	for _, n := range slices.Clone(settled) {
		spread(n.Radios[0], overLossy[n])
	}
	for i := 0; i < len(settled); i++ { //nolint:intrange // the list grows as we go
		spread(settled[i].Radios[0], neighbours[settled[i]])
	}
	spread(spectrum.Band2G, open)
}

func shareBand(a, b *router) bool {
	return slices.ContainsFunc(a.Radios, func(band spectrum.Band) bool { return slices.Contains(b.Radios, band) })
}

// noteRadios says where the radios of a router came from, unless it lists them.
func (r *reader) noteRadios(n *router) {
	if n.radiosUnknown {
		r.unknownRadios++
	}
	if n.evidence != "" {
		r.notes.add(assumed, "radios "+join(n.Radios)+", as "+n.evidence+" show, on", n.Title())
	} else if n.radiosAssumed {
		r.notes.add(assumed, "radios "+join(n.Radios)+" on", n.Title())
	}
}
