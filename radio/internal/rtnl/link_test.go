package rtnl

import (
	"net"
	"testing"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/radio/internal/host"
)

// oneLink is a kernel with one link, whose index is 2.
type oneLink struct {
	host.Routing
	addresses []netlink.Addr
}

func (oneLink) Links() ([][]byte, error) {
	header := nl.NewIfInfomsg(unix.AF_UNSPEC)
	header.Index = 2
	return [][]byte{header.Serialize()}, nil
}

func (k oneLink) Addresses() ([]netlink.Addr, error) { return k.addresses, nil }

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
