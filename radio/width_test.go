package radio_test

import (
	"slices"
	"testing"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/radio"
	"github.com/dfrca/dfrca/radio/radiotest"
)

func init() {
	contract["a radio narrows and widens by a rejoin, and keeps its wide peer"] = func(t *testing.T, b bench) {
		wide := spectrum.Fit(5180, 80)
		a, peer := b.add(mesh(wide)), b.add(mesh(wide))
		a.meets(peer)
		limits := a.radio().Limits
		if i := slices.IndexFunc(limits, func(l radio.Limit) bool { return l.Primary == 5180 }); i < 0 || limits[i].Widest != 80 || limits[i].Power < 17 {
			t.Errorf("Limits = %+v", limits)
		}
		for _, width := range []spectrum.MHz{20, 40, 80} {
			a.retune(spectrum.Fit(5180, width), radio.Rejoined)
			a.meets(peer)
		}
		if !a.intact() || !a.radio().Resizable {
			t.Error("settings were lost")
		}
	}
	contract["a radio that could not rejoin keeps its width"] = func(t *testing.T, b bench) {
		a := b.add(mesh(spectrum.Fit(5180, 80)))
		if a.refuses(ch36, radio.ErrForbidden); a.radio().Resizable {
			t.Error("it has had no peer, and yet is Resizable")
		}
	}
}

func TestSupplicantJoinsAtTheWidthThatItIsGiven(t *testing.T) {
	onFake(t, "", func(_ *testing.T, b *fakeBench) {
		a, _ := b.addConfig(radiotest.Config{Channel: spectrum.Fit(5180, 80), Supplicant: radiotest.Socket})
		visitEveryKindOfChannel(a)
	})
}

// visitEveryKindOfChannel takes a radio from 80 MHz through both halves of a block, and to
// channel 165, which lies in none. Each step changes the width.
func visitEveryKindOfChannel(a *router) {
	for _, c := range [][2]spectrum.MHz{{5200, 20}, {5200, 40}, {5240, 80}, {5240, 40}, {5240, 80}, {5825, 20}, {5785, 40}, {5220, 20}, {5180, 80}} {
		a.retune(spectrum.Fit(c[0], c[1]), radio.Rejoined)
	}
}
