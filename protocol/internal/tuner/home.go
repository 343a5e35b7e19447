package tuner

import "github.com/dfrca/dfrca/algo/spectrum"

// findHome determines a radio's home channel. Unless the driver knows it, it is the channel that a
// new interface comes up on. If it has changed since the daemon last ran, the stored plan is
// dropped.
func (t *Tuner) findHome(r *Radio, recreated bool) {
	home, at := r.Home, r.Channel
	unplanned := at.Primary != r.Target && at.Primary != r.Alternate
	if r.TargetWidth != 0 && (!recreated || r.At(r.Target, r.TargetWidth)) { // we chose this width, so it says nothing about the operator's
		at = spectrum.Fit(at.Primary, home.Width)
		if at.Primary == home.Primary {
			at = home
		}
	}
	switch {
	case r.Configured == at.Primary, r.Configured == 0 && (home.Primary == 0 || recreated && unplanned):
		home = at
	case r.Configured != 0 && r.Configured != home.Primary:
		home = spectrum.Fit(r.Configured, at.Width)
	}
	if !r.seen {
		r.retune.Cause = Resume
		if home.Primary != r.Home.Primary {
			r.Target, r.Alternate, r.LastPlan = at.Primary, 0, spectrum.Channel{}
		} else if !recreated && unplanned { // something moved it while we were stopped
			r.retune.movedOutside, r.retune.retryAt = true, t.clock.Now+outsideMoveGrace
		}
	}
	if home.Primary != r.Home.Primary {
		r.newHomeAt = t.clock.Now
	}
	r.guessedHome = r.guessedHome && !recreated && r.Configured == 0
	r.TargetWidth = min(r.TargetWidth, home.Width)
	r.Home, t.events.Save = home, t.events.Save || home != r.Home || recreated
}

// recallHome corrects a guessed home from the record that we issued before our state was lost.
func (t *Tuner) recallHome(r *Radio) {
	for i := 0; r.guessedHome && t.db.Former != nil && i < len(t.db.Former.Radios); i++ {
		if former := t.db.Former.Radios[i]; former.MAC == r.MAC && former.Channel() == r.Channel {
			r.Home, r.guessedHome, t.events.Save = former.HomeChannel(), false, true
			if r.Home.Width != r.Channel.Width {
				r.TargetWidth = r.Channel.Width
			}
		}
	}
}

// GuessedHome reports whether a radio's home is only the channel that we found it on.
func (r *Radio) GuessedHome() bool { return r.guessedHome }
