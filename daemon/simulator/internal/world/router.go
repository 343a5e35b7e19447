package world

import (
	"encoding/binary"
	"fmt"
	"math"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/meshmap"
	"github.com/dfrca/dfrca/protocol"
)

// jobTime is how long a router's slow processor takes to plan.
const jobTime = 500 * time.Millisecond

// Router is a device, and the daemon on it.
type Router struct {
	Config  protocol.Config
	Radios  []*Radio
	Links   []*Link
	Stored  protocol.State    // its flash
	Machine *protocol.Machine // nil while no daemon runs
	Skew    time.Duration     // what its clock is ahead by
	Spins   int               // Ticks in a row that have asked for another at once
	Powered bool
	ID      algo.NodeID
	// Rule is what the daemon learns of the stack. Under any rule but MoveFlows, traffic stays
	// on its pair for ever. With DropsRedirected it does so too, and the daemon is not told.
	Rule            protocol.Rule
	DropsRedirected bool

	world                             *World
	around                            []earshot
	radar                             radarState
	bootedAt, startedAt, stalledUntil time.Duration
	tickAt                            time.Duration
	redirects                         []protocol.Redirect
	readAt                            time.Duration

	awake bool // it takes part in the next step
	due   bool // for a Tick
	inbox []protocol.Packet
	asked []protocol.Actions // in this step, and not yet done
}

const never = time.Duration(math.MaxInt64)

// metresPerDegree puts a map's plane on the equator.
const metresPerDegree = 111_195

func (w *World) newRouter(node meshmap.Node, serial int, o Options) *Router {
	r := &Router{world: w, Config: o.Config, radar: radarState{barredAt: map[spectrum.MHz]time.Duration{}}}
	r.Config.Name, r.Config.Model = node.Title(), w.plan.Model
	if p := node.Position; p != nil && !o.NoPositions {
		r.Config.Position = &protocol.Position{Latitude: p.Y / metresPerDegree, Longitude: p.X / metresPerDegree}
	}
	for k, band := range node.Radios {
		radio := &Radio{
			router: r, index: k, key: fmt.Sprint("radio", k), Home: node.Channel(k), PHY: algo.PHY{}.Usual(band), dwelt: map[spectrum.MHz]bool{},
			mac: protocol.MAC{2, 0, byte(serial >> 16), byte(serial >> 8), byte(serial), byte(k)},
		}
		for _, n := range w.plan.Channels[band] {
			radio.Allowed = append(radio.Allowed, band.Frequency(n))
		}
		r.Radios = append(r.Radios, radio)
	}
	r.install(node.Setup)
	r.ID = r.Radios[0].mac.NodeID()
	return r
}

// PowerOn boots the router, whose radios come up on their home channels. Its own scripts first check one that needs it.
func (r *Router) PowerOn() { r.powerOn(false) }

func (r *Router) powerOn(checked bool) {
	w := r.world
	r.Powered, r.bootedAt, r.radar.checked, r.radar.struck = true, w.Now(), nil, nil
	for _, radio := range r.Radios {
		radio.left = spectrum.Channel{}
		boot, comeUp := r.bootedAt, func() {
			r.radar.checked = append(r.radar.checked, w.watchedParts(radio.Home)...)
			radio.Recreate()
		}
		if checked || !radio.needsCheck(radio.Home) {
			comeUp()
			continue
		}
		w.After(checkTime, func() {
			if r.Powered && r.bootedAt == boot && !radio.struck(radio.Home) { // the kernel would refuse
				comeUp()
			}
		})
	}
}

// PowerOff cuts the power.
func (r *Router) PowerOff() {
	r.KillDaemon()
	r.Powered = false
	for _, radio := range r.Radios {
		radio.leave()
	}
}

// StartDaemon starts a daemon from what is stored.
func (r *Router) StartDaemon() {
	if !r.Powered || r.Machine != nil {
		return
	}
	var seed [32]byte
	binary.LittleEndian.PutUint64(seed[:], r.world.rng.Uint64())
	for _, radio := range r.Radios { // as radio.Resume does
		if radio.Channel.Primary == 0 && radio.left.Primary != 0 {
			if _, barred := r.barredSince(radio.left); !barred {
				radio.arrive(radio.left)
			}
		}
	}
	r.startedAt = r.world.Now()
	r.Machine, r.tickAt = protocol.New(r.Clock(), r.ID, r.Config, r.Stored, seed), never
	r.Act()
}

// KillDaemon ends the daemon without warning. Its redirects go with it.
func (r *Router) KillDaemon() {
	r.Machine, r.redirects, r.inbox, r.asked = nil, nil, nil, nil
	for _, radio := range r.Radios {
		radio.visitEnds, radio.checking = 0, spectrum.Channel{}
	}
}

// Stall stops the daemon for a time, as a processor does that has other work. Packets wait for it.
func (r *Router) Stall(d time.Duration) {
	r.stalledUntil = r.world.Now() + d
	r.world.After(d, r.wake)
}

// Clock returns the time as the router sees it.
func (r *Router) Clock() time.Duration { return r.world.Now() + r.Skew }

// later calls f after a delay, unless the daemon has ended by then.
func (r *Router) later(delay time.Duration, f func()) {
	m := r.Machine
	r.world.After(delay, func() {
		if stalled := r.stalledUntil - r.world.Now(); r.Machine == m && stalled > 0 {
			r.later(stalled, f)
		} else if r.Machine == m && m != nil {
			f()
			r.Act()
		}
	})
}

// Act carries out what the daemon wants done.
func (r *Router) Act() {
	w, m := r.world, r.Machine
	if m == nil {
		return
	}
	r.asked = append(r.asked, m.Actions())
	for i := 0; i < len(r.asked); i++ {
		actions := &r.asked[i]
		if w.OnAction != nil {
			w.OnAction(r, actions)
			if r.Machine != m {
				return
			}
		}
		r.perform(actions)
		if actions.Read {
			m.Read(r.Clock(), r.read())
			r.asked = append(r.asked, m.Actions())
		}
	}
	clear(r.asked)
	r.asked = r.asked[:0]
	if at := max(m.Deadline()-r.Skew, w.Now()); at < r.tickAt {
		r.tickAt = at
		w.queue.push(at, func() {
			if r.Machine == m && r.tickAt == at {
				r.due = true
				r.wake()
			}
		})
	}
}

func (r *Router) perform(a *protocol.Actions) {
	if a.Store != nil {
		r.Stored = *a.Store
	}
	for _, p := range a.Send {
		r.radio(p.Radio).send(p)
	}
	for _, retune := range a.Retune {
		r.radio(retune.Radio).retune(retune)
	}
	for _, scan := range a.Scan {
		r.radio(scan.Radio).scan(scan)
	}
	if a.Redirect != nil {
		r.redirects = *a.Redirect
	}
	if job := a.Job; job != nil {
		done := make(chan struct{})
		go func() {
			job.Run()
			close(done)
		}()
		r.later(jobTime, func() {
			<-done
			r.Machine.Finished(r.Clock(), job)
		})
	}
}

func (r *Router) radio(key string) *Radio { return r.Radios[key[len(key)-1]-'0'] }

// notify has the daemon read its radios, as a netlink event does.
func (r *Router) notify() {
	r.later(time.Millisecond, func() { r.Machine.Read(r.Clock(), r.read()) })
}

func (r *Router) read() []protocol.Reading {
	r.shareAir()
	for _, l := range r.Links {
		l.carry(r, r.world.Now()-r.readAt)
	}
	r.readAt = r.world.Now()
	readings := make([]protocol.Reading, len(r.Radios))
	for k, radio := range r.Radios {
		readings[k] = radio.read()
	}
	return readings
}
