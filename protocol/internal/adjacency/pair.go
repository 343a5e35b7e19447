package adjacency

import (
	"net/netip"
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/protocol/internal/auth"
	"github.com/dfrca/dfrca/protocol/internal/measure"
	"github.com/dfrca/dfrca/protocol/internal/timer"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

const (
	// Silence is how long a station may go unheard before we check on it. It spans two hellos, and
	// many beacons.
	Silence = 12 * time.Second
	// RecoverWithin is how long a pair takes, at most, to work again after a retune.
	RecoverWithin = 4 * time.Second
	// KeepCutPair is how long a routing daemon may go on using a pair that is down.
	KeepCutPair = 90 * time.Second

	pingEvery      = 250 * time.Millisecond // longer than a round trip on a busy link
	pingTries      = 36                     // unanswered, before a pair is down; at 50% loss, three round trips in four fail
	refreshEvery   = 40 * time.Second       // between pings on a working pair, because hellos do not prove that unicast works
	refreshPerPair = 6 * time.Second        // with many pairs, the interval is this times their number, which bounds the traffic
	suspectAfter   = 3 * time.Second        // with no ACK or beacon from a station that we send to; longer than its off-channel dwell
	suspectTries   = 8                      // fewer than pingTries, because the station's silence is already strong evidence
	challengeTries = 4                      // for a pair that is down; its next packet starts another series
	newPairTries   = 12                     // for a station that has not answered yet; halved after each series that fails
	maxPairs       = 512                    // bounds our memory where many stations peer
)

// Pair is one of our radios, and a radio that has peered with it. It is up once a unicast
// round trip has worked, because multicast and station entries outlive a broken link.
type Pair struct {
	Radio algo.RadioIndex
	MAC   wire.MAC // of the far end

	// From the kernel's station table.
	inStationTable bool
	enteredAt      time.Duration // when its entry was made
	outlived       bool          // that entry is much older than the far end's for us
	ActiveAt       time.Duration
	silentAt       time.Duration // the last reading at which it had missed several beacons
	Signal         int
	Meter          measure.Meter
	CarriedAt      time.Duration // when we last sent it users' traffic
	bitsSent       float64       // users' traffic between the last two readings

	auth.Session

	Up                   bool
	UpSince              time.Duration // when it came up; a gap of up to RecoverWithin does not reset this
	ConfirmedAt          time.Duration // when it last answered a ping
	CutAt                time.Duration // when it last went down
	heardAt, multicastAt time.Duration // when the last packet came, and the last multicast packet
	staleUntil           time.Duration // station activity before this is ignored, because it predates a loss or a retune

	nonce, lastNonce    uint64 // of the present series of pings, and of the series that timed out last
	pingAt, gaveUpAt    time.Duration
	pingsLeft, timeouts int
	pings, lastPings    int           // how many we have sent since the last pong, and how many that pong took
	nextAnswerAt        time.Duration // the earliest time to answer a ping that may be a replay

	unprovenAddress netip.Addr    // the source of a signed packet that is not yet proven fresh
	ChallengedAt    time.Duration // when that packet came
	BadKeyAt        time.Duration // when a packet came that another key had signed
	StrangerSince   time.Duration // when its far end became a stranger; zero if it is none
	AwaitedUntil    time.Duration // if the stranger goes away, our radio stays on its channel until then
}

// Station is an entry of the kernel's station table. Its fields are those of protocol.Station.
type Station struct {
	MAC                 wire.MAC
	Inactive, Connected time.Duration
	Signal              int
	Sent                uint64
	Bitrate             float64
	PHY                 algo.PHY
}

func (t *Table) pair(k algo.RadioIndex, mac wire.MAC) *Pair {
	if i := slices.IndexFunc(t.Pairs, func(p *Pair) bool { return p.MAC == mac && p.Radio == k }); i >= 0 {
		return t.Pairs[i]
	}
	return nil
}

// Active reports whether the kernel has heard a pair's far end lately. If the pair is down, only
// activity after it went down counts.
func (t *Table) Active(p *Pair) bool {
	return p.inStationTable && t.clock.Within(Silence, p.ActiveAt) && (p.Up || p.ActiveAt > p.staleUntil)
}

// Hears reports whether one of our radios has an active pair.
func (t *Table) Hears(k algo.RadioIndex) bool {
	return slices.ContainsFunc(t.Pairs, func(p *Pair) bool { return p.Radio == k && t.Active(p) })
}

// NeighboursOn lists the neighbours that one of our radios has a working pair with. It is never nil.
func (t *Table) NeighboursOn(k algo.RadioIndex) []algo.NodeID {
	nodes := []algo.NodeID{}
	for _, p := range t.Pairs {
		if p.Radio == k && p.Up {
			nodes = append(nodes, p.Node)
		}
	}
	return nodes
}

// probe starts a series of pings under a new nonce.
func (t *Table) probe(p *Pair, tries int) {
	p.nonce, p.pingsLeft, p.pingAt = t.clock.Rand.Uint64()|1, tries, t.clock.Now
	t.clock.Wake(0)
}

// challenge asks the sender of a signed packet to prove that it is there now.
func (t *Table) challenge(p *Pair, address netip.Addr) {
	p.unprovenAddress, p.ChallengedAt = address, t.clock.Now
	switch {
	case p.nonce != 0 || t.clock.Within(pingEvery, p.ConfirmedAt):
	case p.Up: // a short series that failed would take the pair down
		t.probe(p, t.pingLimit(p))
	default:
		t.probe(p, challengeTries)
	}
}

// answer echoes a ping. Pings that may be replays are answered at a bounded rate.
func (t *Table) answer(p *Pair, address netip.Addr, nonce uint64, fresh bool) {
	if !fresh {
		if t.clock.Now < p.nextAnswerAt {
			return
		}
		p.nextAnswerAt = t.clock.Now + pingEvery/2
	}
	pong := t.Port.signer.Pong(nonce)
	pong.Entered = t.entryAge(p)
	t.Port.unicastAt(p, address, &wire.Message{Hello: t.hello(), Pong: pong})
}

// expectsPong reports whether a pong answers our present pings or, on a slow link, our last ones.
func (t *Table) expectsPong(p *Pair, nonce uint64) bool {
	return nonce != 0 && (nonce == p.nonce || nonce == p.lastNonce && t.clock.Within(Silence, p.gaveUpAt))
}

// confirm accepts the answer to a ping, unless the table of neighbours is full.
func (t *Table) confirm(p *Pair, h wire.Header, address netip.Addr, pong *wire.Pong) bool {
	n, now := t.EnsureNeighbour(h.Node), t.clock.Now
	if n == nil {
		return false
	}
	if p.Node != h.Node {
		t.drop(p)
	}
	if n.bootID != h.Index {
		n.bootID, n.quality, t.events.Reset = h.Index, quality{}, append(t.events.Reset, n.ID)
	}
	if restarted := p.Prove(h, address, pong); restarted { // its daemon has only just started, so the unanswered pings are not the link's fault
		p.pings = 0
	}
	t.countPings(n, p)
	t.compareEntries(p, pong)
	p.ConfirmedAt, p.unprovenAddress, p.nonce, p.lastNonce, p.pingsLeft, p.timeouts = now, netip.Addr{}, 0, 0, 0, 0
	if n.setAside || t.cutBySwitch(p) { // a cut pair answers while one end has yet to leave the channel
		p.staleUntil, p.pingAt = now, now+RecoverWithin
		return true
	}
	if !p.Up && !t.clock.Within(RecoverWithin, p.CutAt) {
		p.UpSince = now
	}
	p.Up = true
	t.updateLink(n)
	t.clock.Wake(0)
	return true
}

// drop marks a pair as down, and stops pinging it until it is heard again.
func (t *Table) drop(p *Pair) {
	p.nonce, p.lastNonce, p.pingsLeft = 0, 0, 0
	if p.Up {
		p.Up, p.CutAt, p.staleUntil = false, t.clock.Now, t.clock.Now
		if n := t.Neighbour(p.Node); n != nil {
			t.updateLink(n)
		}
	}
}

// TickPairs pings the pairs that are new, silent or due for a refresh, and drops those
// that do not answer. advertised returns the channels in a router's record.
func (t *Table) TickPairs(advertised func(algo.NodeID) wire.Channels) {
	refresh := max(refreshEvery, refreshPerPair*time.Duration(len(t.Pairs)))
	for _, p := range t.Pairs {
		t.renewIfOutlived(p)
		switch {
		case p.nonce != 0:
		case p.Up && t.clock.Due(min(p.heardAt+Silence, p.ConfirmedAt+refresh)):
			t.probe(p, t.pingLimit(p))
		case !p.Up && t.Active(p) && !t.pairSetAside(p) && t.clock.Due(p.pingAt) && !t.hasLeft(p, advertised):
			t.probe(p, max(1, newPairTries>>p.timeouts)) // it may run no daemon, so try less and less
		}
		switch nonce := p.nonce; {
		case nonce == 0 || !t.clock.Due(p.pingAt):
		case p.pingsLeft == 0 && p.Up && t.clock.Within(RecoverWithin, t.clock.LateAt): // the answers may still wait to be read
			p.pingsLeft = suspectTries
			t.clock.Wake(0)
		case p.pingsLeft == 0:
			if p.Up {
				t.fadedOut(p)
			}
			t.drop(p)
			p.lastNonce, p.gaveUpAt = nonce, t.clock.Now
			p.pingAt = t.clock.After(timer.Backoff(time.Second, p.timeouts, time.Minute))
			p.timeouts++
		default:
			p.pingsLeft, p.pingAt = p.pingsLeft-1, t.clock.Schedule(pingEvery)
			p.pings++
			address := p.Address
			if p.unprovenAddress.IsValid() && (p.Node == 0 || p.pingsLeft%2 == 1) {
				address = p.unprovenAddress
			}
			t.Port.unicastAt(p, address, &wire.Message{Hello: t.hello(), Ping: nonce})
		}
	}
}

// hasLeft reports whether a pair's far end is known to be on another channel, so that only a scan or
// its last frames made it active. It must not be pinged: while 802.11s looks for a path to a peer that
// has gone, it can let the radio's other paths lapse for seconds. One that has come back says hello,
// or at least is heard without gaps.
func (t *Table) hasLeft(p *Pair, advertised func(algo.NodeID) wire.Channels) bool {
	if n := t.Neighbour(p.Node); n == nil || n.LostAt != 0 {
		return false
	}
	theirs := t.channelsOf(p.Node, advertised).At(p.Remote)
	return theirs != 0 && theirs != t.radios[p.Radio].Channel && t.clock.Within(Silence, max(p.CutAt, p.silentAt))
}

// CheckSilence pings a radio's pairs whose station has fallen silent, so that a dormant link can
// take over before routing needs it. It checks every pair of a link that carries traffic, or whose
// far end another router has lost. It reports whether some station is close to counting as
// silent, so that the next reading should come soon.
func (t *Table) CheckSilence(k algo.RadioIndex, lostByOthers func(algo.NodeID) bool) (quiet bool) {
	for _, p := range t.Pairs {
		inactive := t.clock.Now - p.ActiveAt
		if p.Radio != k || !p.Up || inactive <= suspectAfter/3 {
			continue
		}
		n := t.Neighbour(p.Node)
		if idle := p.Meter.Rate < measure.IdleBelow && (n == nil || !n.Flow.Busy()); idle && !lostByOthers(p.Node) {
			continue
		}
		if inactive >= suspectAfter && !t.Switching() && (p.nonce == 0 || p.pingsLeft > suspectTries) {
			t.probe(p, suspectTries)
		}
		quiet = quiet || p.nonce == 0
	}
	return quiet
}

// ReadStations brings a radio's pairs in line with the kernel's station table. It returns the
// stations that carry users' traffic.
func (t *Table) ReadStations(k algo.RadioIndex, stations []Station, elapsed time.Duration) (busy []Station) {
	for _, p := range t.Pairs {
		p.inStationTable = p.inStationTable && p.Radio != k
	}
	for _, s := range stations {
		p := t.pair(k, s.MAC)
		noRoom := p == nil && len(t.Pairs) == maxPairs
		if noRoom || slices.ContainsFunc(t.radios[:], func(own Interface) bool { return own.MAC == s.MAC }) {
			continue
		}
		if p == nil {
			p = &Pair{Radio: k, MAC: s.MAC, Session: auth.Expecting(s.MAC.LinkLocal()), Meter: measure.NewMeter(s.Sent)}
			t.Pairs = append(t.Pairs, p)
		}
		p.inStationTable, p.ActiveAt, p.Signal = true, t.clock.Now-s.Inactive, s.Signal
		p.enteredAt = t.clock.Now - s.Connected
		if s.Inactive >= suspectAfter {
			p.silentAt = t.clock.Now
		}
		p.bitsSent = p.Meter.Sample(s.Sent, s.Bitrate, elapsed)
		if p.Meter.Rate >= measure.IdleBelow {
			p.CarriedAt, busy = t.clock.Now, append(busy, s)
		}
	}
	t.Pairs = slices.DeleteFunc(t.Pairs, func(p *Pair) bool {
		if p.Radio != k || p.inStationTable {
			return false
		}
		p.Meter = (measure.Meter{})
		if p.Up {
			t.drop(p)
		}
		return !t.clock.Within(KeepCutPair, p.CutAt) && t.clock.Now >= p.AwaitedUntil
	})
	return busy
}
