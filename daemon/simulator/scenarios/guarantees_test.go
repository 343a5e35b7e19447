package scenarios

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/simulator/internal/world"
	"github.com/dfrca/dfrca/protocol"
)

var (
	seeds = flag.Int("seeds", 300, "how many seeds TestFaults runs")
	seed  = flag.Int("seed", -1, "the one seed that TestFaults or TestReboots replays, with its log")
)

// A seed picks a mesh, one of these cases, and all that happens in it.
var cases = []struct {
	name string
	run  func(*mesh) error
}{
	{"mixed faults", mixFaults},
	{"a failed switch", failedSwitch},
	{"mixed faults", mixFaults},
	{"a reboot", reboot},
	{"mixed faults", mixFaults},
	{"a newcomer", newcomer},
	{"mixed faults", mixFaults},
	{"two parts", twoParts},
	{"a router that stays off", staysOff},
	{"a stranger", stranger},
}

func TestFaults(t *testing.T) {
	forEachSeed(t, *seeds, func(seed uint64) (*mesh, error) {
		m, c := randomMesh(seed), cases[int(seed)%len(cases)]
		check := m.trace(int(seed))
		if err := errors.Join(c.run(m), check()); err != nil {
			return m, fmt.Errorf("%s: %w", c.name, err)
		}
		return m, nil
	})
}

// forEachSeed runs some seeds on all processors, or only the one that -seed names.
func forEachSeed(t *testing.T, count int, run func(seed uint64) (*mesh, error)) {
	first, end := 0, count
	if *seed >= 0 {
		first, end = *seed, *seed+1
	} else if testing.Short() {
		end = 3
	}
	var next atomic.Int64
	var workers sync.WaitGroup
	next.Store(int64(first))
	for range runtime.GOMAXPROCS(0) {
		workers.Go(func() {
			for s := int(next.Add(1) - 1); s < end; s = int(next.Add(1) - 1) {
				m, err := run(uint64(s))
				if err != nil {
					t.Errorf("-seed %d: %v\n%s", s, err, m.picture())
				}
				if *seed >= 0 {
					t.Log("\n" + strings.Join(m.log, "\n"))
				}
			}
		})
	}
	workers.Wait()
}

// The checker must be able to fail. Each half of the safety net is cut in turn, at
// the drivers, and then some seed must strand a router or keep a link down.
func TestCheckerFails(t *testing.T) {
	if testing.Short() {
		t.Skip("many simulations")
	}
	for name, c := range map[string]struct {
		cut protocol.Cause
		run func(*mesh) error
	}{
		"without undo":     {protocol.CauseUndo, failedSwitch},
		"without recovery": {protocol.CauseRepair, newcomer},
	} {
		t.Run(name, func(t *testing.T) {
			for seed := range uint64(40) {
				m := randomMesh(seed)
				m.hooks = append(m.hooks, func(_ *world.Router, a *protocol.Actions) {
					a.Retune = slices.DeleteFunc(a.Retune, func(retune protocol.Retune) bool { return retune.Cause == c.cut })
				})
				if err := c.run(m); err != nil && c.run(randomMesh(seed)) == nil {
					t.Logf("seed %d: %v", seed, err)
					return
				}
			}
			t.Error("every seed passed")
		})
	}
}

// failedSwitch: every link is back within 15 s. A killed daemon is restarted, as by
// its service manager.
func failedSwitch(m *mesh) error {
	if m.rng.IntN(2) == 0 {
		m.crashMidChange(m.killDaemon, 5*time.Second)
	} else {
		badDriver(m)
	}
	m.Start()
	m.Run(5 * time.Minute)
	if outage := m.longestOutage(); outage > 15*time.Second {
		return fmt.Errorf("a link was down for %v", outage)
	}
	return m.whole(15 * time.Second)
}

// reboot: a router that comes back, with or without its state, joins within 90 s.
func reboot(m *mesh) error {
	m.Start()
	m.Run(2 * time.Minute)
	r := pick(m.rng, m.Routers)
	m.cutPower(r)
	m.Run(m.upTo(pick(m.rng, []time.Duration{time.Minute, 20 * time.Minute})))
	return m.join(r)
}

// newcomer: a router that is set up for any allowed channel joins within 90 s.
func newcomer(m *mesh) error {
	r := pick(m.rng, m.Routers)
	for _, radio := range r.Radios {
		radio.Home = spectrum.Fit(pick(m.rng, radio.Allowed), 20)
	}
	m.Start()
	r.PowerOff()
	m.Run(3 * time.Minute)
	return m.join(r)
}

func (m *mesh) join(r *world.Router) error {
	m.revive(r)
	return cmp.Or(m.until(90*time.Second, r.Config.Name+" joins", func() bool { return len(part(r)) > 1 }), m.mends(10*time.Minute))
}

// twoParts: parts that planned apart merge within 10 minutes of coming into range.
// That takes a radio with no traffic and no clients at the border, or leave to scan with any.
func twoParts(m *mesh) error {
	border := m.cut()
	meet := m.spoil("partition", border, deafen)
	m.Start()
	m.Run(4*time.Minute + m.upTo(6*time.Minute))
	blind := func(between *world.Link) bool {
		a, b := part(between.Ends[0]), part(between.Ends[1])
		return !slices.ContainsFunc(border, func(l *world.Link) bool {
			return slices.Contains(a, l.Ends[0]) && slices.Contains(b, l.Ends[1]) && (m.canLook(l.Ends[0], l, border) || m.canLook(l.Ends[1], l, border))
		})
	}
	if slices.ContainsFunc(border, blind) {
		m.logf("every radio on some border is busy, so all may scan")
		for _, r := range m.Routers {
			r.Config.Scan = protocol.ScanAlways
			r.Machine.Configure(r.Clock(), r.Config)
		}
	}
	meet()
	return m.whole(10 * time.Minute)
}

// canLook reports whether a router has a radio with no traffic and no clients that reaches across a link,
// and may use a channel of the far end.
func (m *mesh) canLook(r *world.Router, across *world.Link, border []*world.Link) bool {
	loaded := map[*world.Radio]bool{}
	for e, planned := range m.Plan().Links {
		l := m.Links[e]
		if side := slices.Index(l.Ends[:], r); side >= 0 && l.Mbps != [2]float64{} && planned.Radios != nil && !slices.Contains(border, l) {
			loaded[r.Radios[planned.Radios[side]]] = true
		}
	}
	return slices.ContainsFunc(r.Radios, func(radio *world.Radio) bool {
		return !loaded[radio] && !radio.Clients && !across.DeafBands.Has(radio.Home.Primary) &&
			slices.ContainsFunc(across.Other(r).Radios, func(far *world.Radio) bool { return slices.Contains(radio.Allowed, far.Channel.Primary) })
	})
}

// staysOff: a dead router causes no lasting switching, and strands no other.
func staysOff(m *mesh) error {
	m.Start()
	m.Run(m.upTo(2 * time.Minute))
	m.cutPower(pick(m.rng, m.Routers))
	m.Run(20 * time.Minute)
	switches := m.Switches
	m.Run(15 * time.Minute)
	if m.Switches != switches {
		return fmt.Errorf("radios still switched after %v", m.LastSwitch)
	}
	return m.whole(10 * time.Second)
}

// stranger: a router with no daemon, another key or observe mode keeps its links.
func stranger(m *mesh) error {
	r := pick(m.rng, m.Routers)
	m.Start()
	switch m.rng.IntN(3) {
	case 0:
		m.hooks = append(m.hooks, func(running *world.Router, _ *protocol.Actions) {
			if running == r {
				m.killDaemon(r)
			}
		})
	case 1:
		r.Config.Keys = [][]byte{[]byte("theirs")}
	default:
		r.Config.Observe = true
	}
	m.Run(5 * time.Minute)
	for _, l := range r.Links {
		if err := m.until(5*time.Second, "the stranger has its link to "+l.Other(r).Config.Name, l.Up); err != nil {
			return err
		}
	}
	if outage := m.longestOutage(); outage > 15*time.Second {
		return fmt.Errorf("a link was down for %v", outage)
	}
	return m.whole(10 * time.Second)
}
