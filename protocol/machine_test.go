package protocol

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// These tests play one neighbour by hand. Scenarios of whole meshes are in
// daemon/sim/internal/world.

const us, them algo.NodeID = 0x020000000100, 0x020000000200

var (
	ourMAC, theirMAC = macOf(wire.MAC(us)), macOf(wire.MAC(them))
	testKeys         = [][]byte{[]byte("key")}
)

// bench is a machine with one radio on channel 1, and a neighbour that holds the key.
type bench struct {
	*Machine
	clock   time.Duration
	counter uint64
	sent    []*wire.Message
	retunes []Retune
	slow    time.Duration // how long the neighbour takes to answer a ping
	pongs   []pong
}

type pong struct {
	at    time.Duration
	nonce uint64
}

func newBench() *bench {
	b := &bench{Machine: New(0, us, Config{Keys: testKeys, Model: algo.DefaultModel(), Scan: ScanNever}, State{}, [32]byte{})}
	b.run(time.Second)
	b.say(&wire.Message{Update: &wire.Update{To: 1, Entries: []wire.Entry{{Node: them, Seq: 1, Body: wire.EncodeRecord(&wire.Record{
		Radios: []wire.Radio{{MAC: wire.MAC(them), Primary: 2412, Centre: 2412, Width: 20, Pin: wire.Fixed}},
		Links:  []wire.Link{{Node: us, Up: true}},
	})}}}})
	b.run(warmUp + 2*roundAfter)
	b.sent = nil
	return b
}

func (b *bench) say(msg *wire.Message) { b.sayBytes(wire.Bodies(msg)[0]) }

func (b *bench) sayBytes(body []byte) {
	b.counter++
	header := wire.Header{Node: them, MAC: wire.MAC(them), Index: 1, Counter: b.counter}
	from := theirMAC.LinkLocal()
	b.Receive(b.clock, Packet{Radio: "r", Peer: from, Data: wire.NewKeyring(testKeys).Seal(header, from, ourMAC.LinkLocal(), body)})
}

func (b *bench) relay(msg wire.Relay) {
	msg.Serial, msg.Route, msg.Hop = uint32(b.counter), []algo.NodeID{them, us}, 1
	b.say(&wire.Message{Relay: &msg})
	b.run(time.Second)
}

// run lets time pass. The neighbour answers pings and acknowledges relays.
func (b *bench) run(d time.Duration) {
	for end := b.clock + d; ; {
		b.Tick(b.clock)
		b.act(b.Actions())
		if b.Deadline() > end {
			b.clock = end
			return
		}
		b.clock = max(b.clock, b.Deadline())
	}
}

func (b *bench) act(a Actions) {
	b.retunes = append(b.retunes, a.Retune...)
	if a.Read {
		allowed := []spectrum.MHz{2412, 2437}
		b.Read(b.clock, []Reading{{
			Key: "r", MAC: ourMAC, Address: ourMAC.LinkLocal(), Channel: spectrum.Fit(2412, 20),
			Allowed: allowed, Legal: append(allowed, 2462), Stations: []Station{{MAC: theirMAC}},
		}})
	}
	if a.Job != nil {
		a.Job.Run()
		b.Finished(b.clock, a.Job)
	}
	for _, p := range a.Send {
		to := netip.Addr{}
		if !p.Multicast {
			to = p.Peer
		}
		_, body, _ := wire.NewKeyring(testKeys).Open(p.Data, ourMAC.LinkLocal(), to)
		msg, err := wire.DecodeMessage(body)
		if err != nil {
			continue // a hostile route may make one that the neighbour would reject
		}
		if b.sent = append(b.sent, msg); msg.Ping != 0 {
			b.pongs = append(b.pongs, pong{b.clock + b.slow, msg.Ping})
		} else if msg.Relay != nil {
			b.say(&wire.Message{Ack: msg.Relay.Serial})
		}
	}
	for ; len(b.pongs) > 0 && b.pongs[0].at <= b.clock; b.pongs = b.pongs[1:] {
		b.say(&wire.Message{Pong: &wire.Pong{Nonce: b.pongs[0].nonce}})
	}
}

// relayed returns and forgets what the machine has relayed.
func (b *bench) relayed() (relays []*wire.Relay) {
	for _, msg := range b.sent {
		if msg.Relay != nil {
			relays = append(relays, msg.Relay)
		}
	}
	b.sent = nil
	return relays
}

func (b *bench) prepare(change uint64, priority uint32, to spectrum.MHz, follows bool) wire.Stage {
	part := wire.Part{Node: them, Channels: []spectrum.MHz{2412}}
	if follows {
		part.Channels, part.Up = []spectrum.MHz{to}, true
	}
	b.relay(wire.Relay{Prepare: &wire.Prepare{
		Change: change, Priority: priority, From: []spectrum.MHz{2412}, To: []spectrum.MHz{to}, Neighbours: []wire.Part{part},
	}})
	for _, r := range b.relayed() {
		if r.Reply != nil {
			return r.Reply.Stage
		}
	}
	return 0
}

// The neighbour stands for a loop that takes a second, which is longer than the
// announcement has left to live.
func TestAnnouncementDiesOnALoop(t *testing.T) {
	b := newBench()
	b.relay(wire.Relay{Delegation: &wire.Delegation{Node: them}})
	b.relayed()
	selection := &wire.Selection{Subgraphs: 99, Node: them + 1, Channel: 2437, Round: 1, Life: 900}
	for rounds := 0; selection != nil; rounds++ {
		if rounds == 5 {
			t.Fatalf("it still goes round, with %d ms to live", selection.Life)
		}
		b.relay(wire.Relay{Selection: selection})
		selection = nil
		for _, r := range b.relayed() {
			if r.Selection != nil && r.Selection.Node == them+1 {
				selection = r.Selection
			}
		}
	}
}

func TestPrepareThatComesAfterItsEndTakesNoLease(t *testing.T) {
	b := newBench()
	b.relay(wire.Relay{Progress: &wire.Progress{Change: 1, Stage: wire.Abandoned}})
	if late, next := b.prepare(1, 9, 2437, true), b.prepare(2, 5, 2437, true); late != wire.Refused || next != wire.Prepared {
		t.Errorf("the late prepare got stage %d, and the next %d", late, next)
	}
}

func TestSlowLinkComesUp(t *testing.T) {
	b := newBench()
	p := b.peers[0]
	b.drop(p)
	b.slow, p.bursts = 1500*time.Millisecond, 2
	if b.run(10 * time.Second); !p.up {
		t.Error("a pair with a round trip of 1.5 s is still down")
	}
}

// A radio beside an access point is asked to move before the switch.
func TestEarlyRetunePinsNothing(t *testing.T) {
	b := newBench()
	b.prepare(1, 5, 2437, true)
	b.radios[0].Lag = time.Second
	b.say(&wire.Message{Hello: &wire.Hello{Change: &wire.Progress{Change: 1, Stage: wire.Committed, Countdown: 900}}})
	b.run(0)
	if _, why := b.pin(b.radios[0]); len(b.retunes) != 1 || why != "" {
		t.Errorf("after %d retunes the radio is pinned: %s", len(b.retunes), why)
	}
}

func TestRefusedRepairsSlowDown(t *testing.T) {
	b, g := newBench(), &goal{clue: new(clue)}
	tries := 0
	for end := b.now + time.Hour; b.now < end; b.now = g.clue.tryAt {
		tries++
		b.repairEnded(g, wire.Refused)
	}
	if tries > 40 {
		t.Errorf("%d tries in an hour", tries)
	}
}

func TestFailedRepairsAreRemembered(t *testing.T) {
	b := newBench()
	mute := Sighting{MAC: MAC{6, 1}, Frequency: 2437, Signal: -70}
	b.sighted(mute)
	for range 3 {
		b.repairEnded(&goal{clue: b.recovery.clues[0]}, wire.Abandoned)
	}
	b.sighted(Sighting{MAC: MAC{6, 2}, Frequency: 2437, Signal: -90})
	if b.sighted(mute); b.recovery.clues[0].retry.failures != 3 {
		t.Error("sighting another station has reset the count")
	}
}

func TestPrepare(t *testing.T) {
	for _, c := range []struct {
		name    string
		to      spectrum.MHz
		follows bool
		want    wire.Stage
	}{
		{"a move that keeps the link", 2437, true, wire.Prepared},
		{"a move that cuts it", 2437, false, wire.Refused},
		{"a channel that the config forbids", 2462, true, wire.Refused},
		{"a channel that the kernel forbids", 2472, true, wire.Refused},
	} {
		if got := newBench().prepare(1, 5, c.to, c.follows); got != c.want {
			t.Errorf("%s: the answer is %v, want %v", c.name, got, c.want)
		}
	}
}

func TestOverlappingChangesYieldByPriority(t *testing.T) {
	b := newBench()
	b.prepare(1, 5, 2437, true)
	if got := b.prepare(2, 4, 2437, true); got != wire.Refused {
		t.Errorf("a lower change gets %v, want a refusal", got)
	}
	if got := b.prepare(3, 6, 2437, true); got != 0 {
		t.Errorf("a higher change gets %v, want it to wait", got)
	}
	b.run(leaseFor) // the first manager has died
	if got := b.prepare(3, 6, 2437, true); got != wire.Prepared || len(b.retunes) > 0 {
		t.Errorf("after the lease the answer is %v, with retunes %v", got, b.retunes)
	}
}

// A.14, and the delegation that it serves.
func TestSelectionsAndProxies(t *testing.T) {
	b := newBench()
	announce := func(subgraphs uint16, round uint32, channel spectrum.MHz) {
		b.relay(wire.Relay{Selection: &wire.Selection{Subgraphs: subgraphs, Node: 7 + algo.NodeID(subgraphs), Round: round, Channel: channel, Life: 30_000}})
	}
	proxied := func() (channels []spectrum.MHz) {
		for _, r := range b.relayed() {
			if r.Selection != nil && r.Selection.To == 3 {
				channels = append(channels, r.Selection.Channel)
			}
		}
		return channels
	}
	expect := func(why string, want ...spectrum.MHz) {
		t.Helper()
		if got := proxied(); !slices.Equal(got, want) {
			t.Errorf("%s: the delegated radio hears %v, want %v", why, got, want)
		}
	}
	b.radios[0].announcements.neighbours = nil
	announce(50, 1, 2417)
	b.relay(wire.Relay{Delegation: &wire.Delegation{Node: them, Radio: 3}})
	expect("a DR is answered with the best so far", 2417)
	announce(40, 1, 2422)
	expect("a lower priority is not passed on")
	announce(60, 1, 2427)
	expect("a higher one is", 2427)
	announce(60, 2, 2432)
	expect("a new round replaces the old", 2432)
	b.run(30 * time.Second)
	announce(45, 1, 2442)
	expect("a dead manager's word expires", 2442)
}

func TestSurveyIgnoresBrokenCounters(t *testing.T) {
	b := newBench()
	r, s := b.radios[0], Survey{}
	for i := range 40 {
		s.Active, s.Busy = s.Active+5*time.Second, s.Busy+2*time.Second
		switch i % 7 {
		case 3:
			s = Survey{} // cleared
		case 5:
			s.Busy += 1000 * time.Hour // underflowed
		}
		b.readSurvey(r, s, 5*time.Second)
	}
	if f := r.survey.foreign; len(f) != 1 || f[0].Percent != 40 {
		t.Errorf("the survey gives %+v, want 40%% on one channel", f)
	}
}

// Whatever a holder of the key sends, the machine must not crash or break its rules.
func FuzzMessages(f *testing.F) {
	route := []algo.NodeID{them, us}
	prepare := wire.Bodies(&wire.Message{Relay: &wire.Relay{Serial: 1, Route: route, Hop: 1, Prepare: &wire.Prepare{
		Change: 1, From: []spectrum.MHz{2412}, To: []spectrum.MHz{2437}, Return: route,
		Neighbours: []wire.Part{{Node: them, Channels: []spectrum.MHz{2437}, Up: true}},
	}}})[0]
	commit := wire.Bodies(&wire.Message{Hello: &wire.Hello{Change: &wire.Progress{Change: 1, Stage: wire.Committed}}})[0]
	record := wire.EncodeRecord(&wire.Record{
		Position: &wire.Position{Latitude: 1},
		Radios:   []wire.Radio{{Primary: 2412, Centre: 2412, Width: 40, Allowed: []spectrum.MHz{2412, 2462}, Foreign: []wire.Busy{{Frequency: 2412, Percent: 50}}}},
		Links:    []wire.Link{{Node: us, Up: true, Load: 900}},
	})
	f.Add(prepare, commit, record)
	f.Add(wire.Bodies(&wire.Message{Hello: &wire.Hello{Order: &wire.Order{Seq: 1, Mode: 2}, Home: 5}})[0], commit, record)
	f.Add(commit, commit, record)
	f.Fuzz(func(t *testing.T, first, second, record []byte) {
		b := newBench()
		b.sayBytes(first)
		b.run(time.Second)
		b.sayBytes(second)
		b.say(&wire.Message{Update: &wire.Update{Entries: []wire.Entry{{Node: them, Seq: 2, Body: record}}}})
		b.run(30 * time.Second)
		b.Status(b.clock)
		b.View(b.clock).Explain()
		for _, r := range b.retunes {
			if f := r.Channel.Primary; f != 2412 && f != 2437 {
				t.Errorf("it retuned to %d MHz", f)
			}
		}
	})
}

func TestOnlyLastingChangesOfLoadAreNews(t *testing.T) {
	var f flow
	now := epoch
	feed := func(d time.Duration, bps float64, bitrates ...float64) uint16 {
		for i := range int(d / readEvery) {
			now += readEvery
			bits := bps * readEvery.Seconds()
			f.sample(now, readEvery, bits, bits*bitrates[i%len(bitrates)])
		}
		return f.published
	}
	for _, c := range []struct {
		why       string
		got       uint16
		low, high uint16
	}{
		{"routing chatter is idle", feed(time.Minute, 6400, 24e6), 0, 0},
		{"traffic shows at once", feed(10*time.Second, 2.4e6, 24e6), 1000, 1001},
		{"slow probes change nothing", feed(time.Hour, 2.4e6, 24e6, 24e6, 24e6, 1e6), 1000, 1001},
		{"a short fade changes nothing", feed(5*time.Minute, 2.4e6, 6e6), 1000, 1001},
		{"a lasting one does", feed(10*time.Minute, 2.4e6, 6e6), 3990, 4001},
		{"less traffic shows soon", feed(3*time.Minute, 0.6e6, 6e6), 1000, 1600},
		{"and none, in the end", feed(5*time.Minute, 0, 6e6), 0, 0},
	} {
		if c.got < c.low || c.got > c.high {
			t.Errorf("%s: the load is %d, want %d to %d", c.why, c.got, c.low, c.high)
		}
	}
}

func TestPausedRouterRefusesAnUnknownCause(t *testing.T) {
	for cause, want := range []wire.Stage{wire.Refused, wire.Prepared, wire.Prepared, wire.Refused} {
		b := newBench()
		b.Order(b.clock, Paused, false)
		b.relay(wire.Relay{Prepare: &wire.Prepare{
			Change: 1, Cause: uint8(cause), From: []spectrum.MHz{2412}, To: []spectrum.MHz{2437},
			Neighbours: []wire.Part{{Node: them, Channels: []spectrum.MHz{2437}, Up: true}},
		}})
		if got := b.relayed()[0].Reply.Stage; got != want {
			t.Errorf("cause %d: the answer is %v, want %v", cause, got, want)
		}
	}
}

func TestRecordOutlivesTheHighestSequenceNumber(t *testing.T) {
	b := newBench()
	for _, seq := range []uint32{1 << 31, 1<<32 - 1, 0, 1} {
		name := string(rune('a' + seq%7))
		b.say(&wire.Message{Update: &wire.Update{Entries: []wire.Entry{{Node: them, Seq: seq, Body: wire.EncodeRecord(&wire.Record{Name: name})}}}})
		if got := b.Status(b.clock).Neighbours[0].Name; got != name {
			t.Errorf("record %d was not taken", seq)
		}
	}
}
