//go:build lab

package trial

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/test/lab/guest"
)

// leaveCrowdedChannel starts the daemons of a line on channel 36. Other networks crowd that, and 44 even more.
func (c *operatorCase) leaveCrowdedChannel(line []*guest.Router) {
	c.t.Helper()
	c.Neighbour(5180, 70)
	c.Neighbour(5220, 95)
	first, last := line[0], line[len(line)-1]
	c.awaitSteady(first, last)
	flow := first.Flow(last.IPv6)
	for _, r := range line {
		c.startWith(r, "channels = [36, 44, 149]")
	}
	guest.Eventually(c.t, 4*time.Minute, "the mesh has left channel 36", func() bool {
		time.Sleep(2 * time.Second)
		return !slices.Contains(channels(line...), 5180)
	})
	c.watch(line, 20*time.Second)
	lost := flow.Stop()
	if c.t.Logf("lost %v, and %v at once", lost.Total, lost.Longest); lost.Total > tolerableLoss {
		c.t.Errorf("more than %v of traffic was lost", tolerableLoss)
	}
	if got := slices.Compact(channels(line...)); !slices.Equal(got, []spectrum.MHz{5745}) {
		c.t.Errorf("the mesh is on %v, want the one quiet channel", got)
	}
}

// A home mesh: one radio each, in a bridge without STP, with an access point beside it.
func TestCaseCrowdedChannelWithAccessPoints(t *testing.T) {
	c := newCase(t)
	line := c.Line(3)
	var accessPoints []*guest.Radio
	for _, r := range line {
		radio := r.AddRadio("mp")
		accessPoints = append(accessPoints, radio.AccessPoint(5180, true))
		radio.Join(5180, "HT20")
		enableForwarding(r)
		r.Bridge("stp_state 0")
	}
	client, supplicant, address := accessPoints[1].Client("phone")
	c.leaveCrowdedChannel(line)
	guest.Eventually(t, 10*time.Second, "the client reaches its access point", func() bool { return client.Reaches(address) })
	if strings.Contains(supplicant.Output(), "CTRL-EVENT-DISCONNECTED") {
		t.Error("the client was disconnected")
	}
}

// Seven routers reach beyond the region of the managers at the ends.
func TestCaseCrowdedChannelUnderBatman(t *testing.T) {
	c := newCase(t)
	line := c.Line(7, 5180)
	for _, r := range line {
		r.Batman()
	}
	c.leaveCrowdedChannel(line)

	ctl(line[0], "move", "m0", "44")
	if got := slices.Compact(channels(line...)); !slices.Equal(got, []spectrum.MHz{5220}) {
		t.Errorf("after the operator's move, the mesh is on %v", got)
	}
}

func TestCaseSurveyCostsNoPing(t *testing.T) {
	c := newCase(t)
	line := c.Line(3, 2412)
	for _, r := range line {
		r.Babeld()
	}
	c.awaitSteady(line[0], line[2])
	flow := line[0].Flow(line[2].IPv6)
	c.start(line...)
	time.Sleep(2 * time.Minute)
	if lost := flow.Stop(); lost.Total > 0 {
		t.Errorf("%v of traffic was lost", lost.Total)
	}
	measured := 0
	for _, channel := range status(t, line[1]).Air[0].Channels {
		if channel.Age != nil {
			measured++
		}
	}
	if measured < 5 {
		t.Errorf("only %d channels were surveyed:\n%s", measured, ctl(line[1], "channels"))
	}
}
