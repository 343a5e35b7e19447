package nl80211

import (
	"math"
	"time"

	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/radio/internal/attr"
)

// Rule is a set of regulatory restrictions on a 20 MHz channel.
type Rule uint16

// The restrictions, as bits.
const (
	Disabled Rule = 1 << iota
	NoIR          // a radio may not be the first to transmit
	Radar         // DFS
	No20
	No40Below
	No40Above
	No80
	No160
	Indoor // not a restriction for the kernel, which does not know where it is

	// The state of a channel with Radar. With neither, it is checked.
	Unchecked
	Struck
)

var ruleFlags = map[uint16]Rule{
	unix.NL80211_FREQUENCY_ATTR_DISABLED:      Disabled,
	unix.NL80211_FREQUENCY_ATTR_NO_IR:         NoIR,
	unix.NL80211_FREQUENCY_ATTR_RADAR:         Radar,
	unix.NL80211_FREQUENCY_ATTR_NO_20MHZ:      No20,
	unix.NL80211_FREQUENCY_ATTR_NO_HT40_MINUS: No40Below,
	unix.NL80211_FREQUENCY_ATTR_NO_HT40_PLUS:  No40Above,
	unix.NL80211_FREQUENCY_ATTR_NO_80MHZ:      No80,
	unix.NL80211_FREQUENCY_ATTR_NO_160MHZ:     No160,
	unix.NL80211_FREQUENCY_ATTR_INDOOR_ONLY:   Indoor,
}

// Phy is a piece of radio hardware.
type Phy struct {
	Address  [6]byte // permanent
	Channels map[spectrum.MHz]Rule
	Power    map[spectrum.MHz]int8 // the most dBm on each channel
	Name     string

	Region      uint8  // an NL80211_DFS constant
	RadarWidths uint64 // a bit for each NL80211_CHAN_WIDTH at which it detects radar
	Background  bool   // it has a spare receiver for checks
	CheckTime   map[spectrum.MHz]time.Duration
}

// Phys returns every phy by its index, under the rules now in force for it. The
// PHYs of package wifi lack the rules on widths.
func (c *Client) Phys() (map[int]Phy, error) {
	replies, err := c.dump(unix.NL80211_CMD_GET_WIPHY, attr.Flag(unix.NL80211_ATTR_SPLIT_WIPHY_DUMP))
	phys := parsePhys(replies)
	for index, phy := range phys {
		if phy.RadarWidths != 0 && err == nil {
			phy.Region, err = c.DFSRegion(index)
			phys[index] = phy
		}
	}
	return phys, err
}

// parsePhys gathers each phy from the many messages that describe it.
func parsePhys(replies []attr.List) map[int]Phy {
	phys := map[int]Phy{}
	for _, reply := range replies {
		index := int(reply.Uint(unix.NL80211_ATTR_WIPHY))
		phy, ok := phys[index]
		if !ok {
			phy.Channels, phy.Power, phy.CheckTime = map[spectrum.MHz]Rule{}, map[spectrum.MHz]int8{}, map[spectrum.MHz]time.Duration{}
		}
		if reply.Has(unix.NL80211_ATTR_MAC) {
			phy.Address = attr.MAC(reply.Get(unix.NL80211_ATTR_MAC))
		}
		phy.readAbilities(reply)
		for band, description := range reply.Get(unix.NL80211_ATTR_WIPHY_BANDS).All() {
			if band != unix.NL80211_BAND_2GHZ && band != unix.NL80211_BAND_5GHZ && band != unix.NL80211_BAND_6GHZ {
				continue
			}
			for _, channel := range description.Get(unix.NL80211_BAND_ATTR_FREQS).All() {
				var rule Rule
				for flag := range channel.All() {
					rule |= ruleFlags[flag]
				}
				f := spectrum.MHz(channel.Uint(unix.NL80211_FREQUENCY_ATTR_FREQ))
				if rule&Radar != 0 { // some drivers add NoIR, which a check lifts
					rule = rule&^NoIR | dfsStates[channel.Uint(unix.NL80211_FREQUENCY_ATTR_DFS_STATE)]
					phy.CheckTime[f] = time.Duration(channel.Uint(unix.NL80211_FREQUENCY_ATTR_DFS_CAC_TIME)) * time.Millisecond
				}
				phy.Channels[f], phy.Power[f] = rule, dBm(channel.Uint(unix.NL80211_FREQUENCY_ATTR_MAX_TX_POWER))
			}
		}
		phys[index] = phy
	}
	return phys
}

var dfsStates = map[uint64]Rule{unix.NL80211_DFS_USABLE: Unchecked, unix.NL80211_DFS_UNAVAILABLE: Struck}

func (p *Phy) readAbilities(reply attr.List) {
	if name := reply.Get(unix.NL80211_ATTR_WIPHY_NAME); name != nil {
		p.Name = unix.ByteSliceToString(name)
	}
	for _, combination := range reply.Get(unix.NL80211_ATTR_INTERFACE_COMBINATIONS).All() {
		p.RadarWidths |= combination.Uint(unix.NL80211_IFACE_COMB_RADAR_DETECT_WIDTHS)
	}
	const bit = unix.NL80211_EXT_FEATURE_RADAR_BACKGROUND
	if features := reply.Get(unix.NL80211_ATTR_EXT_FEATURES); len(features) > bit/8 {
		p.Background = features[bit/8]&(1<<(bit%8)) != 0
	}
}

// dBm converts the kernel's signed hundredths.
func dBm(mBm uint64) int8 { return int8(min(max(int32(mBm)/100, 0), math.MaxInt8)) }

// Restrictions returns what stands in the way of using all of c. It is Disabled
// for a channel that the phy lacks or that is not well formed.
func (p Phy) Restrictions(c spectrum.Channel) Rule {
	forbidden := Disabled | NoIR | Radar | No20
	switch c.Width {
	case 20, 40:
	case 80:
		forbidden |= No80
	case 160:
		forbidden |= No80 | No160
	default:
		return Disabled
	}
	var found Rule
	holdsPrimary := false
	for part := range c.Width / 20 {
		f := c.Centre - c.Width/2 + 10 + 20*part
		rule, ok := p.Channels[f]
		if !ok {
			return Disabled
		}
		found |= rule & forbidden
		holdsPrimary = holdsPrimary || f == c.Primary
	}
	switch {
	case !holdsPrimary, c.Primary.Band() != spectrum.Band2G && c != spectrum.Fit(c.Primary, c.Width):
		return Disabled
	case c.Width == 40 && c.Centre < c.Primary:
		found |= p.Channels[c.Primary] & No40Below
	case c.Width == 40:
		found |= p.Channels[c.Primary] & No40Above
	}
	return found
}
