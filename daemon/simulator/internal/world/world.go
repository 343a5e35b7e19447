// Package world runs one real state machine for each router of a map, on a virtual
// clock. Encoded packets pass only between radios that are in range, share a
// channel and have peered. A seed fixes a whole run, faults included.
package world

import (
	"math/rand/v2"
	"runtime"
	"slices"
	"time"

	"github.com/dfrca/dfrca/daemon/meshmap"
	"github.com/dfrca/dfrca/protocol"
)

// Options set up a World.
type Options struct {
	Config      protocol.Config // every router's, except for its name and position
	Seed        uint64
	NoPositions bool    // routers learn distances from signal strengths alone
	Jitter      float64 // the share by which each flow wanders
}

// Noise is what the air does to packets.
type Noise struct {
	Loss      float64
	Duplicate float64
	Delay     time.Duration // the most by which a packet is held up, which reorders them
}

// World is a mesh and the air around it.
type World struct {
	Routers []*Router
	Links   []*Link
	Noise   Noise
	// OnAction, if set, sees each router's actions, and may change them.
	OnAction func(*Router, *protocol.Actions)

	Switches   int           // radios that have changed channel
	LastSwitch time.Duration // when one last did
	Radars     int           // how often a radio has heard any
	// LastDiscovery is when a radio last dwelt on a channel for the first time, if there are other networks.
	LastDiscovery time.Duration
	Illegal       []string // what the daemons should never have asked of a radio

	plan      *meshmap.Map
	air       *meshmap.Air
	rules     meshmap.Rules
	offersDFS bool
	jitter    float64
	rng       *rand.Rand
	queue     queue

	awake      []*Router // for the next step
	processors int
}

// New builds a world that follows a plan, with every router switched off.
func New(plan *meshmap.Map, o Options) *World {
	w := &World{plan: plan, air: plan.AssumedAir(), rules: plan.Rules(), offersDFS: plan.OffersDFS(), jitter: o.Jitter, rng: rand.New(rand.NewPCG(o.Seed, 1)), processors: runtime.GOMAXPROCS(0)}
	ids := w.rng.Perm(len(plan.Nodes))
	for u, node := range plan.Nodes {
		w.Routers = append(w.Routers, w.newRouter(node, ids[u], o))
	}
	for _, l := range plan.Links {
		w.Links = append(w.Links, w.newLink(l))
	}
	w.layPaths()
	return w
}

// Now returns the virtual time.
func (w *World) Now() time.Duration { return w.queue.now }

// After calls f when a virtual delay has passed.
func (w *World) After(delay time.Duration, f func()) { w.queue.push(w.Now()+delay, f) }

// Run lets virtual time pass.
func (w *World) Run(d time.Duration) { w.queue.run(w.Now() + d) }

// longAgo is when the routers that Start powers count as having booted.
const longAgo = -time.Hour

// Start brings up a mesh that has long been running, and starts its daemons within the next
// four seconds.
func (w *World) Start() {
	for _, r := range w.Routers {
		r.powerOn(true)
		r.bootedAt = longAgo
		w.After(2*time.Second+w.upTo(2*time.Second), r.StartDaemon)
	}
	if w.air.Fading > 0 {
		w.Fade(w.air.Fading)
	}
}

func (w *World) upTo(d time.Duration) time.Duration { return time.Duration(w.rng.Int64N(int64(d) + 1)) }

// Plan returns the map with the channels that are on the air, and the pairs that
// carry the traffic.
func (w *World) Plan() *meshmap.Map {
	plan := *w.plan
	plan.Nodes, plan.Links = nil, nil
	for u, r := range w.Routers {
		node := w.plan.Nodes[u]
		node.Channels, node.Widths = nil, slices.Clone(node.Widths)
		for k, radio := range r.Radios {
			if k < len(node.Widths) && radio.Channel.Width != 0 {
				node.Widths[k] = radio.Channel.Width
			}
			node.Channels = append(node.Channels, radio.Channel.Primary.Number())
		}
		plan.Nodes = append(plan.Nodes, node)
	}
	for e, l := range w.Links {
		link := w.plan.Links[e]
		link.Radios = nil
		if p := l.busiest(); p != nil {
			link.Radios = &[2]int{p.radios[0].index, p.radios[1].index}
		}
		plan.Links = append(plan.Links, link)
	}
	return &plan
}
