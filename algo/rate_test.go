package algo

import (
	"math"
	"testing"

	"github.com/dfrca/dfrca/algo/spectrum"
)

// The rates are those of the standards' tables, with the long guard interval.
func TestFastest(t *testing.T) {
	for _, c := range []struct {
		phy          PHY
		signal       float64
		widest, used spectrum.MHz
		mbps         float64
	}{
		{PHY{WiFi4, 1}, -40, 20, 20, 65},
		{PHY{WiFi4, 2}, -40, 40, 40, 270},
		{PHY{WiFi5, 2}, -40, 80, 80, 780},
		{PHY{WiFi6, 2}, -40, 80, 80, 1201},
		{PHY{WiFi6, 4}, -30, 160, 160, 4804},
		{PHY{WiFi5, 2}, -87, 80, 20, 13},
		{PHY{WiFi5, 2}, -99, 80, 20, 6.5},
	} {
		if got := c.phy.Fastest(c.signal, c.widest); math.Abs(got.Mbps-c.mbps) > 0.5 || got.Width != c.used {
			t.Errorf("%+v: got %+v", c, got)
		}
	}
}
