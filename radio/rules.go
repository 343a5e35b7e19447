package radio

import (
	"slices"
	"time"

	"github.com/mdlayher/wifi"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/notice"
	"github.com/dfrca/dfrca/radio/internal/nl80211"
)

// channel14 is open to 802.11b alone, which the channel list does not say.
const channel14 spectrum.MHz = 2484

// undoWithin is how long a radio stays free to go back after a move that pins it.
const undoWithin = time.Minute

// applyRules works out where the radio may go, and whether it may go at all.
func (d *device) applyRules() {
	if d.Chandef.Ordinary() {
		band := d.primariesInBand()
		for _, f := range band {
			c := spectrum.Fit(f, d.Chandef.Width)
			if d.permits(c) {
				d.Allowed = append(d.Allowed, f)
			}
			if d.phy.Restrictions(c)&nl80211.Disabled == 0 && d.indoorOnly(c) {
				d.IndoorOnly = append(d.IndoorOnly, f)
			}
		}
		d.Limits = d.limits(band, d.permits)
		d.findDFS(band)
		d.findResizable()
		// A DFS or no-IR channel that was never seen free is the operator's choice.
		restrictions := d.phy.Restrictions(d.Chandef.Channel)
		chosen := d.vetted != d.Chandef && restrictions&^(nl80211.Radar|nl80211.NoIR) == 0
		d.Barred = d.Joined && restrictions != 0 && !chosen
		if restrictions != 0 && chosen && !d.watchable(d.Chandef.Channel) {
			d.pin(notice.Restricted.With(d.Chandef.String()))
		}
	}
	d.pin(d.obstacle())
}

// primariesInBand lists the phy's channels in the radio's band, from the lowest.
func (d *device) primariesInBand() (primaries []spectrum.MHz) {
	for f := range d.phy.Channels {
		if f.Band() == d.Chandef.Primary.Band() {
			primaries = append(primaries, f)
		}
	}
	slices.Sort(primaries)
	return primaries
}

// pin gives the radio a reason to stay, unless it has one.
func (d *device) pin(why notice.Notice) {
	if d.Pinned == "" && why.Code != "" {
		d.Pin, d.Pinned = why, why.String()
	}
}

// permits reports whether the radio, and whatever moves with it, may use c without radar detection.
func (d *device) permits(c spectrum.Channel) bool {
	if c.Primary.Band() != d.Chandef.Primary.Band() || c.Primary == channel14 {
		return false
	}
	return !slices.ContainsFunc(d.occupied(c), func(own spectrum.Channel) bool { return d.phy.Restrictions(own) != 0 })
}

func (d *device) indoorOnly(c spectrum.Channel) bool {
	return d.anyPart(c, nl80211.Indoor)
}

// beside returns the channel of an interface that shares a phy with a radio on c.
// Each keeps its own width.
func beside(c spectrum.Channel, width spectrum.MHz) spectrum.Channel {
	if width == c.Width {
		return c
	}
	return spectrum.Fit(c.Primary, width)
}

func (d *device) obstacle() notice.Notice {
	switch {
	case !d.up && !d.Joined:
		return notice.InterfaceDown.With()
	case d.Chandef.Primary == 0:
		return notice.NotJoined.With()
	case !d.Chandef.Ordinary():
		return notice.OddWidth.With()
	case d.refused && len(d.sharers) > 0 && !d.canRejoin() && !d.canAskPeers():
		return notice.NoMeshID.With()
	case d.Joined && !d.Barred && d.owners.hooked && !d.restarted.IsZero() && time.Since(d.restarted) > undoWithin:
		return notice.RestartsAccessPoint.With()
	}
	for _, other := range d.sharers {
		if other.MultiLink && d.Joined {
			return notice.MultiLink.With(other.Name)
		}
		if other.Type != wifi.InterfaceTypeAP || d.Joined && !other.Chandef.Ordinary() {
			return notice.SharedPhy.With(other.Name)
		}
	}
	return d.owners.obstacle
}
