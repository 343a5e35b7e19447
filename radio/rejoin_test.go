package radio_test

import (
	"os"
	"strings"
	"testing"
	"time"

	"github.com/dfrca/dfrca/radio"
	"github.com/dfrca/dfrca/radio/radiotest"
)

var noSwitching = radiotest.Faults{RefuseSwitch: true}

// failsWith expects a retune to channel 6 to fail with some words in its error.
func (r *router) failsWith(words string) {
	r.t.Helper()
	if _, err := r.Retune(r.t.Context(), r.radio().Ifindex, ch6); err == nil || !strings.Contains(err.Error(), words) {
		r.t.Fatalf("Retune() = %v; want an error with %q", err, words)
	}
}

func (r *router) isIntact() {
	r.t.Helper()
	if !r.intact() {
		r.t.Error("settings were lost")
	}
}

func TestMeshID(t *testing.T) {
	onFake(t, "a former peer has no say", func(_ *testing.T, b *fakeBench) {
		a, fake, _ := b.pair(radiotest.Config{})
		former, other := b.addConfig(radiotest.Config{})
		a.meets(former)
		other.Join("other")
		fake.Inject(noSwitching)
		a.retune(ch6, radio.Rejoined)
		a.isIntact()
	})
	onFake(t, "peers that disagree are not believed", func(_ *testing.T, b *fakeBench) {
		a, fake, _ := b.pair(radiotest.Config{})
		stale, other := b.addConfig(radiotest.Config{})
		a.meets(stale)
		other.SetChannel(ch11) // so that its leaving goes unheard
		other.Join("other")
		fake.Inject(noSwitching)
		a.failsWith("disagree")
		a.isOn(ch1)
		a.isIntact()
	})
	onFake(t, "a known one is kept, with no scan", func(t *testing.T, b *fakeBench) {
		a, fake, peer := b.pair(radiotest.Config{})
		fake.Inject(noSwitching)
		a.retune(ch6, radio.Rejoined)
		start := time.Now()
		if a.retune(ch1, radio.Rejoined); time.Since(start) > 0 {
			t.Errorf("the rejoin took %v, so it scanned", time.Since(start))
		}
		a.meets(peer)
		b.routers[1].Radios()[0].Join("other")
		if found, err := a.Scan(t.Context(), fake.Ifindex(), primaries(1)); err != nil || len(found) > 0 {
			t.Errorf("Scan() = %+v, %v; want nothing of another mesh", found, err)
		}
		a.retune(ch6, radio.Rejoined)
		a.isIntact()
	})
	onFake(t, "a join from outside makes it unknown", func(_ *testing.T, b *fakeBench) {
		a, fake, _ := b.pair(radiotest.Config{})
		fake.Inject(noSwitching)
		a.retune(ch11, radio.Rejoined)
		fake.Join("other")
		time.Sleep(time.Second)
		a.failsWith("which network")
		peer, _ := b.addConfig(radiotest.Config{Network: "other"})
		a.meets(peer)
		a.retune(ch6, radio.Rejoined)
		a.isIntact()
	})
	onFake(t, "an MT7981 scans for it when off the air", func(_ *testing.T, b *fakeBench) {
		a, fake, peer := b.pair(radiotest.Config{Driver: "mt798x-wmac"})
		fake.Inject(noSwitching)
		a.failsWith("which network")
		fake.Leave()
		a.retune(ch1, radio.Rejoined)
		a.meets(peer)
		a.isIntact()
	})
}

func TestAccessPointIsNotSentAlone(t *testing.T) {
	onFake(t, "the mesh id is learnt first", func(t *testing.T, b *fakeBench) {
		a, fake, _ := b.pair(radiotest.Config{AccessPoint: radiotest.Socket})
		a.retune(ch6, radio.Switched)
		b.routers[1].Radios()[0].Leave()
		fake.Inject(noSwitching)
		a.retune(ch11, radio.Rejoined)
		if got := fake.AccessPointChannel(); got != ch11 {
			t.Errorf("the access point is on %v", got)
		}
	})
	onFake(t, "a refusal with no mesh id pins the radio", func(_ *testing.T, b *fakeBench) {
		a, fake := b.addConfig(radiotest.Config{AccessPoint: radiotest.Socket, Driver: "mt798x-wmac"})
		a.retune(ch11, radio.Switched)
		fake.Inject(noSwitching)
		a.failsWith("which network")
		a.refuses(ch6, radio.ErrPinned)
	})
}

func TestAccessPointCannotStrandTheMesh(t *testing.T) {
	onFake(t, "hostapd will not go back", func(t *testing.T, b *fakeBench) {
		b.options.JournalDir = t.TempDir()
		a, fake, _ := b.pair(radiotest.Config{AccessPoint: radiotest.Socket})
		fake.Inject(radiotest.Faults{RefuseSwitch: true, RefuseJoin: primaries(1, 6), RefuseAccessPoint: primaries(1)})
		a.failsWith("off the air")
		fake.Inject(radiotest.Faults{RefuseAccessPoint: primaries(1)})
		next := b.open(fake)
		if err := next.Resume(t.Context()); err == nil || !strings.Contains(err.Error(), "with its access point") {
			t.Errorf("Resume() = %v; want to be told where the radio is", err)
		}
		next.isOn(ch6)
		next.isIntact()
	})
	onFake(t, "its interface goes while the mesh is off the air", func(_ *testing.T, b *fakeBench) {
		a, fake, _ := b.pair(radiotest.Config{AccessPoint: radiotest.Socket})
		fake.Inject(radiotest.Faults{RefuseSwitch: true, LoseAccessPoint: true})
		a.retune(ch6, radio.Rejoined)
		a.isIntact()
	})
	onFake(t, "hostapd cannot be reached", func(_ *testing.T, b *fakeBench) {
		a, fake, peer := b.pair(radiotest.Config{AccessPoint: radiotest.Unreachable})
		fake.Leave()
		a.retune(ch1, radio.Rejoined)
		a.meets(peer)
		a.refuses(ch6, radio.ErrPinned)
	})
}

func TestSlowSupplicantKeepsMeshParameters(t *testing.T) {
	for name, restart := range map[string]bool{"in this process": false, "in the next": true} {
		onFake(t, name, func(t *testing.T, b *fakeBench) {
			b.options.JournalDir = t.TempDir()
			a, fake, _ := b.pair(radiotest.Config{Supplicant: radiotest.Socket})
			fake.Inject(radiotest.Faults{RefuseSwitch: true, DelayJoin: 13 * time.Second})
			a.failsWith("off the air")
			time.Sleep(time.Minute)
			if restart {
				a = b.open(fake)
				if err := a.Resume(t.Context()); err != nil {
					t.Error(err)
				}
			}
			a.isOn(ch1)
			a.isIntact()
			if left, _ := os.ReadDir(b.options.JournalDir); len(left) > 0 {
				t.Errorf("left in the journal: %v", left)
			}
		})
	}
}

func TestResumeLeavesThisProcessAlone(t *testing.T) {
	onFake(t, "in the middle of a rejoin", func(t *testing.T, b *fakeBench) {
		b.options.JournalDir = t.TempDir()
		a, fake, _ := b.pair(radiotest.Config{Supplicant: radiotest.Socket})
		fake.Inject(radiotest.Faults{RefuseSwitch: true, DelayJoin: time.Second})
		resumed := make(chan error, 1)
		time.AfterFunc(time.Second/2, func() { resumed <- a.Resume(t.Context()) })
		a.retune(ch6, radio.Rejoined)
		if err := <-resumed; err != nil {
			t.Error(err)
		}
		a.isOn(ch6)
	})
}
