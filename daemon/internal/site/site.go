// Package site works out what the operator means a radio to do: its home channel,
// whether it stands indoors, which channels it may use, and what the stack above it allows.
package site

import (
	"cmp"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/internal/config"
	"github.com/dfrca/dfrca/radio"
)

// Wireless looks a joined radio up in the OpenWrt wireless config beside our own.
func Wireless(configFile string, r radio.Radio) (config.Wireless, error) {
	homes, err := config.WirelessHomes(filepath.Join(filepath.Dir(configFile), "wireless"))
	// Without sysfs the interface's name must do.
	phy := filepath.Join("/sys/class/net", r.Name, "phy80211")
	phyName, _ := os.ReadFile(filepath.Join(phy, "name"))
	device, _ := filepath.EvalSymlinks(filepath.Join(phy, "device"))
	return homes.Find(config.Interface{Name: r.Name, Phy: strings.TrimSpace(string(phyName)), Band: r.Channel.Primary.Band(), Device: device}), err
}

// Channels are those that a radio may use.
type Channels struct {
	// Indoors means that the config says so, or that the home channel is indoor-only.
	Indoors bool
	// Legal is what the kernel allows, without the indoor-only channels unless Indoors.
	Legal []spectrum.MHz
	// Allowed are those of Legal that a plan may choose.
	Allowed []spectrum.MHz
	// Barred means that the radio must leave the channel that it is on.
	Barred bool
	// Spans gives the power and the widest lawful channel on each primary.
	Spans spectrum.Spans
	// Narrowest is the least width that a plan may choose, or 0 if the radio keeps its width.
	Narrowest spectrum.MHz
	// DFS means that Allowed may have DFS channels other than the home channel.
	DFS bool
	// Narrow are the primaries on which the radio could fall back at 20 MHz, after radar.
	Narrow []spectrum.MHz
}

// ChannelsOf applies the config to a radio with some home channel.
func ChannelsOf(r radio.Radio, c *config.Config, home spectrum.MHz) Channels {
	chosen := c.Radio(r.Name)
	channels := Channels{Indoors: c.Indoor || slices.Contains(r.IndoorOnly, home), Barred: r.Barred}
	channels.DFS = chosen.DFS == config.DFSOn || chosen.DFS != config.DFSOff && slices.Contains(r.DFS.Primaries, home)
	unlawful := func(f spectrum.MHz) bool { return !channels.Indoors && slices.Contains(r.IndoorOnly, f) }
	channels.Legal = slices.DeleteFunc(slices.Sorted(slices.Values(slices.Concat(r.Allowed, r.DFS.Primaries))), unlawful)
	unwanted := func(f, width spectrum.MHz) bool {
		return f != home && (!channels.DFS || spectrum.Fit(f, width).Weather() && !chosen.Names(f))
	}
	channels.Allowed = slices.DeleteFunc(chosen.Allowed(channels.Legal), func(f spectrum.MHz) bool {
		return r.Channel.Width == 40 && pairsEitherWay(f) && f != home && f != r.Channel.Primary ||
			slices.Contains(r.DFS.Primaries, f) && unwanted(f, r.Width)
	})
	if unlawful(r.Channel.Primary) && !chosen.Pin && r.Pinned == "" {
		channels.Barred = true
	}
	limits := r.Limits
	if r.DFS.Limits != nil && (channels.DFS || slices.Contains(r.DFS.Primaries, home)) {
		limits = slices.DeleteFunc(slices.Clone(r.DFS.Limits), func(l radio.Limit) bool {
			return unwanted(l.Primary, 20) && !slices.ContainsFunc(r.Limits, func(free radio.Limit) bool { return free.Primary == l.Primary })
		})
	}
	channels.findWidths(r, chosen, limits, home)
	if r.AccessPoint == radio.AccessPointLost && slices.Contains(channels.Legal, home) {
		channels.Allowed = []spectrum.MHz{home}
	}
	return channels
}

// MayNarrow reports whether the config lets plans choose a radio's width.
func MayNarrow(r radio.Radio, chosen config.Radio) bool {
	besideAP := r.Lag > 0
	return !chosen.Pin && (!besideAP || chosen.NarrowBesideAP)
}

func (c *Channels) findWidths(r radio.Radio, chosen config.Radio, limits []radio.Limit, home spectrum.MHz) {
	if r.Resizable && MayNarrow(r, chosen) {
		c.Narrowest = cmp.Or(chosen.MinWidth, 20)
	}
	for _, limit := range limits {
		widest := limit.WidestOutdoors
		if c.Indoors {
			widest = limit.Widest
		}
		if pairsEitherWay(limit.Primary) {
			widest = min(widest, 20)
		}
		for widest > 20 && spectrum.Fit(limit.Primary, widest).Weather() && limit.Primary != home && !chosen.Names(limit.Primary) {
			widest /= 2
		}
		if widest != 0 && r.Resizable && r.Width > 20 && len(r.DFS.Primaries) > 0 && len(chosen.Allowed([]spectrum.MHz{limit.Primary})) > 0 {
			c.Narrow = append(c.Narrow, limit.Primary)
		}
		if widest != 0 {
			c.Spans = c.Spans.With(limit.Primary, widest, limit.Power)
		}
	}
}

// pairsEitherWay reports whether a primary's 40 MHz partner may lie above it or below.
// Radios that differ in that do not peer, and a plan names only the primary.
func pairsEitherWay(f spectrum.MHz) bool {
	return f.Band() == spectrum.Band2G && f.Number() >= 5 && f.Number() <= 9
}
