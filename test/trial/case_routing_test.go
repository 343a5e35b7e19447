//go:build lab

package trial

import (
	"slices"
	"strings"
	"testing"

	"github.com/dfrca/dfrca/test/lab/guest"
)

// With 802.11s forwarding left on, every router looks one hop away to batman-adv.
func TestCaseBatmanWithForwarding(t *testing.T) {
	c := newCase(t)
	line := c.Line(4, 2412, 5180)
	for _, r := range line {
		enableForwarding(r)
		makeRoomForBatman(r)
		r.Batman()
	}
	c.planUnderTraffic(line)
}

// The radios under batman-adv need no address, so operators switch IPv6 off there.
func TestCaseBatmanWithoutIPv6(t *testing.T) {
	c := newCase(t)
	line := c.Line(4, 2412, 5180)
	for _, r := range line {
		for _, radio := range r.Radios {
			radio.DisableIPv6()
			radio.IW("set mesh_param mesh_nolearn=1")
		}
		makeRoomForBatman(r)
		r.Batman()
	}
	home := channels(line...)
	c.planUnderTraffic(line)
	c.wantPlan(!slices.Equal(channels(line...), home), line)
	for _, r := range line {
		for _, radio := range r.Radios {
			if got := strings.TrimSpace(radio.IW("get mesh_param mesh_nolearn")); got != "1" {
				t.Errorf("%s %s has mesh_nolearn %s", r.Name, radio.Name, got)
			}
		}
	}
}

func makeRoomForBatman(r *guest.Router) {
	for _, radio := range r.Radios {
		r.Run("ip", "link", "set", radio.Name, "mtu", "1560")
	}
}

// LibreMesh runs babeld on an 802.1ad VLAN above each radio.
func TestCaseBabeldOnVLAN(t *testing.T) {
	c := newCase(t)
	line := c.Line(4, 2412, 5180)
	for _, r := range line {
		var vlans []string
		for _, radio := range r.Radios {
			vlan := radio.Name + "_17"
			r.Run("ip", "link", "add", "link", radio.Name, "name", vlan, "up", "type", "vlan", "proto", "802.1ad", "id", "17")
			vlans = append(vlans, vlan)
		}
		r.BabeldOn(vlans, "default type wireless")
	}
	c.planUnderTraffic(line)
	c.wantPlan(spread(line) >= 3, line)
}

// Static routes never follow a flow to another pair. But the two links use different
// radios of the middle router, so one can leave the common channel with both its ends.
func TestCaseStaticRoutes(t *testing.T) {
	c := newCase(t)
	line := c.Line(3, 2412, 2412)
	route := func(from, via *guest.Radio, to ...*guest.Router) {
		for _, r := range to {
			from.Router.Run("ip", "route", "add", r.IPv6.String(), "via", via.LinkLocal().String(), "dev", from.Name)
		}
	}
	for i, r := range line {
		r.Run("ip", "addr", "add", r.IPv6.String(), "dev", "lo")
		if i > 0 {
			near, far := line[i-1].Radios[i-1], r.Radios[i-1]
			route(near, far, line[i:]...)
			route(far, near, line[:i]...)
		}
	}
	c.planUnderTraffic(line)
	middle := channels(line[1])
	c.wantPlan(middle[0] != middle[1], line)
}
