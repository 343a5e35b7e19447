package protocol

import (
	"math"
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/paper"
	"github.com/dfrca/dfrca/algo/refine"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// planning decides when we re-plan our region. Only managers do: the routers that
// have no manager of higher rank for a neighbour.
type planning struct {
	job        *Job
	manager    bool
	dirty      bool          // the region has changed since we planned it
	version    int           // counts such changes
	changes    int           // in the region since traffic or topology last changed
	turnAt     time.Duration // zero until the view is quiet
	quietAt    time.Duration
	retry      retry
	deferredTo time.Duration
	prediction *Prediction
}

// notice takes note of what has changed in a record.
func (m *Machine) notice(e *entry) {
	news := e.news
	e.news = 0
	p := &m.planning
	if news&disturbed != 0 {
		m.disturb(e.hops)
	}
	if news == 0 || e.hops > regionHops {
		return
	}
	if news != selected || m.config.Strategy == Paper {
		p.dirty = true
		p.version++
	}
	if news&moved != 0 && m.now > p.quietAt {
		p.changes++
	}
	if p.turnAt == 0 || news&moved != 0 {
		p.quietAt, p.turnAt = m.now+quietFor, 0
	}
}

// disturb notes a change of traffic or topology some hops away.
func (m *Machine) disturb(hops int) {
	if hops < regionHops {
		m.planning.dirty, m.planning.changes = true, 0
	}
	if hops <= paperHops && m.round.at == 0 {
		m.round.at = m.after(roundAfter)
		m.due(m.round.at)
	}
}

// rank is our priority, from DFRCA's |Ψ| and X. Ties go to the lower id.
func (m *Machine) rank() uint32 {
	return 1 + uint32(m.round.subgraphs)<<8 + uint32(m.round.load)
}

func (m *Machine) elect() {
	rank := m.rank()
	manager := m.round.number > 0 && m.mode() == Running && !m.config.Observe && !slices.ContainsFunc(m.neighbours, func(n *neighbour) bool {
		return n.up && (n.rank > rank || n.rank == rank && n.id < m.id)
	})
	if manager != m.planning.manager {
		m.planning.manager = manager
		m.hurry(batchFor)
	}
}

func (m *Machine) othersLead() bool {
	return slices.ContainsFunc(m.view.near[1:], func(e *entry) bool { return e.record.Leading })
}

// tickPlanning takes our turn once the view is quiet. Managers wait a random
// time, so that the first to lead a change is heard by the rest.
func (m *Machine) tickPlanning() {
	m.elect()
	p := &m.planning
	if !p.dirty || !p.manager && !m.config.Observe || m.round.number == 0 {
		return
	}
	if !m.idle() || m.othersLead() {
		p.turnAt = 0
		return
	}
	if !m.due(max(p.quietAt, p.retry.at, p.deferredTo, m.round.settledAt)) {
		return
	}
	if p.turnAt == 0 {
		p.turnAt = m.now + m.upTo(m.crowded(turnFor))
	}
	if !m.due(p.turnAt) {
		return
	}
	s, seed, strategy := m.snapshot(), m.rng.Uint64(), m.config.Strategy
	version, steered, margin := p.version, m.config.Steering, p.margin()
	p.dirty, p.turnAt = false, 0
	m.counters.Plans++
	if m.config.Observe {
		var names []string
		for _, r := range m.radios {
			names = append(names, r.Name)
		}
		m.start(func() func(*Machine) {
			prediction := s.predict(strategy, steered, seed, names)
			return func(m *Machine) { m.planning.prediction = prediction }
		})
		return
	}
	m.start(func() func(*Machine) {
		region := s.region(seed)
		region.Steered, region.Margin = steered, margin
		result := s.plan(strategy, region)
		return func(m *Machine) { m.planned(s, result, version) }
	})
}

// plan turns the outcome of the DFRCA round into a safe plan for a region, and
// refines it if the strategy says so.
func (s *snapshot) plan(strategy Strategy, region refine.Region) refine.Result {
	dfrca := s.OnAir()
	for u, record := range s.records {
		for k, r := range record.Radios {
			dfrca.Channels[u][k] = r.Selected
		}
	}
	for e, pair := range paper.Couple(&s.Mesh) {
		dfrca.Links[e] = algo.Coupling{Up: s.Links[e].Up, Radios: pair}
	}
	if strategy == Paper {
		return region.Adopt(dfrca)
	}
	return region.Improve(dfrca)
}

// margin is the gain that makes a plan worth a change. It grows with each change since
// the last disturbance, so that neither luck in the search nor managers with different
// views can keep a mesh moving.
func (p *planning) margin() float64 { return minGain * math.Pow(gainGrowth, float64(p.changes)) }

// planned makes a change of a plan that gains enough.
func (m *Machine) planned(s *snapshot, result refine.Result, version int) {
	p := &m.planning
	switch {
	case result.Gain < p.margin():
	case version != p.version || !m.idle() || m.othersLead() || m.mode() != Running || m.config.Observe:
		p.dirty = true
	default:
		m.propose(s, result.Plan, CausePlan, nil)
	}
}

func (m *Machine) planEnded(outcome wire.Stage) {
	m.planning.dirty = true
	m.note(&m.planning.retry, outcome)
}
