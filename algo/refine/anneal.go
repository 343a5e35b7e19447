package refine

import "math"

// anneal improves the plan by simulated annealing. It spends a fixed amount of
// work, not of time, so that a seed fixes the result.
//
// It makes many short runs from the start, and then polishes the best. One long run does worse: links
// that must be kept soon tie its radios together, and only its end shows where routing could spoil it.
func (s *search) anneal() {
	var flows, radios []int
	for f, flow := range s.flows {
		if flow.movable {
			flows = append(flows, f)
		}
	}
	for r, radio := range s.radios {
		if len(radio.options) > 0 {
			radios = append(radios, r)
		}
	}
	if len(radios) == 0 {
		return
	}
	budget := min(workBudget, workPerFlow*max(len(flows), 1))
	polish := budget / polishShare
	start, best, least := s.save(), s.save(), s.worstCost()
	run := func(from snapshot, heat heatRange, work int) {
		s.restore(from)
		s.cool(flows, radios, heat, work)
		if cost := s.worstCost(); cost < least {
			best, least = s.save(), cost
		}
	}
	shortRunsUntil := func(end int) {
		for s.work < end {
			heat := heatRange{shortHeat.first / float64(int(1)<<s.rng.IntN(5)), shortHeat.last}
			run(start, heat, min(shortRunPerFlow*max(len(flows), 1), budget/2))
		}
	}
	begun := s.work
	shortRunsUntil(begun + budget/patienceShare)
	s.restore(best)
	if s.payback(-least-s.startScore) > s.LeastPayback {
		shortRunsUntil(begun + budget - polishRuns*polish)
	} else {
		polish /= patienceShare
	}
	for range polishRuns {
		run(best, polishHeat, polish)
	}
	s.restore(best)
}

// heatRange is the heat at which a run begins and ends, in units of the score.
type heatRange struct{ first, last float64 }

// cool makes one run of annealing.
func (s *search) cool(flows, radios []int, heats heatRange, work int) {
	for end := s.work + work; s.work < end; {
		left := float64(end-s.work) / float64(work)
		heat := heats.last * math.Pow(heats.first/heats.last, left)
		for range 64 {
			s.step(flows, radios, heat*s.rng.ExpFloat64())
		}
	}
	s.tidy(radios)
	s.vacate()
}

// step tries one random move: a flow to a channel of one of its ends, a radio to any
// of its channels, or a radio to another width.
func (s *search) step(flows, radios []int, limit float64) {
	if len(flows) == 0 || s.rng.IntN(4) == 0 {
		r := radios[s.rng.IntN(len(radios))]
		if options := s.radios[r].options; s.radios[r].widest != nil && s.rng.IntN(2) == 0 {
			s.tryWidth(r, s.rng.IntN(len(s.widths)), s.rng.IntN(2) == 0, limit)
		} else {
			s.tryRadio(r, options[s.rng.IntN(len(options))], limit)
		}
		return
	}
	f := flows[s.rng.IntN(len(flows))]
	u := s.links[s.flows[f].link].ends[s.rng.IntN(2)]
	r := s.first[u] + s.rng.IntN(s.first[u+1]-s.first[u])
	c, width := s.tuned[r], keepWidth
	if options := s.radios[r].options; len(options) > 0 && s.rng.IntN(4) != 0 {
		c = options[s.rng.IntN(len(options))]
	}
	if s.radios[r].widest != nil && s.rng.IntN(2) == 0 {
		width = s.rng.IntN(len(s.widths))
	}
	s.tryFlow(f, c, width, limit)
}

// tidy takes back every retune that gains nothing.
func (s *search) tidy(radios []int) {
	for again := true; again; {
		again = false
		for _, r := range radios {
			again = s.tryRadio(r, s.radios[r].origin, -roundingError) || again
			if s.width[r] != s.radios[r].originWidth {
				again = s.tryWidth(r, int(s.radios[r].originWidth), false, -roundingError) || again
			}
		}
	}
}
