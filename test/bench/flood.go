package main

import (
	"errors"
	"fmt"
	"net"
	"time"

	"github.com/dfrca/dfrca/protocol"
	"github.com/dfrca/dfrca/radio"
	"github.com/dfrca/dfrca/radio/radiotest"
	"github.com/dfrca/dfrca/test/internal/fakemesh"
)

// flood has a host with no key spoil a packet that it has overheard, and send that to
// a daemon on fake radios at a rate which the lab's radios cannot carry.
func flood() (err error) {
	const rate, window, windows = 10_000, 15 * time.Second, 4
	mesh, err := fakemesh.Line(3, 0, radiotest.Config{})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, mesh.Close()) }()
	host, victim, neighbour := mesh.Routers[0], mesh.Routers[1], mesh.Routers[2]
	overheard := make(chan radiotest.Frame, 16)
	defer host.Listen(func(f radiotest.Frame) {
		select {
		case overheard <- f:
		default:
		}
	})()
	victim.Start()
	neighbour.Start()
	forged := <-overheard
	for !net.IP(forged.Payload[net.IPv6len:][:net.IPv6len]).IsMulticast() { // a frame starts with its two addresses
		forged = <-overheard
	}
	forged.Payload[len(forged.Payload)-1]++

	heading("after", "bad packets counted", "live heap")
	began, sent := time.Now(), 0
	for i := 1; i <= windows; i++ {
		for ; time.Since(began) < time.Duration(i)*window; time.Sleep(time.Millisecond) {
			for ; sent < int(time.Since(began).Seconds()*rate); sent++ {
				host.Transmit(forged.Ifindex, radio.MAC{}, forged.Payload)
			}
		}
		s, err := victim.Status()
		if err != nil {
			return err
		}
		if len(s.Neighbours) != 1 || s.Neighbours[0].State != protocol.LinkUp || s.Counters.Dropped.BadKey == 0 {
			return fmt.Errorf("under the flood, the neighbours are %+v, and the drops %+v", s.Neighbours, s.Counters.Dropped)
		}
		row(fmt.Sprint(time.Duration(i)*window), fmt.Sprint(s.Counters.Dropped.BadKey), fmt.Sprint(liveHeap()>>10, " kB"))
	}
	fmt.Println()
	return nil
}
