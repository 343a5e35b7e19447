package radio_test

import (
	"errors"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/radio"
	"github.com/dfrca/dfrca/radio/radiotest"
)

var (
	ch100, ch104, ch124 = spectrum.Fit(5500, 20), spectrum.Fit(5520, 20), spectrum.Fit(5620, 20)
	etsi, fcc           = radiotest.Detection{Widest: 80}, radiotest.Detection{Widest: 80, Lapses: true}
)

// owners are the programs that may run a radio that meets radar.
var owners = map[string]radiotest.Config{
	"kernel": {}, "wpa_supplicant": {Supplicant: radiotest.Socket}, "hostapd": {AccessPoint: radiotest.Socket},
	"both": {Supplicant: radiotest.Socket, AccessPoint: radiotest.Socket},
}

// detecting returns a router that detects radar, has checked its home channel, and knows its mesh id.
func (b *fakeBench) detecting(d radiotest.Detection, config radiotest.Config, home spectrum.Channel, checked ...spectrum.MHz) (*router, *radiotest.Radio) {
	config.Channel = home
	var fakes []*radiotest.Radio
	for range 2 {
		r := b.world.AddRouter("router")
		r.Detect(d, append(checked, home.Parts()...)...)
		fakes = append(fakes, r.AddRadio(config))
	}
	b.world.Connect(fakes[0].Router(), fakes[1].Router(), -60)
	a := b.open(fakes[0])
	a.meets(b.open(fakes[1]))
	eventually(b.t, "a beacon names the mesh", func() bool {
		_, err := a.Scan(b.t.Context(), fakes[0].Ifindex(), []spectrum.MHz{home.Primary})
		return err == nil && !a.radio().Unidentified
	})
	return a, fakes[0]
}

func (r *router) servesOn(fake *radiotest.Radio, config radiotest.Config, c spectrum.Channel) {
	r.t.Helper()
	r.isOn(c)
	if got := fake.AccessPointChannel(); config.AccessPoint != radiotest.None && got != c || c.Primary != 0 && !fake.Intact() {
		r.t.Errorf("the access point is on %v; the settings are intact: %v", got, fake.Intact())
	}
}

func TestChannelIsCheckedBeforeTheRadioSends(t *testing.T) {
	for name, config := range owners {
		for to, needs := range map[spectrum.Channel]time.Duration{ch100: time.Minute, ch124: 10 * time.Minute} {
			onFake(t, name+" "+to.String(), func(t *testing.T, b *fakeBench) {
				a, fake := b.detecting(etsi, config, ch36)
				a.retune(to, radio.Rejoined)
				a.servesOn(fake, config, to)
				if got := fake.Listened(); got < needs || got > needs+time.Minute {
					t.Errorf("it has listened for %v", got)
				}
			})
		}
	}
}

func TestAnotherRadiosCheckEndsOurs(t *testing.T) {
	onFake(t, "on the same channel", func(t *testing.T, b *fakeBench) {
		r := b.world.AddRouter("router")
		r.Detect(etsi)
		config := radiotest.Config{Channel: ch36, Supplicant: radiotest.Socket}
		fakes := []*radiotest.Radio{r.AddRadio(config), r.AddRadio(config)}
		a, start := b.open(fakes[0]), time.Now()
		var retunes sync.WaitGroup
		for _, fake := range fakes {
			retunes.Go(func() {
				if _, err := a.Retune(t.Context(), fake.Ifindex(), ch100); err != nil || time.Since(start) > 62*time.Second {
					t.Errorf("Retune() = %v, after %v", err, time.Since(start))
				}
			})
			time.Sleep(5 * time.Second)
		}
		retunes.Wait()
	})
}

func TestCheckLastsOnlyInEurope(t *testing.T) {
	for d, checks := range map[radiotest.Detection]time.Duration{etsi: 1, fcc: 2} {
		onFake(t, "there and back", func(t *testing.T, b *fakeBench) {
			a, fake := b.detecting(d, radiotest.Config{}, ch36)
			for _, to := range []spectrum.Channel{ch100, ch36, ch100} {
				if _, err := a.Retune(t.Context(), fake.Ifindex(), to); err != nil {
					t.Fatal(err)
				}
				time.Sleep(time.Minute)
			}
			if got := a.radio().DFS; fake.Listened() != checks*time.Minute || got.Lapses != d.Lapses || !slices.Equal(got.Checked, primaries(100)) {
				t.Errorf("%+v: it has listened for %v, and has %+v", d, fake.Listened(), got)
			}
		})
	}
}

func TestRadioKeepsOffChannelsWhereItCannotDetectRadar(t *testing.T) {
	for _, widest := range []spectrum.MHz{0, 40} {
		onFake(t, "at 80 MHz", func(t *testing.T, b *fakeBench) {
			a, _ := b.detecting(radiotest.Detection{Widest: widest}, radiotest.Config{}, spectrum.Fit(5180, 80))
			if a.refuses(spectrum.Fit(5500, 80), radio.ErrForbidden); len(a.radio().DFS.Primaries) > 0 {
				t.Errorf("it detects up to %d MHz, and has %+v", widest, a.radio().DFS)
			}
		})
	}
}

func TestRadarDuringACheckSendsTheRadioBack(t *testing.T) {
	for name, config := range owners {
		onFake(t, name, func(t *testing.T, b *fakeBench) {
			a, fake := b.detecting(etsi, config, ch36)
			time.AfterFunc(30*time.Second, fake.Radar)
			if _, err := a.Retune(t.Context(), fake.Ifindex(), ch100); err == nil {
				t.Error("the check has passed")
			}
			a.servesOn(fake, config, ch36)
			a.refuses(ch100, radio.ErrForbidden)
		})
	}
}

func TestEvacuate(t *testing.T) {
	for name, config := range owners {
		for to, within := range map[spectrum.Channel]time.Duration{ch36: 3 * time.Second, ch104: 3 * time.Second, ch52: 65 * time.Second, {}: 3 * time.Second} {
			onFake(t, name+" "+to.String(), func(t *testing.T, b *fakeBench) {
				a, fake := b.detecting(etsi, config, ch100, ch104.Primary)
				a.notices("the radar", fake.Radar, func(r radio.Radio) bool { return slices.Equal(r.DFS.Struck, primaries(100)) })
				start := time.Now()
				if _, err := a.Evacuate(t.Context(), fake.Ifindex(), to); err != nil || time.Since(start) > within {
					t.Errorf("Evacuate() = %v, after %v", err, time.Since(start))
				}
				a.servesOn(fake, config, to)
				a.refuses(ch100, radio.ErrForbidden)
				time.Sleep(31 * time.Minute)
				a.retune(ch100, radio.Rejoined)
				a.servesOn(fake, config, ch100)
			})
		}
	}
	onFake(t, "to a forbidden channel", func(t *testing.T, b *fakeBench) {
		a, fake := b.detecting(etsi, radiotest.Config{}, ch100)
		fake.Router().Forbid(ch36.Primary)
		time.Sleep(time.Second)
		if _, err := a.Evacuate(t.Context(), fake.Ifindex(), ch36); !errors.Is(err, radio.ErrForbidden) {
			t.Errorf("Evacuate() = %v", err)
		}
		a.isOn(spectrum.Channel{})
	})
}

func TestBackgroundCheckKeepsTheRadioOnTheAir(t *testing.T) {
	for d, works := range map[radiotest.Detection]bool{{Widest: 80, Background: true}: true, etsi: false, {Widest: 80, Background: true, Lapses: true}: false} {
		onFake(t, "on channel 100", func(t *testing.T, b *fakeBench) {
			a, fake := b.detecting(d, radiotest.Config{}, ch36)
			weather, err := a.CheckInBackground(fake.Ifindex(), ch124.Primary), a.CheckInBackground(fake.Ifindex(), ch100.Primary)
			time.Sleep(62 * time.Second)
			if a.isOn(ch36); weather == nil || (err == nil) != works || slices.Contains(a.radio().DFS.Checked, ch100.Primary) != works {
				t.Errorf("%+v: got %v, and for weather radar %v", d, err, weather)
			}
		})
	}
}

func TestAccessPointsChannelMustBeLegalToo(t *testing.T) {
	onFake(t, "when it is wider than the mesh", func(_ *testing.T, b *fakeBench) {
		a, fake, _ := b.pair(radiotest.Config{Channel: spectrum.Fit(5180, 80), AccessPoint: radiotest.Socket})
		fake.SetChannel(ch36)
		a.notices("the new rules", func() { fake.Router().Forbid(5805) }, func(r radio.Radio) bool { return slices.Equal(r.Allowed, primaries(36, 40, 44, 48)) })
		a.refuses(spectrum.Fit(5745, 20), radio.ErrForbidden)
	})
}

func TestEvacuationKeepsThePeeringsWhereItCan(t *testing.T) {
	for to, want := range map[spectrum.Channel]radio.Method{
		ch36: radio.Switched, ch104: radio.Switched, ch52: radio.Rejoined, spectrum.Fit(5180, 40): radio.Rejoined,
	} {
		onFake(t, to.String(), func(t *testing.T, b *fakeBench) {
			a, fake := b.detecting(etsi, radiotest.Config{}, ch100, ch104.Primary)
			a.notices("the radar", fake.Radar, func(r radio.Radio) bool { return len(r.DFS.Struck) > 0 })
			if got, err := a.Evacuate(t.Context(), fake.Ifindex(), to); err != nil || got != want {
				t.Errorf("Evacuate() = %q, %v; want %q", got, err, want)
			}
			a.isOn(to)
		})
	}
}

func TestRadioWidensOnlyOntoCheckedChannels(t *testing.T) {
	onFake(t, "from 20 MHz", func(t *testing.T, b *fakeBench) {
		a, _ := b.detecting(etsi, radiotest.Config{}, ch100, ch104.Primary)
		widest := map[spectrum.MHz]spectrum.MHz{}
		for _, limit := range a.radio().DFS.Limits {
			widest[limit.Primary] = limit.Widest
		}
		for c, want := range map[spectrum.Channel]spectrum.MHz{ch36: 80, ch100: 40, ch52: 20} {
			if got := widest[c.Primary]; got != want {
				t.Errorf("on channel %v it may be %d MHz wide, want %d", c, got, want)
			}
		}
	})
}

func TestCheckCoversAWiderAccessPoint(t *testing.T) {
	onFake(t, "at 80 MHz", func(t *testing.T, b *fakeBench) {
		a, fake := b.detecting(etsi, radiotest.Config{AccessPoint: radiotest.Socket}, spectrum.Fit(5180, 80))
		a.notices("the narrow mesh", func() { fake.SetChannel(ch36) }, func(r radio.Radio) bool { return r.Channel == ch36 })
		a.retune(ch100, radio.Rejoined)
		if got := a.radio().DFS.Checked; !slices.Equal(got, primaries(100, 104, 108, 112)) || fake.AccessPointChannel() != spectrum.Fit(5500, 80) {
			t.Errorf("it has checked %v, and the access point is on %v", got, fake.AccessPointChannel())
		}
	})
}

func TestEvacuationEndsACheck(t *testing.T) {
	onFake(t, "at once", func(t *testing.T, b *fakeBench) {
		a, fake := b.detecting(etsi, radiotest.Config{}, ch36)
		var checking sync.WaitGroup
		checking.Go(func() {
			if _, err := a.Retune(t.Context(), fake.Ifindex(), ch100); !errors.Is(err, radio.ErrBusy) {
				t.Errorf("Retune() = %v", err)
			}
		})
		time.Sleep(10 * time.Second)
		if _, err := a.Evacuate(t.Context(), fake.Ifindex(), ch40); err != nil {
			t.Error(err)
		}
		checking.Wait()
		a.isOn(ch40)
	})
}

func TestRadioLeavesRadarEvenIfItsSupplicantHangs(t *testing.T) {
	onFake(t, "within 10 s", func(t *testing.T, b *fakeBench) {
		b.options.Warn = func(error) {}
		a, fake := b.detecting(etsi, radiotest.Config{Supplicant: radiotest.Socket}, ch100)
		fake.Inject(radiotest.Faults{Silent: true})
		start := time.Now()
		if _, err := a.Evacuate(t.Context(), fake.Ifindex(), spectrum.Channel{}); err != nil || fake.Channel().Primary != 0 || time.Since(start) > 10*time.Second {
			t.Errorf("Evacuate() = %v; after %v the radio is on %v", err, time.Since(start), fake.Channel())
		}
	})
}
