package rtnl

import (
	"encoding/binary"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/radio/internal/attr"
	"github.com/dfrca/dfrca/radio/internal/host"
)

// hopLinkOffset is where an rtnexthop holds its link.
const hopLinkOffset = 4

// noteRoutes marks the links on which a route that is not Babel's leads to a gateway. BIRD's routes
// count as Babel's, because they do not say which of its protocols made them.
func noteRoutes(h host.Routing, links map[int]Link) error {
	mark := func(ifindex int) {
		if link, known := links[ifindex]; known {
			link.OtherRoutes = true
			links[ifindex] = link
		}
	}
	return h.EachRoute(func(m []byte) {
		if len(m) < unix.SizeofRtMsg {
			return
		}
		route := nl.DeserializeRtMsg(m)
		if route.Protocol == unix.RTPROT_BABEL || route.Protocol == unix.RTPROT_BIRD || route.Flags&unix.RTM_F_CLONED != 0 {
			return
		}
		attrs := attr.List(m[unix.SizeofRtMsg:])
		if attrs.Has(unix.RTA_GATEWAY) || attrs.Has(unix.RTA_VIA) {
			mark(int(attrs.Uint(unix.RTA_OIF)))
		}
		for hops := attrs.Get(unix.RTA_MULTIPATH); len(hops) >= unix.SizeofRtNexthop; {
			mark(int(binary.NativeEndian.Uint32(hops[hopLinkOffset:])))
			hops = hops[min(max(int(binary.NativeEndian.Uint16(hops)), unix.SizeofRtNexthop), len(hops)):]
		}
	})
}
