// Package rtnl reads links, addresses and neighbour entries over rtnetlink.
package rtnl

import (
	"encoding/binary"
	"net/netip"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/radio/internal/attr"
)

// Link is a network interface of any kind.
type Link struct {
	Name      string
	MAC       [6]byte
	Kind      string // "bridge", "batadv", or "" for hardware
	Up        bool
	Master    int
	Carriers  uint64     // how often the carrier has come up
	LinkLocal netip.Addr // the lowest one that is ready for use
}

// Links returns every link by its index.
func Links(conn *netlink.Conn) (map[int]Link, error) {
	links, err := dump(conn, unix.RTM_GETLINK, header(unix.SizeofIfInfomsg, unix.AF_UNSPEC, 0))
	if err != nil {
		return nil, err
	}
	addresses, err := dump(conn, unix.RTM_GETADDR, header(unix.SizeofIfAddrmsg, unix.AF_INET6, 0))
	return parseLinks(links, addresses), err
}

func parseLinks(links, addresses []netlink.Message) map[int]Link {
	all := map[int]Link{}
	for _, m := range links {
		if index, attrs, ok := split(m, unix.SizeofIfInfomsg); ok {
			all[index] = Link{
				Name:     attrs.Text(unix.IFLA_IFNAME),
				MAC:      attrs.MAC(unix.IFLA_ADDRESS),
				Kind:     attrs.Get(unix.IFLA_LINKINFO).Text(unix.IFLA_INFO_KIND),
				Up:       binary.NativeEndian.Uint32(m.Data[8:])&unix.IFF_UP != 0,
				Master:   int(attrs.Uint(unix.IFLA_MASTER)),
				Carriers: attrs.Uint(unix.IFLA_CARRIER_UP_COUNT),
			}
		}
	}
	for _, m := range addresses {
		index, attrs, ok := split(m, unix.SizeofIfAddrmsg)
		if !ok || m.Data[2]&(unix.IFA_F_TENTATIVE|unix.IFA_F_DADFAILED) != 0 {
			continue
		}
		address, _ := netip.AddrFromSlice(attrs.Get(unix.IFA_ADDRESS))
		link, known := all[index]
		if known && address.Is6() && address.IsLinkLocalUnicast() && (!link.LinkLocal.IsValid() || address.Less(link.LinkLocal)) {
			link.LinkLocal = address
			all[index] = link
		}
	}
	return all
}

// EUI64 returns the link-local address that Linux derives from a hardware address
// by default.
func EUI64(m [6]byte) netip.Addr {
	return netip.AddrFrom16([16]byte{0xfe, 0x80, 8: m[0] ^ 2, m[1], m[2], 0xff, 0xfe, m[3], m[4], m[5]})
}

// SetMaster adds a link to a bridge or a batman-adv interface.
func SetMaster(conn *netlink.Conn, ifindex, master int) error {
	return do(conn, unix.RTM_SETLINK, 0, append(header(unix.SizeofIfInfomsg, unix.AF_UNSPEC, ifindex), attr.U32(unix.IFLA_MASTER, uint32(master))...))
}

// AffectsLinks reports whether an event may change what Links returns. Finished
// scans and renewed global addresses, which are frequent, do not.
func AffectsLinks(m netlink.Message) bool {
	switch m.Header.Type {
	case unix.RTM_NEWLINK, unix.RTM_DELLINK:
		_, attrs, _ := split(m, unix.SizeofIfInfomsg)
		return !attrs.Has(unix.IFLA_WIRELESS)
	case unix.RTM_NEWADDR, unix.RTM_DELADDR:
		return len(m.Data) >= unix.SizeofIfAddrmsg && m.Data[3] == unix.RT_SCOPE_LINK
	}
	return false
}
