package auth_test

import (
	"errors"
	"net/netip"
	"slices"
	"testing"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/protocol/internal/auth"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

var ours, theirs = netip.MustParseAddr("fe80::1"), netip.MustParseAddr("fe80::2")

func signer(id algo.NodeID, boot uint64) *auth.Signer {
	s := auth.NewSigner(id, boot)
	s.SetKeys([][]byte{[]byte("key")})
	return s
}

func TestOnlyPacketsAfterAProofAreFreshAndOnlyOnce(t *testing.T) {
	us, them := signer(1, 1), signer(2, 1)
	var session auth.Session
	seal := func(s *auth.Signer) []byte { return s.Seal(0, 2, theirs, ours, wire.Bodies(new(wire.Message))[0]) }
	read := func(packet []byte) (bool, error) {
		header, body, err := us.Open(packet, theirs, ours)
		if err != nil {
			return false, err
		}
		_, fresh, err := session.Read(header, theirs, false, body)
		return fresh, err
	}
	early := seal(them)
	if fresh, err := read(early); fresh || err != nil {
		t.Errorf("before the proof: fresh is %v, with %v", fresh, err)
	}
	header, _, _ := us.Open(seal(them), theirs, ours)
	session.Prove(header, theirs, them.Pong(1))
	later := seal(them)
	for _, c := range []struct {
		name   string
		packet []byte
		fresh  bool
		err    error
	}{
		{"a later packet", later, true, nil},
		{"the same again", later, false, auth.ErrReplayed},
		{"one from before the proof", early, false, auth.ErrReplayed},
		{"one from another boot", seal(signer(2, 7)), false, nil},
		{"one of our own", seal(us), false, auth.ErrOwn},
	} {
		if fresh, err := read(c.packet); fresh != c.fresh || !errors.Is(err, c.err) {
			t.Errorf("%s: fresh is %v, with %v", c.name, fresh, err)
		}
	}
}

func TestOnlyAProvenSenderHasItsFragmentsJoined(t *testing.T) {
	long := &wire.Message{Acks: slices.Repeat([]uint32{1 << 31}, wire.MaxBody/2)}
	for _, proven := range []bool{false, true} {
		us, them := signer(1, 1), signer(2, 1)
		var session auth.Session
		var joined []int // the length of each message that came out whole
		if proven {
			header, _, _ := us.Open(them.Seal(0, 2, theirs, ours, wire.Bodies(new(wire.Message))[0]), theirs, ours)
			session.Prove(header, theirs, them.Pong(1))
		}
		for _, fragment := range wire.Bodies(long) {
			header, body, _ := us.Open(them.Seal(0, 2, theirs, ours, fragment), theirs, ours)
			msg, _, err := session.Read(header, theirs, false, body)
			if err != nil {
				t.Fatal(err)
			}
			if msg != nil && msg.Fragment == nil {
				joined = append(joined, len(msg.Acks))
			}
		}
		if slices.Equal(joined, []int{len(long.Acks)}) != proven {
			t.Errorf("proven is %v, and the messages have %v acks", proven, joined)
		}
	}
}
