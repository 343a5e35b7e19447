package daemon

import (
	"testing"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol"
	"github.com/dfrca/dfrca/radio"
	"github.com/dfrca/dfrca/radio/radiotest"
)

func TestTrafficPassesAfterAPeerHasRejoined(t *testing.T) {
	const pinned = "[[radio]]\ninterface = 'mesh0'\npin = true\n[[radio]]\ninterface = 'mesh1'\npin = true\n"
	for name, c := range map[string]struct {
		leave  func(*radiotest.Radio)
		away   time.Duration
		config string
		passes bool
	}{
		"at once":          {func(*radiotest.Radio) {}, 0, pinned, true},
		"after a farewell": {(*radiotest.Radio).Leave, 20 * time.Second, pinned, true},
		"unheard":          {func(r *radiotest.Radio) { r.SetChannel(spectrum.Fit(2462, 20)) }, 20 * time.Second, pinned, true},
		// An observer changes nothing, so this shows the kernel's own behaviour.
		"observed": {(*radiotest.Radio).Leave, 20 * time.Second, "mode = 'observe'\n", false},
	} {
		onLine(t, name, radiotest.Config{}, func(t *testing.T, l *line) {
			// This traffic is slow, so it would take a minute to catch up with an old window.
			from, to, radios := l.routers[2], l.routers[1], l.radios[4:]
			l.start(toml + c.config)
			time.Sleep(2 * time.Minute)
			for _, r := range radios {
				c.leave(r)
			}
			time.Sleep(c.away)
			for _, r := range radios {
				r.Join("mesh")
			}
			time.Sleep(12 * time.Second)
			before := l.world.Delivered(from, to)
			time.Sleep(3 * time.Second)
			if got := l.world.Delivered(from, to) - before; (got > 0) != c.passes {
				t.Errorf("%d bytes have passed", got)
			}

			// Each end would otherwise answer the other's removal with one of its own.
			time.Sleep(time.Minute)
			for _, d := range l.daemons {
				snapshot, err := d.system.Read()
				if err != nil {
					t.Fatal(err)
				}
				for _, s := range snapshot.Radios[0].Stations {
					if s.Connected < time.Minute {
						t.Errorf("the entry for %v is only %v old", s.MAC, s.Connected)
					}
				}
			}
		})
	}
}

// The entry of a peer that has rejoined is young, but may hold a window by the time that we remove ours.
func TestBothEndsRemoveTheirEntriesTogether(t *testing.T) {
	for name, beforeTheStart := range map[string]bool{"rejoined while we run": false, "rejoined before the start": true} {
		onLine(t, name, radiotest.Config{}, func(t *testing.T, l *line) {
			const pinned = "[[radio]]\ninterface = 'mesh*'\npin = true\n"
			if !beforeTheStart {
				l.start(toml + pinned)
			}
			time.Sleep(2*time.Minute + 500*time.Millisecond)
			l.radios[5].Join("mesh")
			if !l.world.Linked(l.routers[1], l.routers[2]) { // the fake makes entries when it is next looked at
				t.Fatal("the two have not peered again")
			}
			if beforeTheStart {
				l.start(toml + pinned)
			}
			time.Sleep(time.Minute)
			stayed, rejoined := l.entryAge(1, 2), l.entryAge(2, 1)
			if max(stayed, rejoined) >= time.Minute {
				t.Errorf("a minute after the rejoin, the entries are %v and %v old", stayed, rejoined)
			}
		})
	}
}

func TestSupplicantKeepsItsEntryWhenThePeerAsks(t *testing.T) {
	onLine(t, "asked", radiotest.Config{Supplicant: radiotest.Socket}, func(t *testing.T, l *line) {
		l.start(toml + "[[radio]]\ninterface = 'mesh*'\npin = true\n")
		time.Sleep(2 * time.Minute)
		d := l.daemons[2]
		d.call(func() {
			for _, s := range d.radios[1].Stations {
				d.machine.Forgetting(protocol.StationEntry{Radio: d.radios[1].Key, MAC: protocol.MAC(s.MAC)})
			}
		})
		time.Sleep(10 * time.Second)
		if age := l.entryAge(1, 2); age < 2*time.Minute {
			t.Errorf("the entry is only %v old", age)
		}
	})
}

// entryAge returns the age of the entry that one router's second radio has for another's.
func (l *line) entryAge(router, peer int) time.Duration {
	second := func(router int) radio.Radio {
		snapshot, err := l.daemons[router].system.Read()
		if err != nil {
			l.t.Fatal(err)
		}
		return snapshot.Radios[1]
	}
	for _, s := range second(router).Stations {
		if s.MAC == second(peer).MAC {
			return s.Connected
		}
	}
	l.t.Fatalf("router %d has no entry for router %d", router, peer)
	return 0
}

func TestEntryThatWentStaleBeforeTheStartIsRenewed(t *testing.T) {
	onLine(t, "idle pairs", radiotest.Config{}, func(t *testing.T, l *line) {
		time.Sleep(2 * time.Minute)
		for _, r := range l.radios[4:] {
			r.Join("mesh")
		}
		l.start(toml + "[[radio]]\ninterface = 'mesh*'\npin = true\n")
		time.Sleep(time.Minute)
		snapshot, err := l.daemons[1].system.Read()
		if err != nil {
			t.Fatal(err)
		}
		entries, renewed := 0, 0
		for _, r := range snapshot.Radios {
			for _, s := range r.Stations {
				if entries++; s.Connected < 2*time.Minute {
					renewed++
				}
			}
		}
		if renewed != 3 {
			t.Errorf("%d of %d entries were renewed, want the three idle ones of the router that has rejoined", renewed, entries)
		}
	})
}
