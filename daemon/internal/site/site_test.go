package site

import (
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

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

func TestWidthsFollowTheConfigAndTheRules(t *testing.T) {
	limits := []radio.Limit{{Primary: 5180, Widest: 80, Power: 23}, {Primary: 5745, Widest: 80, WidestOutdoors: 40, Power: 14}}
	outdoors := spectrum.Spans{{First: 5745, Last: 5745, Widest: 40, Power: 14}}
	for _, c := range []struct {
		config    string
		resizable bool
		lag       time.Duration // of an access point
		want      spectrum.MHz
	}{
		{"", true, 0, 20},
		{"", false, 0, 0},
		{"", true, time.Second, 0},
		{"narrow_beside_ap = true", true, time.Second, 20},
		{"min_width_mhz = 40", true, 0, 40},
		{"min_width_mhz = 40\n[[radio]]\ninterface = \"m*\"\nmin_width_mhz = \"VHT80\"", true, 0, 80},
		{"narrow_beside_ap = true\n[[radio]]\ninterface = \"m*\"\nnarrow_beside_ap = false", true, time.Second, 0},
	} {
		path := filepath.Join(t.TempDir(), "config")
		if err := os.WriteFile(path, []byte("key_file = \"key\"\n"+c.config), 0o600); err != nil {
			t.Fatal(err)
		}
		chosen, err := config.Load(path)
		if err != nil {
			t.Fatal(err)
		}
		got := ChannelsOf(radio.Radio{Name: "mesh0", Limits: limits, Resizable: c.resizable, Lag: c.lag}, chosen, 5745)
		if got.Narrowest != c.want || !slices.Equal(got.Spans, outdoors) {
			t.Errorf("%+v: got %+v", c, got)
		}
	}
}
