package survey

import (
	"cmp"
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/tuner"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// The budget.
const (
	shortestDwell, longestDwell = 100 * time.Millisecond, 150 * time.Millisecond
	// A radio stays on its channel for so many times as long as it was away: at first, and once it has
	// sampled each channel knownAfter times.
	learningRatio, steadyRatio = 100, 1000
	knownAfter                 = 3
	// sweepWithin bounds how long plans wait for a first sweep.
	sweepWithin = 10 * time.Minute
	// watchEvery is how often a radio looks where another router may wait for it. Two looks, and the
	// repair, must fit into 15 minutes.
	watchEvery = 3 * time.Minute
	blindAfter = 3 // failed dwells in a row
)

// What a dwell hears.
const (
	disturbsFrom = -85  // dBm
	guessedLoad  = 0.04 // of a network of which only its beacons are known
	maxNetworks  = 16   // on one channel; bounds our memory where beacons are forged
)

// budget is a radio's account of its dwells.
type budget struct {
	startedAt, leftAt, nextAt time.Duration
	dwellingOn                spectrum.MHz
	errors                    int
	swept                     bool
}

// Network is another's access point or mesh. Its fields are those of protocol.Network.
type Network struct {
	BSSID  wire.MAC
	Name   string
	Signal int
	Load   float64
}

// Dwell is what a radio found on one channel. Its fields are those of protocol.Dwell.
type Dwell struct {
	Active, Busy time.Duration
	Networks     []Network
}

// Wanted lists the 20 MHz channels that a radio could come to occupy.
func Wanted(r *tuner.Radio) (parts []spectrum.MHz) {
	for _, f := range append([]spectrum.MHz{r.Channel.Primary, r.Home.Primary}, r.Allowed...) {
		if f != 0 {
			parts = append(parts, spectrum.Fit(f, r.Channel.Width).Parts()...)
		}
	}
	slices.Sort(parts)
	return slices.Compact(parts)
}

// sweeping reports whether a radio has yet to try some channel for the first time.
func (s *Survey) sweeping(r *tuner.Radio) bool {
	own := &s.radios[r.Index]
	return !own.swept && !s.Blind(r) && s.clock.Within(sweepWithin, own.startedAt)
}

// Due reports whether the budget lets a radio dwell.
func (s *Survey) Due(r *tuner.Radio) bool { return !r.NoScan && s.clock.Due(s.radios[r.Index].nextAt) }

// BeginDwell returns the channel that a radio should listen to now: its own at first, then one of those to
// watch if it is time for that, or else the one that it has not tried for longest.
func (s *Survey) BeginDwell(r *tuner.Radio, watch []spectrum.MHz) spectrum.MHz {
	own := &s.radios[r.Index]
	if here := s.Channel(r, r.Channel.Primary); !s.counting(r, here) && !s.clock.Within(2*watchEvery, here.triedAt) {
		watch = append(watch, here.Frequency)
	}
	watch = slices.DeleteFunc(watch, func(f spectrum.MHz) bool { return s.clock.Within(watchEvery, s.Channel(r, f).triedAt) })
	choices := Wanted(r)
	if len(watch) > 0 && own.swept {
		choices = watch
	} else if s.Channel(r, r.Channel.Primary).tries == 0 {
		choices = []spectrum.MHz{r.Channel.Primary}
	}
	s.clock.Rand.Shuffle(len(choices), func(i, j int) { choices[i], choices[j] = choices[j], choices[i] })
	own.leftAt, own.dwellingOn = s.clock.Now, slices.MinFunc(choices, func(a, b spectrum.MHz) int {
		return cmp.Compare(s.Channel(r, a).triedAt, s.Channel(r, b).triedAt)
	})
	return own.dwellingOn
}

// Heard takes what the dwell under way has found.
func (s *Survey) Heard(r *tuner.Radio, d Dwell) {
	if s.radios[r.Index].dwellingOn == 0 {
		return
	}
	c := s.Channel(r, s.radios[r.Index].dwellingOn)
	c.Networks = slices.DeleteFunc(d.Networks, func(n Network) bool { return n.Signal < disturbsFrom || s.db.RunsAccessPoint(n.BSSID) })
	slices.SortStableFunc(c.Networks, func(a, b Network) int { return cmp.Compare(b.Signal, a.Signal) })
	c.Networks = slices.Clone(c.Networks[:min(len(c.Networks), maxNetworks)])

	// Busy time, and an access point's BSS Load, both include what our own mesh sends there.
	var busy, guessed float64
	if d.Active > 0 && d.Busy >= 0 && d.Busy <= d.Active {
		busy = float64(d.Busy) / float64(d.Active)
	} else {
		guessed = guessedLoad * float64(len(c.Networks))
	}
	for _, n := range c.Networks {
		busy = max(busy, n.Load)
	}
	mesh := float64(s.meshLoad(c))
	if mesh > 0 && len(c.Networks) == 0 { // so short a sample cannot tell our mesh's bursts from noise; the counters of its radios there can
		mesh = busy
	}
	c.samples++
	c.dwelt += (min(max(busy-mesh, guessed), 1) - c.dwelt) / float64(min(c.samples, knownAfter))
	c.dweltAt = s.clock.Now
}

// HeardOurMesh notes that a scan has found our mesh id on a channel, at a router that is not in view.
func (s *Survey) HeardOurMesh(r *tuner.Radio, f spectrum.MHz) {
	s.Channel(r, f).OurMeshAt = s.clock.Now
}

// EndDwell books the time for which the radio was away.
func (s *Survey) EndDwell(r *tuner.Radio, err error) {
	own, now := &s.radios[r.Index], s.clock.Now
	c := s.Channel(r, own.dwellingOn)
	c.tries, c.triedAt, own.dwellingOn = c.tries+1, now, 0
	own.errors++
	if err == nil {
		own.errors = 0
	}
	least := knownAfter
	for _, f := range Wanted(r) {
		least = min(least, s.Channel(r, f).tries)
	}
	gap := min(max(now-own.leftAt, shortestDwell), longestDwell) * learningRatio
	if least == knownAfter {
		gap *= steadyRatio / learningRatio
	}
	own.swept, own.nextAt = own.swept || least > 0, now+gap+s.clock.UpTo(gap/20)
	s.advertise(r)
	s.db.MarkDirty()
}
