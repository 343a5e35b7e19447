// Package wire encodes and authenticates packets. docs/internals/protocol.md is its
// specification.
package wire

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"hash"
	"net"
	"net/netip"

	"github.com/dfrca/dfrca/algo"
)

const (
	version    = 1
	headerSize = 30
	tagSize    = sha256.Size

	// MinPacket is the size of a packet without its body.
	MinPacket = headerSize + tagSize
	// IPOverhead is the size of the IPv6 and UDP headers.
	IPOverhead = 40 + 8
	// maxPacket fills the IPv6 minimum MTU.
	maxPacket = 1280 - IPOverhead
	// MaxBody is the most that one packet carries.
	MaxBody = maxPacket - MinPacket
)

// The reasons for which Open rejects a packet.
var (
	ErrSize    = errors.New("packet is too short or too long")
	ErrVersion = errors.New("packet is of another protocol version")
	ErrTag     = errors.New("packet is not signed by a key of ours")
)

// MAC is a radio's address, in the low 48 bits.
type MAC uint64

// MACOf packs an address.
func MACOf(a [6]byte) MAC {
	return MAC(binary.BigEndian.Uint16(a[:]))<<32 | MAC(binary.BigEndian.Uint32(a[2:]))
}

// Bytes unpacks the address.
func (m MAC) Bytes() [6]byte {
	return [6]byte(binary.BigEndian.AppendUint64(make([]byte, 0, 8), uint64(m))[2:])
}

func (m MAC) String() string {
	a := m.Bytes()
	return net.HardwareAddr(a[:]).String()
}

// LinkLocal returns the IPv6 address that Linux derives from the address by default.
func (m MAC) LinkLocal() netip.Addr {
	a := m.Bytes()
	return netip.AddrFrom16([16]byte{0: 0xfe, 1: 0x80, 8: a[0] ^ 2, a[1], a[2], 0xff, 0xfe, a[3], a[4], a[5]})
}

// Header says who sent a packet.
type Header struct {
	Node    algo.NodeID
	Radio   algo.RadioIndex
	MAC     MAC
	Index   uint64 // as in RFC 8967: random, and new each time the sender starts
	Counter uint64
}

// Keyring signs with its first key, and accepts all of them.
type Keyring struct {
	macs    []hash.Hash
	scratch [2 * 16]byte
	tag     [tagSize]byte
}

// NewKeyring returns a Keyring of at least one key.
func NewKeyring(keys [][]byte) *Keyring {
	k := new(Keyring)
	for _, key := range keys {
		k.macs = append(k.macs, hmac.New(sha256.New, key))
	}
	return k
}

func (k *Keyring) sign(mac hash.Hash, from, to netip.Addr, signed []byte) []byte {
	source, destination := from.As16(), to.As16()
	copy(k.scratch[:], source[:])
	copy(k.scratch[16:], destination[:])
	mac.Reset()
	mac.Write(k.scratch[:])
	mac.Write(signed)
	return mac.Sum(k.tag[:0])
}

// Seal builds and signs a packet. For multicast, pass the zero address as the destination.
func (k *Keyring) Seal(h Header, from, to netip.Addr, body []byte) []byte {
	p := make([]byte, 0, headerSize+len(body)+tagSize)
	p = binary.BigEndian.AppendUint64(p, version<<56|uint64(h.Radio)<<48|uint64(h.Node)&mask48)
	p = binary.BigEndian.AppendUint16(p, uint16(h.MAC>>32))
	p = binary.BigEndian.AppendUint32(p, uint32(h.MAC))
	p = binary.BigEndian.AppendUint64(p, h.Index)
	p = binary.BigEndian.AppendUint64(p, h.Counter)
	p = append(p, body...)
	return append(p, k.sign(k.macs[0], from, to, p)...)
}

const mask48 = 1<<48 - 1

// Open checks a packet and returns its body, which shares its memory. With
// ErrTag it returns the header too, although it may be forged.
func (k *Keyring) Open(p []byte, from, to netip.Addr) (Header, []byte, error) {
	if len(p) < MinPacket || len(p) > maxPacket {
		return Header{}, nil, ErrSize
	}
	if p[0] != version {
		return Header{}, nil, ErrVersion
	}
	h := Header{
		Radio:   algo.RadioIndex(p[1]),
		Node:    algo.NodeID(binary.BigEndian.Uint64(p) & mask48),
		MAC:     MAC(binary.BigEndian.Uint64(p[6:]) & mask48),
		Index:   binary.BigEndian.Uint64(p[14:]),
		Counter: binary.BigEndian.Uint64(p[22:]),
	}
	signed, tag := p[:len(p)-tagSize], p[len(p)-tagSize:]
	for _, mac := range k.macs {
		if hmac.Equal(tag, k.sign(mac, from, to, signed)) {
			return h, signed[headerSize:], nil
		}
	}
	return h, nil, ErrTag
}
