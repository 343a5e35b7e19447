package radiotest

import (
	"fmt"
	"net"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/radio"
	"github.com/dfrca/dfrca/radio/internal/attr"
	"github.com/dfrca/dfrca/radio/internal/rtnl"
)

func linkMessage(ifindex int, name string, attrs ...attr.List) []byte {
	header := nl.NewIfInfomsg(unix.AF_UNSPEC)
	header.Index, header.Flags = int32(ifindex), unix.IFF_UP
	return attr.Join(header.Serialize(), attr.Text(unix.IFLA_IFNAME, name), attr.Join(attrs...))
}

func (k kernel) Links() (messages [][]byte, _ error) {
	defer k.world.lock()()
	for _, r := range k.radios {
		messages = append(messages, linkMessage(r.ifindex, r.name, attr.Bytes(unix.IFLA_ADDRESS, r.mac[:]),
			attr.U32(unix.IFLA_MASTER, uint32(r.master)), attr.U32(unix.IFLA_CARRIER_UP_COUNT, r.joins)))
		if kind := string(r.config.Master); kind != "" {
			messages = append(messages, linkMessage(r.masterIndex, fmt.Sprint(kind, r.phy), attr.Bytes(unix.IFLA_LINKINFO, attr.Text(unix.IFLA_INFO_KIND, kind))))
		}
	}
	return messages, nil
}

func (k kernel) Addresses() (addresses []netlink.Addr, _ error) {
	defer k.world.lock()()
	for _, r := range k.radios {
		if r.config.Master != radio.Bridge {
			addresses = append(addresses, netlink.Addr{LinkIndex: r.ifindex, IPNet: &net.IPNet{IP: rtnl.EUI64(r.mac).AsSlice()}})
		}
	}
	return addresses, nil
}

func (k kernel) SetMaster(ifindex, master int) error {
	defer k.world.lock()()
	r := k.byIndex(ifindex)
	switch {
	case k.lacks&NoPrivileges != 0:
		return unix.EPERM
	case r == nil:
		return unix.ENODEV
	}
	r.master = master
	k.emitLink()
	return nil
}

// The neighbour tables stay empty: fake frames need no entry.
func (kernel) Neighbours() ([]netlink.Neigh, error) { return nil, nil }
func (kernel) SetNeighbour(*netlink.Neigh) error    { return nil }
func (kernel) DeleteNeighbour(*netlink.Neigh) error { return nil }
