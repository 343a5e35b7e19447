//go:build lab

package radio_test

import (
	"fmt"
	"io"
	"net"
	"testing"
	"time"

	"github.com/dfrca/dfrca/radio"
	"github.com/dfrca/dfrca/test/lab/guest"
)

func (k *kernelRadio) disableIPv6() { k.DisableIPv6() }

// addVLANs returns the name of the topmost one.
func addVLANs(r *guest.Radio, tags ...radio.VLAN) string {
	name := r.Name
	for _, tag := range tags {
		lower := name
		name = fmt.Sprint(lower, "_", tag.ID)
		r.Router.Run("ip", "link", "add", "link", lower, "name", name, "up", "type", "vlan", "proto", map[bool]string{false: "802.1Q", true: "802.1ad"}[tag.Service], "id", fmt.Sprint(tag.ID))
	}
	return name
}

// listen opens a socket in the radio's router until the test ends.
func (k *kernelRadio) listen(open func() (io.Closer, error)) {
	socket, err := within(k.Router, open)
	if err != nil {
		k.t.Fatal(err)
	}
	k.t.Cleanup(func() { socket.Close() })
}

// setStack runs the real babeld. Debian has no olsrd, so a socket that is bound as
// olsrd binds its own stands in for it.
func (k *kernelRadio) setStack(s radio.Stack) {
	if s.Forwarding {
		k.IW("set mesh_param mesh_fwding=1")
	}
	run := k.Router.Run
	for _, l := range s.Layers {
		switch name := addVLANs(k.Radio, l.VLANs...); {
		case l.Kind == radio.LayerBabel:
			k.Router.Start("babeld", "-I", "", "-S", k.Router.Dir+"/babel-state", name)
		case l.Kind == radio.LayerOLSR:
			run("ip", "addr", "add", "10.9.0.1/16", "dev", name)
			k.listen(func() (io.Closer, error) { return net.ListenPacket("udp4", "10.9.0.1:698") })
		case l.Kind == radio.LayerBatman:
			// The bridge above bat0, as Gluon and LibreMesh have it, is none on the radio.
			run("ip", "link", "add", "bat0", "up", "type", "batadv")
			run("ip", "link", "add", "br-client", "up", "type", "bridge")
			run("ip", "link", "set", "bat0", "master", "br-client")
			run("ip", "link", "set", name, "master", "bat0")
		case l.Kind == radio.LayerBridge:
			run("ip", "link", "add", "br-lan", "up", "type", "bridge", "forward_delay", "3000", "stp_state", map[bool]string{false: "0", true: "1"}[l.STP])
			run("ip", "link", "set", name, "master", "br-lan")
		case l.Upper.Kind != "":
			run("ip", "link", "add", "link", name, "name", l.Upper.Name, "up", "type", string(l.Upper.Kind))
		case len(s.Layers) > 1 && len(l.VLANs) == 0: // only a route shows it beside another layer
			run("ip", "route", "add", "fd99::/64", "via", "fe80::99", "dev", name)
		}
	}
}

func TestOLSRIsFoundByItsOtherSockets(t *testing.T) {
	for _, address := range []string{"[ff02::6d]:269", "224.0.0.109:269", "[fd00::1]:698"} {
		t.Run(address, func(t *testing.T) {
			a := newKernelBench(t).add(mesh(ch1))
			k := a.outside.(*kernelRadio)
			k.Router.Run("ip", "addr", "add", "fd00::1/64", "dev", k.Name, "nodad")
			ifi := k.Interface()
			k.listen(func() (io.Closer, error) {
				local, err := net.ResolveUDPAddr("udp", address)
				if err == nil && local.IP.IsMulticast() {
					return net.ListenMulticastUDP("udp", ifi, local)
				}
				return net.ListenPacket("udp", address)
			})
			a.finds(stack(layer(radio.LayerOLSR)))
		})
	}
}

func TestPortStateWakesTheReader(t *testing.T) {
	a := newKernelBench(t).add(mesh(ch1))
	k := a.outside.(*kernelRadio)
	a.notices("the port forwarding", func() {
		k.Router.Run("ip", "link", "add", "br-lan", "up", "type", "bridge", "forward_delay", "200", "stp_state", "1")
		k.Router.Run("ip", "link", "set", k.Name, "master", "br-lan")
	}, func(r radio.Radio) bool { return r.Stack.Layers[0].Port == radio.PortForwarding })
}

func TestWhatKeepsRedirectsOffAVLAN(t *testing.T) {
	a := newKernelBench(t).add(mesh(ch1))
	k, tagged := a.outside.(*kernelRadio), stack(layer(radio.LayerBatman, q29))
	k.setStack(tagged)
	a.finds(tagged)
	a.notices("the VLAN's own address", func() { k.Router.Run("ip", "link", "set", "m0_29", "address", "02:95:39:00:00:01") },
		func(r radio.Radio) bool { return r.Stack.NoRedirect != "" })
	a.redirectsToItself(false)
	k.Router.Run("ip", "addr", "add", "10.9.0.1/16", "dev", k.Name) // for routes that no known daemon keeps
	a.finds(stack(layer(radio.LayerUnknown), tagged.Layers[0]))
}

// Static routes and batman-adv's slow timers leave all to the redirects.
func TestRedirectsCarryVLANs(t *testing.T) {
	p := newReplan(t, 2)
	for i, router := range p.line {
		router.Run("ip", "link", "add", "bat0", "up", "type", "batadv")
		router.Run("ip", "addr", "add", router.IPv4.String()+"/16", "dev", "bat0")
		for _, r := range router.Radios {
			addVLANs(r, ad17)
			router.Run("ip", "link", "set", addVLANs(r, q29), "master", "bat0")
		}
		router.Run("ip", "addr", "add", router.IPv6.String(), "dev", "lo")
		router.Run("ip", "route", "add", p.line[1-i].IPv6.String(), "via", p.line[1-i].Radios[0].LinkLocal().String(), "dev", "m0_17")
	}
	a, b := p.line[0], p.line[1]
	eventually(t, "the routes work", func() bool { return a.Reaches(b.IPv4) && a.Reaches(b.IPv6) })
	for _, router := range p.line {
		router.Run("batctl", "orig_interval", "600000")
	}
	time.Sleep(3 * time.Second)
	p.carryOut(t.Context(), true)
	eventually(t, "the redirects work", func() bool { return a.Reaches(b.IPv4) && a.Reaches(b.IPv6) })
	if err := p.systems[0].Redirect(nil); err != nil || a.Reaches(b.IPv4) || a.Reaches(b.IPv6) {
		t.Errorf("traffic passes with no redirect: %v", err)
	}
}
