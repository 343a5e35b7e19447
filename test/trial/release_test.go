//go:build lab

package trial

import (
	"testing"
	"time"

	"github.com/dfrca/dfrca/test/lab/guest"
)

// The releases, as test/release lists them.
const (
	firstRelease = "4fb2455"
	lastRelease  = "488a552"
)

// startReleased is start with a release's dfrcad, which test/lab/run builds.
// Both use the same config, state and socket, so either can take over from the other.
func startReleased(r *guest.Router, release, more string) *guest.Process {
	return r.Start("dfrcad-"+release, "--config", configure(r, more))
}

// runsRelease waits until a router's daemon answers, and reports whether it is a release's.
func runsRelease(t *testing.T, r *guest.Router) bool {
	t.Helper()
	var version string
	guest.Eventually(t, 30*time.Second, "dfrcad answers on "+r.Name, func() bool {
		version = status(t, r).Version
		return version != ""
	})
	return version == "released"
}
