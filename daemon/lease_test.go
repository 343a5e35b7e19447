package daemon

import (
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/control"
	"github.com/dfrca/dfrca/protocol"
	"github.com/dfrca/dfrca/radio/radiotest"
)

func onPlannedLine(t *testing.T, name string, body func(*testing.T, *line)) {
	onLine(t, name, radiotest.Config{}, func(t *testing.T, l *line) {
		l.start(toml)
		time.Sleep(time.Minute)
		l.isPlanned()
		body(t, l)
	})
}

// lease sends a lease to the first router, and returns its error.
func (l *line) lease(lease control.Lease) string {
	return l.daemons[0].answer(control.Request{Command: control.SetMode, Lease: lease}).Error
}

// holdLease begins a lease, and renews it for a minute.
func (l *line) holdLease(mode protocol.Mode) {
	l.t.Helper()
	for i := range 6 {
		if err := l.lease(control.Lease{Holder: 1, Begin: i == 0, Mode: mode, Seconds: 30}); err != "" {
			l.t.Fatal(err)
		}
		time.Sleep(10 * time.Second)
	}
	l.wantModes(mode, mode, mode)
}

func (l *line) order(router int, mode protocol.Mode, wholeMesh bool) {
	l.t.Helper()
	if err := l.daemons[router].answer(control.Request{Command: control.SetMode, Mode: mode, WholeMesh: wholeMesh}).Error; err != "" {
		l.t.Fatal(err)
	}
	time.Sleep(3 * time.Second)
}

func (l *line) wantModes(want ...protocol.Mode) {
	l.t.Helper()
	for i, mode := range want {
		if got := l.daemons[i].answer(control.Request{Command: control.GetStatus}).Status.Mode; got != mode {
			l.t.Errorf("router %d is %s, want %s", i, got, mode)
		}
	}
}

func (l *line) channels() (all []spectrum.Channel) {
	for _, r := range l.radios {
		all = append(all, r.Channel())
	}
	return all
}

const running, restored, paused = protocol.Running, protocol.Restored, protocol.Paused

func TestLeaseReturnsTheMeshToItsMode(t *testing.T) {
	for name, end := range map[string]func(*line){
		"when it expires":      func(*line) { time.Sleep(25 * time.Second) },
		"when its holder ends": func(l *line) { l.lease(control.Lease{Holder: 1}); time.Sleep(3 * time.Second) },
		"after a crash": func(l *line) {
			d := l.daemons[0]
			d.call(func() { d.lease = lease{} }) // a crash leaves only the file
			l.stop()
			l.start(toml)
			if l.lease(control.Lease{Holder: 1, Mode: restored, Seconds: 30}) == "" {
				l.t.Error("the trial goes on")
			}
			time.Sleep(hearNeighboursFor + 5*time.Second)
		},
	} {
		onPlannedLine(t, name, func(t *testing.T, l *line) {
			plan := l.channels()
			if l.holdLease(restored); slices.Equal(l.channels(), plan) {
				t.Error("the radios have not gone home")
			}
			end(l)
			l.wantModes(running, running, running)
			if time.Sleep(2 * time.Minute); !slices.Equal(l.channels(), plan) {
				t.Errorf("the radios are on %v, want %v", l.channels(), plan)
			}
			if _, err := os.Stat(l.daemons[0].leaseFile()); err == nil {
				t.Error("the lease is still stored")
			}
		})
	}
	onPlannedLine(t, "that was restored", func(t *testing.T, l *line) {
		l.order(2, restored, true)
		time.Sleep(time.Minute)
		home := l.channels()
		l.holdLease(running)
		time.Sleep(time.Minute)
		if l.wantModes(restored, restored, restored); !slices.Equal(l.channels(), home) {
			t.Errorf("the radios are on %v, want %v", l.channels(), home)
		}
	})
	onPlannedLine(t, "during the countdown to home", func(t *testing.T, l *line) {
		plan := l.channels()
		l.lease(control.Lease{Holder: 1, Begin: true, Mode: restored, Seconds: 5})
		time.Sleep(3 * time.Minute)
		if l.wantModes(running, running, running); !slices.Equal(l.channels(), plan) {
			t.Errorf("the radios are on %v, want %v", l.channels(), plan)
		}
	})
	onPlannedLine(t, "before the daemon stops", func(_ *testing.T, l *line) {
		l.holdLease(restored)
		l.stops[0]()
		time.Sleep(3 * time.Second)
		l.daemons = l.daemons[1:]
		l.wantModes(running, running)
	})
}

func TestAnOperatorsOrderOutlastsALease(t *testing.T) {
	for name, c := range map[string]struct {
		router    int
		mode      protocol.Mode
		wholeMesh bool
		want      []protocol.Mode
	}{
		"the same order, here":      {0, restored, true, []protocol.Mode{restored, restored, restored}},
		"the same order, elsewhere": {2, restored, true, []protocol.Mode{restored, restored, restored}},
		"to this router only":       {0, paused, false, []protocol.Mode{paused, running, running}},
	} {
		onPlannedLine(t, name, func(t *testing.T, l *line) {
			l.holdLease(restored)
			l.order(c.router, c.mode, c.wholeMesh)
			if l.lease(control.Lease{Holder: 1, Mode: running, Seconds: 30}) == "" {
				t.Error("the trial goes on")
			}
			time.Sleep(time.Minute)
			l.wantModes(c.want...)
		})
	}
}

func TestLeaseIsRefused(t *testing.T) {
	for says, prepare := range map[string]func(*line){
		"another trial":       func(l *line) { l.holdLease(running) },
		"it is paused":        func(l *line) { l.order(1, paused, true) },
		"an order of its own": func(l *line) { l.order(0, restored, false) },
		"observe mode":        func(l *line) { l.stop(); l.start(toml + "mode = 'observe'") },
		"cannot store":        func(l *line) { _ = os.Mkdir(l.daemons[0].leaseFile(), 0o700) },
	} {
		onPlannedLine(t, says, func(t *testing.T, l *line) {
			prepare(l)
			if err := l.lease(control.Lease{Holder: 2, Begin: true, Mode: restored, Seconds: 30}); !strings.Contains(err, says) {
				t.Errorf("the error is %q", err)
			}
			if time.Sleep(3 * time.Second); l.middle().Mode == restored {
				t.Error("the order was given")
			}
		})
	}
	onPlannedLine(t, "an unknown mode", func(t *testing.T, l *line) {
		if err := l.lease(control.Lease{Holder: 2, Begin: true, Mode: "off", Seconds: 30}); !strings.Contains(err, `"off"`) {
			t.Errorf("the error is %q", err)
		}
	})
}
