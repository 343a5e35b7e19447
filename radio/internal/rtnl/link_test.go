package rtnl

import (
	"net"
	"testing"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/radio/internal/attr"
	"github.com/dfrca/dfrca/radio/internal/host"
)

// oneLink is a kernel with one link, whose index is 2.
type oneLink struct {
	host.Routing
	addresses []netlink.Addr
	route     []byte
}

func (oneLink) Links() ([][]byte, error) {
	header := nl.NewIfInfomsg(unix.AF_UNSPEC)
	header.Index = 2
	return [][]byte{header.Serialize()}, nil
}

func (k oneLink) Addresses() ([]netlink.Addr, error) { return k.addresses, nil }

func (k oneLink) EachRoute(visit func([]byte)) error {
	visit(k.route)
	return nil
}

func address(text string, flags int) netlink.Addr {
	return netlink.Addr{LinkIndex: 2, IPNet: &net.IPNet{IP: net.ParseIP(text)}, Flags: flags}
}

func TestOnlyAUsableLinkLocalAddressCounts(t *testing.T) {
	links, err := Links(oneLink{addresses: []netlink.Addr{
		address("2001:db8::1", 0), address("fe80::1", unix.IFA_F_TENTATIVE), address("fe80::2", unix.IFA_F_DADFAILED), address("fe80::4", 0), address("fe80::3", 0),
	}})
	if got := links[2].LinkLocal.String(); err != nil || got != "fe80::3" {
		t.Errorf("got %s, %v", got, err)
	}
}

func TestRoutesThatAreNotBabels(t *testing.T) {
	link, gateway := attr.U32(unix.RTA_OIF, 2), attr.Bytes(unix.RTA_GATEWAY, []byte{10, 0, 0, 1})
	hop := func(ifindex int32) []byte {
		return (&nl.RtNexthop{RtNexthop: unix.RtNexthop{Ifindex: ifindex}, Children: []nl.NetlinkRequestData{nl.NewRtAttr(unix.RTA_GATEWAY, []byte{10, 0, 0, 1})}}).Serialize()
	}
	for name, c := range map[string]struct {
		header unix.RtMsg
		attrs  attr.List
		want   bool
	}{
		"static":             {unix.RtMsg{Protocol: unix.RTPROT_STATIC}, attr.Join(link, gateway), true},
		"IPv4 by IPv6":       {unix.RtMsg{Protocol: unix.RTPROT_BOOT}, attr.Join(link, attr.Bytes(unix.RTA_VIA, make([]byte, 18))), true},
		"second of two hops": {unix.RtMsg{Protocol: unix.RTPROT_OSPF}, attr.Bytes(unix.RTA_MULTIPATH, append(hop(7), hop(2)...)), true},
		"on another link":    {unix.RtMsg{Protocol: unix.RTPROT_STATIC}, attr.Join(attr.U32(unix.RTA_OIF, 7), gateway), false},
		"with no gateway":    {unix.RtMsg{Protocol: unix.RTPROT_KERNEL}, link, false},
		"Babel's":            {unix.RtMsg{Protocol: unix.RTPROT_BABEL}, attr.Join(link, gateway), false},
		"BIRD's":             {unix.RtMsg{Protocol: unix.RTPROT_BIRD}, attr.Join(link, gateway), false},
		"cached":             {unix.RtMsg{Flags: unix.RTM_F_CLONED}, attr.Join(link, gateway), false},
	} {
		links, err := Links(oneLink{route: attr.Join((&nl.RtMsg{RtMsg: c.header}).Serialize(), c.attrs)})
		if err != nil || links[2].OtherRoutes != c.want || len(links) != 1 {
			t.Errorf("%s: got %+v, %v", name, links, err)
		}
	}
}
