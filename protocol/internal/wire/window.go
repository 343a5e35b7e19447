package wire

import "cmp"

// Window accepts each counter once, and tolerates reordering by up to 64.
type Window struct {
	top  uint64
	seen uint64 // bit n is counter top−n
}

// WindowAfter returns a Window that accepts only counters above the given one.
func WindowAfter(counter uint64) Window { return Window{counter, ^uint64(0)} }

// Accept reports whether a counter is new, and remembers it.
func (w *Window) Accept(counter uint64) bool {
	if counter > w.top {
		w.top, w.seen = counter, w.seen<<(counter-w.top)|1
		return true
	}
	bit := uint64(1) << (w.top - counter)
	if bit == 0 || w.seen&bit != 0 {
		return false
	}
	w.seen |= bit
	return true
}

// CompareSeq orders sequence numbers that wrap around (RFC 1982), so that every number
// has a later one. Of two that lie half the circle apart, the greater is later.
func CompareSeq(a, b uint32) int {
	if a-b == 1<<31 {
		return cmp.Compare(a, b)
	}
	return cmp.Compare(int32(a-b), 0)
}
