//go:build lab

// Package guest builds meshes of simulated radios for the tests that test/lab/run
// starts in its virtual machine. A router is a network namespace. Whatever goes
// wrong fails the test, and whatever a test made is removed when it ends.
package guest

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/mdlayher/genetlink"
	"github.com/mdlayher/netlink"
)

// Lab is one test's routers.
type Lab struct {
	t       testing.TB
	country string
	hwsim   *genetlink.Conn // closing it destroys the radios
	share   int             // which part of the air a Parallel lab has, from 1; or 0 for all of it
}

// The air has 64 groups. Labs that run side by side get groupsPerShare each.
const groupsPerShare = 8

var freeShares = func() chan int {
	free := make(chan int, 64/groupsPerShare)
	for i := range cap(free) {
		free <- i + 1
	}
	return free
}()

const usualCountry = "US"

// New returns an empty lab under the rules of the US. It skips the test outside
// the virtual machine, whose radios and regulatory domain are ours to change.
func New(t testing.TB) *Lab {
	t.Helper()
	return newLab(t, 0)
}

// Parallel is New for a test that runs beside others, whose routers its own never hear.
// Its routers may use the lowest eight groups, and it must leave the country alone.
func Parallel(t *testing.T) *Lab {
	t.Helper()
	t.Parallel()
	share := <-freeShares
	t.Cleanup(func() { freeShares <- share })
	return newLab(t, share)
}

// SkipIfShort leaves a test out of `make lab-short`, which must fit into CI's time.
func SkipIfShort(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("it is long, or judged by the clock")
	}
}

func newLab(t testing.TB, share int) *Lab {
	t.Helper()
	if os.Getenv("DFRCA_LAB") == "" {
		t.Skip("run this with test/lab/run")
	}
	l := &Lab{t: t, share: share}
	var err error
	// hwsim destroys the radios when any socket with this port number closes, in any
	// namespace, so take a number that the kernel never hands out.
	l.hwsim, err = genetlink.Dial(&netlink.Config{PID: 1<<30 + uint32(share)<<22 + uint32(os.Getpid())})
	l.check(err)
	t.Cleanup(func() { l.hwsim.Close() })
	l.SetCountry(usualCountry)
	return l
}

// SetCountry changes the regulatory domain of every router.
func (l *Lab) SetCountry(code string) {
	l.t.Helper()
	l.country = code
	Eventually(l.t, 10*time.Second, "the country is "+code, func() bool {
		l.run("iw", "reg", "set", code)
		return strings.Contains(l.run("iw", "reg", "get"), "global\ncountry "+code)
	})
}

// Line returns n routers, r1 to rn, each in range of only the one before and the
// one after it. Each has a radio that has joined the mesh on each given frequency.
func (l *Lab) Line(n int, megahertz ...int) []*Router {
	l.t.Helper()
	routers := make([]*Router, n)
	for i := range routers {
		routers[i] = l.Router(fmt.Sprint("r", i+1), 3<<i)
		for _, f := range megahertz {
			routers[i].AddRadio("mp").Join(f, "HT20")
		}
	}
	return routers
}

// Eventually waits until a condition holds, and fails the test if it does not.
func Eventually(t testing.TB, limit time.Duration, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(limit); !holds(); time.Sleep(100 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("not true within %v: %s", limit, what)
		}
	}
}

func (l *Lab) run(command ...string) string {
	l.t.Helper()
	output, err := exec.Command(command[0], command[1:]...).CombinedOutput()
	if err != nil {
		l.t.Fatalf("%s: %v\n%s", strings.Join(command, " "), err, output)
	}
	return string(output)
}

func (l *Lab) check(err error) {
	l.t.Helper()
	if err != nil {
		l.t.Fatal(err)
	}
}
