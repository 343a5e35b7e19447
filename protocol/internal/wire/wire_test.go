package wire

import (
	"bytes"
	"encoding/hex"
	"errors"
	"flag"
	"maps"
	"math"
	"math/rand/v2"
	"net/netip"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
)

var add = flag.Bool("add", false, "write the golden packets that are missing")

var (
	key      = []byte("0123456789abcdef0123456789abcdef")
	from, to = netip.MustParseAddr("fe80::1"), netip.MustParseAddr("fe80::2")
	header   = Header{Node: 0x020000000100, Radio: 1, MAC: 0x020000000101, Index: 0x1122334455667788, Counter: 7}
	route    = []algo.NodeID{1, 2, 3}
	record   = Record{
		Name: "tower", Position: &Position{513397000, -123731000}, KeepAll: true, Coordinating: true,
		Radios: []Radio{{
			MAC: 9, Primary: 5180, Centre: 5190, Width: 40, Home: 5200, Allowed: []spectrum.MHz{5180, 5200},
			Pin: Held, Selected: 5200, Foreign: []Busy{{5180, 30}},
		}},
		Links: []Link{{Node: 2, Up: true, Radio: 1, Remote: 2, Load: 500, Signal: -70, Deaf: 2}},
	}
	golden = map[string]*Message{
		"hello":         {Hello: &Hello{Head: 5, Rank: 770, Order: &Order{3, 2, 2}, Home: 1500, Change: &Progress{9, Committed, -250, 0}}},
		"ping":          {Ping: 0xfeed},
		"pong":          {Pong: &Pong{Nonce: 0xfeed, Multicast: 12}},
		"pong-with-age": {Pong: &Pong{0xfeed, 12, 600}},
		"update":        {Update: &Update{4, 5, []Entry{{1, 6, EncodeRecord(&record)}}}},
		"request":       {Request: &Request{4}},
		"ack":           {Ack: 8},
		"fragment":      {Fragment: &Fragment{77, 1, 2, []byte{1, 2}}},
		"selection":     {Relay: &Relay{Serial: 8, Route: route, Hop: 1, Selection: &Selection{1, 4, 9, 1, 1, 2437, 3, 60000}}},
		"delegation":    {Relay: &Relay{Serial: 8, Route: route, Hop: 1, Delegation: &Delegation{1, 2, 1}}},
		"progress":      {Relay: &Relay{Serial: 8, Route: route, Hop: 2, Progress: &Progress{Change: 9, Stage: Confirmed}}},
		"reply":         {Relay: &Relay{Serial: 8, Route: route, Hop: 2, Reply: &Reply{9, Verified}}},
		"announcements": {Announcements: []Relay{{Serial: 8, Route: route, Hop: 1, Delegation: &Delegation{1, 2, 1}}}},
		"acks":          {Acks: []uint32{8, 9}},
		"prepare": {Relay: &Relay{Serial: 8, Route: route, Hop: 1, Prepare: &Prepare{
			9, 770, 1, []spectrum.MHz{2412}, []spectrum.MHz{2437}, []Participant{{2, []spectrum.MHz{2437}, true, 1, 1}}, route, nil,
		}}},
		"widths": {Relay: &Relay{Serial: 8, Route: route, Hop: 1, Prepare: &Prepare{Change: 9, From: Channels{5180}, To: Channels{5180}, Widths: Channels{40}}}},
		"measurements": {Update: &Update{4, 5, []Entry{{1, 6, EncodeRecord(&Record{
			Radios: []Radio{{Spans: []Span{{5180, 5240, 80, 23}}, Narrowest: 20, LastPrimary: 5200, LastWidth: 40}},
			Links:  []Link{{Node: 2, Kept: 3, Paths: []Path{{1, 2, 95, true}}, Demand: 1500, Poor: true}},
		})}}}},
		"shift":    {Shift: &Shift{9, 1, Ordered, 5180, 5500, 2, Committed, Tally{3, 2, -40, 70000}, &Refusal{"why", true}, &Progress{9, Committed, 2400, 70800}, true}},
		"fallback": {Hello: &Hello{Hold: &Hold{2, 1, []spectrum.MHz{5745}}, Fallbacks: []Fallback{{5500, 5660, 3, 1, []spectrum.MHz{5540}, true}}}},
		"history": {Relay: &Relay{
			Serial: 8, Route: route, Hop: 1, HistoryRequest: &HistoryRequest{60},
			History: &History{[]Move{{1500, "mesh0", 5180, 5200, 80, 40, "undo", "mill", "why", 120, true, true}}},
		}},
		"survey": {Update: &Update{4, 5, []Entry{{1, 6, EncodeRecord(&Record{
			Measuring: true, Level: 1, Quiet: true, Links: []Link{{Node: 2, Pace: 50}},
			Radios: []Radio{{Standard: 5, Streams: 2, Own: 120, Blind: true, AccessPoints: []MAC{7}, Before: 5180, Unchecked: []spectrum.MHz{5500}}},
		})}}}},
	}
)

// The files in testdata/v1 are packets as version 1 sent them. They never change:
// every later release must read them, and send what their readers understand.
func TestGoldenPackets(t *testing.T) {
	keys := NewKeyring([][]byte{key})
	for name, message := range golden {
		path := filepath.Join("testdata", "v1", name+".hex")
		sealed := keys.Seal(header, from, to, Bodies(message)[0])
		text, err := os.ReadFile(path)
		if *add && err != nil {
			text = []byte(hex.EncodeToString(sealed) + "\n")
			err = os.WriteFile(path, text, 0o644)
		}
		packet, hexErr := hex.DecodeString(strings.TrimSpace(string(text)))
		h, body, openErr := keys.Open(packet, from, to)
		got, decodeErr := DecodeMessage(body)
		if err := errors.Join(err, hexErr, openErr, decodeErr); err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		if h != header || !reflect.DeepEqual(got, message) || !bytes.Equal(sealed, packet) {
			t.Errorf("%s has changed: read %+v, and would send %x", name, got, sealed)
		}
	}
	if got, err := DecodeRecord(golden["update"].Update.Entries[0].Body); err != nil || !reflect.DeepEqual(*got, record) {
		t.Errorf("the record reads as %+v, %v", got, err)
	}
}

func TestOpenRejects(t *testing.T) {
	keys := NewKeyring([][]byte{key})
	packet := keys.Seal(header, from, to, Bodies(golden["hello"])[0])
	for i := range len(packet) * 8 {
		flipped := slices.Clone(packet)
		flipped[i/8] ^= 1 << (i % 8)
		if _, _, err := keys.Open(flipped, from, to); err == nil {
			t.Errorf("bit %d is not covered", i)
		}
		if _, _, err := keys.Open(packet[:i/8], from, to); err == nil {
			t.Errorf("%d bytes pass for the whole", i/8)
		}
	}
	for _, ends := range [][2]netip.Addr{{to, to}, {from, from}, {from, {}}} {
		if _, _, err := keys.Open(packet, ends[0], ends[1]); !errors.Is(err, ErrTag) {
			t.Errorf("between %v the error is %v", ends, err)
		}
	}
	if _, _, err := NewKeyring([][]byte{[]byte("new"), key}).Open(packet, from, to); err != nil {
		t.Errorf("a second key does not verify: %v", err)
	}
}

func TestUnknownFieldsAreSkipped(t *testing.T) {
	m, err := DecodeMessage([]byte{0xa2, 0x18, 99, 0x82, 1, 2, 7, 8}) // {99: [1, 2], 7: 8}
	if err != nil || m.Ack != 8 {
		t.Errorf("got %+v, %v", m, err)
	}
}

func TestWindowAgainstASet(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	window, seen, top := WindowAfter(100), map[uint64]bool{}, uint64(100)
	for range 20000 {
		counter := top - 80 + rng.Uint64N(90)
		if rng.IntN(500) == 0 {
			counter = top + 200
		}
		if want := counter > 100 && !seen[counter] && counter+64 > top; window.Accept(counter) != want {
			t.Fatalf("counter %d after %d: want %v", counter, top, want)
		}
		seen[counter], top = true, max(top, counter)
	}
}

// The largest messages that the limits allow must cross the smallest MTU.
func TestDensestMeshFits(t *testing.T) {
	const far = 1<<48 - 1000
	channels := slices.Repeat([]spectrum.MHz{5180}, MaxRadios)
	full := Record{Name: strings.Repeat("n", MaxName)}
	prepare := &Prepare{Change: math.MaxUint64, From: channels, To: channels, Widths: channels, Return: slices.Repeat([]algo.NodeID{far}, MaxRoute)}
	for range MaxRadios {
		full.Radios = append(full.Radios, Radio{
			MAC: far, Primary: 5180, Centre: 5180, Width: 160, Home: 5180, Selected: 5180,
			Allowed: slices.Repeat(channels, MaxChannels/MaxRadios), Foreign: slices.Repeat([]Busy{{5180, 100}}, MaxChannels),
			Spans: slices.Repeat([]Span{{5180, 5180, 160, 30}}, MaxSpans), Narrowest: 160, LastPrimary: 5180, LastWidth: 160, Standard: 6, Streams: 8, Own: 1000,
		})
	}
	for i := range algo.NodeID(MaxNeighbours) {
		full.Links = append(full.Links, Link{far + i, true, 7, 7, math.MaxUint16, -100, 7, math.MaxUint64, slices.Repeat([]Path{{7, 7, 255, true}}, MaxPaths/MaxNeighbours), math.MaxUint32, true, math.MaxUint32, math.MaxUint16})
		prepare.Neighbours = append(prepare.Neighbours, Participant{far + i, channels, true, 7, 7})
	}
	for _, m := range []*Message{
		{Update: &Update{Entries: []Entry{{far, 1, EncodeRecord(&full)}}}},
		{Relay: &Relay{Route: prepare.Return, Hop: 1, Prepare: prepare}},
	} {
		var assembler Assembler
		var whole []byte
		for _, body := range slices.Backward(Bodies(m)) {
			part, err := DecodeMessage(body)
			if err != nil || len(body) > MaxBody {
				t.Fatalf("a body of %d bytes: %v", len(body), err)
			}
			whole = assembler.Add(part.Fragment)
		}
		if got, err := DecodeMessage(whole); err != nil || !reflect.DeepEqual(got, m) {
			t.Errorf("the fragments do not add up: %v", err)
		}
	}
}

func FuzzPacket(f *testing.F) {
	keys := NewKeyring([][]byte{key})
	for _, name := range slices.Sorted(maps.Keys(golden)) {
		f.Add(Bodies(golden[name])[0])
	}
	f.Add(EncodeRecord(&record))
	f.Fuzz(func(t *testing.T, data []byte) {
		if _, _, err := keys.Open(data, from, to); err == nil {
			t.Error("unsigned bytes pass for a packet")
		}
		if r, err := DecodeRecord(data); err == nil {
			if _, err := DecodeRecord(EncodeRecord(r)); err != nil {
				t.Errorf("a record does not survive encoding: %v", err)
			}
		}
		if m, err := DecodeMessage(data); err == nil && m.Fragment != nil {
			if whole := new(Assembler).Add(m.Fragment); whole != nil && m.Fragment.Count != 1 {
				t.Error("one fragment of several makes a message")
			}
		}
	})
}

func TestInternSharesRecordsAndLetsThemGo(t *testing.T) {
	a, _ := Intern(EncodeRecord(&record))
	if b, err := Intern(EncodeRecord(&record)); err != nil || a != b || !reflect.DeepEqual(b.Record, record) {
		t.Fatalf("got %p and %p, %v", a, b, err)
	}
	for deadline := time.Now().Add(time.Minute); ; runtime.GC() {
		interned.RLock()
		held := len(interned.records)
		interned.RUnlock()
		if held == 0 {
			return
		}
		if time.Now().After(deadline) {
			t.Fatal("a record that no one uses is still held")
		}
	}
}

func TestUnknownRadioIsFixedAndTheRecordKept(t *testing.T) {
	sound := Radio{Primary: 2412, Width: 20, Allowed: []spectrum.MHz{2412, 2437}}
	for name, c := range map[string]struct {
		radio Radio
		width spectrum.MHz
	}{
		"a width between the known ones": {Radio{Width: 240, Allowed: sound.Allowed}, 320},
		"a width beyond them":            {Radio{Width: 2160, Allowed: sound.Allowed}, 320},
		"a channel with no frequency":    {Radio{Width: 20, Allowed: []spectrum.MHz{0, 2412}}, 20},
		"channels out of order":          {Radio{Width: 20, Allowed: []spectrum.MHz{2437, 2412}}, 20},
		"too many channels":              {Radio{Width: 20, Allowed: slices.Repeat([]spectrum.MHz{2412}, MaxChannels+1)}, 20},
	} {
		got, err := DecodeRecord(EncodeRecord(&Record{Name: "roof", Radios: []Radio{c.radio, sound}}))
		want := &Record{Name: "roof", Radios: []Radio{{Width: c.width, Pin: Fixed}, sound}}
		if err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}

func TestEverySequenceNumberHasALaterOne(t *testing.T) {
	for _, seq := range []uint32{0, 1, 1<<31 - 1, 1 << 31, math.MaxUint32} {
		if CompareSeq(seq+1, seq) <= 0 || CompareSeq(seq, seq+1) >= 0 || CompareSeq(seq, seq) != 0 {
			t.Errorf("%d is not later than %d", seq+1, seq)
		}
		if opposite := seq + 1<<31; CompareSeq(seq, opposite) != -CompareSeq(opposite, seq) {
			t.Errorf("%d and %d are each earlier than the other", seq, opposite)
		}
	}
}

func TestMAC(t *testing.T) {
	bytes := [6]byte{2, 0x11, 0x22, 0x33, 0x44, 0x55}
	if mac := MACOf(bytes); mac != 0x021122334455 || mac.Bytes() != bytes || mac.String() != "02:11:22:33:44:55" || mac.LinkLocal().String() != "fe80::11:22ff:fe33:4455" {
		t.Errorf("got %v, at %v", mac, mac.LinkLocal())
	}
}

func TestChannelsAndMoves(t *testing.T) {
	ours := (&Record{Radios: []Radio{{}, {Primary: 5180}, {Primary: 2412}}}).Channels()
	theirs := Channels{2412, 5180, 0}
	if ours.At(3) != 0 || ours.FirstShared(theirs, 0) != 1 || ours.FirstShared(theirs, spectrum.BandOf(5180)) != 2 || ours.FirstShared(theirs, 3) != -1 {
		t.Errorf("%v and %v share the wrong channel", ours, theirs)
	}
	change := Prepare{From: ours, To: theirs, Neighbours: []Participant{{Node: 7}}}
	if moves := slices.Collect(change.Moves()); !slices.Equal(moves, []int{0, 2}) || change.Participant(7) == nil || change.Participant(8) != nil {
		t.Errorf("radios %v move", moves)
	}
}

func TestCutLeavesNoHalfCharacter(t *testing.T) {
	for bytes, want := range map[int]string{1: "M", 2: "M", 3: "Mü", 99: "Mühle"} {
		if got := Cut("Mühle", bytes); got != want {
			t.Errorf("%d bytes give %q, want %q", bytes, got, want)
		}
	}
}
