//go:build lab

package trial

import (
	"crypto/rand"
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"

	"golang.org/x/net/ipv6"

	"github.com/dfrca/dfrca/protocol"
	"github.com/dfrca/dfrca/test/lab/guest"
)

// A test host that has peered with a router sends it bad packets over the air. The
// emulated radios cannot carry the full rate, so the log gives the one that was reached.
func TestFlood(t *testing.T) {
	guest.SkipIfShort(t)
	const rate, seconds = 10_000, 20
	line := guest.New(t).Line(3, 2412)
	host, victim, neighbour := line[0], line[1], line[2]
	daemons := startAll(line[1:], "")
	up := func(r *guest.Router) bool {
		n := status(t, r).Neighbours
		return len(n) == 1 && n[0].State == protocol.LinkUp
	}
	guest.Eventually(t, time.Minute, "the routers meet", func() bool { return up(victim) && up(neighbour) })
	linked(t, host, victim)

	var conn net.Conn
	target := net.UDPAddrFromAddrPort(netip.AddrPortFrom(host.Radios[0].AddressOf(victim.Radios[0]), 6737))
	if err := host.Do(func() (err error) { conn, err = net.DialUDP("udp6", nil, target); return err }); err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	if err := ipv6.NewConn(conn).SetHopLimit(255); err != nil {
		t.Fatal(err)
	}
	packet := make([]byte, 120)
	rand.Read(packet)
	packet[0] = 1

	var early, sent int
	began := time.Now()
	for second := range seconds {
		for end := began.Add(time.Duration(second+1) * time.Second); time.Now().Before(end); {
			if sent >= int(time.Since(began).Seconds()*rate) {
				time.Sleep(time.Millisecond)
			} else if _, err := conn.Write(packet); err == nil {
				sent++
			}
		}
		if second == seconds/2 {
			early = memory(t, daemons[0], "RssAnon")
		}
		if !up(victim) || !up(neighbour) {
			t.Fatalf("after %d s the link is down", second+1)
		}
	}
	late, dropped := memory(t, daemons[0], "RssAnon"), status(t, victim).Counters.Dropped
	t.Logf("%d packets a second; dropped %+v; %d kB, then %d kB", sent/seconds, dropped, early, late)
	if late > early+3000 || dropped.BadKey < 1000 || strings.Count(daemons[0].Output(), "ignoring") != 1 {
		t.Errorf("memory grew, or the packets were not counted once:\n%s", daemons[0].Output())
	}
}
