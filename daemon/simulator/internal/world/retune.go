package world

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol"
)

func (r *Radio) retune(asked protocol.Retune) {
	w, instance, c, rejoin := r.router.world, r.instance, asked.Channel, asked.Rejoin
	if r.checking.Primary != 0 {
		r.endCheck(errOvertaken)
	}
	if c.Primary != 0 && !r.mayOccupy(c) {
		w.Illegal = append(w.Illegal, fmt.Sprintf("%s %s to channel %v at %v", r.router.Config.Name, r.key, c, w.Now()))
	}
	if w.Now() < r.visitEnds {
		w.Illegal = append(w.Illegal, fmt.Sprintf("%s %s retuned during a visit at %v", r.router.Config.Name, r.key, w.Now()))
	}
	move := func(radio *Radio) func() {
		return func() {
			if r.instance == instance && r.checking.Primary == 0 {
				radio.arrive(c)
			}
		}
	}
	var err error
	driver, took, lag, resized := r.Driver, retuneTime, r.Slowness+r.lag(), c.Width != r.currentLimits().width
	if (rejoin || resized || r.Channel.Primary == 0) && (driver == Drags || driver == Obeys || driver == FallsSilent) {
		driver, took = Obeys, rejoinTime
	}
	if asked.Cause == protocol.CauseRadar { // the radio leaves by force, and its access point warns no one
		driver, lag = Obeys, 0
	}
	if resized && !r.hadPeer && asked.Cause != protocol.CauseRadar {
		driver = Refuses
	}
	switch {
	case c.Primary == 0 || r.struck(c) && asked.Cause == protocol.CauseRadar:
		r.goOffAir()
		driver = Ignores
	case r.struck(c):
		driver = Refuses
	case r.needsCheck(c) && driver != Refuses:
		r.check(c)
		return
	}
	switch driver {
	case Obeys, FallsSilent:
		w.After(lag, func() {
			r.leaveFor(took, func() {
				move(r)()
				r.silent = driver == FallsSilent
			})
		})
	case Refuses:
		err = errors.New("the driver refused")
	case Ignores:
	case Delays:
		w.After(w.upTo(lateBy), move(r))
	case Drags:
		w.After(r.lag(), func() {
			for _, radio := range r.cell(c.Primary) {
				radio.leaveFor(retuneTime, move(radio))
			}
		})
	}
	r.router.later(lag+took+time.Microsecond, func() { r.router.Machine.Retuned(r.router.Clock(), r.key, err) })
}

// lag is how long the radio stays after it was told to move.
func (r *Radio) lag() time.Duration {
	if r.Clients {
		return countdown
	}
	return 0
}

// cell lists the radios that would follow r to a channel.
func (r *Radio) cell(to spectrum.MHz) []*Radio {
	cell := []*Radio{r}
	for i := 0; i < len(cell); i++ {
		for _, p := range cell[i].pairs {
			if other := p.other(cell[i]); p.works() && slices.Contains(other.Allowed, to) && !slices.Contains(cell, other) {
				cell = append(cell, other)
			}
		}
	}
	return cell
}
