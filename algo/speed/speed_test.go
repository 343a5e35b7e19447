package speed

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
)

// line has a gateway at one end, and gives each hop a pair of radios on its channel.
func line(signal float64, hops ...spectrum.Channel) *algo.Mesh {
	m := &algo.Mesh{Routers: make([]algo.Router, len(hops)+1)}
	for u, c := range hops {
		m.Links = append(m.Links, algo.Link{
			Ends: [2]int{u, u + 1}, Up: true, Radios: [2]algo.RadioIndex{algo.RadioIndex(len(m.Routers[u].Radios)), 0},
			Load: [2]algo.Load{0.1, 0.01}, Signal: signal,
		})
		for _, v := range []int{u, u + 1} {
			m.Routers[v].Radios = append(m.Routers[v].Radios, algo.Radio{Channel: c})
		}
	}
	return m
}

var (
	ch1, ch2, ch11 = spectrum.Fit(2412, 20), spectrum.Fit(2417, 20), spectrum.Fit(2462, 20)
	ch36, ch149    = spectrum.Fit(5180, 20), spectrum.Fit(5745, 20)
)

func near(got, want, share float64) bool { return math.Abs(got-want) <= share*want }

// The figures are those of ns-3 for two streams of 802.11ac.
func TestStrongLinkScalesWithItsWidth(t *testing.T) {
	for width, want := range map[spectrum.MHz]float64{20: 139, 40: 303, 80: 567} {
		if got := Predict(line(-40, spectrum.Fit(5180, width))); !near(got.Alone, want, 0.1) || got.Busy != got.Alone {
			t.Errorf("at %d MHz got %+v, want about %v", width, got.Speeds, want)
		}
	}
}

func TestLinkIsAsSlowAsItsPlainerRadioAndItsPace(t *testing.T) {
	m := line(-40, ch36)
	usual := Predict(m).Alone
	m.Routers[0].Radios[0].PHY, m.Routers[1].Radios[0].PHY = algo.PHY{Standard: algo.WiFi6, Streams: 4}, algo.PHY{Standard: algo.WiFi6, Streams: 2}
	if got := Predict(m).Alone; !near(got, 1.6*usual, 0.05) {
		t.Errorf("802.11ax gives %v, and 802.11ac %v", got, usual)
	}
	m.Routers[1].Radios[0].PHY = algo.PHY{Standard: algo.WiFi4, Streams: 1}
	m.Links[0].Measured = &algo.Measurements{Pace: 0.5}
	if got := Predict(m).Alone; !near(got, 29, 0.02) {
		t.Errorf("half of 65 Mbit/s gives %v", got)
	}
}

func TestHopsOnOneChannelShareIt(t *testing.T) {
	one := Predict(line(-60, ch36)).Alone
	same, apart := Predict(line(-60, ch36, ch36)).Downloads, Predict(line(-60, ch36, ch149)).Downloads
	if !near(same[1].Alone, one/2, 1e-6) || !near(apart[1].Alone, one, 1e-6) || apart[1].Busy < 1.5*same[1].Busy || same[0].Busy < 1.5*same[1].Busy {
		t.Errorf("one hop gives %v, two on one channel %+v, and on two %+v", one, same, apart)
	}
}

// The third hop's sender is hidden from the first's, and reaches its receiver.
func TestHiddenSenderCostsMostAndTheNextChannelIsNoEscape(t *testing.T) {
	share := func(hops ...spectrum.Channel) float32 { return New(line(-72, hops...), 1).shares[len(hops)-1] }
	heard, hidden, next, far := share(ch1, ch1), share(ch1, ch11, ch1), share(ch1, ch11, ch2), share(ch1, ch1, ch11)
	if heard != 1 || hidden <= heard || next <= hidden || far != 0 {
		t.Errorf("a rival that is heard weighs %v, a hidden one %v, on the next channel %v, and on a far one %v", heard, hidden, next, far)
	}
}

func TestOtherNetworksTakeTheirShareAtEitherEnd(t *testing.T) {
	for end := range 2 {
		m := line(-40, spectrum.Fit(5180, 40))
		quiet := Predict(m).Alone
		m.Routers[end].Radios[0].Foreign = []algo.Busy{{Frequency: 5180, Load: 0.5}, {Frequency: 5200, Load: 0.2}}
		if got := Predict(m).Alone; !near(got, 0.4*quiet, 1e-6) {
			t.Errorf("end %d: got %v of %v", end, got, quiet)
		}
	}
}

func TestAtHomeTakesTheFastestPair(t *testing.T) {
	dual := algo.Router{Radios: []algo.Radio{{Channel: ch11, Home: ch1}, {Channel: ch149, Home: spectrum.Fit(5180, 80)}}}
	m := &algo.Mesh{Routers: []algo.Router{dual, dual}, Links: []algo.Link{{Ends: [2]int{0, 1}, Up: true, Load: [2]algo.Load{0.1, 0}, Signal: -60}}}
	if home := AtHome(m); home.Channel(home.Links[0]) != spectrum.Fit(5180, 80) {
		t.Errorf("the link is on %v", home.Channel(home.Links[0]))
	}
	if m.Links[0].Deaf = spectrum.BandOf(5180); AtHome(m).Links[0].Radios != [2]algo.RadioIndex{} {
		t.Error("the link is in a band that does not reach")
	}
}

func TestTrafficInACircleHasSpeeds(t *testing.T) {
	m := line(-60, ch36, ch36, ch36)
	m.Links = append(m.Links, algo.Link{Ends: [2]int{3, 0}, Up: true, Load: [2]algo.Load{0.1, 0}})
	if p := Predict(m); len(p.Downloads) != 4 || !(p.Busy > 0 && p.Busy < p.Alone) {
		t.Errorf("got %+v", p)
	}
}

func TestRunningScoreEqualsAFreshOne(t *testing.T) {
	channels := []spectrum.Channel{ch1, ch2, ch11, ch36, spectrum.Fit(5200, 80)}
	for seed := range uint64(20) {
		rng := rand.New(rand.NewPCG(seed, 0))
		hops := slices.Repeat([]spectrum.Channel{ch1}, 6)
		m := New(line(-70, hops...), 1)
		for range 50 {
			f, c := rng.IntN(len(hops)), channels[rng.IntN(len(channels))]
			m.Set(f, m.Tuning(f, m.mesh.Links[f].Radios, c))
			if m.Score(); rng.IntN(2) == 0 {
				hops[f] = c
				m.Keep()
			}
			m.Revert()
		}
		fresh := New(m.mesh, 1)
		fresh.tuneAll(func(f int) *Tuning { return fresh.Tuning(f, m.mesh.Links[f].Radios, hops[f]) })
		if got, want := m.Score(), fresh.Score(); math.Abs(got-want) > 1e-6 {
			t.Errorf("seed %d: the moves sum to %v, and the plan scores %v", seed, got, want)
		}
	}
}

func TestFirstHopHoldsUpMostUntilACableTakesIt(t *testing.T) {
	m := line(-60, ch36, ch36, ch36)
	air := Predict(m)
	m.Links[0].Wired = true
	wired := Predict(m)
	if d := air.Downloads; d[0].Holdup <= d[1].Holdup || !near(d[0].Holdup+d[1].Holdup+d[2].Holdup, 3, 1e-6) {
		t.Errorf("over the air: %+v", d)
	}
	if d := wired.Downloads; d[0].Holdup >= air.Downloads[0].Holdup || !near(d[0].Alone, cableMbps, 1e-6) || d[2].Busy < 1.5*air.Downloads[2].Busy {
		t.Errorf("with a cable: %+v", d)
	}
}
