package refine

import (
	"slices"

	"github.com/dfrca/dfrca/algo/spectrum"
)

// A pair may carry a link where its predicted signal has a safe margin. A pair that works now
// needs less, because that part of the margin which allows for a misread signal has been put to
// the test. If another pair of its link is clearly stronger, we call it thin. A thin pair takes a
// flow only while two other links join the flow's ends, so that a fade cuts no router off.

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
		safe := (p.loss < leastTrueLoss || s.signal(p, c) >= needed) && (!p.noMargin || s.power(p, c) >= presentPower-powerTolerance)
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

// indexThinPairs marks the channels on which a flow's pairs are thin, and lists the flows that a
// plan must not expose.
func (s *search) indexThinPairs() {
	for f, flow := range s.flows {
		l, strongest := &s.links[flow.link], float64(audibleSignal)
		for i := range l.pairs {
			if p := &l.pairs[i]; p.loss != 0 {
				strongest = max(strongest, s.signalNow(p))
			}
		}
		for i := range l.pairs {
			for c := 1; c < len(s.palette); c++ {
				if p, c := &l.pairs[i], channel(c); p.works.has(c) && s.signal(p, c) < min(strongest-equalWithin, safeSignal) {
					p.thin.add(c)
				}
			}
		}
		if slices.ContainsFunc(l.pairs, func(p pair) bool { return p.thin != channelSet{} }) && !s.exposed(f) {
			s.guarded = append(s.guarded, f)
		}
	}
}

// exposed reports whether a flow is on a thin pair, and has no detour.
func (s *search) exposed(f int) bool {
	p, ends := s.pairOf(f), s.links[s.flows[f].link].ends
	return p.thin.has(s.tuned[p.radios[0]]) && !s.reach.up.joins(ends[0], ends[1])
}

// exposesAFlow reports whether the plan exposes a flow that was not exposed before.
func (s *search) exposesAFlow() bool { return slices.ContainsFunc(s.guarded, s.exposed) }
