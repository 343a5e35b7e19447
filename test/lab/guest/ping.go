//go:build lab

package guest

import (
	"encoding/binary"
	"net"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

const pingInterval = 20 * time.Millisecond

// Outage is what a run of pings lost.
type Outage struct {
	Longest time.Duration // the longest time in which no ping that was sent got its reply
	Total   time.Duration // all such times together
}

// Pinger sends ICMP echo requests at a steady rate.
type Pinger struct {
	interval time.Duration
	padding  int

	conn    net.PacketConn
	stop    func()
	workers sync.WaitGroup

	mu       sync.Mutex
	sent     []time.Time // by sequence number, which lasts for 20 minutes
	answered map[uint16]bool
}

// pingers counts the Pingers made so far, to tell their replies apart.
var pingers atomic.Uint32

// Ping starts to ping an IPv4 or IPv6 address from the router, every 20 ms.
func (r *Router) Ping(to netip.Addr) *Pinger {
	r.lab.t.Helper()
	return r.ping(to, pingInterval, 0)
}

// Watch is Ping with the same bytes in a fifth of the packets. Over many hops, those of Ping would take
// much of the emulated processors' time from the daemons.
func (r *Router) Watch(to netip.Addr) *Pinger {
	r.lab.t.Helper()
	return r.ping(to, 5*pingInterval, 300)
}

// Flow is Ping with about 200 kbit/s each way, which is enough to plan for.
func (r *Router) Flow(to netip.Addr) *Pinger {
	r.lab.t.Helper()
	return r.ping(to, 50*time.Millisecond, 1200)
}

func (r *Router) ping(to netip.Addr, interval time.Duration, padding int) *Pinger {
	r.lab.t.Helper()
	network, request, reply := "ip6:58", byte(128), byte(129)
	if to.Is4() {
		network, request, reply = "ip4:1", 8, 0
	}
	id, stopped := uint16(pingers.Add(1)), make(chan struct{})
	p := &Pinger{interval: interval, padding: padding, answered: map[uint16]bool{}, stop: sync.OnceFunc(func() { close(stopped) })}
	r.lab.check(r.Do(func() (err error) {
		p.conn, err = net.ListenPacket(network, "")
		return err
	}))
	r.lab.t.Cleanup(p.close)
	p.workers.Go(func() { p.send(request, id, &net.IPAddr{IP: to.AsSlice(), Zone: to.Zone()}, stopped) })
	p.workers.Go(func() { p.receive(reply, id) })
	return p
}

func (p *Pinger) send(kind byte, id uint16, to net.Addr, stopped <-chan struct{}) {
	for tick := time.Tick(p.interval); ; {
		p.mu.Lock()
		sequence := uint16(len(p.sent))
		p.sent = append(p.sent, time.Now())
		p.mu.Unlock()
		sum := uint32(kind)<<8 + uint32(id) + uint32(sequence)
		packet := []byte{kind, 0}
		for _, field := range []uint16{^uint16(sum + sum>>16), id, sequence} {
			packet = binary.BigEndian.AppendUint16(packet, field)
		}
		packet = append(packet, make([]byte, p.padding)...)
		_, _ = p.conn.WriteTo(packet, to) // with no route, the ping is lost like any other
		select {
		case <-stopped:
			return
		case <-tick:
		}
	}
}

func (p *Pinger) receive(kind byte, id uint16) {
	for packet := make([]byte, 1500); ; {
		n, _, err := p.conn.ReadFrom(packet)
		if err != nil {
			return
		}
		if n == 8+p.padding && packet[0] == kind && binary.BigEndian.Uint16(packet[4:]) == id {
			p.mu.Lock()
			p.answered[binary.BigEndian.Uint16(packet[6:])] = true
			p.mu.Unlock()
		}
	}
}

func (p *Pinger) close() {
	p.stop()
	p.conn.Close()
	p.workers.Wait()
}

// Stop ends the pings, waits for the last replies, and returns what was lost.
func (p *Pinger) Stop() (outage Outage) {
	p.stop()
	end := time.Now()
	time.Sleep(500 * time.Millisecond)
	p.close()
	var run time.Duration
	times := slices.Concat(p.sent, []time.Time{end})
	for i := range p.sent {
		if p.answered[uint16(i)] {
			run = 0
			continue
		}
		lost := max(times[i+1].Sub(times[i]), 0)
		run += lost
		outage.Longest, outage.Total = max(outage.Longest, run), outage.Total+lost
	}
	return Outage{outage.Longest.Round(time.Millisecond), outage.Total.Round(time.Millisecond)}
}

// AnsweredSince reports whether a ping that was sent after a time has had its reply.
func (p *Pinger) AnsweredSince(since time.Time) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	for i := len(p.sent) - 1; i >= 0 && p.sent[i].After(since); i-- {
		if p.answered[uint16(i)] {
			return true
		}
	}
	return false
}

// Reaches reports whether the router gets a reply from an address within a second.
func (r *Router) Reaches(to netip.Addr) (reached bool) {
	r.lab.t.Helper()
	p := r.Ping(to)
	defer p.close()
	for deadline := time.Now().Add(time.Second); !reached && time.Now().Before(deadline); time.Sleep(pingInterval) {
		p.mu.Lock()
		reached = len(p.answered) > 0
		p.mu.Unlock()
	}
	return reached
}
