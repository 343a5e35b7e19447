package radio_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/radio"
	"github.com/dfrca/dfrca/radio/radiotest"
)

func (r *router) isPinned(reason string) {
	r.t.Helper()
	if got := r.radio().Pinned; !strings.Contains(got, reason) || (got == "") != (reason == "") {
		r.t.Errorf("Pinned = %q; want %q", got, reason)
	}
}

func TestSlowDumps(t *testing.T) {
	for method, faults := range map[radio.Method]radiotest.Faults{radio.Switched: {}, radio.Rejoined: noSwitching} {
		onFake(t, "delay no "+string(method), func(t *testing.T, b *fakeBench) {
			a, fake, _ := b.pair(radiotest.Config{Survey: true})
			faults.SlowDumps = 3 * time.Second
			fake.Inject(faults)
			ifindex := a.radio().Ifindex
			done := make(chan struct{})
			go func() {
				defer close(done)
				_, _ = a.Read()
			}()
			time.Sleep(time.Second)
			start := time.Now()
			got, err := a.Retune(t.Context(), ifindex, ch6)
			s, _ := a.Latest()
			if took := time.Since(start); err != nil || got != method || took > 200*time.Millisecond || s.Radios[0].Channel != ch6 {
				t.Errorf("Retune() = %q, %v, and Latest() = %+v, after %v", got, err, s, took)
			}
			if r := s.Radios[0]; r.Survey.Active.Known || len(r.Stations) != 1 || r.Stations[0].Inactive < time.Second {
				t.Errorf("the old channel's counters pass for new: %+v", r)
			}
			<-done
		})
	}
	onFake(t, "do not start during a retune", func(t *testing.T, b *fakeBench) {
		a, fake, _ := b.pair(radiotest.Config{AccessPoint: radiotest.Socket})
		fake.Inject(radiotest.Faults{SlowDumps: 3 * time.Second})
		a.radio()
		time.Sleep(2 * time.Minute)
		done := make(chan struct{})
		go func() {
			defer close(done)
			_, _ = a.Retune(t.Context(), fake.Ifindex(), ch6)
		}()
		time.Sleep(100 * time.Millisecond)
		if start := time.Now(); !a.radio().HasClients || time.Since(start) > 0 {
			t.Errorf("Read took %v, or forgot the clients", time.Since(start))
		}
		<-done
	})
}

func TestTransmitRateOfAth10k(t *testing.T) {
	for name, c := range map[string]struct {
		driver string
		report radiotest.RateReport
		want   uint64
	}{
		"missing":                {"ath10k_pci", radiotest.NoRate, 65e6},
		"constant":               {"ath10k_pci", radiotest.LowestRate, 65e6},
		"another driver is true": {"ath9k", radiotest.LowestRate, 6e6},
	} {
		onFake(t, name, func(t *testing.T, b *fakeBench) {
			a, fake, peer := b.pair(radiotest.Config{Driver: c.driver})
			fake.Inject(radiotest.Faults{TxBitrate: c.report})
			if got := a.station(peer).TxBitrate; got != c.want {
				t.Errorf("TxBitrate = %d, want %d", got, c.want)
			}
		})
	}
}

func TestKindsOfAccessPoint(t *testing.T) {
	onFake(t, "a multi-link one pins the radio", func(_ *testing.T, b *fakeBench) {
		a, fake := b.addConfig(radiotest.Config{AccessPoint: radiotest.Socket})
		fake.SetAccessPointMode(radiotest.MultiLink)
		a.isPinned("multi-link")
		a.refuses(ch6, radio.ErrPinned)
	})
	onFake(t, "an AP_VLAN follows, and its clients count", func(t *testing.T, b *fakeBench) {
		a, fake := b.addConfig(radiotest.Config{AccessPoint: radiotest.Socket})
		fake.SetAccessPointMode(radiotest.WithVLAN)
		a.retune(ch6, radio.Switched)
		if !a.radio().HasClients || fake.AccessPointChannel() != ch6 {
			t.Errorf("radio = %+v", a.radio())
		}
	})
}

func TestOpenWrtStopsTheAccessPointWithTheSupplicant(t *testing.T) {
	openWrt := radiotest.Config{Supplicant: radiotest.Socket, AccessPoint: radiotest.Ubus}
	onFake(t, "so a driver that switches never rejoins", func(t *testing.T, b *fakeBench) {
		a, fake, _ := b.pair(openWrt)
		if _, err := a.Rejoin(t.Context(), fake.Ifindex(), ch6); err != nil || fake.AccessPointRestarts() > 0 {
			t.Errorf("Rejoin() = %v, after %d restarts", err, fake.AccessPointRestarts())
		}
	})
	onFake(t, "and one that cannot may go back, and then stays", func(t *testing.T, b *fakeBench) {
		a, fake, _ := b.pair(openWrt)
		fake.Inject(noSwitching)
		for _, c := range []spectrum.Channel{ch6, ch1} {
			a.retune(c, radio.Rejoined)
			if time.Sleep(10 * time.Second); fake.AccessPointChannel() != c {
				t.Errorf("the access point is on %v", fake.AccessPointChannel())
			}
		}
		a.isIntact()
		time.Sleep(time.Minute)
		a.isPinned("restarts")
	})
}

func TestSupplicantChoosesTheChannel(t *testing.T) {
	wide36, wide44, ch165 := spectrum.Fit(5180, 40), spectrum.Fit(5220, 40), spectrum.Fit(5825, 20)
	for name, c := range map[string]struct {
		faults           radiotest.Faults
		home, to, landed spectrum.Channel
	}{
		"another primary is undone": {radiotest.Faults{SwapPrimary: primaries(44)}, wide36, wide44, wide36},
		"another width is undone":   {radiotest.Faults{Widen: true}, ch165, ch36, ch165},
		"on the way back it stands": {radiotest.Faults{SwapPrimary: primaries(36, 44)}, wide36, wide44, spectrum.Fit(5200, 40)},
	} {
		onFake(t, name, func(t *testing.T, b *fakeBench) {
			a, fake, _ := b.pair(radiotest.Config{Supplicant: radiotest.Socket, Channel: c.home})
			c.faults.RefuseSwitch = true
			fake.Inject(c.faults)
			start := time.Now()
			_, err := a.Retune(t.Context(), fake.Ifindex(), c.to)
			if err == nil || !strings.Contains(err.Error(), "chose otherwise") || strings.Contains(err.Error(), "off the air") || time.Since(start) > time.Second {
				t.Errorf("Retune() = %v, after %v", err, time.Since(start))
			}
			a.isIntact()
			a.isOn(c.landed)
		})
	}
}

func TestMulticastRateOutlivesARejoin(t *testing.T) {
	for _, kind := range []radio.Kind{radio.Mesh, radio.IBSS} {
		onFake(t, string(kind), func(t *testing.T, b *fakeBench) {
			b.options.JournalDir = t.TempDir()
			a, fake, _ := b.pair(radiotest.Config{Kind: kind})
			a.KeepMulticastRate(a.radio().Instance, 12000)
			fake.Inject(noSwitching)
			if a.retune(ch11, radio.Rejoined); fake.MulticastRate() != 12000 {
				t.Errorf("the rate is %d", fake.MulticastRate())
			}
			fake.Inject(radiotest.Faults{RefuseSwitch: true, RefuseJoin: primaries(6, 11)})
			a.failsWith("off the air")
			fake.Inject(radiotest.Faults{})
			if err := b.open(fake).Resume(t.Context()); err != nil || fake.MulticastRate() != 12000 {
				t.Errorf("Resume() = %v, and the rate is %d", err, fake.MulticastRate())
			}
		})
	}
}

func init() {
	contract["HT40+ and HT40- do not peer"] = func(t *testing.T, b bench) {
		above, below := spectrum.Fit(2437, 40), spectrum.Channel{Primary: 2437, Centre: 2427, Width: 40}
		a, peer, other := b.add(mesh(above)), b.add(mesh(above)), b.add(mesh(below))
		a.meets(peer)
		if time.Sleep(2 * time.Second); a.station(other).Established {
			t.Error("they have peered")
		}
		other.retune(above, radio.Switched)
		a.meets(other)
	}
	contract["indoor-only channels are named"] = func(t *testing.T, b bench) {
		a := b.add(mesh(spectrum.Fit(5745, 40)))
		if got := a.radio().IndoorOnly; slices.Contains(got, 5180) || slices.Contains(got, 5745) {
			t.Errorf("in the US, IndoorOnly = %v", got)
		}
		a.notices("the German rules", a.moveToGermany, func(r radio.Radio) bool {
			return slices.Equal(r.IndoorOnly, primaries(36, 40, 44, 48, 52, 56, 60, 64)) && slices.Contains(r.Allowed, 5180)
		})
	}
	contract["a rejoin sets the multicast rate without complaint"] = func(_ *testing.T, b bench) {
		a, peer := b.add(mesh(ch1)), b.add(mesh(ch1))
		a.meets(peer)
		a.KeepMulticastRate(a.radio().Instance, 12000)
		a.leave()
		a.retune(ch1, radio.Rejoined)
	}
}

func TestNoSlowDumpStartsBeforeARetune(t *testing.T) {
	onFake(t, "", func(t *testing.T, b *fakeBench) {
		a, fake := b.addConfig(radiotest.Config{})
		fake.Inject(radiotest.Faults{SlowDumps: 3 * time.Second})
		a.radio()
		for _, expected := range []bool{true, false} {
			a.ExpectRetune(expected)
			began := time.Now()
			if a.radio(); (time.Since(began) < time.Second) != expected {
				t.Errorf("with a retune expected: %v, a reading took %v", expected, time.Since(began))
			}
		}
	})
}

func TestAth11k(t *testing.T) {
	onFake(t, "is not asked for its interface while nothing changes", func(t *testing.T, b *fakeBench) {
		a, fake, _ := b.pair(radiotest.Config{Driver: "ath11k_pci"})
		fake.Inject(radiotest.Faults{SlowInterface: 300 * time.Millisecond})
		start := time.Now()
		for range 10 {
			a.radio()
		}
		if took := time.Since(start); took > 300*time.Millisecond {
			t.Errorf("ten readings took %v", took)
		}
	})
	for driver, want := range map[string]int8{"ath11k_pci": 23, "ath10k_pci": 14} {
		onFake(t, "power on "+driver, func(t *testing.T, b *fakeBench) {
			r := b.world.AddRouter("router")
			r.LimitPower(23, 2412, 2437)
			fake := r.AddRadio(radiotest.Config{Driver: driver})
			fake.Inject(radiotest.Faults{Power: 14})
			if got := b.open(fake).radio().Limits[5]; got.Power != want {
				t.Errorf("on channel 6 it would have %+v", got)
			}
		})
	}
}
