package scenarios

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/meshmap"
	"github.com/dfrca/dfrca/daemon/simulator"
	"github.com/dfrca/dfrca/daemon/simulator/internal/world"
	"github.com/dfrca/dfrca/protocol"
)

// mesh is a world, with what tests ask of it.
type mesh struct {
	*world.World
	fixed *meshmap.Map
	seed  uint64
	rng   *rand.Rand
	log   []string
	// hooks see each router's actions before they are carried out.
	hooks []func(*world.Router, *protocol.Actions)
}

// config returns the product's defaults.
func config() protocol.Config {
	return protocol.Config{Keys: [][]byte{[]byte("ours")}, Strategy: protocol.Refined, Scan: protocol.ScanBrief}
}

func generate(layout meshmap.Layout, n int, radios string, seed uint64) *meshmap.Map {
	bands, err := meshmap.ParseRadios(radios)
	if err != nil {
		panic(err)
	}
	m, err := meshmap.Generate(layout, n, bands, seed)
	if err != nil {
		panic(err)
	}
	return m
}

func newMesh(plan *meshmap.Map, o world.Options) *mesh {
	m := &mesh{fixed: simulator.Fixed(plan), seed: o.Seed, rng: rand.New(rand.NewPCG(o.Seed, 2))}
	if plan.Nodes[0].Channels != nil {
		m.fixed = simulator.Baseline(plan)
	}
	m.World = world.New(m.fixed, o)
	m.OnAction = func(r *world.Router, a *protocol.Actions) {
		for _, hook := range m.hooks {
			hook(r, a)
		}
		for _, e := range a.Log {
			m.logf("%s", strings.TrimSpace(fmt.Sprintf("%s %s: %v to %v, %s %s", r.Config.Name, e.Radio, e.From, e.To, e.Cause, e.Detail)))
		}
	}
	return m
}

// randomMesh is small, so that thousands can run, and of any shape and outfit.
func randomMesh(seed uint64) *mesh {
	rng := rand.New(rand.NewPCG(seed, 3))
	plan := generate(pick(rng, []meshmap.Layout{meshmap.Random, meshmap.Random, meshmap.Grid, meshmap.Line}), 3+rng.IntN(8),
		pick(rng, []string{"2g,2g", "2g,5g", "2g,5g", "5g,5g", "2g,5g,5g"}), seed)
	o := world.Options{Config: config(), Seed: seed, NoPositions: rng.IntN(2) == 0, Jitter: 0.2}
	if rng.IntN(8) == 0 {
		o.Config.Strategy = protocol.Paper
	}
	o.Config.Steering = rng.IntN(2) == 0
	m := newMesh(plan, o)
	cannotScan, clients := rng.IntN(5) == 0, rng.IntN(4) > 0
	for _, r := range m.Routers {
		for _, radio := range r.Radios {
			radio.CannotScan, radio.Clients = cannotScan, clients
			if rng.IntN(8) == 0 { // another country's rules
				radio.Allowed = slices.DeleteFunc(radio.Allowed, func(f spectrum.MHz) bool { return f != radio.Home.Primary && rng.IntN(4) == 0 })
			}
		}
	}
	if len(plan.Channels) == 2 && rng.IntN(3) == 0 { // a link that is too long for 5 GHz
		pick(rng, m.Links).DeafBands = spectrum.BandOf(5180)
	}
	return m
}

func pick[T any](rng *rand.Rand, from []T) T { return from[rng.IntN(len(from))] }

func (m *mesh) upTo(d time.Duration) time.Duration { return time.Duration(m.rng.Int64N(int64(d))) }

func (m *mesh) logf(format string, args ...any) {
	m.log = append(m.log, fmt.Sprintf("%6.1f s  ", m.Now().Seconds())+fmt.Sprintf(format, args...))
}

// connected reports whether links that are up join every two routers that links in
// range could join.
func (m *mesh) connected() bool {
	return !slices.ContainsFunc(m.Links, func(l *world.Link) bool {
		return l.InRange() && !slices.Contains(part(l.Ends[0]), l.Ends[1])
	})
}

// part lists the routers that r can reach.
func part(r *world.Router) []*world.Router {
	found := []*world.Router{r}
	for i := 0; i < len(found); i++ {
		for _, l := range found[i].Links {
			if next := l.Other(found[i]); l.Up() && !slices.Contains(found, next) {
				found = append(found, next)
			}
		}
	}
	return found
}

// until runs the mesh until a condition holds.
func (m *mesh) until(limit time.Duration, what string, holds func() bool) error {
	for end := m.Now() + limit; !holds(); m.Run(time.Second) {
		if m.Now() >= end {
			return fmt.Errorf("not within %v: %s", limit, what)
		}
	}
	return nil
}

// settle runs the mesh until no radio has switched, or heard a channel for the first time, for a while.
func (m *mesh) settle(quiet time.Duration) error {
	start := m.Now()
	return m.until(45*time.Minute, "the mesh settles", func() bool { return m.Now()-max(m.LastSwitch, m.LastDiscovery, start) >= quiet })
}

// whole is the checker: no radio was ever where it may not be, and no router is
// stranded. A radio that is away on a scan is given time to come back.
func (m *mesh) whole(limit time.Duration) error {
	if len(m.Illegal) > 0 {
		return fmt.Errorf("not allowed: %s", m.Illegal[0])
	}
	for _, r := range m.Routers {
		if r.Machine != nil && r.Spins > 10 {
			return fmt.Errorf("%s never sleeps", r.Config.Name)
		}
		if r.Machine != nil && r.Machine.Counters().Dropped.Malformed > 0 {
			return fmt.Errorf("%s was sent something malformed", r.Config.Name)
		}
	}
	return m.until(limit, "every router is connected", m.connected)
}

// mends is whole for a mesh with one gateway: while routers are cut off from it, the
// traffic to and from them stops.
func (m *mesh) mends(limit time.Duration) error {
	for e, l := range m.Links {
		if gateway := slices.IndexFunc(m.fixed.Nodes, func(n meshmap.Node) bool { return n.Gateway }); !slices.Contains(part(m.Routers[gateway]), l.Ends[0]) {
			l.Mbps = [2]float64{}
			defer func() { l.Mbps = m.fixed.Links[e].Mbps }()
		}
	}
	return m.whole(limit)
}

// quietBelow is the bytes/s that each router of a settled mesh may send.
const quietBelow = 300

// fallsQuiet holds the control traffic of a settled mesh to 300 bytes/s a router.
func (m *mesh) fallsQuiet() error {
	const span = 3 * time.Minute
	sent := 0
	m.hooks = append(m.hooks, func(_ *world.Router, a *protocol.Actions) {
		for _, p := range a.Send {
			sent += p.Size()
		}
	})
	m.Run(span)
	if rate := float64(sent) / span.Seconds() / float64(len(m.Routers)); rate > quietBelow {
		return fmt.Errorf("each router still sends %.0f bytes/s", rate)
	}
	return nil
}

func (m *mesh) contention() float64 { return simulator.Contention(m.Plan()) }

func (m *mesh) longestOutage() (longest time.Duration) {
	for _, l := range m.Links {
		longest = max(longest, l.LongestOutage, l.Outage())
	}
	return longest
}

// picture shows every router's channels, and the links that are not up.
func (m *mesh) picture() string {
	var s strings.Builder
	for _, r := range m.Routers {
		var channels []string
		for _, radio := range r.Radios {
			channels = append(channels, radio.Channel.String())
		}
		fmt.Fprintf(&s, "%s[%s] ", r.Config.Name, strings.Join(channels, " "))
	}
	for _, l := range m.Links {
		if l.InRange() && !l.Up() {
			fmt.Fprintf(&s, "down:%s-%s ", l.Ends[0].Config.Name, l.Ends[1].Config.Name)
		}
	}
	return strings.TrimSpace(s.String())
}
