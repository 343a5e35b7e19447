//go:build lab

package trial

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/test/lab/guest"
)

// setUp equips a pair of routers, and returns a check for after their move.
type setUp func(t *testing.T, a, b *guest.Router) (check func())

// Each pair of routers has one radio apiece, on a channel that the config rules out.
// So dfrcad must move both, whatever else is on them. The pairs run side by side.
func TestSetUps(t *testing.T) {
	guest.SkipIfShort(t)
	const config = "channels = [6, 11, 149]"
	setUps := []struct {
		name  string
		equip setUp
	}{{"SAE", sae}, {"access point", accessPoint}, {"IBSS", ibss}, {"80 MHz", wide}, {"bridge", bridged}}
	lab := guest.New(t)
	var pairs [][]*guest.Router
	var checks []func()
	for i, s := range setUps {
		pair := []*guest.Router{lab.Router(fmt.Sprint("a", i), 1<<i), lab.Router(fmt.Sprint("b", i), 1<<i)}
		pairs, checks = append(pairs, pair), append(checks, s.equip(t, pair[0], pair[1]))
	}
	for _, pair := range pairs {
		startAll(pair, config)
	}
	for i, pair := range pairs {
		guest.Eventually(t, 2*time.Minute, setUps[i].name+" has moved", func() bool {
			on := channels(pair...)
			return on[0] == on[1] && slices.Contains([]spectrum.MHz{2437, 2462, 5745}, on[0]) &&
				status(t, pair[0]).Change == nil && status(t, pair[1]).Change == nil && slices.Equal(on, channels(pair...))
		})
		t.Logf("%s:\n%s", setUps[i].name, ctl(pair[0], "history"))
		checks[i]()
	}
}

func linked(t *testing.T, a, b *guest.Router) {
	t.Helper()
	guest.Eventually(t, 20*time.Second, a.Name+" reaches "+b.Name, func() bool { return len(link(a, b)) > 0 })
}

func sae(t *testing.T, a, b *guest.Router) func() {
	a.AddRadio("mp").SAE(2412)
	b.AddRadio("mp").SAE(2412)
	linked(t, a, b)
	return func() {
		linked(t, a, b)
		radio := a.Radios[0]
		if s := radio.WPA("status"); !strings.Contains(s, fmt.Sprint("freq=", radio.Channel().Primary)) {
			t.Errorf("wpa_supplicant disagrees:\n%s", s)
		}
		if s := strings.Join(strings.Fields(radio.IW("station dump")), " "); !strings.Contains(s, "MFP: yes") {
			t.Errorf("the peering is not protected: %s", s)
		}
	}
}

func accessPoint(t *testing.T, a, b *guest.Router) func() {
	radio := a.AddRadio("mp")
	ap := radio.AccessPoint(2412, true)
	radio.Join(2412, "HT20")
	b.AddRadio("mp").Join(2412, "HT20")
	client, supplicant, address := ap.Client("client")
	return func() {
		linked(t, a, b)
		guest.Eventually(t, 10*time.Second, "the client reaches its access point", func() bool { return client.Reaches(address) })
		if ap.Channel() != radio.Channel() || strings.Contains(supplicant.Output(), "DISCONNECTED") {
			t.Errorf("the access point is on %v, and its client logs:\n%s", ap.Channel(), supplicant.Output())
		}
	}
}

func ibss(t *testing.T, a, b *guest.Router) func() {
	for _, r := range []*guest.Router{a, b} {
		r.AddRadio("ibss").IW("ibss join lab 2412 HT20 fixed-freq 02:ca:fe:ca:fe:01")
	}
	linked(t, a, b)
	return func() { linked(t, a, b) }
}

func wide(t *testing.T, a, b *guest.Router) func() {
	a.AddRadio("mp").Join(5180, "80MHz")
	b.AddRadio("mp").Join(5180, "80MHz")
	return func() {
		if linked(t, a, b); a.Radios[0].Channel() != spectrum.Fit(5745, 80) {
			t.Errorf("the radio is on %v", a.Radios[0].Channel())
		}
	}
}

func bridged(t *testing.T, a, b *guest.Router) func() {
	for _, r := range []*guest.Router{a, b} {
		radio := r.AddRadio("mp")
		radio.Join(2412, "HT20")
		r.Run("ip", "link", "add", "br0", "up", "type", "bridge", "stp_state", "1", "forward_delay", "200") // without STP it would stay
		r.Run("ip", "link", "set", radio.Name, "master", "br0")
		r.Run("ip", "addr", "flush", "dev", radio.Name)
		r.Run("ip", "addr", "add", r.IPv4.String()+"/16", "dev", "br0")
	}
	return func() {
		guest.Eventually(t, 20*time.Second, "the bridges reach each other", func() bool { return a.Reaches(b.IPv4) })
	}
}
