package nl80211

import (
	"slices"

	"github.com/mdlayher/genetlink"
	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/radio/internal/attr"
)

// Groups returns the numbers of the named multicast groups.
func (c *Client) Groups(names ...string) []uint32 {
	var ids []uint32
	for _, group := range c.family.Groups {
		if slices.Contains(names, group.Name) {
			ids = append(ids, group.ID)
		}
	}
	return ids
}

// ParseEvent returns an event's NL80211_CMD constant, and its interface if any.
func ParseEvent(m netlink.Message) (command uint8, ifindex int) {
	var event genetlink.Message
	if event.UnmarshalBinary(m.Data) != nil {
		return unix.NL80211_CMD_UNSPEC, 0
	}
	return event.Header.Command, int(attr.List(event.Data).Uint(unix.NL80211_ATTR_IFINDEX))
}
