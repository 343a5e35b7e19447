package refine

import "math/bits"

// relation is a symmetric relation between routers, one row of bits for each.
type relation struct {
	words int
	bits  []uint64
}

func newRelation(routers int) relation {
	words := (routers + 63) / 64
	return relation{words, make([]uint64, words*routers)}
}

func (r relation) row(u int) []uint64 { return r.bits[u*r.words : (u+1)*r.words] }
func (r relation) has(u, v int) bool  { return r.bits[u*r.words+v>>6]>>(v&63)&1 != 0 }

func (r relation) flip(u, v int) {
	r.bits[u*r.words+v>>6] ^= 1 << (v & 63)
	r.bits[v*r.words+u>>6] ^= 1 << (u & 63)
}

// joins reports whether some third router is related to both u and v.
func (r relation) joins(u, v int) bool {
	other := r.row(v)
	for i, word := range r.row(u) {
		if word&other[i] != 0 {
			return true
		}
	}
	return false
}

// reach tracks which routers share a channel, and which must.
type reach struct {
	links  [][]int  // router → its links that a plan may use
	up     relation // neighbours that share a channel
	needed relation // must be up, or have a detour
	direct relation // must be up
}

// newReach takes a link that is down as usable only if it was let go: it has a
// detour, and its ends share no channel. Any other has failed, and is no part of
// a plan.
func newReach(s *search) reach {
	n := len(s.Mesh.Routers)
	r := reach{make([][]int, n), newRelation(n), newRelation(n), newRelation(n)}
	for _, l := range s.Mesh.Links {
		if l.Up {
			r.up.flip(l.Ends[0], l.Ends[1])
		}
	}
	for e, l := range s.Mesh.Links {
		u, v := l.Ends[0], l.Ends[1]
		if !l.Up && !r.up.joins(u, v) {
			continue
		}
		r.needed.flip(u, v)
		if s.links[e].onAir >= 0 || !l.Up && s.shared(&s.links[e]) < 0 {
			r.links[u], r.links[v] = append(r.links[u], e), append(r.links[v], e)
		}
		if l.Up && s.KeepAll != nil && (s.KeepAll[u] || s.KeepAll[v]) {
			r.direct.flip(u, v)
		}
	}
	return r
}

// whole reports whether every link of u that is down may be.
func (r *reach) whole(u int) bool {
	up, direct := r.up.row(u), r.direct.row(u)
	for i, needed := range r.needed.row(u) {
		if direct[i]&^up[i] != 0 {
			return false
		}
		for down := needed &^ up[i]; down != 0; down &= down - 1 {
			if !r.up.joins(u, i*64+bits.TrailingZeros64(down)) {
				return false
			}
		}
	}
	return true
}

// relink brings reach.up in line with router u's channels, and journals it.
func (s *search) relink(u int) {
	s.work += 4 * len(s.reach.links[u])
	for _, e := range s.reach.links[u] {
		l := &s.links[e]
		if share := s.shared(l) >= 0; share != s.reach.up.has(l.ends[0], l.ends[1]) {
			s.reach.up.flip(l.ends[0], l.ends[1])
			s.journal.links = append(s.journal.links, linkEntry{e, share})
		}
	}
}
