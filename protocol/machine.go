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
	"time"

	"github.com/dfrca/dfrca/algo"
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
	ScanQuiet  ScanPolicy = "quiet" // those that carry no traffic
	ScanAlways ScanPolicy = "always"
	ScanNever  ScanPolicy = "never"
)

// Position is a place on Earth, in degrees.
type Position struct{ Latitude, Longitude float64 }

// Config is what an operator chooses.
type Config struct {
	Name         string
	Keys         [][]byte // at least one; the first signs
	Strategy     Strategy
	Scan         ScanPolicy
	Observe      bool // plan, but change nothing
	KeepAllLinks bool // let no idle link go
	Steering     bool // keep traffic on the planned radio pair
	Model        algo.Model
	Position     *Position
}

// Machine is one router. It is not safe for concurrent use.
type Machine struct {
	id     algo.NodeID
	config Config
	keys   *wire.Keyring
	rng    *rand.Rand

	now  time.Duration // starts at epoch, so that zero can mean never
	skew time.Duration // the driver's time less now
	next time.Duration // when Tick has work

	radios     []*radio
	peers      []*peer
	neighbours []*neighbour // in order of id

	sender     sender
	view       view
	relay      relay
	round      round
	planning   planning
	lead       *lead  // the change that we manage
	lease      *lease // the change that we take part in
	doubt      doubt
	ended      ended
	recovery   recovery
	orders     orders
	readAt     time.Duration
	askedAt    time.Duration // for a reading
	drags      bool          // one of our radios has followed the switch of another
	stopping   bool
	lastRead   time.Duration
	unmeasured time.Duration // since flows were last sampled
	warmAt     time.Duration // when loads are known; zero until there is a radio
	redirects  []Redirect
	stored     State
	unsaved    bool
	counters   Counters
	actions    Actions
}

// New starts a router from what it last stored, if anything. The seed must be
// secret and new for each start, because nonces come from it.
func New(now time.Duration, id algo.NodeID, config Config, stored State, seed [32]byte) *Machine {
	m := &Machine{id: id, rng: rand.New(rand.NewChaCha8(seed)), now: epoch, skew: now - epoch, next: epoch}
	m.sender.index = m.rng.Uint64()
	m.view.start(id)
	m.Configure(now, config)
	m.load(stored)
	return m
}

// Configure replaces the configuration.
func (m *Machine) Configure(now time.Duration, config Config) {
	m.advance(now)
	if config.Strategy != m.config.Strategy || config.Model != m.config.Model {
		m.notice(&entry{news: disturbed})
	}
	m.config, m.keys = config, wire.NewKeyring(config.Keys)
	m.touch()
}

// Deadline returns the time by which the driver must call Tick.
func (m *Machine) Deadline() time.Duration { return m.next + m.skew }

// Tick does whatever has come due.
func (m *Machine) Tick(now time.Duration) {
	m.advance(now)
	m.next = m.now + helloInterval
	m.tickPeers()
	m.tickLease()
	m.tickDoubt()
	m.tickLead()
	m.tickOrders()
	m.tickRadios()
	m.tickView()
	m.tickRound()
	m.tickRecovery()
	m.tickPlanning()
	m.tickScans()
	m.tickSync()
	m.tickRelay()
	m.tickHello()
	m.tickReading()
	m.steer()
}

// Actions returns what the driver must do now, and forgets it.
func (m *Machine) Actions() Actions {
	if m.unsaved {
		m.save()
	}
	actions := m.actions
	m.actions = Actions{}
	return actions
}

// Stop has the router begin and join no more changes. Its driver goes on while it is Busy.
func (m *Machine) Stop() { m.stopping = true }

// Busy reports whether a change is under way, or some router may yet need to hear
// from us how the last one ended.
func (m *Machine) Busy() bool {
	return m.lease != nil || m.lead != nil || m.ended.led && m.now < m.ended.until || m.orders.homeAt != 0 ||
		m.retuning() || m.reporting() || m.visiting()
}

// advance moves the clock. A jump either way counts as no time at all, so that it
// expires nothing.
func (m *Machine) advance(now time.Duration) {
	if step := now - m.skew - m.now; step < 0 || step > clockJump {
		m.skew += step
	}
	m.now = now - m.skew
}

// due reports whether a time has come, and otherwise asks for a Tick then.
func (m *Machine) due(at time.Duration) bool {
	if at <= m.now {
		return true
	}
	m.next = min(m.next, at)
	return false
}

// wake asks for a Tick after a delay.
func (m *Machine) wake(delay time.Duration) { m.next = min(m.next, m.now+delay) }

// after returns a time that lies about d ahead, give or take a fifth.
func (m *Machine) after(d time.Duration) time.Duration {
	return m.now + d*4/5 + m.upTo(d*2/5)
}

func (m *Machine) upTo(d time.Duration) time.Duration {
	return time.Duration(m.rng.Int64N(int64(d) + 1))
}

// within reports whether something happened, and no longer than d ago.
func (m *Machine) within(d, at time.Duration) bool { return at != 0 && m.now-at <= d }

// countdown gives a time as milliseconds from now, which needs no shared clock.
func (m *Machine) countdown(at time.Duration) int32 { return int32((at - m.now).Milliseconds()) }

func (m *Machine) fromCountdown(ms int32) time.Duration {
	return m.now + time.Duration(ms)*time.Millisecond
}

// backoff doubles a delay for each failure, up to a limit.
func backoff(first time.Duration, failures int, limit time.Duration) time.Duration {
	return min(first<<min(max(failures, 0), 20), limit)
}
