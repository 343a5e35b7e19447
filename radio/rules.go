package radio

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/mdlayher/wifi"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/radio/internal/nl80211"
)

// channel14 is open to 802.11b alone, which the channel list does not say.
const channel14 spectrum.MHz = 2484

// undoWithin is how long a radio stays free to go back after a move that pins it.
const undoWithin = time.Minute

// applyRules works out where the radio may go, and whether it may go at all.
func (d *device) applyRules() {
	if d.Chandef.Ordinary() {
		for _, f := range slices.Sorted(maps.Keys(d.phy.Channels)) {
			c := spectrum.Fit(f, d.Chandef.Width)
			if d.permits(c) {
				d.Allowed = append(d.Allowed, f)
			}
			if f.Band() == d.Chandef.Primary.Band() && d.phy.Restrictions(c)&nl80211.Disabled == 0 && d.indoorOnly(c) {
				d.IndoorOnly = append(d.IndoorOnly, f)
			}
		}
		d.findLimits()
		d.findResizable()
		// A DFS or no-IR channel that was never seen free is the operator's choice.
		restrictions := d.phy.Restrictions(d.Chandef.Channel)
		chosen := d.vetted != d.Chandef && restrictions&^(nl80211.Radar|nl80211.NoIR) == 0
		d.Barred = d.Joined && restrictions != 0 && !chosen
		if restrictions != 0 && chosen {
			d.Pinned = fmt.Sprintf("it was put on channel %v, which is a DFS or no-IR channel: configure another to let it move", d.Chandef.Channel)
			return
		}
	}
	d.Pinned = d.obstacle()
}

// permits reports whether the radio, and whatever moves with it, may use c.
func (d *device) permits(c spectrum.Channel) bool {
	if c.Primary.Band() != d.Chandef.Primary.Band() || c.Primary == channel14 {
		return false
	}
	return d.phy.Restrictions(c) == 0 && !slices.ContainsFunc(d.sharers, func(other nl80211.Interface) bool {
		return d.phy.Restrictions(beside(c, other)) != 0
	})
}

func (d *device) indoorOnly(c spectrum.Channel) bool {
	return d.phy.IndoorOnly(c) || slices.ContainsFunc(d.sharers, func(other nl80211.Interface) bool { return d.phy.IndoorOnly(beside(c, other)) })
}

// beside returns the channel of an interface that shares a phy with a radio on c.
// Each keeps its own width.
func beside(c spectrum.Channel, other nl80211.Interface) spectrum.Channel {
	if other.Chandef.Width == c.Width {
		return c
	}
	return spectrum.Fit(c.Primary, other.Chandef.Width)
}

func (d *device) obstacle() string {
	switch {
	case !d.up && !d.Joined:
		return "the interface is down: bring it up"
	case d.Chandef.Primary == 0:
		return "the interface has not joined a network: configure it and join one"
	case !d.Chandef.Ordinary():
		return "its channel is not one block of 20, 40, 80 or 160 MHz: configure one of those widths"
	case d.refused && len(d.sharers) > 0 && !d.canRejoin() && !d.canAskPeers():
		return "its driver cannot switch along with the access point, and a rejoin needs the mesh id, which is unknown: let wpa_supplicant run the interface"
	case d.Joined && !d.Barred && d.owners.hooked && !d.restarted.IsZero() && time.Since(d.restarted) > undoWithin:
		return "its driver cannot switch along with the access point, and OpenWrt restarts that at each rejoin: give the access point another phy"
	}
	for _, other := range d.sharers {
		if other.MultiLink && d.Joined {
			return fmt.Sprintf("it shares its phy with a link of the multi-link interface %s, which cannot be moved: take this band out of that interface", other.Name)
		}
		if other.Type != wifi.InterfaceTypeAP || d.Joined && !other.Chandef.Ordinary() {
			return fmt.Sprintf("it shares its phy with %s, which cannot be moved: give that interface another phy", other.Name)
		}
	}
	return d.owners.obstacle
}
