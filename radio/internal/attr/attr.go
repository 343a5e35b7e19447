// Package attr reads and writes lists of netlink attributes in place: those
// that packages wifi and netlink do not know.
package attr

import (
	"bytes"
	"encoding/binary"
	"iter"
	"slices"

	"golang.org/x/sys/unix"
)

const (
	headerLen = 4
	typeMask  = ^uint16(unix.NLA_F_NESTED | unix.NLA_F_NET_BYTEORDER)
)

// List is a run of encoded attributes. A malformed attribute ends the list, and
// a value that is absent or of the wrong size reads as zero.
type List []byte

// All yields the type and value of each attribute.
func (l List) All() iter.Seq2[uint16, List] {
	return func(yield func(uint16, List) bool) {
		for rest := l; len(rest) >= headerLen; {
			size := int(binary.NativeEndian.Uint16(rest))
			if size < headerLen || size > len(rest) {
				return
			}
			if !yield(binary.NativeEndian.Uint16(rest[2:])&typeMask, rest[headerLen:size:size]) {
				return
			}
			rest = rest[min(size+padding(size), len(rest)):]
		}
	}
}

// Get returns the value of the first attribute of a type, or nil.
func (l List) Get(typ uint16) List {
	for t, value := range l.All() {
		if t == typ {
			return value
		}
	}
	return nil
}

// Has reports whether an attribute, such as a flag, is present.
func (l List) Has(typ uint16) bool { return l.Get(typ) != nil }

// Uint returns an integer of any size in the host's byte order.
func (l List) Uint(typ uint16) uint64 {
	switch value := l.Get(typ); len(value) {
	case 1:
		return uint64(value[0])
	case 2:
		return uint64(binary.NativeEndian.Uint16(value))
	case 4:
		return uint64(binary.NativeEndian.Uint32(value))
	case 8:
		return binary.NativeEndian.Uint64(value)
	}
	return 0
}

// Text returns a string without its terminator.
func (l List) Text(typ uint16) string {
	text, _, _ := bytes.Cut(l.Get(typ), []byte{0})
	return string(text)
}

// MAC returns value as a hardware address, or zero if it is none.
func MAC(value []byte) [6]byte {
	if len(value) == 6 {
		return [6]byte(value)
	}
	return [6]byte{}
}

// Bytes encodes one attribute. With no value it is a flag.
func Bytes(typ uint16, value []byte) List {
	l := binary.NativeEndian.AppendUint16(nil, uint16(headerLen+len(value)))
	l = binary.NativeEndian.AppendUint16(l, typ)
	return slices.Concat(l, value, make([]byte, padding(len(value))))
}

// Flag encodes an attribute that has no value.
func Flag(typ uint16) List { return Bytes(typ, nil) }

// U8 encodes one byte.
func U8(typ uint16, v uint8) List { return Bytes(typ, []byte{v}) }

// U16 encodes an integer in the host's byte order.
func U16(typ, v uint16) List { return Bytes(typ, binary.NativeEndian.AppendUint16(nil, v)) }

// U32 encodes an integer in the host's byte order.
func U32(typ uint16, v uint32) List { return Bytes(typ, binary.NativeEndian.AppendUint32(nil, v)) }

// U64 encodes an integer in the host's byte order.
func U64(typ uint16, v uint64) List { return Bytes(typ, binary.NativeEndian.AppendUint64(nil, v)) }

// Big32 encodes an integer in network byte order, as netfilter wants it.
func Big32(typ uint16, v uint32) List { return Bytes(typ, binary.BigEndian.AppendUint32(nil, v)) }

// Text encodes a string with its terminator.
func Text(typ uint16, s string) List { return Bytes(typ, append([]byte(s), 0)) }

// Nest encodes attributes inside another.
func Nest(typ uint16, inner ...List) List { return Bytes(typ|unix.NLA_F_NESTED, Join(inner...)) }

// Join makes one list of several.
func Join(lists ...List) List { return slices.Concat(lists...) }

func padding(size int) int { return -size & 3 }
