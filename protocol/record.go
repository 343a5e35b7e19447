package protocol

import (
	"bytes"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// degree is one degree in a wire.Position.
const degree = 1e7

// touch notes that our record may have changed.
func (m *Machine) touch() {
	m.view.stale = true
	m.wake(0)
}

// firstPublishAt holds our first record back until our neighbours have answered, so
// that a mesh that starts together does not send one for each of them.
func (m *Machine) firstPublishAt() time.Duration {
	if m.view.self.Body == nil && m.warmAt != 0 {
		return m.warmAt - warmUp + firstRecordAfter
	}
	return 0
}

// publish issues a new version of our record, if it has changed.
func (m *Machine) publish() {
	v := &m.view
	v.stale = false
	record := m.record()
	if body := wire.EncodeRecord(record); !bytes.Equal(body, v.self.Body) {
		v.publishAt = m.now + publishEvery
		if !m.warm() && !m.alone() {
			v.publishAt = max(v.publishAt, m.warmAt) // and the next waits for the loads
		}
		m.replace(v.self, wire.Entry{Node: m.id, Seq: v.self.Seq + 1, Body: body}, record)
	}
}

// rival is a record under our id that would beat ours. It is most likely from before
// we restarted, but may be that of a router with the same id.
type rival struct {
	heard    bool
	seq      uint32
	answers  int
	answerAt time.Duration
}

// tickRival continues our record above its rival. It does so less and less often, or
// two routers with one id would flood the mesh.
func (m *Machine) tickRival() {
	v := &m.view
	if r := &v.rival; r.heard && m.due(r.answerAt) {
		v.self.Seq, v.self.logged, v.changed = slices.MaxFunc([]uint32{v.self.Seq, r.seq}, wire.CompareSeq)+1, 0, true
		*r = rival{answers: r.answers + 1, answerAt: m.now + backoff(batchFor, r.answers, retryLimit)}
		m.flushSoon()
	}
}

func (m *Machine) record() *wire.Record {
	name := m.config.Name
	record := &wire.Record{
		Name:    strings.ToValidUTF8(name[:min(len(name), wire.MaxName)], ""),
		KeepAll: m.config.KeepAllLinks || m.config.Observe || m.mode() != Running,
		Leading: m.lead != nil && m.lead.cause == CausePlan,
		Radios:  make([]wire.Radio, 0, len(m.radios)),
		Links:   make([]wire.Link, 0, len(m.neighbours)),
	}
	if p := m.config.Position; p != nil {
		record.Position = &wire.Position{Latitude: int32(math.Round(p.Latitude * degree)), Longitude: int32(math.Round(p.Longitude * degree))}
	}
	for _, r := range m.radios {
		pin, _ := m.pin(r)
		radio := wire.Radio{
			MAC: r.MAC.wire(), Primary: r.Channel.Primary, Centre: r.Channel.Centre, Width: r.Channel.Width,
			Home: r.home.Primary, Allowed: m.offered(r), Pin: pin, Selected: r.announcements.selected.Channel,
		}
		for _, f := range r.survey.foreign {
			radio.Foreign = append(radio.Foreign, f.Busy)
		}
		record.Radios = append(record.Radios, radio)
	}
	for _, n := range m.neighbours {
		link := wire.Link{Node: n.id, Deaf: n.deaf, Signal: int8(max(min(n.signal, 0), math.MinInt8))}
		if n.up {
			link.Up, link.Radio, link.Remote, link.Load = true, n.radio, n.remote, n.flow.published
		}
		// Planners must know where the traffic is, if routing has kept it off the plan.
		if p := m.busiest(n); p != nil && n.up && n.offPlanAt != 0 && !m.within(loadPersists, n.offPlanAt) {
			link.Radio, link.Remote = p.radio.index, p.remote
		}
		record.Links = append(record.Links, link)
	}
	return record
}

func channelOf(r wire.Radio) spectrum.Channel {
	return spectrum.Channel{Primary: r.Primary, Centre: r.Centre, Width: r.Width}
}

// news is a set of the ways in which a record can change.
type news uint8

const (
	disturbed news = 1 << iota // traffic, topology or what is allowed
	moved                      // channels or couplings
	selected                   // the outcome of a DFRCA round
)

func compare(a, b *wire.Record) (n news) {
	if len(a.Radios) != len(b.Radios) || len(a.Links) != len(b.Links) || a.KeepAll != b.KeepAll {
		return disturbed | moved
	}
	if (a.Position == nil) != (b.Position == nil) || a.Position != nil && *a.Position != *b.Position {
		n |= disturbed
	}
	for k, x := range a.Radios {
		y := b.Radios[k]
		if x.Pin != y.Pin || x.Width != y.Width || !slices.Equal(x.Allowed, y.Allowed) || !slices.Equal(x.Foreign, y.Foreign) {
			n |= disturbed
		}
		if x.Primary != y.Primary {
			n |= moved
		}
		if x.Selected != y.Selected {
			n |= selected
		}
	}
	for i, x := range a.Links {
		y := b.Links[i]
		if x.Node != y.Node || x.Load != y.Load || x.Deaf != y.Deaf {
			n |= disturbed
		}
		if x.Up != y.Up || x.Load > 0 && (x.Radio != y.Radio || x.Remote != y.Remote) {
			n |= moved
		}
	}
	return n
}
