package auth

import (
	"errors"
	"net/netip"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// ErrReplayed means that a session has seen a packet before.
var ErrReplayed = errors.New("packet is a replay")

// Session is what the answer to a ping has proven of one radio of another router.
type Session struct {
	Node    algo.NodeID // 0 if it has never answered
	Remote  algo.RadioIndex
	Address netip.Addr

	bootID             uint64
	multicast, unicast wire.Window
	fragments          wire.Assembler
}

// Expecting returns a Session that has proven nothing, for a radio that should have some address.
func Expecting(address netip.Addr) Session { return Session{Address: address} }

// Read decodes a signed packet, and reports whether it is fresh. The message is nil while fragments
// of it are missing.
func (s *Session) Read(h wire.Header, from netip.Addr, multicast bool, body []byte) (msg *wire.Message, fresh bool, err error) {
	window := &s.unicast
	if multicast {
		window = &s.multicast
	}
	fresh = s.covers(h, from)
	if fresh && !window.Accept(h.Counter) {
		return nil, false, ErrReplayed
	}
	if msg, err = wire.DecodeMessage(body); err != nil || !fresh || msg.Fragment == nil {
		return msg, fresh, err
	}
	body = s.fragments.Add(msg.Fragment)
	if body == nil {
		return nil, true, nil
	}
	msg, err = wire.DecodeMessage(body)
	return msg, true, err
}

func (s *Session) covers(h wire.Header, from netip.Addr) bool {
	return s.Node == h.Node && s.bootID == h.Index && s.Address == from
}

// Prove takes the answer to a ping of ours. From then on, the sender's later packets are fresh. It
// reports whether the sender's daemon has started since the last proof.
func (s *Session) Prove(h wire.Header, from netip.Addr, pong *wire.Pong) (restarted bool) {
	if !s.covers(h, from) {
		s.multicast, s.unicast = wire.WindowAfter(pong.Multicast), wire.WindowAfter(h.Counter)
	}
	restarted = s.bootID != h.Index
	s.Node, s.Remote, s.Address, s.bootID = h.Node, h.Radio, from, h.Index
	return restarted
}
