package transport

import (
	"encoding/binary"
	"errors"

	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/radio"
)

// groupMAC is the Ethernet address of the multicast group.
var groupMAC = radio.MAC{0x33, 0x33, 0, 0, 0xdf, 0xca}

// openSender returns a packet socket that receives nothing.
func openSender() (*socket, error) { return openSocket(unix.AF_PACKET, func(int) error { return nil }) }

// openTap returns a packet socket that receives our port's packets on one
// interface. Only a socket for all protocols sees them before a bridge takes them.
func openTap(ifindex int, port uint16) (*socket, error) {
	const (
		load     = unix.BPF_LD | unix.BPF_ABS
		equal    = unix.BPF_JMP | unix.BPF_JEQ | unix.BPF_K
		greater  = unix.BPF_JMP | unix.BPF_JGT | unix.BPF_K
		protocol = 0xfffff000 // SKF_AD_OFF + SKF_AD_PROTOCOL
		pktType  = protocol + 4
	)
	filter := []unix.SockFilter{
		{Code: load | unix.BPF_W, K: pktType},
		{Code: greater, K: unix.PACKET_MULTICAST, Jt: 7}, // for another host, or outgoing
		{Code: load | unix.BPF_W, K: protocol},
		{Code: equal, K: unix.ETH_P_IPV6, Jf: 5},
		{Code: load | unix.BPF_B, K: offsetNextHeader},
		{Code: equal, K: unix.IPPROTO_UDP, Jf: 3},
		{Code: load | unix.BPF_H, K: offsetPort},
		{Code: equal, K: uint32(port), Jf: 1},
		{Code: unix.BPF_RET | unix.BPF_K, K: 0xffff},
		{Code: unix.BPF_RET | unix.BPF_K, K: 0},
	}
	membership := &unix.PacketMreq{Ifindex: int32(ifindex), Type: unix.PACKET_MR_MULTICAST, Alen: uint16(len(groupMAC))}
	copy(membership.Address[:], groupMAC[:])
	return openSocket(unix.AF_PACKET, func(fd int) error {
		return errors.Join(
			unix.SetsockoptPacketMreq(fd, unix.SOL_PACKET, unix.PACKET_ADD_MEMBERSHIP, membership),
			unix.SetsockoptSockFprog(fd, unix.SOL_SOCKET, unix.SO_ATTACH_FILTER, &unix.SockFprog{Len: uint16(len(filter)), Filter: &filter[0]}),
			unix.Bind(fd, &unix.SockaddrLinklayer{Ifindex: ifindex, Protocol: networkOrder(unix.ETH_P_ALL)}))
	})
}

func (s *socket) sendFrame(ifindex int, to radio.MAC, d datagram) error {
	address := &unix.SockaddrLinklayer{Ifindex: ifindex, Protocol: networkOrder(unix.ETH_P_IPV6), Halen: uint8(len(to))}
	copy(address.Addr[:], to[:])
	return s.send(d.marshal(), nil, address)
}

func (s *socket) receiveFrames(handle func(datagram)) {
	s.receive(ipv6Len+udpLen+MaxPayload, func(frame, _ []byte, _ unix.Sockaddr) {
		if d, ok := parseDatagram(frame); ok {
			handle(d)
		}
	})
}

func networkOrder(v uint16) uint16 {
	return binary.NativeEndian.Uint16(binary.BigEndian.AppendUint16(nil, v))
}
