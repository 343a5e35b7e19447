package algo

import (
	"iter"
	"math/bits"
)

// Pairs is a set of the radio pairs of one link, for radios 0 to 7 at each end.
type Pairs uint64

// PairOf returns the set that holds only the pair of radio a at the link's first end and
// radio b at its second.
func PairOf(a, b RadioIndex) Pairs {
	if a > 7 || b > 7 {
		return 0
	}
	return 1 << (8*a + b)
}

// All yields the two radios of each pair.
func (p Pairs) All() iter.Seq2[RadioIndex, RadioIndex] {
	return func(yield func(a, b RadioIndex) bool) {
		for rest := uint64(p); rest != 0; rest &= rest - 1 {
			if bit := RadioIndex(bits.TrailingZeros64(rest)); !yield(bit/8, bit%8) {
				return
			}
		}
	}
}
