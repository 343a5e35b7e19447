//go:build lab

package guest

import (
	"net"
	"net/netip"
	"time"
)

const datagramBytes = 1400

// Traffic waits for a route to another router's IPv6 address, and then sends UDP to it until
// the test ends. It goes on through any outage. iperf3 would not: it exits at the first ICMP
// error, which babeld can cause merely by replacing a route.
func (r *Router) Traffic(to *Router, kbps int) {
	r.lab.t.Helper()
	Eventually(r.lab.t, 2*time.Minute, r.Name+" reaches "+to.Name, func() bool { return r.Reaches(to.IPv6) })
	source, sink := r.listenUDP(), to.listenUDP() // the sink only keeps its router from refusing the datagrams
	target := netip.AddrPortFrom(to.IPv6, netip.MustParseAddrPort(sink.LocalAddr().String()).Port())
	interval, ended := 8*datagramBytes*time.Millisecond/time.Duration(kbps), r.lab.t.Context()
	go func() {
		datagram := make([]byte, datagramBytes)
		for next := time.Now(); ended.Err() == nil; next = next.Add(interval) {
			time.Sleep(time.Until(next))
			_, _ = source.WriteToUDPAddrPort(datagram, target) // with no route, it is lost like any other
		}
	}()
}

// listenUDP opens a socket on any port, until the test ends.
func (r *Router) listenUDP() (conn *net.UDPConn) {
	r.lab.t.Helper()
	r.lab.check(r.Do(func() (err error) {
		conn, err = net.ListenUDP("udp6", nil)
		return err
	}))
	r.lab.t.Cleanup(func() { conn.Close() })
	return conn
}
