package refine

// journal records one move, so that it can be priced and taken back.
type journal struct {
	radios []radioEntry
	flows  []flowEntry
	links  []linkEntry
	noted  []bool // by flow: it has an entry
}

type radioEntry struct {
	radio int
	was   channel
}

type flowEntry struct {
	flow int
	was  flowState
}

type linkEntry struct {
	u, v int
	up   bool
}

func (s *search) begin() {
	j := &s.journal
	for _, entry := range j.flows {
		j.noted[entry.flow] = false
	}
	j.radios, j.flows, j.links = j.radios[:0], j.flows[:0], j.links[:0]
	s.work += 20
}

// finish keeps the move if it is feasible and adds less than limit to the cost.
func (s *search) finish(feasible bool, limit float64) bool {
	if feasible && s.charge(limit) < limit {
		return true
	}
	s.undo()
	return false
}

// undo takes back a move that was not booked.
func (s *search) undo() {
	for _, entry := range s.journal.radios {
		s.tuned[entry.radio] = entry.was
	}
	for _, entry := range s.journal.flows {
		s.state[entry.flow] = entry.was
	}
	for _, entry := range s.journal.links {
		s.reach.up.flip(entry.u, entry.v)
	}
}

// tryFlow moves flow f to channel c, with everything that must follow.
func (s *search) tryFlow(f int, c channel, limit float64) bool {
	s.begin()
	if s.tuned[s.state[f].radios[0]] == c {
		return false
	}
	return s.finish(s.carry(f, c) && s.follow(c), limit)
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

func (s *search) retune(r int, c channel) {
	s.journal.radios = append(s.journal.radios, radioEntry{r, s.tuned[r]})
	s.tuned[r] = c
	s.relink(s.radios[r].router)
}

func (s *search) couple(f int, pair [2]int) {
	if !s.journal.noted[f] {
		s.journal.noted[f] = true
		s.journal.flows = append(s.journal.flows, flowEntry{f, s.state[f]})
	}
	s.state[f].radios = pair
}

// carry couples flow f to a pair of radios on channel c.
func (s *search) carry(f int, c channel) bool {
	if !s.carries(s.flows[f].ends[0], s.flows[f].ends[1], c) {
		return false
	}
	if flow := &s.flows[f]; flow.fixed {
		return s.bringAll(flow.origin[:], c)
	}
	var pair [2]int
	for side, u := range s.flows[f].ends {
		if pair[side] = s.bring(u, c, f, s.state[f].radios[side]); pair[side] < 0 {
			return false
		}
	}
	s.couple(f, pair)
	return true
}

// bring returns a radio of router u on channel c, for flow f, which uses radio
// own. If none is there it retunes one: the first choice is a radio that no other
// flow uses, and the second is own. It returns -1 if no radio may move to c.
func (s *search) bring(u int, c channel, f, own int) int {
	if own >= 0 && s.tuned[own] == c {
		return own
	}
	if r := s.radioOn(u, c); r >= 0 {
		return r
	}
	best, bestScore := -1, -1
	for r := s.first[u]; r < s.first[u+1]; r++ {
		if !s.radios[r].allows(c) {
			continue
		}
		score := s.rng.IntN(8)
		if r == own {
			score += 3
		}
		if !s.carriesOther(r, f) {
			score += 16
		}
		if score > bestScore {
			best, bestScore = r, score
		}
	}
	if best >= 0 {
		s.retune(best, c)
	}
	return best
}

func (s *search) carriesOther(r, except int) bool {
	for _, f := range s.flowsAt[s.radios[r].router] {
		if pair := s.state[f].radios; f != except && (pair[0] == r || pair[1] == r) {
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
			l := j.links[nextLink]
			nextLink++
			if s.reach.up.has(l.u, l.v) || s.reach.whole(l.u) && s.reach.whole(l.v) {
				continue
			}
			if !s.carries(l.u, l.v, c) || s.bring(l.v, c, -1, -1) < 0 {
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
	u := s.radios[moved.radio].router
	for _, f := range s.flowsAt[u] {
		pair, side := s.state[f].radios, 0
		if pair[1] == moved.radio {
			side = 1
		}
		if pair[side] != moved.radio {
			continue
		}
		if s.flows[f].fixed {
			s.couple(f, pair)
			continue
		}
		if r := s.radioOn(u, s.tuned[pair[1-side]]); r >= 0 && s.carries(u, s.flows[f].ends[1-side], s.tuned[r]) {
			if s.tuned[r] != c {
				pair[side] = r
			}
			s.couple(f, pair)
			continue
		}
		other, share := s.shared(s.flows[f].ends[0], s.flows[f].ends[1])
		if (!share || s.rng.IntN(2) == 0) && s.carry(f, c) {
			continue
		}
		if !share {
			return false
		}
		s.couple(f, other)
	}
	return true
}
