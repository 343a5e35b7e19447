package scenarios

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/meshmap"
	"github.com/dfrca/dfrca/daemon/simulator/internal/world"
	"github.com/dfrca/dfrca/protocol"
)

var reboots = flag.Int("reboots", 100, "how many seeds TestReboots runs")

// As on OpenWrt, every radio has clients beside it, and a reboot loses the daemon's state.
// One to three routers lose power together, most often neighbours. Traffic goes on wherever
// a link is up, which keeps radios from searching.
func TestReboots(t *testing.T) {
	forEachSeed(t, *reboots, func(seed uint64) (*mesh, error) {
		rng := rand.New(rand.NewPCG(seed, 4))
		plan := generate(pick(rng, []meshmap.Layout{meshmap.Random, meshmap.Grid, meshmap.Line}), 4+rng.IntN(13),
			pick(rng, []string{"2g,2g", "2g,5g", "2g,5g", "5g,5g", "2g,5g,5g"}), seed)
		wide := seed%5 == 0 // at 80 MHz beside an access point, as OpenWrt has it
		for u, node := range plan.Nodes {
			for _, band := range node.Radios {
				if wide {
					plan.Nodes[u].Widths = append(plan.Nodes[u].Widths, map[spectrum.Band]spectrum.MHz{spectrum.Band2G: 20, spectrum.Band5G: 80}[band])
				}
			}
		}
		m := newMesh(plan, world.Options{Config: config(), Seed: seed, NoPositions: rng.IntN(2) == 0, Jitter: 0.2})
		for _, r := range m.Routers {
			for _, radio := range r.Radios {
				radio.CannotScan, radio.Clients, radio.Narrowest = seed%2 == 1, true, 0
			}
		}
		m.Start()
		m.Run(2 * time.Minute)
		off := []*world.Router{pick(rng, m.Routers)}
		for range rng.IntN(3) {
			next := pick(rng, pick(rng, off).Links).Ends[rng.IntN(2)]
			if slices.Contains(off, next) {
				next = pick(rng, m.Routers)
			}
			off = append(off, next)
		}
		for _, r := range off {
			m.logf("%s loses power", r.Config.Name)
			r.PowerOff()
			r.Stored = protocol.State{}
		}
		m.Run(30*time.Second + m.upTo(pick(rng, []time.Duration{time.Minute, time.Minute, 25 * time.Minute})))
		for _, r := range off {
			m.After(m.upTo(5*time.Second), func() { m.revive(r) })
		}
		m.Run(5 * time.Second)
		if err := m.whole(175 * time.Second); err != nil {
			return m, fmt.Errorf("after a reboot: %w", err)
		}
		return m, nil
	})
}
