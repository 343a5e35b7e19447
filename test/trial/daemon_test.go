//go:build lab

// Package trial tests dfrcad as operators run it: real processes on Linux's own
// Wi-Fi stack. What they assert comes from iw and ping, not from the daemon.
package trial

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon"
	"github.com/dfrca/dfrca/daemon/control"
	"github.com/dfrca/dfrca/test/lab/guest"
)

var key = daemon.GenerateKey()

func socket(r *guest.Router) string { return filepath.Join(r.Dir, "control") }

func configure(r *guest.Router, more string) string {
	return r.WriteFile("dfrcad.toml", fmt.Sprintf("key_file = %q\nstate_dir = %q\ncontrol_socket = %q\n%s\n",
		r.WriteFile("key", key), filepath.Join(r.Dir, "state"), socket(r), more))
}

func start(r *guest.Router, more string) *guest.Process {
	return r.Start("dfrcad", "--config", configure(r, more))
}

func startAll(routers []*guest.Router, more string) (daemons []*guest.Process) {
	for _, r := range routers {
		daemons = append(daemons, start(r, more))
	}
	return daemons
}

func wipe(t *testing.T, r *guest.Router) {
	t.Helper()
	if err := os.RemoveAll(filepath.Join(r.Dir, "state")); err != nil {
		t.Fatal(err)
	}
}

func ctl(r *guest.Router, arguments ...string) string {
	return r.Run(append([]string{"dfrcactl", "--socket", socket(r)}, arguments...)...)
}

// status is empty while the daemon does not answer.
func status(t testing.TB, r *guest.Router) *control.Status {
	response, err := control.Call(t.Context(), socket(r), control.Request{Command: control.GetStatus})
	if err != nil {
		return new(control.Status)
	}
	return response.Status
}

func history(t *testing.T, r *guest.Router) (switches []control.Switch) {
	t.Helper()
	if err := json.Unmarshal([]byte(ctl(r, "history", "--json")), &switches); err != nil {
		t.Fatal(err)
	}
	return switches
}

// channels returns every radio's primary, as iw has it.
func channels(routers ...*guest.Router) (all []spectrum.MHz) {
	for _, r := range routers {
		for _, radio := range r.Radios {
			all = append(all, radio.Channel().Primary)
		}
	}
	return all
}

// link returns the channels on which a ping passes between two routers.
func link(a, b *guest.Router) (on []spectrum.MHz) {
	theirs := channels(b)
	for i, f := range channels(a) {
		if j := slices.Index(theirs, f); f != 0 && j >= 0 && !slices.Contains(on, f) && a.Reaches(a.Radios[i].AddressOf(b.Radios[j])) {
			on = append(on, f)
		}
	}
	return on
}

func whole(line []*guest.Router) bool {
	for i, r := range line[1:] {
		if len(link(line[i], r)) == 0 {
			return false
		}
	}
	return true
}

// settle waits until some radio has switched, and then none has for a while.
func settle(t *testing.T, routers []*guest.Router, quiet time.Duration) (took time.Duration) {
	t.Helper()
	began, last, switches := time.Now(), time.Now(), uint64(0)
	guest.Eventually(t, 90*time.Second+quiet, "the mesh has planned and settled", func() bool {
		time.Sleep(3 * time.Second) // each answer takes the emulated processors from the daemons' work
		var now uint64
		busy := false
		for _, r := range routers {
			s := status(t, r)
			now, busy = now+s.Counters.Switches, busy || s.Change != nil
		}
		if now != switches {
			switches, last = now, time.Now()
		}
		return switches > 0 && !busy && time.Since(last) > quiet
	})
	return last.Sub(began).Round(time.Second)
}
