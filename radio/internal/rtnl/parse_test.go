package rtnl

import (
	"net/netip"
	"testing"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/radio/internal/attr"
)

func address(text string, flags byte) netlink.Message {
	b := header(unix.SizeofIfAddrmsg, unix.AF_INET6, 2)
	b[2] = flags
	return netlink.Message{Data: attr.Join(b, attr.Bytes(unix.IFA_ADDRESS, netip.MustParseAddr(text).AsSlice()))}
}

func TestOnlyAUsableLinkLocalAddressCounts(t *testing.T) {
	links := parseLinks([]netlink.Message{{Data: header(unix.SizeofIfInfomsg, 0, 2)}}, []netlink.Message{
		address("2001:db8::1", 0), address("fe80::1", unix.IFA_F_TENTATIVE), address("fe80::2", unix.IFA_F_DADFAILED), address("fe80::4", 0), address("fe80::3", 0),
	})
	if got := links[2].LinkLocal.String(); got != "fe80::3" {
		t.Errorf("got %s", got)
	}
}

func FuzzMessage(f *testing.F) {
	f.Add(address("fe80::1", 0).Data)
	f.Fuzz(func(t *testing.T, data []byte) {
		messages := []netlink.Message{{Data: data}}
		for _, link := range parseLinks(messages, messages) {
			if link.LinkLocal.IsValid() && !link.LinkLocal.IsLinkLocalUnicast() {
				t.Errorf("%x gives %+v", data, link)
			}
		}
		for _, n := range parseNeighbours(messages) {
			if !n.Address.IsValid() {
				t.Errorf("%x gives %+v", data, n)
			}
		}
	})
}
