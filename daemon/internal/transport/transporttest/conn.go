// Package transporttest carries a daemon's packets through the world of package
// radiotest, so that they pass only between radios that hear each other.
package transporttest

import (
	"cmp"
	"net/netip"
	"slices"
	"sync"

	"github.com/dfrca/dfrca/daemon/internal/transport"
	"github.com/dfrca/dfrca/radio"
	"github.com/dfrca/dfrca/radio/radiotest"
)

// A frame is the source address, the destination address and then the data.
const addressLen = 16

type conn struct {
	router  *radiotest.Router
	packets chan transport.Packet
	stop    func()

	mu        sync.Mutex
	addresses map[int]netip.Addr
}

// Listen is transport.Listen on a fake router.
func Listen(router *radiotest.Router) transport.Conn {
	c := &conn{router: router, packets: make(chan transport.Packet, transport.Backlog)}
	c.stop = router.Listen(c.receive)
	return c
}

func (c *conn) Packets() <-chan transport.Packet { return c.packets }

// Retract has no one to tell: fake routers run no Babel daemon.
func (c *conn) Retract(radio.Layer, netip.Addr) error { return nil }

func (c *conn) Close() error {
	c.stop()
	return c.Sync(nil)
}

func (c *conn) Sync(radios []radio.Radio) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.addresses = map[int]netip.Addr{}
	for _, r := range radios {
		c.addresses[r.Ifindex] = r.LinkLocal
	}
	return nil
}

func (c *conn) address(ifindex int) netip.Addr {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.addresses[ifindex]
}

func (c *conn) Multicast(ifindex int, data []byte) error {
	return c.Unicast(ifindex, netip.IPv6LinkLocalAllNodes(), radio.MAC{}, data)
}

func (c *conn) Unicast(ifindex int, to netip.Addr, mac radio.MAC, data []byte) error {
	from := c.address(ifindex)
	switch {
	case len(data) > transport.MaxPayload:
		return transport.ErrTooLarge
	case !from.IsValid():
		return transport.ErrNoRadio
	}
	destination := cmp.Or(to, netip.IPv6Unspecified()).As16()
	c.router.Transmit(ifindex, mac, slices.Concat(from.AsSlice(), destination[:], data))
	return nil
}

func (c *conn) receive(f radiotest.Frame) {
	own := c.address(f.Ifindex)
	if !own.IsValid() || len(f.Payload) < 2*addressLen {
		return
	}
	from, to := netip.AddrFrom16([addressLen]byte(f.Payload)), netip.AddrFrom16([addressLen]byte(f.Payload[addressLen:]))
	if to != own && !to.IsMulticast() {
		return
	}
	select {
	case c.packets <- transport.Packet{Ifindex: f.Ifindex, Source: from, Multicast: to.IsMulticast(), Data: f.Payload[2*addressLen:]}:
	default:
	}
}
