package scenarios

import (
	"fmt"
	"slices"
	"time"

	"github.com/dfrca/dfrca/daemon/simulator"
	"github.com/dfrca/dfrca/daemon/simulator/internal/world"
	"github.com/dfrca/dfrca/protocol"
)

// A fault begins when called, and returns what ends it.
type fault func(m *mesh) (end func())

var faults = []fault{
	noise, oneWay, halfLost, partition, badDriver, clockJump, stall, newTraffic,
	func(m *mesh) func() { return m.crashMidChange(m.killDaemon, time.Minute) },
	func(m *mesh) func() { return m.crashMidChange(m.cutPower, time.Minute) },
	func(m *mesh) func() {
		r := pick(m.rng, m.Routers)
		m.cutPower(r)
		return func() { m.revive(r) }
	},
}

func noise(m *mesh) func() {
	m.Noise = world.Noise{Loss: 0.5 * m.rng.Float64(), Duplicate: 0.2 * m.rng.Float64(), Delay: m.upTo(300 * time.Millisecond)}
	m.logf("noise %+v", m.Noise)
	return func() { m.Noise = world.Noise{} }
}

func (m *mesh) spoil(what string, links []*world.Link, spoil func(*world.Link)) func() {
	for _, l := range links {
		m.logf("%s: %s-%s", what, l.Ends[0].Config.Name, l.Ends[1].Config.Name)
		spoil(l)
	}
	m.Refresh()
	return func() {
		for _, l := range links {
			l.Deaf, l.NoMulticast, l.NoUnicast = [2]bool{}, false, false
		}
		m.logf("%s ends", what)
		m.Refresh()
	}
}

func oneWay(m *mesh) func() {
	return m.spoil("one way", []*world.Link{pick(m.rng, m.Links)}, func(l *world.Link) { l.Deaf[m.rng.IntN(2)] = true })
}

func halfLost(m *mesh) func() {
	if m.rng.IntN(2) == 0 {
		return m.spoil("no multicast", pick(m.rng, m.Routers).Links, func(l *world.Link) { l.NoMulticast = true })
	}
	return m.spoil("no unicast", []*world.Link{pick(m.rng, m.Links)}, func(l *world.Link) { l.NoUnicast = true })
}

// cut returns the links between the first few routers and the rest.
func (m *mesh) cut() []*world.Link {
	side := m.Routers[:1+m.rng.IntN(len(m.Routers)-1)]
	return slices.DeleteFunc(slices.Clone(m.Links), func(l *world.Link) bool {
		return slices.Contains(side, l.Ends[0]) == slices.Contains(side, l.Ends[1])
	})
}

func deafen(l *world.Link) { l.Deaf = [2]bool{true, true} }

func partition(m *mesh) func() { return m.spoil("partition", m.cut(), deafen) }

func badDriver(m *mesh) func() {
	r := pick(m.rng, m.Routers)
	driver := pick(m.rng, []world.Driver{world.Refuses, world.Ignores, world.Delays, world.Drags})
	m.logf("%s has driver %d", r.Config.Name, driver)
	set := func(d world.Driver) {
		for _, radio := range r.Radios {
			radio.Driver = d
		}
	}
	set(driver)
	return func() { set(world.Obeys) }
}

func clockJump(m *mesh) func() {
	r := pick(m.rng, m.Routers)
	by := pick(m.rng, []time.Duration{-time.Hour, -3 * time.Second, 8 * time.Second, 25 * time.Second, 1000 * time.Hour})
	m.logf("%s's clock jumps by %v", r.Config.Name, by)
	r.Skew += by
	return func() {}
}

func stall(m *mesh) func() {
	r, d := pick(m.rng, m.Routers), m.upTo(pick(m.rng, []time.Duration{10 * time.Second, time.Minute}))
	m.logf("%s's daemon stalls for %v", r.Config.Name, d)
	r.Stall(d)
	return func() {}
}

// newTraffic makes several managers re-plan at once.
func newTraffic(m *mesh) func() {
	m.logf("traffic changes")
	for _, l := range m.Links {
		l.Mbps[0] *= pick(m.rng, []float64{0.2, 1, 4})
	}
	return func() {
		for e, l := range m.Links {
			l.Mbps = m.fixed.Links[e].Mbps
		}
	}
}

func (m *mesh) killDaemon(r *world.Router) {
	m.logf("%s's daemon is killed", r.Config.Name)
	r.KillDaemon()
}

func (m *mesh) cutPower(r *world.Router) {
	wiped := m.rng.IntN(2) == 0
	m.logf("%s loses power, wiped: %v", r.Config.Name, wiped)
	if r.PowerOff(); wiped {
		r.Wipe()
	}
}

func (m *mesh) revive(r *world.Router) {
	if !r.Powered {
		r.PowerOn()
	}
	if r.Machine == nil {
		m.logf("%s starts", r.Config.Name)
		r.StartDaemon()
	}
}

// crashMidChange fells a manager or a member at some step of the next change: before
// its actions, or when it has stored but not yet sent or retuned, or just after.
func (m *mesh) crashMidChange(fell func(*world.Router), downFor time.Duration) func() {
	stage := pick(m.rng, []string{"prepared", "committed", "verifying", "verified", "undoing"})
	skip, moment, managerOnly, armed := m.rng.IntN(4), m.rng.IntN(3), m.rng.IntN(3) == 0, true
	crash := func(r *world.Router) {
		m.logf("at stage %s, moment %d:", stage, moment)
		fell(r)
		m.After(m.upTo(downFor), func() { m.revive(r) })
	}
	m.hooks = append(m.hooks, func(r *world.Router, a *protocol.Actions) {
		if !armed || r.Machine == nil || !r.Machine.Busy() {
			return
		}
		c := r.Machine.Status(r.Clock()).Change
		if c == nil || c.Stage != stage || managerOnly && c.Manager != r.Config.Name {
			return
		}
		if skip--; skip >= 0 {
			return
		}
		switch armed = false; {
		case moment == 2:
			m.After(m.upTo(100*time.Millisecond), func() { crash(r) })
		case moment == 1 && a.Store != nil:
			r.Stored = *a.Store
			fallthrough
		default:
			crash(r)
		}
	})
	return func() { armed = false }
}

// mixFaults lets several faults overlap, during the first plan or after it. Then
// the mesh must be whole, and settle on a good plan.
func mixFaults(m *mesh) error {
	const span = 4 * time.Minute
	for range 1 + m.rng.IntN(5) {
		begin, f := m.upTo(pick(m.rng, []time.Duration{30 * time.Second, span / 2})), pick(m.rng, faults)
		m.After(begin, func() { m.After(m.upTo(span-begin), f(m)) })
	}
	m.Start()
	m.Run(span + time.Minute)
	if err := m.mends(10 * time.Minute); err != nil {
		return err
	}
	if err := m.settle(5 * time.Minute); err != nil {
		return err
	}
	if err := m.fallsQuiet(); err != nil {
		return err
	}
	searches := m.Routers[0].Config.Strategy == protocol.Refined // the paper has one plan to offer
	if now := m.contention(); searches && now > 1.25*simulator.Contention(m.fixed) {
		spared := randomMesh(m.seed)
		spared.Start()
		if spared.Run(span); now > 1.25*spared.contention() {
			return fmt.Errorf("it settled on contention %.2f, and with no faults on %.2f", now, spared.contention())
		}
	}
	return m.whole(10 * time.Second)
}
