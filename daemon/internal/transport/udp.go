package transport

import (
	"encoding/binary"
	"errors"
	"net/netip"

	"golang.org/x/sys/unix"
)

// openUDP binds a port on every interface.
func openUDP(port uint16) (*socket, error) {
	return openSocket(unix.AF_INET6, func(fd int) (err error) {
		for option, value := range map[int]int{
			unix.IPV6_V6ONLY:         1,
			unix.IPV6_RECVPKTINFO:    1,
			unix.IPV6_RECVHOPLIMIT:   1,
			unix.IPV6_UNICAST_HOPS:   hopLimit,
			unix.IPV6_MULTICAST_HOPS: hopLimit,
			unix.IPV6_MULTICAST_LOOP: 0,
			unix.IPV6_TCLASS:         networkControl,
		} {
			err = errors.Join(err, unix.SetsockoptInt(fd, unix.IPPROTO_IPV6, option, value))
		}
		return errors.Join(err, unix.Bind(fd, &unix.SockaddrInet6{Port: int(port)}))
	})
}

// membership joins or leaves the group on an interface.
func (s *socket) membership(option, ifindex int) error {
	return s.control(func(fd int) error {
		return unix.SetsockoptIPv6Mreq(fd, unix.IPPROTO_IPV6, option, &unix.IPv6Mreq{Multiaddr: group.As16(), Interface: uint32(ifindex)})
	})
}

func (s *socket) sendUDP(ifindex int, d datagram) error {
	from := unix.PktInfo6(&unix.Inet6Pktinfo{Addr: d.source.As16(), Ifindex: uint32(ifindex)})
	return s.send(d.data, from, &unix.SockaddrInet6{Addr: d.destination.As16(), Port: int(d.port), ZoneId: uint32(ifindex)})
}

func (s *socket) receiveUDP(handle func(ifindex int, d datagram)) {
	s.receive(MaxPayload, func(data, oob []byte, from unix.Sockaddr) {
		source, ok := from.(*unix.SockaddrInet6)
		if !ok {
			return
		}
		d, ifindex := datagram{source: netip.AddrFrom16(source.Addr), data: data}, 0
		for len(oob) >= unix.SizeofCmsghdr {
			header, value, rest, err := unix.ParseOneSocketControlMessage(oob)
			oob = rest
			switch {
			case err != nil:
				return
			case header.Type == unix.IPV6_PKTINFO && len(value) == unix.SizeofInet6Pktinfo:
				d.destination, ifindex = netip.AddrFrom16([16]byte(value)), int(binary.NativeEndian.Uint32(value[16:]))
			case header.Type == unix.IPV6_HOPLIMIT && len(value) == 4:
				d.hopLimit = uint8(binary.NativeEndian.Uint32(value))
			}
		}
		handle(ifindex, d)
	})
}
