package radiotest

import (
	"encoding/binary"
	"fmt"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/radio"
	"github.com/dfrca/dfrca/radio/internal/attr"
	"github.com/dfrca/dfrca/radio/internal/rtnl"
)

// dumpRoute lists links or addresses. The neighbour tables are empty.
func (r *Router) dumpRoute(request netlink.Header) []netlink.Message {
	var replies []netlink.Message
	add := func(typ netlink.HeaderType, header []byte, ifindex int, attrs ...attr.List) {
		binary.NativeEndian.PutUint32(header[4:], uint32(ifindex))
		replies = append(replies, netlink.Message{
			Header: netlink.Header{Type: typ, Sequence: request.Sequence, PID: request.PID},
			Data:   attr.Join(header, attr.Join(attrs...)),
		})
	}
	link := func(ifindex int, name string, attrs ...attr.List) {
		header := make([]byte, unix.SizeofIfInfomsg)
		binary.NativeEndian.PutUint32(header[8:], unix.IFF_UP)
		add(unix.RTM_NEWLINK, header, ifindex, attr.Text(unix.IFLA_IFNAME, name), attr.Join(attrs...))
	}
	for _, rad := range r.radios {
		switch {
		case request.Type == unix.RTM_GETLINK:
			link(rad.ifindex, rad.name, attr.Bytes(unix.IFLA_ADDRESS, rad.mac[:]), attr.U32(unix.IFLA_MASTER, uint32(rad.master)),
				attr.U32(unix.IFLA_CARRIER_UP_COUNT, rad.joins))
			if kind := string(rad.config.Master); kind != "" {
				link(rad.masterIndex, fmt.Sprint(kind, rad.phy), attr.Nest(unix.IFLA_LINKINFO, attr.Text(unix.IFLA_INFO_KIND, kind)))
			}
		case request.Type == unix.RTM_GETADDR && rad.config.Master != radio.Bridge:
			header := []byte{unix.AF_INET6, 64, unix.IFA_F_PERMANENT, unix.RT_SCOPE_LINK, 0, 0, 0, 0}
			add(unix.RTM_NEWADDR, header, rad.ifindex, attr.Bytes(unix.IFA_ADDRESS, rtnl.EUI64(rad.mac).AsSlice()))
		}
	}
	return replies
}

func (r *Router) changeRoute(m netlink.Message) unix.Errno {
	if m.Header.Type == unix.RTM_NEWNEIGH || m.Header.Type == unix.RTM_DELNEIGH { // fake frames need no neighbour entry
		return 0
	}
	if m.Header.Type != unix.RTM_SETLINK {
		return unix.EOPNOTSUPP
	}
	rad := r.byIndex(int(binary.NativeEndian.Uint32(m.Data[4:])))
	if rad == nil {
		return unix.ENODEV
	}
	rad.master = int(attr.List(m.Data[unix.SizeofIfInfomsg:]).Uint(unix.IFLA_MASTER))
	r.emitLink()
	return 0
}
