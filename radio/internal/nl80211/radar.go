package nl80211

import (
	"github.com/mdlayher/genetlink"
	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/radio/internal/attr"
)

// DFSRegion returns the NL80211_DFS constant of the rules that are in force for a phy.
func (c *Client) DFSRegion(phy int) (uint8, error) {
	reply, err := c.get(unix.NL80211_CMD_GET_REG, attr.U32(unix.NL80211_ATTR_WIPHY, uint32(phy)))
	return uint8(reply.Uint(unix.NL80211_ATTR_DFS_REGION)), err
}

// Detects reports whether the phy can detect radar at some width.
func (p Phy) Detects(width spectrum.MHz) bool {
	return p.Region != unix.NL80211_DFS_UNSET && p.RadarWidths&(1<<HighThroughput(spectrum.Channel{Width: width}).Mode) != 0
}

// Any reports whether some part of a channel has a rule.
func (p Phy) Any(c spectrum.Channel, rule Rule) bool {
	for _, f := range c.Parts() {
		if p.Channels[f]&rule != 0 {
			return true
		}
	}
	return false
}

// StartCheck begins to listen for radar, on an interface that is up and has not joined. In the background,
// a separate receiver listens, and the interface may be joined.
func (c *Client) StartCheck(ifindex int, at Chandef, background bool) error {
	request := attr.Join(on(ifindex), at.Attrs())
	if background {
		request = attr.Join(request, attr.Flag(unix.NL80211_ATTR_RADAR_BACKGROUND))
	}
	return c.do(unix.NL80211_CMD_RADAR_DETECT, request)
}

// StopAccessPoint ends an access point's beacons behind hostapd's back.
func (c *Client) StopAccessPoint(ifindex int) error {
	return c.do(unix.NL80211_CMD_STOP_AP, on(ifindex))
}

// ParseRadarEvent reports whether an event tells of radar or a check, and if it has aborted one, on which interface.
func ParseRadarEvent(m netlink.Message) (isRadar bool, abortedOn int) {
	var event genetlink.Message
	command, ifindex := ParseEvent(m)
	if command != unix.NL80211_CMD_RADAR_DETECT || event.UnmarshalBinary(m.Data) != nil {
		return false, 0
	}
	if attr.List(event.Data).Uint(unix.NL80211_ATTR_RADAR_EVENT) != unix.NL80211_RADAR_CAC_ABORTED {
		return true, 0
	}
	return true, ifindex
}

// handleDFS tells the kernel that we answer for radar, if the channel needs that.
func handleDFS(watched bool) attr.List {
	if watched {
		return attr.Flag(unix.NL80211_ATTR_HANDLE_DFS)
	}
	return nil
}
