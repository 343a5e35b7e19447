package rtnl

import (
	"encoding/binary"
	"net/netip"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/radio/internal/attr"
)

// Offsets in struct ndmsg.
const neighbourState, neighbourFlags = 8, 10

// Neighbour is an entry of the ARP or the IPv6 neighbour table.
type Neighbour struct {
	Ifindex int
	Address netip.Addr
	MAC     [6]byte
	Router  bool
}

// Neighbours lists the entries that the kernel has resolved and may let expire.
func Neighbours(conn *netlink.Conn) ([]Neighbour, error) {
	messages, err := dump(conn, unix.RTM_GETNEIGH, header(unix.SizeofNdMsg, unix.AF_UNSPEC, 0))
	return parseNeighbours(messages), err
}

func parseNeighbours(messages []netlink.Message) []Neighbour {
	const resolved = unix.NUD_REACHABLE | unix.NUD_STALE | unix.NUD_DELAY | unix.NUD_PROBE
	var all []Neighbour
	for _, m := range messages {
		index, attrs, ok := split(m, unix.SizeofNdMsg)
		if !ok || binary.NativeEndian.Uint16(m.Data[neighbourState:])&resolved == 0 {
			continue
		}
		if address, ok := netip.AddrFromSlice(attrs.Get(unix.NDA_DST)); ok {
			all = append(all, Neighbour{index, address, attrs.MAC(unix.NDA_LLADDR), m.Data[neighbourFlags]&unix.NTF_ROUTER != 0})
		}
	}
	return all
}

// Confirm marks an entry as reachable now, creating it if need be. It then ages
// like any other.
func Confirm(conn *netlink.Conn, n Neighbour) error {
	family := uint8(unix.AF_INET6)
	if n.Address.Is4() {
		family = unix.AF_INET
	}
	b := header(unix.SizeofNdMsg, family, n.Ifindex)
	binary.NativeEndian.PutUint16(b[neighbourState:], unix.NUD_REACHABLE)
	if n.Router {
		b[neighbourFlags] = unix.NTF_ROUTER
	}
	return do(conn, unix.RTM_NEWNEIGH, netlink.Create|netlink.Replace,
		attr.Join(b, attr.Bytes(unix.NDA_DST, n.Address.AsSlice()), attr.Bytes(unix.NDA_LLADDR, n.MAC[:])))
}

// ForgetARP removes an IPv4 entry, so that the next packet asks for it anew.
func ForgetARP(conn *netlink.Conn, n Neighbour) error {
	return do(conn, unix.RTM_DELNEIGH, 0, attr.Join(header(unix.SizeofNdMsg, unix.AF_INET, n.Ifindex), attr.Bytes(unix.NDA_DST, n.Address.AsSlice())))
}
