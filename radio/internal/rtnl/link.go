// Package rtnl sums up what rtnetlink says of each network interface.
package rtnl

import (
	"encoding/binary"
	"net"
	"net/netip"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/radio/internal/attr"
	"github.com/dfrca/dfrca/radio/internal/host"
)

// DisableIPv6Offset is where a link's IFLA_INET6_CONF holds disable_ipv6.
const DisableIPv6Offset = 26 * 4

// Link is a network interface of any kind.
type Link struct {
	Name      string
	MAC       [6]byte
	Kind      string // such as "bridge", "batadv", "vlan", or "device" for hardware
	Up        bool
	Carrier   bool
	Master    int
	Lower     int          // the link that it is made on top of, or 0
	Carriers  uint64       // how often the carrier has come up
	Addresses []netip.Addr // those that are ready for use
	LinkLocal netip.Addr   // the lowest IPv6 link-local one among them
	NoIPv6    bool         // the kernel will not give it a link-local address
	// OtherRoutes means that some route leads to a gateway on it, and Babel did not make that route.
	OtherRoutes bool

	Tag       Tag   // of a VLAN
	STP       bool  // of a bridge
	PortState uint8 // of a bridge port: a BR_STATE constant
}

// Tag is a VLAN's id, and whether its protocol is 802.1ad.
type Tag struct {
	ID      uint16
	Service bool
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
		links[link.Attrs().Index] = summarise(link, m[unix.SizeofIfInfomsg:])
	}
	if err := noteRoutes(h, links); err != nil {
		return nil, err
	}
	addresses, err := h.Addresses()
	for _, a := range addresses {
		address, _ := netip.AddrFromSlice(a.IP)
		link, known := links[a.LinkIndex]
		if !known || a.Flags&(unix.IFA_F_TENTATIVE|unix.IFA_F_DADFAILED) != 0 {
			continue
		}
		link.Addresses = append(link.Addresses, address)
		if address.Is6() && address.IsLinkLocalUnicast() && (!link.LinkLocal.IsValid() || address.Less(link.LinkLocal)) {
			link.LinkLocal = address
		}
		links[a.LinkIndex] = link
	}
	return links, err
}

// summarise takes from attrs what package netlink does not decode.
func summarise(link netlink.Link, attrs attr.List) Link {
	base, info := link.Attrs(), attrs.Get(unix.IFLA_LINKINFO)
	l := Link{
		Name: base.Name, MAC: attr.MAC(base.HardwareAddr), Kind: link.Type(), Up: base.Flags&net.FlagUp != 0, Carrier: base.RawFlags&unix.IFF_LOWER_UP != 0,
		Master: base.MasterIndex, Carriers: attrs.Uint(unix.IFLA_CARRIER_UP_COUNT),
		NoIPv6:    lacksIPv6(attrs.Get(unix.IFLA_AF_SPEC).Get(unix.AF_INET6)),
		PortState: uint8(info.Get(unix.IFLA_INFO_SLAVE_DATA).Uint(unix.IFLA_BRPORT_STATE)),
	}
	// An index in another namespace says nothing about our links.
	if !attrs.Has(unix.IFLA_LINK_NETNSID) && base.ParentIndex != base.Index {
		l.Lower = base.ParentIndex
	}
	switch link := link.(type) {
	case *netlink.Vlan:
		l.Tag = Tag{uint16(link.VlanId), link.VlanProtocol == netlink.VLAN_PROTOCOL_8021AD}
	case *netlink.Vxlan:
		l.Lower = link.VtepDevIndex
	case *netlink.Bridge:
		l.STP = info.Get(unix.IFLA_INFO_DATA).Uint(unix.IFLA_BR_STP_STATE) != 0
	}
	return l
}

func lacksIPv6(inet6 attr.List) bool {
	const generateNone = 1 // IN6_ADDR_GEN_MODE_NONE
	settings := inet6.Get(unix.IFLA_INET6_CONF)
	return len(settings) < DisableIPv6Offset+4 || binary.NativeEndian.Uint32(settings[DisableIPv6Offset:]) != 0 ||
		inet6.Uint(unix.IFLA_INET6_ADDR_GEN_MODE) == generateNone
}

// EUI64 returns the link-local address that Linux derives from a hardware address
// by default.
func EUI64(m [6]byte) netip.Addr {
	return netip.AddrFrom16([16]byte{0xfe, 0x80, 8: m[0] ^ 2, m[1], m[2], 0xff, 0xfe, m[3], m[4], m[5]})
}
