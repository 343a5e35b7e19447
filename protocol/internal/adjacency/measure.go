package adjacency

import (
	"cmp"
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/measure"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// Package measure works out the figures. Here each neighbour's get the readings of its pairs.

// WarmUp is how long we measure a new radio's traffic before it may be planned for.
const WarmUp = 10 * time.Second

// StartWarmUp begins the time in which a new radio's traffic is measured.
func (t *Table) StartWarmUp() { t.WarmAt = t.clock.Now + WarmUp }

// Warm reports whether the loads are known.
func (t *Table) Warm() bool { return t.WarmAt != 0 && t.clock.Now >= t.WarmAt }

// Measure takes in the last reading of the stations. Flows are sampled at most once a second, and
// time in which a switch may have stopped the traffic does not count. records returns what a router
// has advertised; while its channels may be out of date, trustChannels is false.
func (t *Table) Measure(elapsed time.Duration, records func(algo.NodeID) *wire.Record, trustChannels bool) {
	t.unmeasured += elapsed
	for _, n := range t.Neighbours {
		t.samplePairs(n, elapsed, records(n.ID), trustChannels)
		switch {
		case t.unmeasured < time.Second:
		case n.Up && !t.Switching():
			t.sampleFlow(n, t.unmeasured)
		case !n.Up && n.Demand.Advertised > 0:
			n.Demand.Sample(t.unmeasured, nil)
		}
	}
	if t.unmeasured >= time.Second {
		t.unmeasured = 0
		for _, p := range t.Pairs {
			p.Meter.Clear()
		}
	}
}

func (t *Table) samplePairs(n *Neighbour, elapsed time.Duration, theirs *wire.Record, trustChannels bool) {
	var bits float64
	var shared, working spectrum.Bands
	for _, p := range t.Pairs {
		if p.Node != n.ID || !p.Up {
			continue
		}
		own := &t.radios[p.Radio]
		bits, p.bitsSent, working = bits+p.bitsSent, 0, working|spectrum.BandOf(own.Channel)
		if t.linksFrozen {
			continue
		}
		var loss float64
		if p.Signal < 0 {
			loss = own.Power - float64(p.Signal)
		}
		n.Paths.Sample(p.Radio, p.Remote, loss, elapsed, t.Warm())
		far, band := theirs.Radio(p.Remote), own.Channel.Band()
		p.Meter.Predict(own.PHY.Usual(band).With(far.PHY().Usual(band)), p.Signal, min(own.Width, cmp.Or(far.Width, own.Width)))
	}
	for i := range t.radios {
		if f := t.radios[i].Channel; f != 0 && n.Up && trustChannels && slices.ContainsFunc(theirs.Radios, func(r wire.Radio) bool { return r.Primary == f }) {
			shared |= spectrum.BandOf(f)
		}
	}
	n.NoteTraffic(t.clock, elapsed, bits)
	n.SampleBands(t.clock, shared, working)
}

func (t *Table) sampleFlow(n *Neighbour, elapsed time.Duration) {
	meters := make([]*measure.Meter, 0, wire.MaxRadios)
	for _, p := range t.Pairs {
		if p.Node == n.ID {
			meters = append(meters, &p.Meter)
		}
	}
	if !t.clock.Within(elapsed, t.switchEndedAt) {
		n.SampleTraffic(t.clock.Now, elapsed, meters)
	}
	if p := t.Coupled(n); p != nil {
		n.SampleSignal(p.Signal)
	}
	t.updateLink(n)
	if planned := t.Coupled(n); planned == nil || t.radios[t.Busiest(n).Radio].Channel == t.radios[planned.Radio].Channel {
		n.offPlanSince = 0
	} else {
		n.offPlanSince = cmp.Or(n.offPlanSince, t.clock.Now)
	}
}

// WatchTraffic begins a measure.Stall for each neighbour whose traffic flows steadily.
func (t *Table) WatchTraffic(switchAt time.Duration) {
	for _, n := range t.Neighbours {
		n.WatchTraffic(t.clock, switchAt)
	}
}

// StalledSince lists the neighbours whose traffic has not come back from a switch at or after a time.
func (t *Table) StalledSince(switchAt time.Duration) (nodes []algo.NodeID) {
	for _, n := range t.Neighbours {
		if n.Stall.CausedSince(t.clock, switchAt) {
			nodes = append(nodes, n.ID)
		}
	}
	return nodes
}

// Links describes the neighbours for our record. Where routing has long kept the traffic
// off the planned pair, it names the pair that the traffic takes.
func (t *Table) Links() []wire.Link {
	links := make([]wire.Link, 0, len(t.Neighbours))
	for _, n := range t.Neighbours {
		link := n.Describe(wire.MaxPaths / len(t.Neighbours))
		link.Node, link.Poor = n.ID, t.Poor(n)
		if n.setAside { // so that no planner wakes the link, not even one of release 4fb2455
			link.Deaf = allBands
		}
		if n.Up {
			link.Up, link.Radio, link.Remote = true, n.Radio, n.Remote
		}
		if p := t.Busiest(n); p != nil && n.Up && n.offPlanSince != 0 && !t.clock.Within(measure.LoadPersists, n.offPlanSince) {
			link.Radio, link.Remote = p.Radio, p.Remote
		}
		links = append(links, link)
	}
	return links
}
