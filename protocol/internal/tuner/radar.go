package tuner

import (
	"cmp"
	"slices"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/lessons"
)

// DFS is the state of the channels that need radar detection. Its fields are those of protocol.DFS.
type DFS struct {
	Primaries, Checked, Struck, Narrow []spectrum.MHz
	Lapses                             bool
}

// NeedsWatch reports whether the radio must detect radar on a primary.
func (r *Radio) NeedsWatch(f spectrum.MHz) bool { return slices.Contains(r.DFS.Primaries, f) }

// NeedsCheck reports whether the radio must listen for radar before it may send on a primary.
func (r *Radio) NeedsCheck(f spectrum.MHz) bool {
	return r.NeedsWatch(f) && !slices.Contains(r.DFS.Checked, f)
}

// Checking reports whether the radio is off the air, to check its target for radar.
func (r *Radio) Checking() bool { return r.Retuning && r.retune.checks }

// Evacuated reports whether radar is why the radio was last told to move.
func (r *Radio) Evacuated() bool { return r.retune.Cause == Radar }

// Width returns the width that the radio has, or will have when it is back on the air.
func (r *Radio) Width() spectrum.MHz { return cmp.Or(r.Channel.Width, r.TargetWidth, r.Home.Width, 20) }

func radarOn(f spectrum.MHz) lessons.Subject { return lessons.Subject{Kind: lessons.Radar, Channel: f} }

// NoteRadar bars what a radio of ours occupies on a primary.
func (t *Tuner) NoteRadar(primary spectrum.MHz, reason string) {
	width := spectrum.MHz(20)
	for _, r := range t.Radios {
		if r.Channel.Primary == primary {
			width = max(width, r.Channel.Width)
		}
	}
	for _, f := range spectrum.Fit(primary, width).Parts() {
		t.bar(f, reason)
	}
	for _, r := range t.Radios {
		t.dropStruck(r)
	}
}

func (t *Tuner) bar(f spectrum.MHz, reason string) {
	t.lessons.Learn(radarOn(f), reason)
	t.lessons.Learn(lessons.Subject{Kind: lessons.RadarProne, Channel: f}, reason)
}

// Barred lists the 20 MHz channels that radar has barred.
func (t *Tuner) Barred() (channels []spectrum.MHz) {
	for _, lesson := range t.lessons.Current() {
		if lesson.Kind == lessons.Radar {
			channels = append(channels, lesson.Channel)
		}
	}
	return channels
}

// Struck reports whether radar bars a radio from a primary.
func (t *Tuner) Struck(r *Radio, f spectrum.MHz) bool {
	return len(r.DFS.Primaries)+len(r.DFS.Struck) > 0 && f != 0 && t.barred(r, spectrum.Fit(f, r.Width()))
}

func (t *Tuner) barred(r *Radio, c spectrum.Channel) bool {
	return slices.ContainsFunc(c.Parts(), func(f spectrum.MHz) bool { return slices.Contains(r.DFS.Struck, f) || t.lessons.Holds(radarOn(f)) })
}

// readRadar takes over the kernel's new bars. Ours outlive a reboot and a change of country.
func (t *Tuner) readRadar(r *Radio, before DFS) {
	for _, f := range r.DFS.Struck {
		if !slices.Contains(before.Struck, f) {
			t.bar(f, "this router heard radar")
		}
	}
	if barred := t.Barred(); !slices.Equal(barred, t.savedBars) {
		t.savedBars, t.events.Save = barred, true
	}
	t.dropStruck(r)
}

func (t *Tuner) dropStruck(r *Radio) {
	if len(r.DFS.Primaries) > 0 {
		struck := func(f spectrum.MHz) bool { return t.Struck(r, f) }
		r.Allowed, r.Legal = slices.DeleteFunc(slices.Clone(r.Allowed), struck), slices.DeleteFunc(slices.Clone(r.Legal), struck)
	}
}

// Refuge returns the channel that a radio could take on a primary after radar, or none.
func (t *Tuner) Refuge(r *Radio, f spectrum.MHz) spectrum.Channel {
	switch narrow := spectrum.Fit(f, 20); {
	case slices.Contains(r.Allowed, f):
		return spectrum.Fit(f, r.Width())
	case slices.Contains(r.DFS.Narrow, f) && !t.barred(r, narrow):
		return narrow
	}
	return spectrum.Channel{}
}

// Evacuate takes a radio away from radar, whatever pins it: to a channel, or with none off the air.
func (t *Tuner) Evacuate(r *Radio, to spectrum.Channel) {
	if to.Primary != 0 && to.Primary != r.Target {
		r.Target, r.Alternate, r.retune.tries, r.retune.retryAt, t.events.Save = to.Primary, 0, 0, 0, true
		if to.Width != r.Width() {
			r.TargetWidth = to.Width
		}
	}
	if r.retune.Cause != Radar {
		r.retune.Reason, r.retune.retryAt = Reason{Cause: Radar, Detail: t.lessons.Reason(radarOn(r.Channel.Primary))}, 0
	}
	r.retune.movedOutside = false
	arrived, underWay := r.Channel.Primary == to.Primary, r.Retuning && (!r.retune.checks || r.retune.to == to.Primary)
	if !arrived && !underWay && !r.OffChannel && t.clock.Due(r.retune.retryAt) {
		t.request(r, to)
	}
}
