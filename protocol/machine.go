// Package protocol is one router's state machine. It hears its neighbours,
// plans with them, switches channels safely, and finds them again when they are
// lost.
//
// It does no I/O, reads no clock and starts no goroutine. A driver hands it
// events, calls Tick by Deadline, and after each call carries out its Actions.
// Times are durations since any fixed moment.
package protocol

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/speed"
	"github.com/dfrca/dfrca/protocol/internal/adjacency"
	"github.com/dfrca/dfrca/protocol/internal/admin"
	"github.com/dfrca/dfrca/protocol/internal/announce"
	"github.com/dfrca/dfrca/protocol/internal/dfs"
	"github.com/dfrca/dfrca/protocol/internal/discovery"
	"github.com/dfrca/dfrca/protocol/internal/guard"
	"github.com/dfrca/dfrca/protocol/internal/history"
	"github.com/dfrca/dfrca/protocol/internal/lessons"
	"github.com/dfrca/dfrca/protocol/internal/lsdb"
	"github.com/dfrca/dfrca/protocol/internal/planner"
	"github.com/dfrca/dfrca/protocol/internal/policy"
	"github.com/dfrca/dfrca/protocol/internal/relay"
	"github.com/dfrca/dfrca/protocol/internal/shift"
	"github.com/dfrca/dfrca/protocol/internal/steering"
	"github.com/dfrca/dfrca/protocol/internal/survey"
	"github.com/dfrca/dfrca/protocol/internal/timer"
	"github.com/dfrca/dfrca/protocol/internal/tuner"
	"github.com/dfrca/dfrca/protocol/internal/txn"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// Strategy is the way in which a router plans.
type Strategy string

// The strategies.
const (
	Refined Strategy = "refined" // DFRCA, then a search by each manager
	Paper   Strategy = "paper"   // DFRCA as published
)

// ScanPolicy says which radios may scan for lost and new routers.
type ScanPolicy string

// The scan policies.
const (
	ScanBrief  ScanPolicy = "brief" // as ScanQuiet, and the others survey their channels in short dwells
	ScanQuiet  ScanPolicy = "quiet" // those that carry no traffic
	ScanAlways ScanPolicy = "always"
	ScanNever  ScanPolicy = "never"
)

// Position is a place on Earth, in degrees.
type Position struct{ Latitude, Longitude float64 }

// Config is what an operator chooses.
type Config struct {
	Name         string
	Keys         [][]byte // at least one; the first signs our packets
	Strategy     Strategy
	Scan         ScanPolicy
	Observe      bool // plan, but change nothing
	KeepAllLinks bool // never make an idle link dormant
	Steering     bool // keep traffic on the planned radio pair
	Model        algo.Model
	Position     *Position
	// Slowdown is the share of its speed alone that a plan may take from a download, so that a busy
	// mesh gains. Nil stands for speed.DefaultSlowdown.
	Slowdown *float64
	// KeepOneHome keeps the radio with the lowest home channel there, for routers that run no daemon.
	KeepOneHome bool
	// Hours is the time of day. The driver calls Configure whenever it changes.
	Hours Hours
}

// Hours says whether it is the time for plans that can wait.
type Hours uint8

// The hours.
const (
	NoQuietHours Hours = iota // plans go ahead, but no check for radar may stop traffic
	QuietHours                // plans go ahead, with such checks
	LoudHours                 // plans wait
)

// Mode is what an operator has told a router to do.
type Mode string

// The modes. In each of them a router still mends lost links.
const (
	Running  Mode = "running"
	Paused   Mode = "paused"   // radios stay where they are
	Restored Mode = "restored" // radios go to their home channels, and stay
)

// modes names each wire.Mode.
var modes = []Mode{Running, Paused, Restored}

// Machine is one router. It only wires the parts together, and docs/internals/architecture.md shows
// how. It is not safe for concurrent use.
type Machine struct {
	config Config
	policy policy.Policy

	clock     *timer.Clock
	links     *adjacency.Table
	db        *lsdb.DB
	relay     *relay.Relay
	lessons   *lessons.Table
	tuner     *tuner.Tuner
	history   *history.Log
	survey    *survey.Survey
	guard     *guard.Guard
	dfs       *dfs.Watch
	txn       *txn.Endpoint
	shifter   *shift.Shifter
	announcer *announce.Announcer
	planner   *planner.Planner
	discovery *discovery.Discovery
	admin     *admin.Admin

	job          *Job // nil unless a job is running
	stopping     bool
	stored       State
	unsaved      bool // the state may differ from stored
	redirects    []steering.Redirect
	retracted    []steering.Redirect // the retractions that the driver already has
	packetCounts Counters            // the packet and byte counts; the parts keep the other counters
	actions      Actions
}

// New starts a router from what it last stored, if anything. The seed must be
// secret and new for each start, because nonces come from it.
func New(now time.Duration, id algo.NodeID, config Config, stored State, seed [32]byte) *Machine {
	m := &Machine{clock: timer.New(now, rand.NewChaCha8(seed)), stored: stored}
	m.links = adjacency.New(id, m.clock, m.hello)
	m.db = lsdb.New(id, m.clock, m.links)
	m.relay = relay.New(id, m.clock, m.links)
	m.lessons = lessons.New(m.clock)
	m.tuner = tuner.New(m.clock, &m.policy, m.links, m.db, m.lessons, stored.radios())
	m.history = history.New(m.clock, m.db, m.relay.Send)
	m.survey = survey.New(m.clock, &m.policy, m.db, m.tuner)
	m.guard = guard.New(m.clock, &m.policy, m.links, m.db, m.lessons, m.tuner, m.survey)
	m.dfs = dfs.New(m.clock, &m.policy, m.links, m.db, m.tuner, m.guard)
	m.txn = txn.New(m.clock, m.links, m.db, m.tuner, m.guard, m.relay.Send, txn.Stored{InDoubt: stored.Verified, Confirmed: stored.Confirmed})
	m.shifter = shift.New(id, m.clock, shift.Router{Policy: &m.policy, Links: m.links, DB: m.db, Tuner: m.tuner, Guard: m.guard}, m.txn)
	m.announcer = announce.New(m.clock, m.db, m.relay.Send)
	m.planner = planner.New(m.clock, &m.policy, m.links, m.db, m.lessons, m.announcer)
	m.discovery = discovery.New(m.clock, &m.policy, m.links, m.db, m.tuner, m.survey, m.guard, m.dfs.Fallback)
	m.admin = admin.New(id, m.clock, m.links, m.tuner, m.guard, stored.orders())
	for _, dormant := range stored.Dormant {
		if dormant != id && dormant != 0 {
			m.links.EnsureNeighbour(dormant)
		}
	}
	for _, f := range stored.Radar {
		m.tuner.NoteRadar(f, "radar was heard before the restart")
	}
	m.Configure(now, config)
	return m
}

// Configure replaces the configuration.
func (m *Machine) Configure(now time.Duration, c Config) {
	m.clock.Advance(now)
	slowdown := speed.DefaultSlowdown
	if c.Slowdown != nil {
		slowdown = *c.Slowdown
	}
	if c.Strategy != m.config.Strategy || c.Model != m.config.Model || slowdown != m.policy.Slowdown {
		m.recordChanged(lsdb.Change{Aspects: lsdb.Inputs})
	}
	m.config, m.policy = c, policy.Policy{
		Observe: c.Observe, Steering: c.Steering, Strategy: policy.Strategy(c.Strategy), Slowdown: slowdown,
		ScanAlways: c.Scan == ScanAlways, ScanNever: c.Scan == ScanNever, ScanBrief: c.Scan == ScanBrief,
		KeepOneHome: c.KeepOneHome, Hours: policy.Hours(c.Hours), Mode: m.admin.Mode(), Held: m.admin.Hold.Channels,
	}
	m.links.Port.SetKeys(c.Keys)
	m.db.MarkDirty()
}

// Order sets the mode of this router, or of every router that is or will be connected to it.
func (m *Machine) Order(now time.Duration, mode Mode, wholeMesh bool) {
	m.clock.Advance(now)
	m.admin.Order(wire.Mode(max(slices.Index(modes, mode), 0)), wholeMesh)
	m.dispatch()
}

// Read hands the machine every radio that it manages. A driver calls it when Actions asks,
// and whenever it learns that something has changed.
func (m *Machine) Read(now time.Duration, readings []Reading) {
	m.clock.Advance(now)
	converted := make([]tuner.Reading, len(readings))
	for i := range readings {
		converted[i] = readings[i].forTuner()
	}
	m.tuner.Read(converted)
	m.survey.Read()
	m.dispatch()
}

// Forgetting reports that the caller is about to remove the station entry of a standing peering.
// The far end is asked to remove its own.
func (m *Machine) Forgetting(entry StationEntry) {
	m.links.AskToForget(adjacency.Entry{Radio: entry.Radio, MAC: wire.MACOf(entry.MAC)})
}

// Retuned reports the end of a Retune. Only a reading proves that it worked.
func (m *Machine) Retuned(now time.Duration, key string, err error) {
	m.clock.Advance(now)
	m.tuner.Retuned(key, err)
}

// Dwelt reports what a Brief scan has found of other networks. Scanned must follow.
func (m *Machine) Dwelt(now time.Duration, key string, d Dwell) {
	m.clock.Advance(now)
	if r := m.tuner.Radio(key); r != nil {
		m.survey.Heard(r, d.forSurvey())
	}
}

// Scanned reports the end of a Scan.
func (m *Machine) Scanned(now time.Duration, key string, sightings []Sighting, err error) {
	m.clock.Advance(now)
	converted := make([]discovery.Sighting, len(sightings))
	for i, s := range sightings {
		converted[i] = discovery.Sighting{MAC: wire.MACOf(s.MAC), Frequency: s.Frequency, Signal: s.Signal, Unsure: s.Unsure, Cell: s.Cell}
	}
	m.discovery.Scanned(key, converted, err)
}

// Receive handles a packet. It does not keep p.Data.
func (m *Machine) Receive(now time.Duration, p Packet) {
	m.clock.Advance(now)
	m.packetCounts.PacketsReceived++
	from, msg := m.links.Receive(adjacency.Packet{Radio: p.Radio, Peer: p.Peer, Multicast: p.Multicast, OffLink: p.OffLink, Data: p.Data})
	m.dispatch()
	if msg == nil {
		return
	}
	m.db.Receive(from, msg)
	if h := msg.Hello; h != nil {
		m.planner.SetRank(from.Node, h.Rank)
		m.admin.HandleHello(h)
		m.dfs.HandleHello(from.Node, h)
		if h.Change != nil {
			m.txn.HandleProgress(h.Change)
		}
	}
	if msg.Shift != nil {
		m.shifter.Receive(from.Node, msg.Shift, m.acceptsChanges())
	}
	for _, relayed := range m.relay.Receive(from, msg) {
		m.deliver(relayed)
	}
	m.dispatch()
}

func (m *Machine) deliver(msg *wire.Relay) {
	m.announcer.Receive(msg)
	m.history.Receive(msg)
	m.txn.Receive(msg, m.acceptsChanges())
}

// Deadline returns the time by which the driver must call Tick.
func (m *Machine) Deadline() time.Duration { return m.clock.Deadline() }

// Tick does whatever has come due.
func (m *Machine) Tick(now time.Duration) {
	m.clock.Advance(now)
	m.clock.BeginTick()
	m.links.TickPairs(m.db.Channels)
	m.txn.Tick(m.links.Meters.WarmAt)
	m.shifter.Tick()
	m.dispatch()
	m.admin.AvoidBridgeLoops()
	if m.admin.CountdownOver() && !m.txn.Participating() {
		m.txn.Impose(m.admin.GoHome(m.snapshot()))
	}
	m.dfs.Tick()
	m.tuner.Tick()
	m.db.Tick(m.record)
	m.dispatch()
	m.startNextTask()
	m.db.Flood()
	for msg := m.relay.NextLocal(); msg != nil; msg = m.relay.NextLocal() {
		m.deliver(msg)
	}
	m.relay.Tick()
	m.links.TickHello(m.admin.HomeAt != 0)
	m.dispatch()
	m.tuner.TickReading()
	m.steer()
}

// acceptsChanges reports whether we may begin or join a change.
func (m *Machine) acceptsChanges() bool {
	return !m.stopping && m.admin.HomeAt == 0 && !m.clock.Lagging()
}

// idle reports whether a job, a change or a scan may start.
func (m *Machine) idle() bool {
	return m.job == nil && m.acceptsChanges() && m.txn.Idle() && m.tuner.AtRest() && !m.tuner.Recovering()
}

// startNextTask starts the most urgent work that is due: a restore, a DFRCA round, a repair, a plan
// or a scan.
func (m *Machine) startNextTask() {
	if m.idle() && m.admin.Due() {
		m.start(m.admin.Begin(m.snapshot()))
	}
	if m.announcer.Due(m.links.Meters.WarmAt) && m.idle() {
		m.start(m.announcer.Begin(m.snapshot(), m.policy.Observe))
	}
	if m.idle() {
		if repair, goHome := m.discovery.Due(); repair {
			m.start(m.discovery.Begin(m.snapshot()))
		} else if goHome {
			m.admin.CountDownHome(wire.RestoreCountdown)
		}
	}
	if m.planner.Due(m.idle() && !m.discovery.Booting(), m.admin.SettledAt()) {
		m.start(m.planner.Begin(m.snapshot()))
	}
	if m.idle() {
		if scan, due := m.discovery.NextScan(); due {
			m.actions.Scan = append(m.actions.Scan, Scan(scan))
		}
	}
}

func (m *Machine) start(work txn.Job) {
	m.job = &Job{work: work}
	m.actions.Job = m.job
}

// Finished hands back a Job that has Run.
func (m *Machine) Finished(now time.Duration, j *Job) {
	m.clock.Advance(now)
	if j != m.job {
		return
	}
	m.job = nil
	if proposal := j.finish(m.idle()); proposal != nil && proposal.Shift != nil {
		m.shifter.Propose(proposal, true)
	} else if proposal != nil {
		m.txn.Propose(proposal)
	}
	m.clock.Wake(0)
	m.dispatch()
}

// Stop makes the router start and join no more changes. The driver should keep running it while it
// is Busy.
func (m *Machine) Stop() {
	m.stopping = true
	m.tuner.Stop()
}

// Busy reports whether a change is under way, or some router may yet need to hear
// from us how the last one ended.
func (m *Machine) Busy() bool {
	return m.txn.Busy() || m.admin.HomeAt != 0 || !m.tuner.AtRest() || m.tuner.Reporting()
}
