package speed

import (
	"math"
	"slices"

	"github.com/dfrca/dfrca/algo"
)

// DefaultSlowdown is the share of its speed alone that a download may lose, unless the operator says otherwise.
const DefaultSlowdown = 0.15

// slowdownPenalty is what it costs that a download's speed alone is below the tolerated one by some
// excess, as a logarithm. It is mild within the model's error, and then outweighs any gain.
func slowdownPenalty(excess float64) float64 { return 2*excess + 20*excess*excess }

// Model scores a mesh again and again, while a search gives its flows other tunings.
type Model struct {
	mesh    *algo.Mesh
	hearing hearing
	flows   []flow
	rivals  [][]rival // by flow: the others that could disturb it
	floor   []float64 // by flow: the logarithm of the least speed alone that its download should keep

	now, kept []state
	shares    []float32 // flow × rival: the share of the rival's airtime that the flow loses
	undo      []oldShare
}

// state is a flow under the present tunings. Times are the airtime that 1 Mbit/s takes.
type state struct {
	tuning  *Tuning
	shared  float64 // the airtime that it shares in a busy mesh, with 1 Mbit/s for each of a crowd
	retuned bool    // since the last Score, on it or on a hop before it

	aloneTime, busyTime float64 // of its download
	aloneScore          float64
}

func (s *state) speeds() Speeds { return Speeds{1 / s.aloneTime, 1 / s.busyTime} }

type oldShare struct {
	at    int
	share float32
}

// New returns a model of a mesh as it is on the air. slowdown is the share of its speed alone that a
// download may lose, against its speed on the home channels.
func New(mesh *algo.Mesh, slowdown float64) *Model {
	m := &Model{mesh: mesh, hearing: newHearing(mesh), flows: findFlows(mesh)}
	n := len(m.flows)
	m.now, m.shares, m.floor = make([]state, n), make([]float32, n*n), slices.Repeat([]float64{math.Inf(-1)}, n)
	m.findRivals()
	if slowdown < 1 {
		m.tuneAll(m.atHome)
		for f := range m.flows {
			m.floor[f] = math.Log((1 - slowdown) / m.now[f].aloneTime)
		}
	}
	m.tuneAll(m.onAir)
	return m
}

// Links lists the link of each flow: those that count toward the score, and so must keep a channel.
func (m *Model) Links() []int {
	links := make([]int, len(m.flows))
	for f, flow := range m.flows {
		links[f] = flow.link
	}
	return links
}

func (m *Model) findRivals() {
	m.rivals = make([][]rival, len(m.flows))
	for f := range m.flows {
		for g := range f {
			if near, chance := m.hearing.near(&m.flows[f], &m.flows[g]); near {
				m.rivals[f], m.rivals[g] = append(m.rivals[f], m.newRival(f, g, chance)), append(m.rivals[g], m.newRival(g, f, chance))
			}
		}
	}
}

func (m *Model) tuneAll(tuning func(f int) *Tuning) {
	for f := range m.flows {
		m.now[f] = state{tuning: tuning(f), retuned: true}
	}
	for f, flow := range m.flows {
		own, row := &m.now[f], m.shares[f*len(m.flows):]
		own.shared, row[f] = flow.crowd*own.tuning.airtime, 1
		for _, r := range m.rivals[f] {
			g := r.flow
			row[g] = 0
			if own.tuning.meets(m.now[g].tuning) {
				row[g], _ = r.mutualShares(own.tuning, m.now[g].tuning)
			}
			own.shared += float64(row[g]) * m.flows[g].crowd * m.now[g].tuning.airtime
		}
	}
	m.Keep()
}

// Set gives a flow another tuning, until Revert. It returns how many rivals it had to visit.
func (m *Model) Set(f int, t *Tuning) (work int) {
	own, n := &m.now[f], len(m.flows)
	if own.tuning == t {
		return 0
	}
	was, is := m.flows[f].crowd*own.tuning.airtime, m.flows[f].crowd*t.airtime
	old := own.tuning
	own.tuning, own.shared, own.retuned = t, is, true
	for i := range m.rivals[f] {
		r := &m.rivals[f][i]
		g, other := r.flow, &m.now[r.flow]
		var loses, takes float32
		if t.meets(other.tuning) {
			loses, takes = r.mutualShares(t, other.tuning)
		} else if !old.meets(other.tuning) {
			continue
		}
		own.shared += float64(loses) * m.flows[g].crowd * other.tuning.airtime
		other.shared += float64(takes)*is - float64(m.shares[g*n+f])*was
		m.setShare(f*n+g, loses)
		m.setShare(g*n+f, takes)
	}
	return len(m.rivals[f])
}

func (m *Model) setShare(at int, share float32) {
	if m.shares[at] != share {
		m.undo, m.shares[at] = append(m.undo, oldShare{at, m.shares[at]}), share
	}
}

// Keep makes the present tunings the ones that Revert returns to.
func (m *Model) Keep() {
	m.Score()
	m.kept, m.undo = append(m.kept[:0], m.now...), m.undo[:0]
}

// Revert takes back each Set since the last Keep.
func (m *Model) Revert() {
	for _, old := range slices.Backward(m.undo) {
		m.shares[old.at] = old.share
	}
	copy(m.now, m.kept)
	m.undo = m.undo[:0]
}

// Score is the sum of the logarithms of both speeds of every download, less a penalty for each that
// is slower alone than tolerated. So it rises by 0.1 if one speed of one download gains about 10%.
func (m *Model) Score() (score float64) {
	product := 1.0 // of busy times, so that one logarithm serves many
	for f := range m.flows {
		flow, own := &m.flows[f], &m.now[f]
		own.busyTime = own.shared / own.tuning.free
		if flow.before != none {
			own.busyTime += m.now[flow.before].busyTime
			own.retuned = own.retuned || m.now[flow.before].retuned
		}
		if own.retuned {
			own.aloneTime = m.aloneTime(f)
			alone := -math.Log(own.aloneTime)
			own.aloneScore = alone - slowdownPenalty(max(m.floor[f]-alone, 0))
		}
		score += flow.weight * own.aloneScore
		if flow.weight != 1 || product < 1e-200 {
			score -= flow.weight * math.Log(own.busyTime)
		} else {
			product *= own.busyTime
		}
	}
	for f := range m.now {
		m.now[f].retuned = false
	}
	return score - math.Log(product)
}

// aloneTime returns the airtime that 1 Mbit/s of a download takes on its tightest hop. Its hops pass
// the same packets on in turn, so they seldom collide, and cost each other at most their own airtime.
func (m *Model) aloneTime(last int) (tightest float64) {
	for f := last; f != none; f = m.flows[f].before {
		var airtime float64
		for g, row := last, m.shares[f*len(m.flows):]; g != none; g = m.flows[g].before {
			airtime += float64(min(row[g], 1)) * m.now[g].tuning.airtime
		}
		tightest = max(tightest, airtime/m.now[f].tuning.free)
	}
	return tightest
}
