package nft

import (
	"encoding/binary"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/radio/internal/attr"
)

// Offsets from the start of an Ethernet frame.
const (
	batmanType      = 14
	ipv6Destination = 14 + 24
)

// batmanUnicast is the first of batman-adv's packet types that carry data. The
// lower ones measure links and announce routes.
const batmanUnicast = 0x40

// compile returns one list of expressions for each kind of data frame. What tests
// a link is left on that link: ARP, IPv6 link-local traffic, batman-adv's probes.
func (r Rule) compile() []attr.List {
	match := func(etherType uint16) attr.List {
		return compare(0, unix.NFT_CMP_EQ, binary.BigEndian.AppendUint16(slices.Concat(r.From.Peer[:], r.From.Own[:]), etherType))
	}
	addresses := slices.Concat(r.To.Peer[:], r.To.Own[:])
	forward := attr.Join(
		immediate(addresses),
		payload(unix.NFTA_PAYLOAD_SREG, 0, len(addresses)),
		immediate(binary.NativeEndian.AppendUint32(nil, uint32(r.To.Ifindex))),
		expression("fwd", attr.Big32(unix.NFTA_FWD_SREG_DEV, unix.NFT_REG_1)),
	)
	return []attr.List{
		attr.Join(match(unix.ETH_P_IP), forward),
		attr.Join(match(unix.ETH_P_IPV6), compare(ipv6Destination, unix.NFT_CMP_NEQ, []byte{0xfe, 0x80}), forward),
		attr.Join(match(unix.ETH_P_BATMAN), compare(batmanType, unix.NFT_CMP_GTE, []byte{batmanUnicast}), forward),
	}
}

func compare(offset, operator uint32, value []byte) attr.List {
	return attr.Join(payload(unix.NFTA_PAYLOAD_DREG, offset, len(value)), expression("cmp",
		attr.Big32(unix.NFTA_CMP_SREG, unix.NFT_REG_1),
		attr.Big32(unix.NFTA_CMP_OP, operator),
		attr.Nest(unix.NFTA_CMP_DATA, attr.Bytes(unix.NFTA_DATA_VALUE, value))))
}

// payload copies between the frame and a register, which is either the
// destination (NFTA_PAYLOAD_DREG) or the source (NFTA_PAYLOAD_SREG).
func payload(register uint16, offset uint32, length int) attr.List {
	return expression("payload",
		attr.Big32(register, unix.NFT_REG_1),
		attr.Big32(unix.NFTA_PAYLOAD_BASE, unix.NFT_PAYLOAD_LL_HEADER),
		attr.Big32(unix.NFTA_PAYLOAD_OFFSET, offset),
		attr.Big32(unix.NFTA_PAYLOAD_LEN, uint32(length)))
}

func immediate(value []byte) attr.List {
	return expression("immediate",
		attr.Big32(unix.NFTA_IMMEDIATE_DREG, unix.NFT_REG_1),
		attr.Nest(unix.NFTA_IMMEDIATE_DATA, attr.Bytes(unix.NFTA_DATA_VALUE, value)))
}

func expression(name string, attrs ...attr.List) attr.List {
	return attr.Nest(unix.NFTA_LIST_ELEM, attr.Text(unix.NFTA_EXPR_NAME, name), attr.Nest(unix.NFTA_EXPR_DATA, attrs...))
}
