package refine

import "slices"

// journal records one move, so that it can be priced and taken back.
type journal struct {
	radios []radioEntry
	flows  []flowEntry
	links  []linkEntry
	noted  []bool // by flow: it has an entry
	width  int    // that the move gives the radios that it retunes, or keepWidth
}

const keepWidth = -1

type radioEntry struct {
	radio    int
	was      channel
	wasWidth uint8
}

type flowEntry struct {
	flow int
	was  int // its pair
}

type linkEntry struct {
	link int
	up   bool
}

func (s *search) begin() {
	j := &s.journal
	for _, entry := range j.flows {
		j.noted[entry.flow] = false
	}
	j.radios, j.flows, j.links, j.width = j.radios[:0], j.flows[:0], j.links[:0], keepWidth
	s.work += 20
}

// finish keeps the move if it is feasible and adds less than limit to the cost.
func (s *search) finish(feasible bool, limit float64) bool {
	if feasible && s.firstExposed() < 0 && s.charge(limit) < limit {
		return true
	}
	s.undo()
	return false
}

// undo takes back a move that was not booked.
func (s *search) undo() {
	for _, entry := range s.journal.radios {
		s.tuned[entry.radio], s.width[entry.radio] = entry.was, entry.wasWidth
	}
	for _, entry := range s.journal.flows {
		s.coupled[entry.flow] = entry.was
	}
	for _, entry := range s.journal.links {
		s.reach.up.flip(s.links[entry.link].ends[0], s.links[entry.link].ends[1])
	}
}

// tryFlow moves flow f to channel c, with everything that must follow, at some width or keepWidth.
func (s *search) tryFlow(f int, c channel, width int, limit float64) {
	s.begin()
	if s.tuned[s.radiosOf(f)[0]] == c {
		return
	}
	s.journal.width = width
	s.finish(s.carry(f, c) && s.follow(c), limit)
}

// tryRadio moves a radio to channel c, with everything that must follow.
func (s *search) tryRadio(r int, c channel, limit float64) bool {
	s.begin()
	if s.tuned[r] == c || !s.radios[r].allows(c) {
		return false
	}
	s.retune(r, c)
	return s.finish(s.follow(c), limit)
}

// tryWidth gives a radio another width, and if asked, every radio that flows join to it.
func (s *search) tryWidth(r, width int, subgraph bool, limit float64) bool {
	s.begin()
	j := &s.journal
	j.width = width
	s.retune(r, s.tuned[r])
	for next := 0; next < len(j.radios); next++ { //nolint:intrange // the list grows as we go
		r := j.radios[next].radio
		for _, f := range s.flowsAt[s.radios[r].router] {
			radios := s.radiosOf(f)
			if !slices.Contains(radios[:], r) {
				continue
			}
			s.couple(f, s.coupled[f])
			if other := radios[0] + radios[1] - r; subgraph && !slices.ContainsFunc(j.radios, func(e radioEntry) bool { return e.radio == other }) {
				s.retune(other, s.tuned[other])
			}
		}
	}
	return s.finish(true, limit)
}

// retune puts a radio on a channel, as near to the journal's width as it may be there.
func (s *search) retune(r int, c channel) {
	width := s.width[r]
	s.journal.radios = append(s.journal.radios, radioEntry{r, s.tuned[r], width})
	if s.journal.width != keepWidth {
		width = uint8(s.journal.width)
	}
	s.width[r] = s.radios[r].fit(c, width)
	if s.tuned[r] != c {
		s.tuned[r] = c
		s.relink(s.radios[r].router)
	}
}

func (s *search) couple(f, pair int) {
	if !s.journal.noted[f] {
		s.journal.noted[f] = true
		s.journal.flows = append(s.journal.flows, flowEntry{f, s.coupled[f]})
	}
	s.coupled[f] = pair
}

// carry couples flow f to a pair of radios on channel c.
func (s *search) carry(f int, c channel) bool {
	pair := s.bring(s.flows[f].link, c, f)
	if pair >= 0 {
		s.couple(f, pair)
	}
	return pair >= 0
}

// bring returns a pair of a link that is on channel c, or -1 if none may be. It retunes radios
// if it must. The first choice is a radio that no other flow uses, and the second the one that
// the link's flow f has now. f is -1 for an idle link.
func (s *search) bring(e int, c channel, f int) int {
	l, own, best, bestScore := &s.links[e], [2]int{-1, -1}, -1, -1
	if f >= 0 {
		own = s.radiosOf(f)
	}
	for i := range l.pairs {
		p := &l.pairs[i]
		if !p.works.has(c) || !s.radios[p.radios[0]].allows(c) || !s.radios[p.radios[1]].allows(c) || f >= 0 && s.flows[f].fixed && i != l.onAir {
			continue
		}
		score := s.rng.IntN(8)
		for side, r := range p.radios {
			if r == own[side] {
				score += 3
			}
			if s.tuned[r] == c {
				score += 64
			} else if !s.carriesOther(r, f) {
				score += 16
			}
		}
		if score > bestScore {
			best, bestScore = i, score
		}
	}
	if best >= 0 {
		s.bringAll(l.pairs[best].radios[:], c)
	}
	return best
}

func (s *search) carriesOther(r, except int) bool {
	for _, f := range s.flowsAt[s.radios[r].router] {
		if radios := s.radiosOf(f); f != except && (radios[0] == r || radios[1] == r) {
			return true
		}
	}
	return false
}

// follow mends what the journal's retunes broke, by bringing more routers to
// channel c. No radio leaves c, so it ends.
func (s *search) follow(c channel) bool {
	j := &s.journal
	for nextRadio, nextLink := 0, 0; ; {
		switch {
		case nextRadio < len(j.radios):
			entry := j.radios[nextRadio]
			nextRadio++
			if !s.bringAll(s.radios[entry.radio].tied, c) || !s.followRadio(entry, c) {
				return false
			}
		case nextLink < len(j.links):
			e := j.links[nextLink].link
			nextLink++
			if u, v := s.links[e].ends[0], s.links[e].ends[1]; s.reach.up.has(u, v) || s.reach.whole(u) && s.reach.whole(v) {
				continue
			}
			if s.bring(e, c, -1) < 0 {
				return false
			}
		default:
			return true
		}
	}
}

// followRadio finds a channel for each flow that a retuned radio carried. A flow
// stays behind if the router has a second radio there. Otherwise it comes along,
// or, failing that or by chance, takes another channel that its ends share.
func (s *search) followRadio(moved radioEntry, c channel) bool {
	for _, f := range s.flowsAt[s.radios[moved.radio].router] {
		if radios := s.radiosOf(f); radios[0] != moved.radio && radios[1] != moved.radio {
			continue
		}
		l, own := &s.links[s.flows[f].link], s.coupled[f]
		if s.carrying(&l.pairs[own]) {
			s.couple(f, own)
			continue
		}
		other := s.shared(l)
		if s.flows[f].fixed {
			other = -1
		}
		if (other < 0 || s.tuned[l.pairs[other].radios[0]] != moved.was && s.rng.IntN(2) == 0) && s.carry(f, c) {
			continue
		}
		if other < 0 {
			return false
		}
		s.couple(f, other)
	}
	return true
}
