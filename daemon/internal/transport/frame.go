package transport

import (
	"encoding/binary"
	"net/netip"

	"golang.org/x/sys/unix"
)

// Sizes, and offsets from the start of the IPv6 header.
const (
	ipv6Len, udpLen = 40, 8

	offsetPayloadLen  = 4
	offsetNextHeader  = 6
	offsetHopLimit    = 7
	offsetSource      = 8
	offsetDestination = 24
	offsetSourcePort  = ipv6Len
	offsetPort        = ipv6Len + 2
	offsetUDPLen      = ipv6Len + 4
	offsetChecksum    = ipv6Len + 6
)

// networkControl is the traffic class of routing protocols. Wi-Fi queues it ahead
// of data, so that a loaded link does not look dead.
const networkControl = 0xc0

// datagram is a UDP packet with its IPv6 header, for a packet socket.
type datagram struct {
	source, destination netip.Addr
	port                uint16 // at both ends
	hopLimit            uint8
	data                []byte
}

func (d datagram) marshal() []byte {
	b := make([]byte, ipv6Len+udpLen, ipv6Len+udpLen+len(d.data))
	binary.BigEndian.PutUint32(b, 6<<28|networkControl<<20)
	b[offsetNextHeader], b[offsetHopLimit] = unix.IPPROTO_UDP, d.hopLimit
	copy(b[offsetSource:], d.source.AsSlice())
	copy(b[offsetDestination:], d.destination.AsSlice())
	binary.BigEndian.PutUint16(b[offsetSourcePort:], d.port)
	binary.BigEndian.PutUint16(b[offsetPort:], d.port)
	binary.BigEndian.PutUint16(b[offsetPayloadLen:], uint16(udpLen+len(d.data)))
	binary.BigEndian.PutUint16(b[offsetUDPLen:], uint16(udpLen+len(d.data)))
	b = append(b, d.data...)
	checksum := ^sum(b)
	if checksum == 0 {
		checksum = 0xffff // zero would mean "none", which IPv6 forbids
	}
	binary.BigEndian.PutUint16(b[offsetChecksum:], checksum)
	return b
}

// parseDatagram accepts only whole, plain UDP packets. The result refers to b.
func parseDatagram(b []byte) (datagram, bool) {
	if len(b) < ipv6Len+udpLen || b[0]>>4 != 6 || b[offsetNextHeader] != unix.IPPROTO_UDP {
		return datagram{}, false
	}
	length := int(binary.BigEndian.Uint16(b[offsetPayloadLen:]))
	if length < udpLen || ipv6Len+length > len(b) || length != int(binary.BigEndian.Uint16(b[offsetUDPLen:])) {
		return datagram{}, false
	}
	b = b[:ipv6Len+length]
	return datagram{
		source:      netip.AddrFrom16([16]byte(b[offsetSource:])),
		destination: netip.AddrFrom16([16]byte(b[offsetDestination:])),
		port:        binary.BigEndian.Uint16(b[offsetPort:]),
		hopLimit:    b[offsetHopLimit],
		data:        b[ipv6Len+udpLen:],
	}, sum(b) == 0xffff
}

// sum is the Internet checksum of a packet's pseudo-header and UDP part.
func sum(packet []byte) uint16 {
	total := uint32(unix.IPPROTO_UDP + len(packet) - ipv6Len)
	for i, b := range packet[offsetSource:] {
		total += uint32(b) << (8 * (1 - i%2))
	}
	for total > 0xffff {
		total = total>>16 + total&0xffff
	}
	return uint16(total)
}
