package world

import (
	"slices"

	"github.com/dfrca/dfrca/algo/spectrum"
)

// limits is what a radio's driver says of the channels, and what that was worked out from.
type limits struct {
	allowed, legal []spectrum.MHz // at its present width
	spans          spectrum.Spans

	channels  []spectrum.MHz
	forbidden int
	width     spectrum.MHz
}

// mayOccupy reports whether the kernel allows a channel. It allows the operator's, unless that was forbidden.
func (r *Radio) mayOccupy(c spectrum.Channel) bool {
	return c.Width <= r.Home.Width && (c.Within(r.Allowed) || c.Primary == r.Home.Primary && !slices.Contains(r.Forbidden, c.Primary))
}

func (r *Radio) currentLimits() *limits {
	l := &r.limits
	if l.width == r.Channel.Width && l.forbidden == len(r.Forbidden) && slices.Equal(l.channels, r.Allowed) {
		return l
	}
	*l = limits{channels: slices.Clone(r.Allowed), forbidden: len(r.Forbidden), width: r.Channel.Width}
	for _, f := range r.Allowed {
		if spectrum.Fit(f, r.Channel.Width).Within(r.Allowed) {
			l.allowed = append(l.allowed, f)
		}
		widest := spectrum.MHz(20)
		for widest < r.Home.Width && spectrum.Fit(f, 2*widest).Within(r.Allowed) {
			widest *= 2
		}
		l.spans = l.spans.With(f, widest, int8(r.router.world.air.PowerOn(f)))
	}
	if l.legal = l.allowed; !slices.Contains(l.allowed, r.Home.Primary) && r.mayOccupy(r.Home) {
		l.legal = append(slices.Clone(l.allowed), r.Home.Primary)
	}
	return l
}
