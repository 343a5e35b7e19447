package site

import (
	"slices"
	"testing"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/internal/config"
	"github.com/dfrca/dfrca/radio"
)

func TestPlansAvoidChannelsThatPairEitherWay(t *testing.T) {
	all := []spectrum.MHz{2427, 2432, 2437, 2452, 2457} // 4, 5, 6, 9 and 10
	for _, c := range []struct {
		width, home spectrum.MHz
		want        []spectrum.MHz
	}{
		{20, 2427, all},
		{40, 2427, []spectrum.MHz{2427, 2457}},
		{40, 2437, []spectrum.MHz{2427, 2437, 2457}},
	} {
		got := ChannelsOf(radio.Radio{Channel: spectrum.Fit(2427, c.width), Allowed: all}, &config.Config{}, c.home)
		if !slices.Equal(got.Allowed, c.want) || !slices.Equal(got.Legal, all) {
			t.Errorf("%+v: got %+v", c, got)
		}
	}
}

func TestAPinnedRadioStaysOnItsIndoorChannel(t *testing.T) {
	r := radio.Radio{Channel: spectrum.Fit(5180, 20), Allowed: []spectrum.MHz{5180, 5745}, IndoorOnly: []spectrum.MHz{5180}}
	for pinned, barred := range map[string]bool{"": true, "hostapd cannot be reached": false} {
		r.Pinned = pinned
		if got := ChannelsOf(r, &config.Config{}, 5745); got.Barred != barred || !slices.Equal(got.Legal, []spectrum.MHz{5745}) {
			t.Errorf("pinned by %q: got %+v", pinned, got)
		}
	}
}
