//go:build lab

package transport_test

import (
	"bytes"
	"errors"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/dfrca/dfrca/daemon/internal/transport"
	"github.com/dfrca/dfrca/radio"
	"github.com/dfrca/dfrca/test/lab/guest"
)

// end is a router with one radio and a Conn on it.
type end struct {
	transport.Conn
	radio.Radio
	router *guest.Router
}

// sync opens the Conn if need be, and tells it of the radio as it is now.
func (e *end) sync(t *testing.T) {
	t.Helper()
	if strings.HasPrefix(e.router.Run("sysctl", "-n", "net.ipv6.conf.m0.disable_ipv6"), "0") {
		e.router.Radios[0].LinkLocal()
	}
	err := e.router.Do(func() error {
		system, err := radio.Open(radio.Options{})
		if err != nil {
			return err
		}
		defer system.Close()
		snapshot, err := system.Read()
		if err == nil && e.Conn == nil {
			e.Conn, err = transport.Listen(6543)
		}
		if err != nil {
			return err
		}
		e.Radio = snapshot.Radios[0]
		return e.Sync(snapshot.Radios)
	})
	if err != nil {
		t.Fatal(err)
	}
}

// reaches sends a packet of the largest size until it arrives.
func (e *end) reaches(t *testing.T, peer *end, multicast bool) {
	t.Helper()
	data := bytes.Repeat([]byte{0xdf}, transport.MaxPayload)
	guest.Eventually(t, 10*time.Second, "a packet from "+e.router.Name+" arrives", func() bool {
		for len(peer.Packets()) > 0 {
			if p := <-peer.Packets(); p.Multicast == multicast {
				return p.Source == e.LinkLocal && p.Ifindex == peer.Ifindex && !p.OffLink && bytes.Equal(p.Data, data)
			}
		}
		// Until the radios have peered, a send may fail.
		if multicast {
			_ = e.Multicast(e.Ifindex, data)
		} else {
			_ = e.Unicast(e.Ifindex, peer.LinkLocal, peer.MAC, data)
		}
		return false
	})
}

func TestOnKernel(t *testing.T) {
	for name, prepare := range map[string]func(*guest.Router){
		"plain":      func(*guest.Router) {},
		"batman-adv": (*guest.Router).Batman,
		"batman-adv without IPv6": func(r *guest.Router) {
			r.Run("sysctl", "-w", "net.ipv6.conf.m0.disable_ipv6=1")
			r.Batman()
		},
		"bridge port": func(r *guest.Router) {
			r.Run("ip", "link", "add", "br0", "up", "type", "bridge")
			r.Run("ip", "link", "set", "m0", "master", "br0")
		},
		"no neighbour discovery": func(r *guest.Router) {
			r.Run("nft", "add table ip6 t; add chain ip6 t c { type filter hook input priority 0; }; add rule ip6 t c meta l4proto 58 drop")
		},
	} {
		t.Run(name, func(t *testing.T) {
			line := guest.New(t).Line(2, 2412)
			prepare(line[0])
			a, b := &end{router: line[0]}, &end{router: line[1]}
			exchange := func() {
				a.sync(t)
				b.sync(t)
				for _, multicast := range []bool{true, false} {
					a.reaches(t, b, multicast)
					b.reaches(t, a, multicast)
				}
			}
			exchange()
			defer a.Close()
			defer b.Close()

			recreated := line[1].Radios[0]
			recreated.IW("del")
			recreated.Create("mp")
			recreated.Join(2412, "HT20")
			exchange()

			if err := b.Multicast(b.Ifindex, make([]byte, transport.MaxPayload+1)); !errors.Is(err, transport.ErrTooLarge) {
				t.Errorf("sending too much: %v", err)
			}
			if err := b.Unicast(1, netip.MustParseAddr("fe80::1"), radio.MAC{}, nil); !errors.Is(err, transport.ErrNoRadio) {
				t.Errorf("sending on the loopback interface: %v", err)
			}
		})
	}
}
