package nl80211

import (
	"github.com/mdlayher/genetlink"
	"github.com/mdlayher/wifi"
	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/radio/internal/attr"
)

// Chandef is a channel as the kernel describes it.
type Chandef struct {
	spectrum.Channel
	// Mode is an NL80211_CHAN_WIDTH constant, which also tells HT from no HT.
	Mode uint32 `json:"mode"`
}

var widths = map[uint32]spectrum.MHz{
	unix.NL80211_CHAN_WIDTH_5:       5,
	unix.NL80211_CHAN_WIDTH_10:      10,
	unix.NL80211_CHAN_WIDTH_20_NOHT: 20,
	unix.NL80211_CHAN_WIDTH_20:      20,
	unix.NL80211_CHAN_WIDTH_40:      40,
	unix.NL80211_CHAN_WIDTH_80:      80,
	unix.NL80211_CHAN_WIDTH_80P80:   80,
	unix.NL80211_CHAN_WIDTH_160:     160,
	unix.NL80211_CHAN_WIDTH_320:     320,
}

// HighThroughput returns a channel of 20, 40, 80 or 160 MHz with HT switched on.
func HighThroughput(c spectrum.Channel) Chandef {
	return Chandef{c, map[spectrum.MHz]uint32{
		20: unix.NL80211_CHAN_WIDTH_20, 40: unix.NL80211_CHAN_WIDTH_40, 80: unix.NL80211_CHAN_WIDTH_80, 160: unix.NL80211_CHAN_WIDTH_160,
	}[c.Width]}
}

// Ordinary reports whether c is one block of 20, 40, 80 or 160 MHz.
func (c Chandef) Ordinary() bool {
	return c.Width >= 20 && c.Width <= 160 && c.Mode != unix.NL80211_CHAN_WIDTH_80P80
}

// Attrs encodes c.
func (c Chandef) Attrs() attr.List {
	return attr.Join(
		attr.U32(unix.NL80211_ATTR_WIPHY_FREQ, uint32(c.Primary)),
		attr.U32(unix.NL80211_ATTR_CHANNEL_WIDTH, c.Mode),
		attr.U32(unix.NL80211_ATTR_CENTER_FREQ1, uint32(c.Centre)),
	)
}

// ParseChandef decodes the channel in a message; it is zero if there is none.
func ParseChandef(l attr.List) Chandef {
	if !l.Has(unix.NL80211_ATTR_WIPHY_FREQ) {
		return Chandef{}
	}
	mode := uint32(l.Uint(unix.NL80211_ATTR_CHANNEL_WIDTH))
	return Chandef{Mode: mode, Channel: spectrum.Channel{
		Primary: spectrum.MHz(l.Uint(unix.NL80211_ATTR_WIPHY_FREQ)),
		Centre:  spectrum.MHz(l.Uint(unix.NL80211_ATTR_CENTER_FREQ1)),
		Width:   widths[mode],
	}}
}

// Interface is a wireless network interface.
type Interface struct {
	wifi.Interface
	Wdev    uint64  // never repeats on one phy; Device has only 32 bits of it on some machines
	Chandef Chandef // zero unless the interface is on the air
	Power   int8    // dBm with which it sends, or 0 if unknown
	// MultiLink marks one link of a Wi-Fi 7 interface, which has a channel for each.
	MultiLink bool
}

// Interfaces lists the interfaces of every phy: a multi-link one once for each link.
func (c *Client) Interfaces() ([]Interface, error) {
	replies, err := c.dump(unix.NL80211_CMD_GET_INTERFACE)
	var interfaces []Interface
	for _, reply := range replies {
		parsed, err := wifi.ParseInterfaces([]genetlink.Message{{Data: reply}})
		if err != nil {
			return nil, err
		}
		wdev, links := reply.Uint(unix.NL80211_ATTR_WDEV), reply.Get(unix.NL80211_ATTR_MLO_LINKS)
		for _, link := range links.All() {
			interfaces = append(interfaces, Interface{*parsed[0], wdev, ParseChandef(link), 0, true})
		}
		if len(links) == 0 {
			interfaces = append(interfaces, Interface{*parsed[0], wdev, ParseChandef(reply), dBm(reply.Uint(unix.NL80211_ATTR_WIPHY_TX_POWER_LEVEL)), false})
		}
	}
	return interfaces, err
}

// Channel reads back the channel that an interface is on.
func (c *Client) Channel(ifindex int) (spectrum.Channel, error) {
	reply, err := c.get(unix.NL80211_CMD_GET_INTERFACE, on(ifindex))
	return ParseChandef(reply).Channel, err
}

// Switch moves an interface at once. With no countdown in its beacons, mesh
// peers have nothing to follow; IBSS peers follow all the same.
func (c *Client) Switch(ifindex int, to Chandef, watched bool) error {
	return c.do(unix.NL80211_CMD_CHANNEL_SWITCH, on(ifindex), to.Attrs(), attr.U32(unix.NL80211_ATTR_CH_SWITCH_COUNT, 0), handleDFS(watched))
}
