package world

import (
	"cmp"
	"slices"

	"github.com/dfrca/dfrca/algo/spectrum"
)

// limits is what a radio's driver says of the channels, and what that was worked out from.
type limits struct {
	allowed, legal []spectrum.MHz // at its present width
	watched        []spectrum.MHz // those of legal that need radar detection
	spans          spectrum.Spans

	channels           []spectrum.MHz
	forbidden, checked int
	width              spectrum.MHz
}

// mayOccupy reports whether the kernel allows a channel. It allows the operator's, unless that was forbidden.
func (r *Radio) mayOccupy(c spectrum.Channel) bool {
	return c.Width <= r.Home.Width && (c.Within(r.Allowed) || c.Primary == r.Home.Primary && !slices.Contains(r.Forbidden, c.Primary))
}

func (r *Radio) currentLimits() *limits {
	l, w := &r.limits, r.router.world
	width := cmp.Or(r.Channel.Width, l.width, r.Home.Width)
	if l.width == width && l.forbidden == len(r.Forbidden) && l.checked == len(r.router.radar.checked) && slices.Equal(l.channels, r.Allowed) {
		return l
	}
	*l = limits{channels: slices.Clone(r.Allowed), forbidden: len(r.Forbidden), width: width, checked: len(r.router.radar.checked)}
	for _, f := range r.Allowed {
		if spectrum.Fit(f, width).Within(r.Allowed) {
			l.allowed = append(l.allowed, f)
		}
		widest := spectrum.MHz(20)
		for wider := spectrum.Fit(f, 40); widest < r.Home.Width && wider.Within(r.Allowed) && (wider.Width <= width || !r.needsCheck(wider)); wider = spectrum.Fit(f, 2*widest) {
			widest *= 2
		}
		l.spans = l.spans.With(f, widest, int8(w.air.PowerOn(f)))
	}
	l.legal = l.allowed
	if !slices.Contains(l.allowed, r.Home.Primary) && r.mayOccupy(r.Home) {
		l.legal = append(slices.Clone(l.allowed), r.Home.Primary)
	}
	l.watched = slices.DeleteFunc(slices.Clone(l.legal), func(f spectrum.MHz) bool { return len(w.watchedParts(spectrum.Fit(f, width))) == 0 })
	return l
}

// Choices returns the primaries that a radio may take at its width, and its power on each.
func (r *Radio) Choices() ([]spectrum.MHz, spectrum.Spans) {
	l := r.currentLimits()
	return l.allowed, l.spans
}
