package daemon

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/internal/config"
	"github.com/dfrca/dfrca/radio"
)

// home is what OpenWrt's config said of a radio when its interface was made.
type home struct {
	instance string
	channel  spectrum.MHz
}

// wirelessHome looks a radio up in the wireless config beside our own. It does so
// again after `wifi reload`, which makes the interface anew.
func (d *daemon) wirelessHome(r radio.Radio) spectrum.MHz {
	if known, ok := d.homes[r.Key]; ok && known.instance == r.Instance || !r.Joined {
		return known.channel
	}
	homes, err := config.WirelessHomes(filepath.Join(filepath.Dir(d.ConfigFile), "wireless"))
	if err != nil {
		err = fmt.Errorf("%w; the home channel is the one that each interface comes up on", err)
	}
	d.warnings.set(aboutHomes, err)
	// Without sysfs the interface's name must do.
	phy := filepath.Join("/sys/class/net", r.Name, "phy80211")
	phyName, _ := os.ReadFile(filepath.Join(phy, "name"))
	device, _ := filepath.EvalSymlinks(filepath.Join(phy, "device"))
	channel := homes.Channel(config.Interface{Name: r.Name, Phy: strings.TrimSpace(string(phyName)), Band: r.Channel.Primary.Band(), Device: device})
	d.homes[r.Key] = home{r.Instance, channel}
	return channel
}
