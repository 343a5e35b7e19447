// Package transport carries datagrams to the routers one hop away, as UDP over
// IPv6 link-local addresses, on the radios that it is told to use and no others.
package transport

import (
	"errors"
	"net/netip"

	"github.com/dfrca/dfrca/radio"
)

const (
	// MaxPayload is what fits the smallest MTU that IPv6 allows.
	MaxPayload = 1232
	// Backlog is how many received packets wait for the caller. More are dropped.
	Backlog = 256

	// hopLimit is the highest there is, so a packet that has it was not routed.
	hopLimit = 255
)

var group = netip.MustParseAddr("ff02::dfca")

// Group returns the address that multicast packets go to.
func Group() netip.Addr { return group }

// Errors of a send, to match with errors.Is.
var (
	ErrTooLarge = errors.New("the packet is larger than 1232 bytes")
	ErrNoRadio  = errors.New("the radio is not in use, or has no link-local address yet")
)

// Packet is a received datagram.
type Packet struct {
	Ifindex   int
	Source    netip.Addr // has no zone
	Multicast bool
	// OffLink marks a packet to count and discard: it was routed, its source is not
	// link-local, or it came in on an interface that is not in use.
	OffLink bool
	Data    []byte
}

// Conn sends and receives packets. Its methods may be called concurrently. A send
// never blocks: what cannot go at once is an error, and is lost. Packets leave from
// their radio's LinkLocal address. They do not loop back, but a router's radios do
// hear each other when they share a channel.
type Conn interface {
	// Sync sets the radios to use; call it after each radio.System.Read. Radios that
	// it fails on are tried again next time, and the others work.
	Sync(radios []radio.Radio) error
	// Multicast sends to everyone who hears a radio.
	Multicast(ifindex int, data []byte) error
	// Unicast sends to one neighbour, given the addresses of its radio. Knowing the
	// MAC spares neighbour discovery, which needs multicast and is slow to retry.
	Unicast(ifindex int, to netip.Addr, mac radio.MAC, data []byte) error
	// Retract tells the Babel daemon of a layer that a neighbour's address has gone
	// from it. The packet never leaves the router.
	Retract(babel radio.Layer, gone netip.Addr) error
	// Packets delivers what is received. It is never closed.
	Packets() <-chan Packet
	Close() error
}
