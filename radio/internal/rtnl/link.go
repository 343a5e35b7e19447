// Package rtnl sums up what rtnetlink says of each network interface.
package rtnl

import (
	"net"
	"net/netip"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/radio/internal/attr"
	"github.com/dfrca/dfrca/radio/internal/host"
)

// Link is a network interface of any kind.
type Link struct {
	Name      string
	MAC       [6]byte
	Kind      string // such as "bridge", "batadv", or "device" for hardware
	Up        bool
	Master    int
	Carriers  uint64     // how often the carrier has come up
	LinkLocal netip.Addr // the lowest one that is ready for use
}

// Links returns every link by its index.
func Links(h host.Routing) (map[int]Link, error) {
	messages, err := h.Links()
	if err != nil {
		return nil, err
	}
	links := map[int]Link{}
	for _, m := range messages {
		link, err := netlink.LinkDeserialize(nil, m)
		if err != nil {
			return nil, err
		}
		base, attrs := link.Attrs(), attr.List(m[unix.SizeofIfInfomsg:])
		links[base.Index] = Link{
			Name: base.Name, MAC: attr.MAC(base.HardwareAddr), Kind: link.Type(), Up: base.Flags&net.FlagUp != 0,
			Master: base.MasterIndex, Carriers: attrs.Uint(unix.IFLA_CARRIER_UP_COUNT),
		}
	}
	addresses, err := h.Addresses()
	for _, a := range addresses {
		address, _ := netip.AddrFromSlice(a.IP)
		link, known := links[a.LinkIndex]
		ready := address.Is6() && address.IsLinkLocalUnicast() && a.Flags&(unix.IFA_F_TENTATIVE|unix.IFA_F_DADFAILED) == 0
		if known && ready && (!link.LinkLocal.IsValid() || address.Less(link.LinkLocal)) {
			link.LinkLocal = address
			links[a.LinkIndex] = link
		}
	}
	return links, err
}

// EUI64 returns the link-local address that Linux derives from a hardware address
// by default.
func EUI64(m [6]byte) netip.Addr {
	return netip.AddrFrom16([16]byte{0xfe, 0x80, 8: m[0] ^ 2, m[1], m[2], 0xff, 0xfe, m[3], m[4], m[5]})
}
