package tuner

import (
	"cmp"
	"slices"

	"github.com/dfrca/dfrca/algo/spectrum"
)

// Resizable reports whether plans may choose a radio's width. A new width needs a rejoin, and only
// stacks with a routing daemon are known to survive that.
func (r *Radio) Resizable() bool {
	return r.Narrowest != 0 && r.Narrowest < r.Home.Width && r.Rule <= KeepBusyPairs
}

// keepWideChannels restricts a narrowed radio to the primaries that also allow the operator's
// width. After a reboot the radio has that width again, and it may need a peer before it can rejoin
// at a narrower one.
func (r *Radio) keepWideChannels() {
	if r.Narrowed() {
		r.Allowed = slices.DeleteFunc(slices.Clone(r.Allowed), func(f spectrum.MHz) bool {
			return r.Spans.At(f).Widest < r.Home.Width && f != r.Home.Primary && f != r.Channel.Primary
		})
	}
}

// UsableSpans returns the radio's spans, with no width above the operator's.
func (r *Radio) UsableSpans() spectrum.Spans {
	spans := slices.Clone(r.Spans)
	for i := range spans {
		spans[i].Widest = min(spans[i].Widest, r.Home.Width)
	}
	return spans
}

// MayResize reports whether a change may give the radio a primary and a new width.
func (r *Radio) MayResize(f, width spectrum.MHz) bool {
	if f == r.Home.Primary && width == r.Home.Width {
		return true
	}
	standard := width >= 20 && width%20 == 0 && (width/20)&(width/20-1) == 0 // 20 MHz times a power of two
	return r.Resizable() && standard && r.Narrowest <= width && width <= r.UsableSpans().At(f).Widest
}

// nextChannel returns the channel to ask the driver for. After a failed attempt to change both the
// primary and the width, it changes only the primary, because reaching the peers matters more.
func (r *Radio) nextChannel() spectrum.Channel {
	width := cmp.Or(r.TargetWidth, r.Channel.Width, r.Home.Width)
	if r.retune.tries > 0 && r.retune.Cause != Radar && r.Channel.Primary != r.Target && r.Channel.Primary != 0 {
		width = r.Channel.Width
	}
	if r.Target == r.Home.Primary && width == r.Home.Width {
		return r.Home
	}
	return spectrum.Fit(r.Target, width)
}

// At reports whether the radio has the given primary and width. A width of 0 matches any.
func (r *Radio) At(f, width spectrum.MHz) bool {
	return r.Channel.Primary == f && (width == 0 || r.Channel.Width == width)
}

// Narrowed reports whether we have given the radio another width than the operator's.
func (r *Radio) Narrowed() bool { return r.TargetWidth != 0 && r.Channel.Width != r.Home.Width }
