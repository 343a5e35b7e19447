package wire

import (
	"bytes"
	"hash/fnv"
	"slices"
)

const (
	fragmentSize = MaxBody - 32 // leaves room for the Fragment's own fields
	maxFragments = 16
)

// Fragment is one part of a message that is too long for a packet.
type Fragment struct {
	Hash  uint64 `cbor:"1,keyasint"` // of the whole message, so that fragments of its retransmissions can be combined
	Index uint8  `cbor:"2,keyasint"`
	Count uint8  `cbor:"3,keyasint"`
	Data  []byte `cbor:"4,keyasint"`
}

// Bodies encodes a message as the bodies of one or more packets.
func Bodies(m *Message) [][]byte {
	whole := encode(m)
	if len(whole) <= MaxBody {
		return [][]byte{whole}
	}
	h := fnv.New64a()
	h.Write(whole)
	f := Fragment{Hash: h.Sum64(), Count: uint8((len(whole) + fragmentSize - 1) / fragmentSize)}
	var bodies [][]byte
	for f.Data = range slices.Chunk(whole, fragmentSize) {
		bodies = append(bodies, encode(&Message{Fragment: &f}))
		f.Index++
	}
	return bodies
}

// Assembler collects the fragments of one message at a time.
type Assembler struct {
	hash  uint64
	parts [][]byte
}

// Add returns the encoded message once f completes it, and until then nil.
func (a *Assembler) Add(f *Fragment) []byte {
	if f.Count > maxFragments || f.Index >= f.Count {
		return nil
	}
	if f.Hash != a.hash || len(a.parts) != int(f.Count) {
		a.hash, a.parts = f.Hash, make([][]byte, f.Count)
	}
	a.parts[f.Index] = f.Data
	if slices.ContainsFunc(a.parts, func(part []byte) bool { return part == nil }) {
		return nil
	}
	whole := bytes.Join(a.parts, nil)
	a.parts = nil
	return whole
}
