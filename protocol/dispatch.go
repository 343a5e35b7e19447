package protocol

import (
	"math"
	"slices"
	"time"

	"github.com/dfrca/dfrca/protocol/internal/adjacency"
	"github.com/dfrca/dfrca/protocol/internal/lsdb"
	"github.com/dfrca/dfrca/protocol/internal/policy"
	"github.com/dfrca/dfrca/protocol/internal/shift"
	"github.com/dfrca/dfrca/protocol/internal/steering"
	"github.com/dfrca/dfrca/protocol/internal/tuner"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// dispatch hands each part's events to the parts after it, or to the driver.
func (m *Machine) dispatch() {
	changes := m.txn.Events()
	if changes.Ended != nil {
		m.ended(&shift.Ended{Proposal: changes.Ended, Outcome: changes.Outcome})
	}
	if ended := m.shifter.Ended(); ended != nil {
		m.ended(ended)
	}
	m.unsaved = m.unsaved || changes.Save
	if m.admin.Changed() {
		m.policy.Mode, m.policy.Held, m.unsaved = m.admin.Mode(), m.admin.Hold.Channels, true
		m.db.MarkDirty()
	}
	m.dispatchLinks(m.links.Events())
	m.dispatchRadios(m.tuner.Events())
	for _, change := range m.db.Changes() {
		m.recordChanged(change)
	}
}

// ended hands the outcome of a change to the part that proposed it.
func (m *Machine) ended(e *shift.Ended) {
	switch e.Cause {
	case wire.Plan:
		m.planner.Ended(e.Outcome)
	case wire.Repair:
		m.discovery.Ended(e.Outcome)
	case wire.Restore:
		m.admin.Ended(e.Outcome)
	case wire.Ordered:
		m.admin.MoveEnded(e.Outcome, e.Reason, e.Tally)
	}
}

func (m *Machine) dispatchLinks(e adjacency.Events) {
	for _, p := range e.Send {
		packet := Packet{Radio: p.Radio, Peer: p.Peer, PeerMAC: p.PeerMAC.Bytes(), Multicast: p.Multicast, Data: p.Data}
		m.actions.Send = append(m.actions.Send, packet)
		m.packetCounts.PacketsSent, m.packetCounts.BytesSent = m.packetCounts.PacketsSent+1, m.packetCounts.BytesSent+uint64(packet.Size())
	}
	for _, id := range e.Reset {
		m.db.Reset(id)
		m.relay.Reset(id)
		m.planner.SetRank(id, 0)
		m.discovery.Reset(id)
	}
	for _, id := range e.Up {
		m.discovery.Reset(id)
		m.dfs.Announce()
	}
	for _, entry := range e.Stale {
		m.actions.Forget = append(m.actions.Forget, StationEntry{entry.Radio, entry.MAC.Bytes()})
	}
	if e.Changed {
		m.db.MarkDirty()
	}
	if e.Lost {
		m.discovery.SearchSoon()
	}
	if e.UnknownStation {
		m.tuner.ReadSoon(time.Second)
	}
}

func (m *Machine) dispatchRadios(e tuner.Events) {
	for _, r := range e.Retunes {
		m.actions.Retune = append(m.actions.Retune, Retune{r.Radio, r.Channel, Cause(r.Cause), r.Rejoin})
	}
	for _, move := range e.Moves {
		m.history.Add(move)
		m.actions.Log = append(m.actions.Log, eventOf(move))
	}
	m.actions.Read, m.unsaved = m.actions.Read || e.Read, m.unsaved || e.Save
	for _, r := range e.NewRadios {
		m.discovery.RadioStarted(r)
	}
}

func (m *Machine) recordChanged(change lsdb.Change) {
	m.planner.RecordChanged(change)
	if change.Aspects&lsdb.Plan != 0 && slices.ContainsFunc(m.links.Neighbours, func(n *adjacency.Neighbour) bool { return n.Up && m.db.LostByOthers(n.ID) }) {
		m.tuner.ReadSoon(time.Second) // the station table will show whether that neighbour is still there
	}
	if change.Aspects&lsdb.Inputs != 0 || m.planner.UsesSelections() { // needless rounds would flood records
		m.announcer.RecordChanged(change)
	}
}

func (m *Machine) snapshot() *lsdb.Snapshot {
	defer m.dispatch()
	return m.db.Snapshot(m.config.Model, m.record)
}

// steer tells the driver of new retractions, and of the redirects if they have changed.
func (m *Machine) steer() {
	gone := steering.Retractions(m.clock, &m.policy, m.links, m.db, m.tuner.Radios)
	for _, r := range gone {
		if !slices.Contains(m.retracted, r) {
			m.actions.Retract = append(m.actions.Retract, Redirect{FromRadio: r.FromRadio, FromMAC: r.FromMAC.Bytes(), Gone: r.Gone})
		}
	}
	m.retracted = gone
	if redirects := steering.Redirects(m.clock, &m.policy, m.links, m.db, m.tuner.Radios); !slices.Equal(redirects, m.redirects) {
		m.redirects, m.actions.Redirect = redirects, new([]Redirect)
		for _, r := range redirects {
			*m.actions.Redirect = append(*m.actions.Redirect, Redirect{r.FromRadio, r.ToRadio, r.FromMAC.Bytes(), r.ToMAC.Bytes(), r.Gone})
		}
	}
}

// Actions returns what the driver must do now, and forgets it.
func (m *Machine) Actions() (a Actions) {
	m.dispatch()
	if m.unsaved {
		m.save()
	}
	a, m.actions = m.actions, Actions{}
	a.SwitchPending = m.txn.SwitchPending()
	return a
}

// hello gathers what the parts tell the neighbours every few seconds.
func (m *Machine) hello() *wire.Hello {
	h := &wire.Hello{Head: m.db.Head, Change: m.txn.Progress()}
	m.admin.FillHello(h)
	m.dfs.FillHello(h)
	if m.planner.Manager {
		h.Rank = m.announcer.Rank()
	}
	return h
}

// record gathers what the parts tell every router in view.
func (m *Machine) record() *wire.Record {
	record := &wire.Record{
		Name:    wire.Cut(m.config.Name, wire.MaxName),
		KeepAll: m.config.KeepAllLinks || !m.policy.MayPlan(), Coordinating: m.txn.CoordinatesPlan(), Links: m.guard.Links(),
		Measuring: m.guard.ViewWillChange(), Level: wire.Level, Quiet: m.policy.Hours == policy.Quiet,
	}
	if p := m.config.Position; p != nil {
		record.Position = &wire.Position{Latitude: int32(math.Round(p.Latitude * wire.Degree)), Longitude: int32(math.Round(p.Longitude * wire.Degree))}
	}
	for _, r := range m.tuner.Radios {
		record.Radios = append(record.Radios, m.radioRecord(r))
	}
	return record
}

func (m *Machine) radioRecord(r *tuner.Radio) wire.Radio {
	pin, _ := m.guard.Pin(r)
	radio := wire.Radio{
		MAC: r.MAC, Primary: r.Channel.Primary, Centre: r.Channel.Centre, Width: r.Channel.Width, Home: r.Home.Primary,
		Pin: pin, Selected: m.announcer.Selected(r.Index).Channel, Foreign: m.survey.Advertised(r),
		Narrowest: m.guard.Narrowest(r), LastPrimary: r.LastPlan.Primary, LastWidth: r.LastPlan.Width,
		Standard: m.tuner.PHY(r).Standard, Streams: m.tuner.PHY(r).Streams, Own: m.survey.Own(r),
		Blind: m.survey.Blind(r), AccessPoints: r.AccessPoints, Before: m.guard.Before(r),
	}
	radio.Allowed, radio.Unchecked = m.guard.Advertised(r)
	for _, span := range r.UsableSpans()[:min(len(r.Spans), wire.MaxSpans)] {
		radio.Spans = append(radio.Spans, wire.Span(span))
	}
	return radio
}
