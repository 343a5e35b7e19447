package rtnl

import (
	"encoding/binary"

	"github.com/mdlayher/netlink"

	"github.com/dfrca/dfrca/radio/internal/attr"
)

// header makes the fixed start of a link, address or neighbour message. All three
// begin with the address family and keep the interface index at offset 4.
func header(size int, family uint8, ifindex int) []byte {
	b := make([]byte, size)
	b[0] = family
	binary.NativeEndian.PutUint32(b[4:], uint32(ifindex))
	return b
}

func split(m netlink.Message, headerSize int) (ifindex int, attrs attr.List, ok bool) {
	if len(m.Data) < headerSize {
		return 0, nil, false
	}
	return int(binary.NativeEndian.Uint32(m.Data[4:])), m.Data[headerSize:], true
}

func dump(conn *netlink.Conn, typ netlink.HeaderType, data []byte) ([]netlink.Message, error) {
	return conn.Execute(netlink.Message{Header: netlink.Header{Type: typ, Flags: netlink.Request | netlink.Dump}, Data: data})
}

func do(conn *netlink.Conn, typ netlink.HeaderType, flags netlink.HeaderFlags, data []byte) error {
	_, err := conn.Execute(netlink.Message{Header: netlink.Header{Type: typ, Flags: netlink.Request | netlink.Acknowledge | flags}, Data: data})
	return err
}
