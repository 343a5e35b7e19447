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

// Germany allows 23 dBm on channels 36 to 48, and a tenth of that from 149 up.
func TestCasePowerByChannel(t *testing.T) {
	guest.SkipIfShort(t)
	lab := guest.New(t)
	lab.SetCountry("DE")
	line := lab.Line(4, 5180, 5220)
	for _, r := range line {
		r.Babeld()
	}
	line[0].Traffic(line[3], 400)
	startAll(line, "")
	settle(t, line, 20*time.Second)
	for i, r := range line[1:] {
		if shared := link(line[i], r); !slices.ContainsFunc(shared, func(f spectrum.MHz) bool { return f < 5745 }) {
			t.Errorf("the link to %s has only %v, with little power", r.Name, shared)
		}
	}
}

// Each router's first radio faces the router before it, and its second the one after.
func TestCaseDirectionalAntennas(t *testing.T) {
	c := newCase(t)
	var line []*guest.Router
	for i := range 4 {
		r := c.Router(fmt.Sprint("r", i), 0)
		for side := range 2 {
			radio := r.AddRadio("mp")
			radio.Aim(1 << (i + side))
			radio.Join(5180, "HT20")
		}
		r.Babeld()
		line = append(line, r)
	}
	c.planUnderTraffic(line)
	onward := map[spectrum.MHz]bool{}
	for _, r := range line[:3] {
		onward[channels(r)[1]] = true
	}
	c.wantPlan(len(onward) == 3, line)
}
