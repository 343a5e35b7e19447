//go:build lab

package trial

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/test/lab/guest"
)

// Each link of a line has a radio of its own at each end. The config holds the last two links to
// channels 48 and 36, in a block of 80 MHz whose channel 44 another network fills. So they can only
// get out of its way by narrowing.

func wideLine(lab *guest.Lab, n int, join func(r *guest.Radio, megahertz int)) (line []*guest.Router) {
	lab.Neighbour(5220, 90)
	for i := range n {
		r := lab.Router(fmt.Sprint("r", i), 0)
		for link := max(i-1, 0); link <= min(i, n-2); link++ {
			radio := r.AddRadio("mp")
			radio.Aim(1 << link)
			join(radio, []int{5180, 5240, 5745}[n-2-link])
			radio.IW("set bitrates ht-mcs-5 7 vht-mcs-5 1:7") // with no real air, rate control would make the links unequal
		}
		r.Babeld()
		line = append(line, r)
	}
	line[0].Traffic(line[n-1], 400)
	return line
}

// keepPrimaries is a config that allows each radio only the primary that it has.
func keepPrimaries(r *guest.Router) string {
	config := named(r)
	for _, radio := range r.Radios {
		config += fmt.Sprintf("\n[[radio]]\ninterface = %q\nchannels = [%d]", radio.Name, radio.Channel().Primary.Number())
	}
	return config
}

func joinOpen(r *guest.Radio, megahertz int) { r.Join(megahertz, "80MHz") }

func TestWidthsOnAnOpenMesh(t *testing.T) {
	guest.SkipIfShort(t)
	repeat(t, func(t *testing.T) { narrowAndRestore(t, wideLine(guest.Parallel(t), 3, joinOpen), 0) })
}

// SAE handshakes fail on a starved processor, so this runs alone.
func TestWidthsWithSAE(t *testing.T) {
	guest.SkipIfShort(t)
	narrowAndRestore(t, wideLine(guest.New(t), 3, func(r *guest.Radio, megahertz int) { r.WideSAE(megahertz) }), 0)
}

func TestWidthsBesideTheRelease(t *testing.T) {
	guest.SkipIfShort(t)
	narrowAndRestore(t, wideLine(guest.Parallel(t), 4, joinOpen), 1)
}

// narrowAndRestore runs release 4fb2455 on the first few routers of a line, and today's daemon on the rest.
func narrowAndRestore(t *testing.T, line []*guest.Router, released int) {
	t.Helper()
	home, first, last := spectra(line...), line[0], line[len(line)-1]
	for i, r := range line {
		if i < released {
			startReleased(r, firstRelease, keepPrimaries(r))
		} else {
			start(r, keepPrimaries(r))
		}
		logStatusOnFailure(t, r)
	}
	relay := line[len(line)-2]
	guest.Eventually(t, 2*time.Minute, "the last link has narrowed, and the plan stands", func() bool {
		if time.Sleep(time.Second); !slices.ContainsFunc(spectra(relay, last), narrow) {
			return false
		}
		settle(t, line, 20*time.Second)
		return slices.ContainsFunc(spectra(relay, last), narrow) && status(t, relay).Change == nil
	})
	t.Logf("on %v after:\n%s%s", spectra(line...), ctl(relay, "history"), ctl(last, "history"))
	if slices.ContainsFunc(spectra(line[:2*released]...), narrow) {
		t.Error("the release or its neighbour has narrowed")
	}
	guest.Eventually(t, 30*time.Second, "traffic passes on the plan", func() bool { return first.Reaches(last.IPv6) })

	ctl(relay, "restore", "--mesh")
	guest.Eventually(t, 2*time.Minute, "every radio has its width again", func() bool {
		time.Sleep(time.Second)
		return slices.Equal(spectra(line...), home)
	})
	guest.Eventually(t, time.Minute, "traffic passes at home", func() bool { return first.Reaches(last.IPv6) })
}

func narrow(c spectrum.Channel) bool { return c.Width == 20 || c.Width == 40 }

func spectra(routers ...*guest.Router) (all []spectrum.Channel) {
	for _, r := range routers {
		for _, radio := range r.Radios {
			all = append(all, radio.Channel())
		}
	}
	return all
}
