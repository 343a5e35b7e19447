package doctor

import (
	"bytes"
	"errors"
	"fmt"
	"net"
	"os"
	"syscall"
	"time"

	"golang.org/x/net/ipv6"

	"github.com/dfrca/dfrca/daemon/internal/transport"
	"github.com/dfrca/dfrca/radio"
)

func (x *examination) checkFirewall(r radio.Radio) {
	if x.config == nil || r.PacketSocket { // its packets bypass the IP firewall
		return
	}
	port := x.config.Port
	switch passed, err := loopBack(r, port); {
	case err != nil:
		x.add("firewall", Warning, fmt.Sprintf("%s is unchecked: %v", r.Name, err), "Run this as root.")
	case !passed:
		x.add("firewall", Problem, fmt.Sprintf("UDP port %d is dropped on %s", port, r.Name),
			fmt.Sprintf("Accept it from fe80::/10, such as with the nftables rule `iifname %s ip6 saddr fe80::/10 udp dport %d accept`.", r.Name, port))
	default:
		x.add("firewall", OK, fmt.Sprintf("UDP port %d is open on %s", port, r.Name), "")
	}
}

// loopBack sends to our group with a hop limit of 0, so the packet never reaches
// the air, but passes the firewall as if it had come from it. A raw socket sees it
// arrive, even while the daemon holds the port.
func loopBack(r radio.Radio, port uint16) (passed bool, err error) {
	ifi, err := net.InterfaceByIndex(r.Ifindex)
	if err != nil {
		return false, err
	}
	raw, err := net.ListenPacket("ip6:17", "::")
	if err != nil {
		return false, err
	}
	defer raw.Close()
	udp, err := net.ListenPacket("udp6", "[::]:0")
	if err != nil {
		return false, err
	}
	defer udp.Close()
	group, sender := &net.UDPAddr{IP: transport.Group().AsSlice(), Port: int(port), Zone: r.Name}, ipv6.NewPacketConn(udp)
	if err := errors.Join(ipv6.NewPacketConn(raw).JoinGroup(ifi, group), sender.SetMulticastHopLimit(0),
		sender.SetMulticastLoopback(true), raw.SetReadDeadline(time.Now().Add(time.Second))); err != nil {
		return false, err
	}
	probe := fmt.Appendf(nil, "dfrcactl doctor %d %d", os.Getpid(), r.Ifindex)
	if _, err := udp.WriteTo(probe, group); errors.Is(err, syscall.EPERM) {
		return false, nil
	} else if err != nil {
		return false, err
	}
	for buffer := make([]byte, 128); ; {
		switch n, _, err := raw.ReadFrom(buffer); {
		case errors.Is(err, os.ErrDeadlineExceeded):
			return false, nil
		case err != nil:
			return false, err
		case bytes.HasSuffix(buffer[:n], probe):
			return true, nil
		}
	}
}
