package daemon

import (
	"strings"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/internal/config"
	"github.com/dfrca/dfrca/daemon/internal/site"
	"github.com/dfrca/dfrca/protocol/notice"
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
	d.warnings.set(notice.WirelessUnread, err)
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

// warnOfLostHomes names the radios whose home went with the stored state, and that no neighbour remembers.
func (d *daemon) warnOfLostHomes() {
	if !d.stateLost {
		return
	}
	var names []string
	for _, r := range d.machine.Status(d.now()).Radios {
		if r.GuessedHome {
			names = append(names, r.Name)
		}
	}
	d.warnings.setIf(names != nil, notice.StateLost, strings.Join(names, ", "))
}
