package planner

import (
	"math"
	"slices"
	"time"

	"github.com/dfrca/dfrca/protocol/internal/lsdb"
	"github.com/dfrca/dfrca/protocol/internal/timer"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// A switch must repay its cost during the time for which its gain lasts. The first plan will last,
// so even a small gain is worthwhile. Once a plan has settled, a change of traffic may soon
// reverse, so more gain is needed. The more often the plan has changed lately, the sooner the next
// one is likely to be replaced, so each recent change raises the margin further.

const (
	minGain    = 0.01 // of a region's cost; less is within the search's random variation
	gainGrowth = 1.18 // the factor by which each change nearby raises the margin, so that planning ends

	followsWithin     = 20 * time.Second // after a switch, about two turns: a plan this soon carries on where the last left off
	switchesPerRouter = 1.5              // on average over a region, for small gains

	settledGain     = 0.2              // replaces minGain once a plan has settled; about 7% of capacity
	maxRequiredGain = 0.7              // the margin's ceiling: a plan that gains this much mends something that is badly wrong
	settledAfter    = time.Minute      // with no change nearby; longer than a change and the next turn
	restartsTake    = 10 * time.Minute // radios that appear this soon after we start in a planned mesh may only be restarting too
	decayEvery      = time.Hour        // once a plan has settled, the count of changes drops by one this often
)

// margin decides how much a plan must gain, and how far it may reach.
type margin struct {
	clock *timer.Clock
	db    *lsdb.DB

	settled          bool // a plan is in effect, and the first planning is over
	changes          int  // recent changes of the plan nearby
	ownChanges       int  // those that we have made since the mesh was last quiet
	switches         int  // how often a router nearby has switched since then
	maxMovableRadios int  // the most movable radios that have ever been in view

	changedAt, decayedAt time.Duration // when the plan last changed, and when the count of changes last dropped
	switchedAt           time.Duration // when a radio nearby last switched; zero if the inputs have changed since
	demandLostAt         time.Duration // when a router in view last forgot its traffic, so that its links looked idle
	inheritedAt          time.Duration // when we started and found a plan in effect, or zero
}

// requiredGain is the share of the region's cost that makes a plan worth a change.
func (m *margin) requiredGain() float64 {
	if m.settled {
		return min(settledGain*math.Pow(gainGrowth, float64(2*m.changes)), maxRequiredGain)
	}
	return minGain * math.Pow(gainGrowth, float64(m.changes))
}

// floor raises requiredGain to that of a settled plan once the first planning has had its chance.
// Unlike requiredGain it must not shorten the search: in a large mesh, a plan that comes then may
// still be the first for much of its region.
func (m *margin) floor() float64 {
	if m.planInEffect() && (m.late() || m.switchedEnough()) {
		return settledGain
	}
	return 0
}

// late reports whether the managers have had their turn since the last switch. They found nothing
// more to gain, so a gain that shows now comes from measurements that have drifted, as young ones do.
func (m *margin) late() bool {
	return m.switchedAt != 0 && !m.clock.Within(m.db.ScaleDelay(followsWithin), m.switchedAt)
}

// switchedEnough reports whether the routers of our region have switched so often that one more
// plan could take their radios past two switches each.
func (m *margin) switchedEnough() bool {
	routers := 0
	for _, e := range m.db.Near {
		if e.Hops <= wire.RegionHops {
			routers++
		}
	}
	return float64(m.switches) > switchesPerRouter*float64(routers)
}

// earliestReplan is the earliest time to replace a settled plan. While routers restart or links
// come and go, the view shows gains that will not last.
func (m *margin) earliestReplan() time.Duration {
	if since := max(m.changedAt, m.demandLostAt); m.settled && since != 0 {
		return since + settledAfter
	}
	return 0
}

// regionHops is how many hops away we may move radios. At the edge of its region a manager cannot
// see all that a move disturbs, so a nearer manager may move the radio back. Each change of ours
// therefore narrows our region, which leaves such radios to the nearer manager.
func (m *margin) regionHops() int { return max(wire.RegionHops-m.ownChanges, 1) }

// viewChanged takes note of a changed record anywhere in view. Routers beyond the region cannot be
// moved, but their traffic counts in a plan's cost.
func (m *margin) viewChanged(c lsdb.Change) {
	if c.Aspects&lsdb.DemandLost != 0 {
		m.demandLostAt = m.clock.Now
	}
	if c.Hops >= wire.RegionHops && c.Aspects&(lsdb.Inputs|lsdb.Plan) != 0 { // or its radios would pass for new ones at the next change nearby
		m.maxMovableRadios = max(m.maxMovableRadios, m.movableRadios())
	}
}

// recordChanged takes note of a changed record in the region. starting says that we have yet to run a
// round, and newChange that the record is the first of a change.
func (m *margin) recordChanged(c lsdb.Change, starting, newChange bool) {
	now := m.clock.Now
	if starting || !m.clock.Within(settledAfter, m.changedAt) {
		inEffect := m.planInEffect()
		if starting || !inEffect || !m.settled {
			m.changes, m.decayedAt = 0, now
		}
		decayed := (now - m.decayedAt) / decayEvery
		m.changes, m.decayedAt = max(m.changes-int(decayed), 0), m.decayedAt+decayed*decayEvery
		m.settled, m.ownChanges, m.switches = inEffect, 0, 0
		if starting && inEffect {
			m.inheritedAt = now
		}
	}
	if c.Aspects&lsdb.Inputs != 0 && c.Hops < wire.RegionHops {
		radios := m.movableRadios()
		newRadios := radios > m.maxMovableRadios && !starting && !m.clock.Within(restartsTake, m.inheritedAt)
		m.settled = m.settled && !newRadios // they have had no plan
		m.maxMovableRadios = max(m.maxMovableRadios, radios)
		if !m.settled {
			m.changes, m.ownChanges, m.changedAt = 0, 0, now
		}
		m.switchedAt = 0
	}
	if c.Aspects&lsdb.Tuning != 0 {
		m.switches, m.switchedAt = m.switches+1, now
	}
	if newChange {
		m.changes, m.changedAt = m.changes+1, now
	}
}

func (m *margin) movableRadios() (count int) {
	for _, e := range m.db.Near {
		for _, r := range e.Record.Radios {
			if r.Pin.AllowsRestore() {
				count++
			}
		}
	}
	return count
}

// planInEffect reports whether some radio in view follows a plan, or did before a restore.
func (m *margin) planInEffect() bool {
	return slices.ContainsFunc(m.db.Near, func(e *lsdb.Entry) bool {
		return slices.ContainsFunc(e.Record.Radios, wire.Radio.Planned)
	})
}
