package radio

import (
	"slices"

	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/radio/internal/nl80211"
)

// DFS is what a radio may do on the channels that need radar detection. Allowed and Limits leave those out.
type DFS struct {
	// Primaries lists, in order, those on which it needs radar detection at its width, and has it.
	Primaries []spectrum.MHz
	// Checked are those of them on which it may send at once. On the others, Retune checks first.
	Checked []spectrum.MHz
	// Struck lists the 20 MHz channels that the kernel has barred for 30 minutes, after radar.
	Struck []spectrum.MHz
	// Limits is Radio.Limits with DFS channels. A width above the radio's own counts only where it is checked.
	Limits []Limit
	// Lapses means that a check ends when the radio leaves the channel, as everywhere but under ETSI's rules.
	Lapses bool
	// Background means that CheckInBackground works.
	Background bool
}

// occupied lists the channels of the radio and of whatever moves with it, when the radio is on c.
func (d *device) occupied(c spectrum.Channel) []spectrum.Channel {
	channels := []spectrum.Channel{c}
	for _, other := range d.sharers {
		channels = append(channels, beside(c, other.Chandef.Width))
	}
	for _, ap := range d.Stopped {
		channels = append(channels, beside(c, ap.Width))
	}
	return channels
}

// watchable reports whether nothing but the need for radar detection keeps the radio from c, and it has that.
func (d *device) watchable(c spectrum.Channel) bool {
	return c.Primary.Band() == d.Chandef.Primary.Band() && !d.permits(c) && !slices.ContainsFunc(d.occupied(c), func(own spectrum.Channel) bool {
		restrictions := d.phy.Restrictions(own)
		return restrictions&^nl80211.Radar != 0 || restrictions != 0 && !d.phy.Detects(own.Width)
	})
}

func (d *device) anyPart(c spectrum.Channel, rule nl80211.Rule) bool {
	return slices.ContainsFunc(d.occupied(c), func(own spectrum.Channel) bool { return d.phy.Any(own, rule) })
}

// lawful reports whether the radio may use c, at once or after a check.
func (d *device) lawful(c spectrum.Channel) bool {
	return d.permits(c) || d.watchable(c) && !d.anyPart(c, nl80211.Struck)
}

func (d *device) needsCheck(c spectrum.Channel) bool { return d.anyPart(c, nl80211.Unchecked) }

func (d *device) findDFS(primaries []spectrum.MHz) {
	d.DFS.Lapses = d.phy.Region != unix.NL80211_DFS_ETSI
	d.DFS.Background = d.phy.Background && !d.DFS.Lapses
	for _, f := range primaries {
		if d.phy.Channels[f]&nl80211.Struck != 0 {
			d.DFS.Struck = append(d.DFS.Struck, f)
		}
		if c := spectrum.Fit(f, d.Chandef.Width); d.phy.RadarWidths != 0 && d.watchable(c) {
			d.DFS.Primaries = append(d.DFS.Primaries, f)
			if !d.anyPart(c, nl80211.Unchecked|nl80211.Struck) {
				d.DFS.Checked = append(d.DFS.Checked, f)
			}
		}
	}
	if d.phy.RadarWidths != 0 {
		d.DFS.Limits = d.limits(primaries, func(c spectrum.Channel) bool {
			return d.permits(c) || d.watchable(c) && (c.Width <= d.Chandef.Width || !d.anyPart(c, nl80211.Unchecked|nl80211.Struck))
		})
	}
}
