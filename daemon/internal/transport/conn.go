package transport

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"sync"

	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/radio"
)

// conn is the Conn of the running kernel.
type conn struct {
	port    uint16
	udp     *socket
	packets chan Packet
	readers sync.WaitGroup

	mu    sync.Mutex
	links map[int]*link
}

// link is a radio in use. It sends from sockets of its own where it can, so that
// the packets stuck in one radio's queue do not stop another's.
type link struct {
	identity
	frames *socket // nil without CAP_NET_RAW, which only a tapped link must have
}

// identity is what a link must be opened anew for.
type identity struct {
	instance string
	address  netip.Addr
	tapped   bool // the kernel's IPv6 does not serve it, so it receives by packet socket too
}

// Listen returns a Conn on a UDP port, which all routers must have in common. It
// uses no radio until Sync. Without CAP_NET_RAW it cannot use bridge ports or
// interfaces without IPv6, and unicast relies on neighbour discovery.
func Listen(port uint16) (Conn, error) {
	udp, err := openUDP(port)
	switch {
	case errors.Is(err, unix.EADDRINUSE):
		return nil, fmt.Errorf("listening on UDP port %d: %w: stop the other daemon, or choose another port", port, err)
	case err != nil:
		return nil, fmt.Errorf("listening on UDP port %d: %w: enable IPv6, and allow this process AF_INET6", port, err)
	}
	c := &conn{port: port, udp: udp, packets: make(chan Packet, Backlog), links: map[int]*link{}}
	c.readers.Go(func() { udp.receiveUDP(c.deliver) })
	return c, nil
}

func (c *conn) Packets() <-chan Packet { return c.packets }

func (c *conn) Close() error {
	err := errors.Join(c.Sync(nil), c.udp.close())
	c.readers.Wait()
	return err
}

func (c *conn) Sync(radios []radio.Radio) (err error) {
	// Closing a socket waits for its reader, which may be waiting for the lock.
	var retired []*socket
	defer func() {
		for _, s := range retired {
			err = errors.Join(err, s.close())
		}
	}()
	c.mu.Lock()
	defer c.mu.Unlock()
	for ifindex, l := range c.links {
		if slices.ContainsFunc(radios, func(r radio.Radio) bool { return r.Ifindex == ifindex && identify(r) == l.identity }) {
			continue
		}
		delete(c.links, ifindex)
		if l.frames != nil {
			retired = append(retired, l.frames)
		}
		if !l.tapped {
			// This frees the socket's record even if the interface has gone.
			_ = c.udp.membership(unix.IPV6_LEAVE_GROUP, ifindex)
		}
	}
	for _, r := range radios {
		if c.links[r.Ifindex] == nil && r.LinkLocal.IsValid() {
			err = errors.Join(err, c.open(r))
		}
	}
	return err
}

func identify(r radio.Radio) identity {
	return identity{r.Instance, r.LinkLocal, r.PacketSocket}
}

func (c *conn) open(r radio.Radio) (err error) {
	l := &link{identity: identify(r)}
	if !l.tapped {
		if err := c.udp.membership(unix.IPV6_JOIN_GROUP, r.Ifindex); err != nil {
			return fmt.Errorf("joining %v on %s: %w: check that IPv6 is enabled on it", group, r.Name, err)
		}
		l.frames, _ = openSender()
	} else {
		if l.frames, err = openTap(r.Ifindex, c.port); err != nil {
			return fmt.Errorf("listening on %s, which is a bridge port or has no IPv6: %w: that needs CAP_NET_RAW and AF_PACKET", r.Name, err)
		}
		c.readers.Go(func() {
			l.frames.receiveFrames(func(d datagram) {
				if d.destination == group || d.destination == l.address {
					c.deliver(r.Ifindex, d)
				}
			})
		})
	}
	c.links[r.Ifindex] = l
	return nil
}

func (c *conn) Multicast(ifindex int, data []byte) error {
	return c.send(ifindex, group, groupMAC, data)
}

func (c *conn) Unicast(ifindex int, to netip.Addr, mac radio.MAC, data []byte) error {
	if !to.Is6() || !to.IsLinkLocalUnicast() {
		return fmt.Errorf("sending to %v: not an IPv6 link-local address", to)
	}
	return c.send(ifindex, to, mac, data)
}

func (c *conn) send(ifindex int, to netip.Addr, mac radio.MAC, data []byte) (err error) {
	c.mu.Lock()
	l := c.links[ifindex]
	c.mu.Unlock()
	switch {
	case len(data) > MaxPayload:
		err = ErrTooLarge
	case l == nil:
		err = ErrNoRadio
	case l.frames != nil && (mac != radio.MAC{} || l.tapped):
		// A tapped link cannot look a MAC address up, so there everyone gets the frame.
		err = l.frames.sendFrame(ifindex, cmp.Or(mac, groupMAC), datagram{l.address, to, c.port, hopLimit, data})
	default:
		err = c.udp.sendUDP(ifindex, datagram{l.address, to, c.port, hopLimit, data})
	}
	if err != nil {
		return fmt.Errorf("sending to %v on interface %d: %w", to, ifindex, err)
	}
	return nil
}

// deliver queues a packet. Off-link ones get only half the queue, so that a flood
// from elsewhere cannot crowd out the neighbours.
func (c *conn) deliver(ifindex int, d datagram) {
	c.mu.Lock()
	inUse := c.links[ifindex] != nil
	c.mu.Unlock()
	offLink := !inUse || d.hopLimit != hopLimit || !d.source.IsLinkLocalUnicast()
	if queued := len(c.packets); queued == Backlog || offLink && queued >= Backlog/2 {
		return
	}
	select {
	case c.packets <- Packet{ifindex, d.source, d.destination.IsMulticast(), offLink, slices.Clone(d.data)}:
	default:
	}
}
