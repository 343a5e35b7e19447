package radio_test

import (
	"strings"
	"testing"
	"time"

	"github.com/dfrca/dfrca/radio"
	"github.com/dfrca/dfrca/radio/radiotest"
)

func TestSilentOwners(t *testing.T) {
	both := radiotest.Config{Supplicant: radiotest.Socket, AccessPoint: radiotest.Socket}
	onFake(t, "are kept", func(t *testing.T, b *fakeBench) {
		a, fake, _ := b.pair(both)
		a.retune(ch6, radio.Switched)
		fake.Inject(radiotest.Faults{Silent: true})
		time.Sleep(2 * time.Minute)
		if r := a.radio(); r.Owner != radio.Supplicant || r.Pinned != "" || r.Lag == 0 {
			t.Errorf("radio = %+v", r)
		}
		fake.Inject(radiotest.Faults{})
		a.retune(ch1, radio.Switched)
	})
	onFake(t, "hold up neither Read nor another radio", func(t *testing.T, b *fakeBench) {
		r := b.world.AddRouter("router")
		for range 3 {
			r.AddRadio(both).Inject(radiotest.Faults{Silent: true})
		}
		a := b.open(r.AddRadio(both))
		var snapshot radio.Snapshot
		for range 4 {
			var err error
			start := time.Now()
			if snapshot, err = a.Read(); err != nil || time.Since(start) > 500*time.Millisecond {
				t.Fatalf("Read() = %v after %v", err, time.Since(start))
			}
		}
		if silent, sound := snapshot.Radios[0], snapshot.Radios[3]; silent.Pinned == "" || sound.Pinned != "" {
			t.Errorf("the silent radio is pinned by %q, and the sound one by %q", silent.Pinned, sound.Pinned)
		}
	})
}

func TestUnreadableRadioIsPinned(t *testing.T) {
	for reason, faults := range map[string]radiotest.Faults{"stations": {FailStations: true}, "settings": {FailMeshConfig: true}} {
		onFake(t, reason, func(t *testing.T, b *fakeBench) {
			a, broken, _ := b.pair(radiotest.Config{})
			broken.Inject(faults)
			sound := broken.Router().AddRadio(radiotest.Config{})
			time.Sleep(time.Second)
			s, err := a.Read()
			if err != nil || !strings.Contains(s.Radios[0].Pinned, reason) || s.Radios[1].Pinned != "" || len(s.Radios[1].Stations) == 0 {
				t.Fatalf("Read() = %+v, %v", s, err)
			}
			if _, err := a.Retune(t.Context(), sound.Ifindex(), ch6); err != nil {
				t.Error(err)
			}
			broken.Inject(radiotest.Faults{})
			if s, err := a.Read(); err != nil || s.Radios[0].Pinned != "" {
				t.Errorf("once mended, Read() = %+v, %v", s, err)
			}
		})
	}
}
