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
	rules := r.world.rules
	for _, own := range r.Radios {
		// Unless the map says, a wide radio is a backbone's, and any other has an access point with idle clients.
		own.Clients = setup.AccessPoints == meshmap.Yes || setup.AccessPoints == meshmap.NotSaid && own.Home.Width <= 20
		if setup.AccessPoints == meshmap.Yes {
			own.ClientAirtime = busyClients
		}
		kernel := radio.Radio{Channel: spectrum.Fit(own.Home.Primary, 20), IndoorOnly: rules.IndoorOnly, Lag: own.lag(), Resizable: own.Home.Width > 20}
		kernel.Allowed = slices.DeleteFunc(own.Allowed, func(f spectrum.MHz) bool { return slices.Contains(rules.Radar, f) })
		channels := site.ChannelsOf(kernel, &config.Config{Indoor: setup.Outdoors == meshmap.No}, own.Home.Primary)
		own.Allowed, own.Narrowest = channels.Allowed, channels.Narrowest
		if slices.Contains(rules.Radar, own.Home.Primary) {
			own.pinned = "it was put on a DFS channel"
		}
	}
}
