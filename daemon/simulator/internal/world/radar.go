package world

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol"
)

// The law.
const (
	nonOccupancy = 30 * time.Minute
	moveWithin   = 10 * time.Second
	checkTime    = time.Minute
	weatherCheck = 10 * time.Minute // on 5600 to 5650 MHz, where checks do not lapse
)

// radarState is what a router knows of the DFS channels. The kernel shares it among the radios.
type radarState struct {
	checked  []spectrum.MHz
	struck   []spectrum.MHz                 // as the kernel has them; a reboot wipes these
	barredAt map[spectrum.MHz]time.Duration // as the law has them
}

// watchedParts lists the parts of a channel that need radar detection.
func (w *World) watchedParts(c spectrum.Channel) []spectrum.MHz {
	if c.Primary.Band() != spectrum.Band5G {
		return nil
	}
	return slices.DeleteFunc(c.Parts(), func(f spectrum.MHz) bool { return !slices.Contains(w.rules.Radar, f) })
}

func (r *Radio) needsCheck(c spectrum.Channel) bool {
	return slices.ContainsFunc(r.router.world.watchedParts(c), func(f spectrum.MHz) bool { return !slices.Contains(r.router.radar.checked, f) })
}

func (r *Radio) struck(c spectrum.Channel) bool {
	return slices.ContainsFunc(c.Parts(), func(f spectrum.MHz) bool { return slices.Contains(r.router.radar.struck, f) })
}

// barredSince returns when the law last barred a part of a channel, if it still does.
func (r *Router) barredSince(c spectrum.Channel) (at time.Duration, barred bool) {
	for _, f := range r.world.watchedParts(c) {
		if since, ever := r.radar.barredAt[f]; ever && r.world.Now() < since+nonOccupancy {
			at, barred = max(at, since), true
		}
	}
	return at, barred
}

// Radar has the radio hear radar, or a false alarm, on the channel that it is on or checks. It reports whether
// the radio was listening for any.
func (r *Radio) Radar() bool {
	router, w, c := r.router, r.router.world, r.Channel
	if r.checking.Primary != 0 {
		c = r.checking
	}
	parts := w.watchedParts(c)
	if len(parts) == 0 || r.struck(c) {
		return false
	}
	w.Radars++
	state, boot := &router.radar, router.bootedAt
	hit := func(f spectrum.MHz) bool { return slices.Contains(parts, f) }
	state.checked, state.struck = slices.DeleteFunc(state.checked, hit), slices.Concat(state.struck, parts)
	for _, f := range parts {
		state.barredAt[f] = w.Now()
	}
	w.After(nonOccupancy, func() {
		if router.bootedAt == boot {
			state.struck = slices.DeleteFunc(slices.Clone(state.struck), hit)
			router.notify()
		}
	})
	for _, own := range router.Radios {
		if own.checking.Primary != 0 && own.struck(own.checking) {
			own.endCheck(errors.New("radar has ended the check"))
		}
	}
	router.notify()
	return true
}

// Wipe erases the router's flash, and with it all that it could know of radar after a reboot.
func (r *Router) Wipe() {
	r.Stored = protocol.State{}
	clear(r.radar.barredAt)
}

// RadarEvery has each router hear radar at random times, as often as given while it has a radio on a DFS channel.
func (w *World) RadarEvery(mean time.Duration) {
	w.After(time.Duration(w.rng.ExpFloat64()*float64(mean)/float64(len(w.Routers))), func() {
		radios := w.Routers[w.rng.IntN(len(w.Routers))].Radios
		first := w.rng.IntN(len(radios))
		for _, r := range slices.Concat(radios[first:], radios[:first]) {
			if r.Radar() {
				break
			}
		}
		w.RadarEvery(mean)
	})
}

// check takes the radio off the air, listens on a channel, and then joins it.
func (r *Radio) check(c spectrum.Channel) {
	w, takes := r.router.world, checkTime
	if !w.rules.ChecksLapse && c.Centre+c.Width/2 > 5600 && c.Centre-c.Width/2 < 5650 {
		takes = weatherCheck
	}
	r.goOffAir()
	r.checking, r.checks = c, r.checks+1
	this := r.checks
	w.After(takes, func() {
		if r.checks == this && r.checking == c {
			r.router.radar.checked = append(r.router.radar.checked, w.watchedParts(c)...)
			r.arrive(c)
			r.endCheck(nil)
		}
	})
}

func (r *Radio) goOffAir() {
	if r.Channel.Primary != 0 {
		r.left = r.Channel
	}
	r.leave()
	r.router.lapse()
	r.router.notify()
}

// endCheck answers the retune that began a check.
func (r *Radio) endCheck(err error) {
	r.checking = (spectrum.Channel{})
	if err != nil && r.left.Primary != 0 && !r.needsCheck(r.left) && !r.struck(r.left) && !errors.Is(err, errOvertaken) {
		r.arrive(r.left)
	}
	r.router.later(time.Microsecond, func() { r.router.Machine.Retuned(r.router.Clock(), r.key, err) })
}

var errOvertaken = errors.New("another retune has ended the check")

// lapse forgets the checks of the channels that no radio is on, where the rules say so.
func (r *Router) lapse() {
	if r.world.rules.ChecksLapse {
		r.radar.checked = slices.DeleteFunc(r.radar.checked, func(f spectrum.MHz) bool {
			return !slices.ContainsFunc(r.Radios, func(own *Radio) bool { return own.Channel.Primary != 0 && slices.Contains(own.Channel.Parts(), f) })
		})
	}
}

// arrive is Move for the daemon. The kernel refuses a channel that is unchecked, or that it has barred, so the
// law is broken only where the kernel has forgotten.
func (r *Radio) arrive(c spectrum.Channel) {
	if r.needsCheck(c) || r.struck(c) {
		return
	}
	if _, barred := r.router.barredSince(c); barred {
		r.breaksLaw("was sent to")
	}
	r.Move(c)
}

func (r *Radio) breaksLaw(how string) {
	w := r.router.world
	w.Illegal = append(w.Illegal, fmt.Sprintf("%s %s %s a channel that radar has barred, at %v", r.router.Config.Name, r.key, how, w.Now()))
}

// enforce notes a radio that has had time to leave a barred channel, and still sends there.
func (r *Radio) enforce() {
	router := r.router
	since, barred := router.barredSince(r.Channel)
	if barred && !router.Config.Observe && router.world.Now() > max(since, r.arrivedAt, router.startedAt, router.stalledUntil)+moveWithin {
		r.breaksLaw("has stayed on")
	}
}

// describeDFS gives the states as a driver does.
func (r *Radio) describeDFS(l *limits) protocol.DFS {
	dfs := protocol.DFS{Primaries: l.watched, Lapses: r.router.world.rules.ChecksLapse}
	if len(l.watched) == 0 {
		return dfs
	}
	dfs.Struck = r.router.radar.struck
	for _, f := range l.watched {
		if !r.needsCheck(spectrum.Fit(f, l.width)) {
			dfs.Checked = append(dfs.Checked, f)
		}
	}
	if l.width > 20 && r.Narrowest != 0 {
		dfs.Narrow = r.Allowed
	}
	return dfs
}
