package protocol

import (
	"slices"
	"testing"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// These tests play one neighbour by hand, to check the wiring. Each part has tests of its
// own, and scenarios of whole meshes are in daemon/sim/internal/world.

const us, them algo.NodeID = 0x020000000100, 0x020000000200

var (
	ourMAC, theirMAC = MAC(wire.MAC(us).Bytes()), MAC(wire.MAC(them).Bytes())
	testKeys         = [][]byte{[]byte("key")}
)

// bench is a machine with one radio on channel 1, and a neighbour that holds the key.
type bench struct {
	*Machine
	now     time.Duration
	counter uint64
	replies []wire.Stage
	retunes []Retune
	stores  []State
}

func newBench(stored State) *bench {
	b := &bench{Machine: New(0, us, Config{Keys: testKeys, Model: algo.DefaultModel(), Scan: ScanNever}, stored, [32]byte{})}
	b.run(time.Second)
	b.say(&wire.Message{Update: &wire.Update{To: 1, Entries: []wire.Entry{{Node: them, Seq: 1, Body: wire.EncodeRecord(&wire.Record{
		Radios: []wire.Radio{{MAC: wire.MAC(them), Primary: 2412, Centre: 2412, Width: 20, Pin: wire.Fixed}},
		Links:  []wire.Link{{Node: us, Up: true}},
	})}}}})
	b.run(20 * time.Second)
	return b
}

func (b *bench) say(msg *wire.Message) { b.sayBytes(wire.Bodies(msg)[0]) }

func (b *bench) sayBytes(body []byte) {
	b.counter++
	header := wire.Header{Node: them, MAC: wire.MAC(them), Index: 1, Counter: b.counter}
	from := theirMAC.LinkLocal()
	b.Receive(b.now, Packet{Radio: "r", Peer: from, Data: wire.NewKeyring(testKeys).Seal(header, from, ourMAC.LinkLocal(), body)})
}

// run lets time pass. The neighbour answers pings and acknowledges relays.
func (b *bench) run(d time.Duration) {
	for end := b.now + d; ; {
		b.Tick(b.now)
		b.act(b.Actions())
		if b.Deadline() > end {
			b.now = end
			return
		}
		b.now = max(b.now, b.Deadline())
	}
}

func (b *bench) act(a Actions) {
	b.retunes = append(b.retunes, a.Retune...)
	if a.Store != nil {
		b.stores = append(b.stores, *a.Store)
	}
	if a.Read {
		allowed := []spectrum.MHz{2412, 2437}
		b.Read(b.now, []Reading{{
			Key: "r", MAC: ourMAC, Address: ourMAC.LinkLocal(), Channel: spectrum.Fit(2412, 20),
			Allowed: allowed, Legal: append(allowed, 2462), Stations: []Station{{MAC: theirMAC}},
		}})
	}
	if a.Job != nil {
		a.Job.Run()
		b.Finished(b.now, a.Job)
	}
	for _, p := range a.Send {
		_, body, _ := wire.NewKeyring(testKeys).Open(p.Data, ourMAC.LinkLocal(), p.Peer)
		switch msg, err := wire.DecodeMessage(body); {
		case err != nil: // a hostile route may make one that the neighbour would reject
		case msg.Ping != 0:
			b.say(&wire.Message{Pong: &wire.Pong{Nonce: msg.Ping}})
		case msg.Relay != nil:
			b.say(&wire.Message{Ack: msg.Relay.Serial})
			if msg.Relay.Reply != nil {
				b.replies = append(b.replies, msg.Relay.Reply.Stage)
			}
		}
	}
}

var route = []algo.NodeID{them, us}

// toSix is the neighbour's change that moves our link to channel 6.
func toSix(cause wire.Cause) *wire.Message {
	return &wire.Message{Relay: &wire.Relay{Serial: 1, Route: route, Hop: 1, Prepare: &wire.Prepare{
		Change: 1, Cause: cause, From: wire.Channels{2412}, To: wire.Channels{2437}, Return: route,
		Neighbours: []wire.Participant{{Node: them, Channels: wire.Channels{2437}, Up: true}},
	}}}
}

func TestWhichChangesARouterJoins(t *testing.T) {
	pause := func(b *bench) { b.Order(b.now, Paused, false) }
	for name, c := range map[string]struct {
		set   func(*bench)
		cause wire.Cause
		want  wire.Stage
	}{
		"running, a plan":             {func(*bench) {}, wire.Plan, wire.Prepared},
		"paused, a plan":              {pause, wire.Plan, wire.Refused},
		"paused, a repair":            {pause, wire.Repair, wire.Prepared},
		"paused, an unknown cause":    {pause, wire.Restore + 1, wire.Refused},
		"stopping, a repair":          {func(b *bench) { b.Stop() }, wire.Repair, wire.Refused},
		"about to go home, a restore": {func(b *bench) { b.Order(b.now, Restored, true) }, wire.Restore, wire.Refused},
	} {
		b := newBench(State{})
		c.set(b)
		b.say(toSix(c.cause))
		b.run(time.Second)
		if !slices.Equal(b.replies, []wire.Stage{c.want}) {
			t.Errorf("%s: the answers are %v, want %v", name, b.replies, c.want)
		}
	}
}

func TestOrdersOutliveARestartAndAreStoredOnce(t *testing.T) {
	for _, wholeMesh := range []bool{false, true} {
		b := newBench(State{})
		b.stores = nil
		b.Order(b.now, Paused, wholeMesh)
		b.run(time.Minute)
		if len(b.stores) != 1 {
			t.Fatalf("one order made %d writes", len(b.stores))
		}
		if again := newBench(b.stores[0]); again.Status(again.now).Mode != Paused || again.stores != nil {
			t.Errorf("after a restart the mode is %v, with writes %+v", again.Status(again.now).Mode, again.stores)
		}
	}
}

// Whatever a holder of the key sends, the machine must not crash or break its rules.
func FuzzMessages(f *testing.F) {
	commit := wire.Bodies(&wire.Message{Hello: &wire.Hello{Change: &wire.Progress{Change: 1, Stage: wire.Committed}}})[0]
	record := wire.EncodeRecord(&wire.Record{
		Position: &wire.Position{Latitude: 1},
		Radios:   []wire.Radio{{Primary: 2412, Centre: 2412, Width: 40, Allowed: []spectrum.MHz{2412, 2462}, Foreign: []wire.Busy{{Frequency: 2412, Percent: 50}}}},
		Links:    []wire.Link{{Node: us, Up: true, Load: 900}},
	})
	f.Add(wire.Bodies(toSix(wire.Plan))[0], commit, record)
	f.Add(wire.Bodies(&wire.Message{Hello: &wire.Hello{Order: &wire.Order{Seq: 1, Mode: 2}, Home: 5}})[0], commit, record)
	f.Add(commit, commit, record)
	f.Fuzz(func(t *testing.T, first, second, record []byte) {
		b := newBench(State{})
		b.sayBytes(first)
		b.run(time.Second)
		b.sayBytes(second)
		b.say(&wire.Message{Update: &wire.Update{Entries: []wire.Entry{{Node: them, Seq: 2, Body: record}}}})
		b.run(30 * time.Second)
		b.Status(b.now)
		b.View(b.now).Explain()
		for _, r := range b.retunes {
			if f := r.Channel.Primary; f != 2412 && f != 2437 {
				t.Errorf("it retuned to %d MHz", f)
			}
		}
	})
}
