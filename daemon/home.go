package daemon

import (
	"fmt"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/internal/config"
	"github.com/dfrca/dfrca/daemon/internal/site"
	"github.com/dfrca/dfrca/radio"
)

// wireless is what OpenWrt's config said of a radio when its interface was made.
type wireless struct {
	config.Wireless
	instance string
}

// wirelessOf looks a radio up in OpenWrt's wireless config. It does so again after
// `wifi reload`, which makes the interface anew.
func (d *daemon) wirelessOf(r radio.Radio) config.Wireless {
	if known, ok := d.wireless[r.Key]; ok && known.instance == r.Instance || !r.Joined || !d.config.UCI {
		return known.Wireless
	}
	found, err := site.Wireless(d.ConfigFile, r)
	if err != nil {
		err = fmt.Errorf("%w; the home channel is the one that each interface comes up on", err)
	}
	d.warnings.set(aboutHomes, err)
	d.wireless[r.Key] = wireless{found, r.Instance}
	return found
}

// observedHome is the home of a radio for which no config names one: the channel
// that its interface came up on.
func (d *daemon) observedHome(r radio.Radio) spectrum.MHz {
	for _, stored := range d.state.Router.Radios {
		if stored.Key == r.Key && stored.Home.Primary != 0 && (stored.Instance == r.Instance || !r.Joined) {
			return stored.Home.Primary
		}
	}
	return r.Channel.Primary
}
