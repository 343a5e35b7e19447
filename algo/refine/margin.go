package refine

import (
	"math"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/algo/speed"
)

// A pair may carry a link where its predicted signal has a safe margin. A pair that works now
// needs less, because that part of the margin which allows for a misread signal has been put to
// the test. If another pair of its link is clearly stronger, we call it thin. A link may be left
// with only thin pairs while two other links join its ends, so that a fade cuts no router off.

// findWorkingChannels marks where a pair has its margin, or is no weaker than what carries
// the link now. Where the signal tells nothing of the margin, the pair must not lose power.
func (s *search) findWorkingChannels(l *link, p *pair, deaf spectrum.Bands) {
	needed := float64(safeSignal)
	if l.onAir >= 0 && l.pairs[l.onAir].loss != 0 {
		needed = min(needed, s.signalNow(&l.pairs[l.onAir]))
	}
	a, b := &s.radios[p.radios[0]], &s.radios[p.radios[1]]
	presentPower := min(a.power[a.origin], b.power[b.origin])
	if now := s.signalNow(p); a.origin == b.origin && now >= workingSignal {
		needed = min(needed, now)
	}
	for c := 1; c < len(s.palette); c++ {
		c := channel(c)
		safe := (p.loss < speed.LeastTrueLoss || s.signal(p, c) >= needed) && (!p.noMargin || s.power(p, c) >= presentPower-powerTolerance)
		if safe && !deaf.Has(s.palette[c]) || l.onAir >= 0 && p == &l.pairs[l.onAir] && c == a.origin {
			p.works.add(c)
		}
		if p.works.has(c) || s.signal(p, c) >= audibleSignal && !deaf.Has(s.palette[c]) {
			p.audible.add(c)
		}
	}
}

// signalNow predicts a pair's dBm on the channel that its first radio is on.
func (s *search) signalNow(p *pair) float64 { return s.signal(p, s.radios[p.radios[0]].origin) }

// indexThinPairs marks the channels on which each pair is thin, and lists the links that a plan
// must not expose.
func (s *search) indexThinPairs() {
	for e := range s.links {
		l, strongest := &s.links[e], math.Inf(-1)
		for i := range l.pairs {
			if p := &l.pairs[i]; p.loss != 0 {
				strongest = max(strongest, s.signalNow(p))
			}
		}
		hasThin := false
		for i := range l.pairs {
			for c := 1; c < len(s.palette); c++ {
				if p, c := &l.pairs[i], channel(c); p.works.has(c) && s.signal(p, c) < min(strongest-equalWithin, safeSignal) {
					p.thin.add(c)
					hasThin = true
				}
			}
		}
		if hasThin && l.onAir >= 0 && !s.exposed(e) {
			s.guarded = append(s.guarded, e)
		}
	}
}

// exposed reports whether a link has no detour, and no pair that works and is not thin.
func (s *search) exposed(e int) bool {
	l := &s.links[e]
	for i := range l.pairs {
		if p := &l.pairs[i]; s.carrying(p) && !p.thin.has(s.tuned[p.radios[0]]) {
			return false
		}
	}
	return !s.reach.up.joins(l.ends[0], l.ends[1])
}

// firstExposed returns a link that the plan exposes and that was not exposed before, or -1.
func (s *search) firstExposed() int {
	for _, e := range s.guarded {
		if s.exposed(e) {
			return e
		}
	}
	return -1
}
