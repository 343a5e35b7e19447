// Package radiotest fakes the kernels of a mesh of routers for package radio. It
// answers netlink messages, so the real encoding and parsing run, and it refuses
// what Linux refuses. It needs no privileges, and works inside testing/synctest.
package radiotest

import (
	"bytes"
	"sync"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/radio"
)

// ownSignal is how loud a router's radios are to each other, in dBm.
const ownSignal = -20

// World is some routers and the air between them. Every method in this package
// may be called concurrently.
type World struct {
	mu      sync.Mutex
	routers []*Router
	flows   []*flow
	foreign []Foreign
	settled time.Time
	linkIDs uint16 // the last one given out
}

// flow is traffic from one router to a neighbour.
type flow struct {
	from, to  *Router
	rate      float64 // bytes a second
	route     pair
	carry     float64 // the fraction of a byte that is yet to be counted
	delivered uint64
}

type pair struct{ near, far *Radio }

// NewWorld returns a world with no routers.
func NewWorld() *World { return &World{settled: time.Now()} }

// Connect puts two routers in range of each other, at a signal in dBm.
func (w *World) Connect(a, b *Router, signal int) {
	defer w.lock()()
	a.inRange[b], b.inRange[a] = signal, signal
}

// Offer sets the traffic from one router to a neighbour. Like a routing daemon it
// stays on one radio pair for as long as that works. It obeys redirects.
func (w *World) Offer(from, to *Router, bitsPerSecond float64) {
	defer w.lock()()
	for _, f := range w.flows {
		if f.from == from && f.to == to {
			f.rate = bitsPerSecond / 8
			return
		}
	}
	w.flows = append(w.flows, &flow{from: from, to: to, rate: bitsPerSecond / 8})
}

// Delivered counts the bytes of a router's offered traffic that its neighbour has accepted.
func (w *World) Delivered(from, to *Router) uint64 {
	defer w.lock()()
	for _, f := range w.flows {
		if f.from == from && f.to == to {
			return f.delivered
		}
	}
	return 0
}

// Hears reports whether two radios can talk now.
func (w *World) Hears(a, b *Radio) bool {
	defer w.lock()()
	return a.hears(b)
}

// Linked reports whether any radio of one router can talk to any of another.
func (w *World) Linked(a, b *Router) bool {
	defer w.lock()()
	return firstPair(a, b) != pair{}
}

// lock takes the world for a change or a look, and returns how to release it. Time
// is accounted for lazily, here, under the state that held while it passed.
func (w *World) lock() (unlock func()) {
	w.mu.Lock()
	now := time.Now()
	for _, router := range w.routers {
		for _, r := range router.radios {
			r.meetPeers(now)
		}
	}
	for _, f := range w.flows {
		f.advance(now.Sub(w.settled))
	}
	w.settled = now
	return w.mu.Unlock
}

// reaches reports whether other is on the air within r's range, on any channel.
func (r *Radio) reaches(other *Radio) bool {
	_, near := r.router.inRange[other.router]
	return near && r != other && other.joined()
}

func (r *Radio) hears(other *Radio) bool {
	return r.joined() && r.reaches(other) && !r.deaf && !other.deaf && compatible(r.chandef.Channel, other.chandef.Channel) && r.config.Kind == other.config.Kind &&
		bytes.Equal(r.network.Name, other.network.Name) && r.network.BSSID == other.network.BSSID &&
		(r.config.Kind == radio.IBSS || bytes.Equal(r.network.BasicRates, other.network.BasicRates))
}

// compatible is false for HT40+ and HT40- on one primary: the narrower channel must lie
// within the wider.
func compatible(a, b spectrum.Channel) bool {
	return a.Primary == b.Primary && 2*max(a.Centre-b.Centre, b.Centre-a.Centre) <= max(a.Width-b.Width, b.Width-a.Width)
}

func firstPair(a, b *Router) pair {
	for _, near := range a.radios {
		for _, far := range b.radios {
			if near.hears(far) {
				return pair{near, far}
			}
		}
	}
	return pair{}
}

func (f *flow) advance(elapsed time.Duration) {
	if !f.route.works() {
		f.route = firstPair(f.from, f.to)
	}
	p := f.route
	for _, redirect := range f.from.redirects {
		if p.near != nil && p.near.ifindex == redirect.FromIfindex && p.far.mac == redirect.FromMAC {
			p = pair{f.from.byIndex(redirect.ToIfindex), f.to.byMAC(redirect.ToMAC)}
			break
		}
	}
	if !p.works() {
		return
	}
	f.carry += f.rate * elapsed.Seconds()
	sent := uint64(f.carry)
	f.carry -= float64(sent)
	f.delivered += p.near.stations[p.far.mac].send(sent)
	airtime := time.Duration(float64(sent) * 8 / bitrate * float64(time.Second))
	p.near.busy += airtime
	p.far.busy += airtime
}

func (p pair) works() bool { return p.near != nil && p.far != nil && p.near.hears(p.far) }
