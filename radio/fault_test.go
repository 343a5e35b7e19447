package radio_test

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/radio"
	"github.com/dfrca/dfrca/radio/radiotest"
)

// pair returns a router, its fake radio, and a peer that it has met.
func (b *fakeBench) pair(config radiotest.Config) (*router, *radiotest.Radio, *router) {
	a, fake := b.addConfig(config)
	peer, _ := b.addConfig(config)
	a.meets(peer)
	return a, fake, peer
}

func TestRetuneDespiteTheDriver(t *testing.T) {
	for name, c := range map[string]struct {
		config radiotest.Config
		faults radiotest.Faults
		want   radio.Method
	}{
		"refused":           {faults: radiotest.Faults{RefuseSwitch: true}, want: radio.Rejoined},
		"ignored":           {faults: radiotest.Faults{IgnoreSwitch: true}, want: radio.Rejoined},
		"slow":              {faults: radiotest.Faults{DelaySwitch: 300 * time.Millisecond}, want: radio.Switched},
		"too slow":          {faults: radiotest.Faults{DelaySwitch: time.Minute}, want: radio.Rejoined},
		"out of bat0":       {radiotest.Config{Master: radio.Batman}, radiotest.Faults{RefuseSwitch: true, DropMaster: true}, radio.Rejoined},
		"supplicant":        {config: radiotest.Config{Supplicant: radiotest.Socket}, want: radio.Switched},
		"supplicant rejoin": {radiotest.Config{Supplicant: radiotest.Socket}, radiotest.Faults{RefuseSwitch: true}, radio.Rejoined},
		"hostapd":           {config: radiotest.Config{AccessPoint: radiotest.Socket}, want: radio.Switched},
		"hostapd rejoin":    {radiotest.Config{AccessPoint: radiotest.Socket}, radiotest.Faults{RefuseSwitch: true}, radio.Rejoined},
		"ubus at 40 MHz":    {config: radiotest.Config{AccessPoint: radiotest.Ubus, Channel: spectrum.Fit(2412, 40)}, want: radio.Switched},
	} {
		onFake(t, name, func(t *testing.T, b *fakeBench) {
			a, fake, peer := b.pair(c.config)
			fake.Inject(c.faults)
			home, start := a.channel(), time.Now()
			to := spectrum.Fit(2462, home.Width)
			a.retune(to, c.want)
			if took := time.Since(start); took > 3*time.Second {
				t.Errorf("took %v", took)
			}
			time.Sleep(2 * time.Minute)
			a.isOn(to)
			peer.isOn(home)
			if !a.intact() {
				t.Error("settings were lost")
			}
			if got := fake.AccessPointChannel(); c.config.AccessPoint != radiotest.None && (got != to || !a.radio().HasClients) {
				t.Errorf("the access point is on %v", got)
			}
		})
	}
}

func TestPeersThatFollowASwitch(t *testing.T) {
	onFake(t, "are told so, and can go back", func(_ *testing.T, b *fakeBench) {
		a, fake, peer := b.pair(radiotest.Config{})
		fake.Inject(radiotest.Faults{DragPeers: true})
		peer.notices("being dragged", func() { a.retune(ch6, radio.Switched) }, func(r radio.Radio) bool { return r.Channel == ch6 })
		peer.retune(ch6, radio.Stayed)
		peer.retune(ch1, radio.Switched)
		a.isOn(ch6)
	})
	onFake(t, "stay if we rejoin", func(t *testing.T, b *fakeBench) {
		a, fake, peer := b.pair(radiotest.Config{})
		fake.Inject(radiotest.Faults{DragPeers: true})
		if _, err := a.Rejoin(t.Context(), a.radio().Ifindex, ch6); err != nil {
			t.Fatal(err)
		}
		a.isOn(ch6)
		peer.isOn(ch1)
	})
}

func TestFailedRejoin(t *testing.T) {
	for name, config := range map[string]radiotest.Config{
		"kernel": {}, "IBSS": {Kind: radio.IBSS}, "supplicant": {Supplicant: radiotest.Socket}, "access point": {AccessPoint: radiotest.Socket},
	} {
		onFake(t, name+" goes back", func(t *testing.T, b *fakeBench) {
			a, fake, peer := b.pair(config)
			fake.Inject(radiotest.Faults{RefuseSwitch: true, RefuseJoin: primaries(6)})
			if _, err := a.Retune(t.Context(), fake.Ifindex(), ch6); err == nil || !strings.Contains(err.Error(), "mesh0") {
				t.Errorf("Retune() = %v; want an error that names the radio", err)
			}
			a.isOn(ch1)
			a.meets(peer)
		})
		onFake(t, name+" is resumed by the next process", func(t *testing.T, b *fakeBench) {
			b.options.JournalDir = t.TempDir()
			a, fake, peer := b.pair(config)
			fake.Inject(radiotest.Faults{RefuseSwitch: true, RefuseJoin: primaries(1, 6)})
			if _, err := a.Retune(t.Context(), fake.Ifindex(), ch6); err == nil || !strings.Contains(err.Error(), "off the air") {
				t.Fatalf("Retune() = %v", err)
			}
			if err := os.WriteFile(filepath.Join(b.options.JournalDir, "rejoin-earlier-boot"), nil, 0o600); err != nil {
				t.Fatal(err)
			}
			next := b.open(fake)
			if err := next.Resume(t.Context()); err == nil {
				t.Error("Resume() = nil, though the radio still cannot join")
			}
			fake.Inject(radiotest.Faults{})
			if err := next.Resume(t.Context()); err != nil {
				t.Fatal(err)
			}
			next.meets(peer)
			if left, _ := os.ReadDir(b.options.JournalDir); !next.intact() || len(left) > 0 {
				t.Errorf("intact: %v; left in the journal: %v", next.intact(), left)
			}
		})
	}
	onFake(t, "an unknown mesh is never left", func(t *testing.T, b *fakeBench) {
		a, fake := b.addConfig(radiotest.Config{})
		fake.Inject(radiotest.Faults{RefuseSwitch: true})
		if _, err := a.Retune(t.Context(), fake.Ifindex(), ch6); err == nil || !a.intact() {
			t.Errorf("Retune() = %v", err)
		}
	})
}

func TestPinned(t *testing.T) {
	for reason, config := range map[string]radiotest.Config{
		"DFS":            {Channel: ch52},
		"widths":         {Channel: spectrum.Fit(2412, 10)},
		"wpa_supplicant": {Supplicant: radiotest.Unreachable},
		"hostapd":        {AccessPoint: radiotest.Unreachable},
	} {
		onFake(t, reason, func(t *testing.T, b *fakeBench) {
			a, _ := b.addConfig(config)
			if r := a.radio(); !strings.Contains(r.Pinned, reason) || r.Barred {
				t.Errorf("radio = %+v", r)
			}
			a.refuses(ch40, radio.ErrPinned)
		})
	}
}

func TestShortcomings(t *testing.T) {
	onFake(t, "each has its error", func(t *testing.T, b *fakeBench) {
		a, fake := b.addConfig(radiotest.Config{Driver: "mt798x-wmac", AccessPoint: radiotest.Socket})
		_, scan := a.Scan(t.Context(), fake.Ifindex(), primaries(6))
		fake.Router().SetLack(radiotest.NoRedirects)
		redirect := a.Redirect([]radio.Redirect{{FromIfindex: fake.Ifindex(), ToIfindex: fake.Ifindex(), ToMAC: radio.MAC{2}}})
		fake.Router().SetLack(radiotest.NoPrivileges)
		privilege := a.CheckPrivileges()
		a.refuses(ch6, radio.ErrPrivilege)
		if time.Sleep(time.Second); fake.AccessPointChannel() != ch1 {
			t.Error("the access point was told to move alone")
		}
		fake.Router().SetLack(radiotest.NoWiFi)
		_, open := fake.Router().Open(radio.Options{})
		for want, got := range map[error]error{radio.ErrScanUnsafe: scan, radio.ErrNoRedirect: redirect, radio.ErrPrivilege: privilege, radio.ErrNoWiFi: open} {
			if !errors.Is(got, want) {
				t.Errorf("got %v, want %v", got, want)
			}
		}
	})
}

func TestLostEvents(t *testing.T) {
	onFake(t, "overrun and breakage", func(_ *testing.T, b *fakeBench) {
		b.options.Warn = nil
		a, fake := b.addConfig(radiotest.Config{})
		allows := func(n int) func(radio.Radio) bool { return func(r radio.Radio) bool { return len(r.Allowed) == n } }
		a.notices("rules lost to an overrun", func() { fake.Router().Overrun(func() { fake.Router().Forbid(2462) }) }, allows(10))
		a.notices("rules lost with the socket", func() { fake.Router().BreakEvents(); fake.Router().Forbid(2457) }, allows(9))
		a.notices("rules on the new socket", func() { fake.Router().Forbid(2452) }, allows(8))
	})
}

func TestCounters(t *testing.T) {
	onFake(t, "past 32 bits", func(t *testing.T, b *fakeBench) {
		a, fake, peer := b.pair(radiotest.Config{Survey: true})
		b.world.Offer(fake.Router(), b.routers[1], 40e6)
		time.Sleep(time.Hour)
		if sent := a.station(peer).TxBytes; sent < 18e9 {
			t.Errorf("sent %d", sent)
		}
		if s := a.radio().Survey; s.Active.Time < time.Hour || s.Busy.Time == 0 || !s.Busy.Known {
			t.Errorf("survey = %+v", s)
		}
	})
}

func TestRedirect(t *testing.T) {
	onFake(t, "sets replace each other", func(t *testing.T, b *fakeBench) {
		a, first := b.addConfig(radiotest.Config{})
		second := first.Router().AddRadio(radiotest.Config{Channel: ch11})
		time.Sleep(time.Second)
		x, y, z := radio.MAC{2, 1}, radio.MAC{2, 2}, radio.MAC{2, 3}
		there := radio.Redirect{FromIfindex: first.Ifindex(), FromMAC: x, ToIfindex: second.Ifindex(), ToMAC: y}
		back := radio.Redirect{FromIfindex: second.Ifindex(), FromMAC: y, ToIfindex: first.Ifindex(), ToMAC: x}
		into := radio.Redirect{FromIfindex: first.Ifindex(), FromMAC: z, ToIfindex: second.Ifindex(), ToMAC: y}
		gone := radio.Redirect{FromIfindex: 99, ToIfindex: first.Ifindex()}
		for _, step := range []struct{ give, want []radio.Redirect }{
			{[]radio.Redirect{there, gone}, []radio.Redirect{there}},
			{[]radio.Redirect{there, back, into}, []radio.Redirect{into}},
			{nil, nil},
			{[]radio.Redirect{back}, []radio.Redirect{back}},
		} {
			if err := a.Redirect(step.give); err != nil || !slices.Equal(first.Router().Redirects(), step.want) {
				t.Errorf("Redirect(%v) = %v, and installed %v", step.give, err, first.Router().Redirects())
			}
		}
		if err := a.Close(); err != nil || len(first.Router().Redirects()) > 0 {
			t.Errorf("Close() = %v, and left %v", err, first.Router().Redirects())
		}
	})
}
