package world

import (
	"slices"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/internal/config"
	"github.com/dfrca/dfrca/daemon/internal/site"
	"github.com/dfrca/dfrca/daemon/meshmap"
	"github.com/dfrca/dfrca/radio"
)

// busyClients is the share of the air that an access point's clients take, where a map says that there are any.
const busyClients = 0.1

// install gives a router's radios the limits that the daemon's own rules set for its set-up.
func (r *Router) install(setup meshmap.Setup) {
	stack := radio.Stack{Layers: []radio.Layer{{Kind: radio.LayerBabel}}}
	if setup.Bridge == meshmap.Yes {
		stack.Layers[0] = radio.Layer{Kind: radio.LayerBridge, STP: setup.STP == meshmap.Yes}
	}
	r.Rule = site.RuleOf(radio.Radio{Stack: stack}, nil).Rule
	w := r.world
	choice := map[meshmap.Answer]config.DFSChoice{meshmap.Yes: config.DFSOn, meshmap.No: config.DFSOff}[setup.DFS]
	if setup.DFS == meshmap.NotSaid && w.offersDFS {
		choice = config.DFSOn
	}
	var listed []spectrum.MHz
	for _, own := range r.Radios {
		listed = append(listed, own.Allowed...)
	}
	chosen := config.Config{Indoor: setup.Outdoors == meshmap.No}.With(choice, listed)
	for _, own := range r.Radios {
		// Unless the map says, a wide radio is a backbone's, and any other has an access point with idle clients.
		own.Clients = setup.AccessPoints == meshmap.Yes || setup.AccessPoints == meshmap.NotSaid && own.Home.Width <= 20
		if setup.AccessPoints == meshmap.Yes {
			own.ClientAirtime = busyClients
		}
		kernel := radio.Radio{Channel: spectrum.Fit(own.Home.Primary, 20), Width: 20, IndoorOnly: w.rules.IndoorOnly, Lag: own.lag(), Resizable: own.Home.Width > 20}
		for _, f := range own.Allowed {
			if slices.Contains(w.rules.Radar, f) {
				kernel.DFS.Primaries = append(kernel.DFS.Primaries, f)
			} else {
				kernel.Allowed = append(kernel.Allowed, f)
			}
		}
		channels := site.ChannelsOf(kernel, chosen, own.Home.Primary)
		own.Allowed, own.Narrowest = channels.Allowed, channels.Narrowest
	}
}
