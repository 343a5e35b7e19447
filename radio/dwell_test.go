package radio_test

import (
	"math"
	"testing"
	"time"

	"github.com/dfrca/dfrca/radio/radiotest"
)

func TestDwell(t *testing.T) {
	for name, counts := range map[string]bool{"with counters": true, "without": false} {
		onFake(t, name, func(t *testing.T, b *fakeBench) {
			a, fake, _ := b.pair(radiotest.Config{Survey: counts})
			b.world.SetForeign(radiotest.Foreign{SSID: "café", Primary: ch6.Primary, Busy: 0.4, BSSLoad: true}, radiotest.Foreign{Primary: ch11.Primary})
			got, err := a.Dwell(t.Context(), fake.Ifindex(), ch6.Primary)
			if err != nil || len(got.Networks) != 1 || got.Networks[0].Name != "café" || math.Abs(got.Networks[0].Load-0.4) > 0.01 {
				t.Fatalf("Dwell() = %+v, %v", got, err)
			}
			if (got.Active > 0) != counts || got.Busy != got.Active*4/10 {
				t.Errorf("%v of %v were busy", got.Busy, got.Active)
			}
		})
	}
	onFake(t, "takes no peer for another network", func(t *testing.T, b *fakeBench) {
		a, fake, _ := b.pair(radiotest.Config{})
		if got, err := a.Dwell(t.Context(), fake.Ifindex(), ch1.Primary); err != nil || len(got.Networks) > 0 || len(got.Sightings) != 1 {
			t.Errorf("Dwell() = %+v, %v", got, err)
		}
	})
	onFake(t, "is cut short on a slow driver", func(t *testing.T, b *fakeBench) {
		a, fake, peer := b.pair(radiotest.Config{})
		fake.Inject(radiotest.Faults{SlowScan: time.Second})
		start := time.Now()
		_, err := a.Dwell(t.Context(), fake.Ifindex(), ch6.Primary)
		if took := time.Since(start); err != nil || took > 150*time.Millisecond || !a.talks(peer.outside) {
			t.Errorf("Dwell() = %v, after %v", err, took)
		}
	})
}
