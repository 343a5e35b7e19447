// Package auth signs our packets, and tells whether another's is authentic and fresh: not a replay.
package auth

import (
	"errors"
	"net/netip"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// The reasons for which Open rejects a packet, besides wire's.
var (
	ErrMalformed = errors.New("packet has an impossible header")
	ErrOwn       = errors.New("packet has our own id")
)

// Signer holds our keys, and numbers what we send.
type Signer struct {
	id     algo.NodeID
	bootID uint64 // random, and new each time we start
	keys   *wire.Keyring

	multicasts, unicasts uint64 // separate counters, because Wi-Fi reorders multicast against unicast
}

// NewSigner returns a Signer that has no key yet.
func NewSigner(id algo.NodeID, bootID uint64) *Signer { return &Signer{id: id, bootID: bootID} }

// SetKeys replaces the keys. The first one signs.
func (s *Signer) SetKeys(keys [][]byte) { s.keys = wire.NewKeyring(keys) }

// Seal makes a packet from one of our radios. For multicast, to is the zero address.
func (s *Signer) Seal(radio algo.RadioIndex, mac wire.MAC, from, to netip.Addr, body []byte) []byte {
	counter := &s.unicasts
	if !to.IsValid() {
		counter = &s.multicasts
	}
	*counter++
	return s.keys.Seal(wire.Header{Node: s.id, Radio: radio, MAC: mac, Index: s.bootID, Counter: *counter}, from, to, body)
}

// Pong returns the answer to a ping, which lets its sender begin a Session with us.
func (s *Signer) Pong(nonce uint64) *wire.Pong {
	return &wire.Pong{Nonce: nonce, Multicast: s.multicasts}
}

// Open checks a packet's signature and header. With wire.ErrTag it returns the header too, although
// that may be forged.
func (s *Signer) Open(data []byte, from, to netip.Addr) (wire.Header, []byte, error) {
	header, body, err := s.keys.Open(data, from, to)
	switch {
	case err != nil:
	case header.Node == 0 || header.Radio >= wire.MaxRadios:
		err = ErrMalformed
	case header.Node == s.id:
		err = ErrOwn
	}
	return header, body, err
}
