package adjacency

import (
	"cmp"
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/measure"
	"github.com/dfrca/dfrca/protocol/internal/timer"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// Meters hands each neighbour's measure.Link the readings of its pairs.
type Meters struct {
	WarmAt time.Duration // when the loads will be known; zero until there is a radio

	clock      *timer.Clock
	table      *Table
	unmeasured time.Duration // the time since flows were last sampled
}

// WarmUp is how long we measure a new radio's traffic before it may be planned for.
const WarmUp = 10 * time.Second

// StartWarmUp begins the time in which a new radio's traffic is measured.
func (m *Meters) StartWarmUp() { m.WarmAt = m.clock.Now + WarmUp }

// Warm reports whether the loads are known.
func (m *Meters) Warm() bool { return m.WarmAt != 0 && m.clock.Now >= m.WarmAt }

// Measure takes in the last reading of the stations. Flows are sampled at most once a second, and
// time in which a switch may have stopped the traffic does not count. records returns what a router
// has advertised; while its channels may be out of date, trustChannels is false.
func (m *Meters) Measure(elapsed time.Duration, records func(algo.NodeID) *wire.Record, trustChannels bool) {
	m.unmeasured += elapsed
	for _, n := range m.table.Neighbours {
		m.samplePairs(n, elapsed, records(n.ID), trustChannels)
		switch {
		case m.unmeasured < time.Second:
		case n.Up && !m.table.Switching():
			m.sampleFlow(n, m.unmeasured)
		case !n.Up && n.Demand.Advertised > 0:
			n.Demand.Sample(m.unmeasured, nil)
		}
	}
	if m.unmeasured >= time.Second {
		m.unmeasured = 0
		for _, p := range m.table.Pairs {
			p.Meter.Clear()
		}
	}
}

func (m *Meters) samplePairs(n *Neighbour, elapsed time.Duration, theirs *wire.Record, trustChannels bool) {
	var bits float64
	var shared, working spectrum.Bands
	for _, p := range m.table.Pairs {
		if p.Node != n.ID || !p.Up {
			continue
		}
		own := &m.table.radios[p.Radio]
		bits, p.bitsSent, working = bits+p.bitsSent, 0, working|spectrum.BandOf(own.Channel)
		if m.table.linksFrozen {
			continue
		}
		var loss float64
		if p.Signal < 0 {
			loss = own.Power - float64(p.Signal)
		}
		n.Paths.Sample(p.Radio, p.Remote, loss, elapsed, m.Warm())
		far, band := theirs.Radio(p.Remote), own.Channel.Band()
		p.Meter.Predict(own.PHY.Usual(band).With(far.PHY().Usual(band)), p.Signal, min(own.Width, cmp.Or(far.Width, own.Width)))
	}
	for i := range m.table.radios {
		if f := m.table.radios[i].Channel; f != 0 && n.Up && trustChannels && slices.ContainsFunc(theirs.Radios, func(r wire.Radio) bool { return r.Primary == f }) {
			shared |= spectrum.BandOf(f)
		}
	}
	n.NoteTraffic(m.clock, elapsed, bits)
	n.SampleBands(m.clock, shared, working)
}

func (m *Meters) sampleFlow(n *Neighbour, elapsed time.Duration) {
	meters := make([]*measure.Meter, 0, wire.MaxRadios)
	for _, p := range m.table.Pairs {
		if p.Node == n.ID {
			meters = append(meters, &p.Meter)
		}
	}
	if !m.clock.Within(elapsed, m.table.switchEndedAt) {
		n.SampleTraffic(m.clock.Now, elapsed, meters)
	}
	if p := m.table.Coupled(n); p != nil {
		n.SampleSignal(p.Signal)
	}
	m.table.updateLink(n)
	if planned := m.table.Coupled(n); planned == nil || m.table.radios[m.table.Busiest(n).Radio].Channel == m.table.radios[planned.Radio].Channel {
		n.offPlanSince = 0
	} else {
		n.offPlanSince = cmp.Or(n.offPlanSince, m.clock.Now)
	}
}

// Links describes the neighbours for our record. Where routing has long kept the traffic
// off the planned pair, it names the pair that the traffic takes.
func (m *Meters) Links() []wire.Link {
	links := make([]wire.Link, 0, len(m.table.Neighbours))
	for _, n := range m.table.Neighbours {
		link := n.Describe(wire.MaxPaths / len(m.table.Neighbours))
		link.Node, link.Poor = n.ID, m.table.Poor(n)
		if n.setAside { // so that no planner wakes the link, not even one of release 4fb2455
			link.Deaf = allBands
		}
		if n.Up {
			link.Up, link.Radio, link.Remote = true, n.Radio, n.Remote
		}
		if p := m.table.Busiest(n); p != nil && n.Up && n.offPlanSince != 0 && !m.clock.Within(measure.LoadPersists, n.offPlanSince) {
			link.Radio, link.Remote = p.Radio, p.Remote
		}
		links = append(links, link)
	}
	return links
}
