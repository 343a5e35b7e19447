// Package procnet reads the kernel's tables of UDP sockets and multicast groups.
package procnet

import (
	"encoding/binary"
	"encoding/hex"
	"net/netip"
	"strconv"
	"strings"
)

// Sockets is what the programs on a router listen to.
type Sockets struct {
	Groups map[int][]netip.Addr // the multicast groups that are joined, by ifindex
	UDP    []netip.AddrPort     // the local ends of the UDP sockets
}

// Read parses the files that table returns by their names in /proc/net. It skips
// the lines that it does not understand, and so the headings.
func Read(table func(name string) string) Sockets {
	s := Sockets{Groups: map[int][]netip.Addr{}}
	for line := range strings.Lines(table("igmp6")) {
		if columns := strings.Fields(line); len(columns) > 2 {
			ifindex, _ := strconv.Atoi(columns[0])
			s.join(ifindex, address(columns[2], binary.BigEndian))
		}
	}
	// A line for each interface is followed by an indented line for each group.
	var ifindex int
	for line := range strings.Lines(table("igmp")) {
		if columns := strings.Fields(line); len(columns) > 0 && line[0] == '\t' {
			s.join(ifindex, address(columns[0], binary.NativeEndian))
		} else if len(columns) > 0 {
			ifindex, _ = strconv.Atoi(columns[0])
		}
	}
	for line := range strings.Lines(table("udp") + table("udp6")) {
		if columns := strings.Fields(line); len(columns) > 1 {
			host, service, _ := strings.Cut(columns[1], ":")
			if port, err := strconv.ParseUint(service, 16, 16); err == nil {
				s.UDP = append(s.UDP, netip.AddrPortFrom(address(host, binary.NativeEndian), uint16(port)))
			}
		}
	}
	return s
}

func (s Sockets) join(ifindex int, group netip.Addr) {
	if group.IsValid() {
		s.Groups[ifindex] = append(s.Groups[ifindex], group)
	}
}

// address decodes an address that the kernel loaded as 32-bit words in some byte
// order, and printed in hexadecimal.
func address(text string, order binary.ByteOrder) netip.Addr {
	b, _ := hex.DecodeString(text)
	for i := 0; i+4 <= len(b); i += 4 {
		order.PutUint32(b[i:], binary.BigEndian.Uint32(b[i:]))
	}
	a, _ := netip.AddrFromSlice(b)
	return a
}
