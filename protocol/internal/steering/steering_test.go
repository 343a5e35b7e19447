package steering_test

import (
	"slices"
	"testing"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/parttest"
	"github.com/dfrca/dfrca/protocol/internal/steering"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// switched returns a router whose flow a switch has begun to move to the second pair, and
// the redirect for that.
func switched(theirs wire.Channels) (*parttest.Router, *parttest.Neighbour, steering.Redirect) {
	r, ours := parttest.New(2412, 5180), wire.Channels{2412, 5180}
	n := r.AddNeighbour(1, 2412, 5220)
	r.Settle().Links.BeginSwitch(&wire.Prepare{From: ours, To: ours, Neighbours: []wire.Participant{{Node: n.ID, Channels: theirs, Up: true, Radio: 1, Remote: 1}}})
	n.Tune(0, theirs[0])
	n.Tune(1, theirs[1])
	return r, n, steering.Redirect{FromRadio: "0", ToRadio: "1", FromMAC: wire.MAC(n.ID), ToMAC: wire.MAC(n.ID) + 1}
}

func expect(t *testing.T, r *parttest.Router, why string, want ...steering.Redirect) {
	t.Helper()
	if got := steering.Redirects(r.Clock, r.Policy, r.Links, r.DB, r.Tuner.Radios); !slices.Equal(got, want) {
		t.Errorf("%s: got %+v, want %+v", why, got, want)
	}
}

func TestCutPairIsRedirectedUntilRoutingHasCaughtUp(t *testing.T) {
	r, n, redirect := switched(wire.Channels{2437, 5180})
	expect(t, r, "before the new pair answers", redirect)
	r.Read()
	r.Run(time.Second)
	r.Links.EndSwitch()
	expect(t, r, "after the switch", redirect)
	r.Run(15 * time.Second)
	redirect.Gone = wire.MAC(n.ID).LinkLocal()
	expect(t, r, "once routing knows the new pair", redirect)
	r.Run(80 * time.Second)
	expect(t, r, "in the end")
}

func TestWorkingPairIsRedirectedOnlyWithSteering(t *testing.T) {
	r, _, redirect := switched(wire.Channels{2412, 5180})
	r.Read()
	r.Run(time.Second)
	r.Links.EndSwitch()
	expect(t, r, "by default")
	r.Policy.Steering = true
	expect(t, r, "with steering", redirect)
	r.Policy.Observe = true
	expect(t, r, "while observing")
}

// relayLost returns a router that has lost its relay. The relay had a link to the spare neighbour,
// whose radio is on some channel.
func relayLost(spareOn spectrum.MHz) (r *parttest.Router, relay, spare *parttest.Neighbour) {
	r = parttest.New(2412)
	relay, spare = r.AddNeighbour(1, 2412), r.AddNeighbour(2, 2412)
	relay.LinkTo(spare.ID)
	spare.LinkTo(relay.ID)
	r.Settle()
	if spareOn != 2412 {
		spare.Tune(0, spareOn)
		r.Run(10 * time.Second)
		r.Links.Neighbour(spare.ID).LostAt = 0 // as a plan leaves it
	}
	relay.Tune(0, 2437)
	r.Run(10 * time.Second)
	return r, relay, spare
}

func expectRetracted(t *testing.T, r *parttest.Router, why string, dead ...*parttest.Neighbour) {
	t.Helper()
	var want []steering.Redirect
	for _, n := range dead {
		want = append(want, steering.Redirect{FromRadio: "0", FromMAC: wire.MAC(n.ID), Gone: wire.MAC(n.ID).LinkLocal()})
	}
	if got := steering.Retractions(r.Clock, r.Policy, r.Links, r.DB, r.Tuner.Radios); !slices.Equal(got, want) {
		t.Errorf("%s: got %+v, want %+v", why, got, want)
	}
}

func TestRoutingForgetsANeighbourThatAnotherRouterHasLostToo(t *testing.T) {
	r, relay, spare := relayLost(2412)
	expectRetracted(t, r, "while only we have lost it")
	spare.Record.Link(relay.ID).Up = false
	spare.Publish()
	r.Run(time.Second)
	expectRetracted(t, r, "once both have", relay)
	r.Policy.Observe = true
	expectRetracted(t, r, "while observing")
}

// Nobody else can say that it has died, and our own link to it may only have faded.
func TestRoutingKeepsALostNeighbourThatHasNoOtherLink(t *testing.T) {
	r := parttest.New(2412)
	leaf := r.AddNeighbour(1, 2412)
	r.Settle()
	leaf.Tune(0, 2437)
	if r.Run(30 * time.Second); r.Links.Neighbour(leaf.ID).LostAt == 0 {
		t.Fatal("the neighbour is not lost")
	}
	expectRetracted(t, r, "while only we have lost it")
}

func TestRoutingForgetsADeadRelayOnlyOnceItKnowsTheWokenLink(t *testing.T) {
	r, relay, spare := relayLost(2462)
	spare.Tune(0, 2412)
	spare.Record.Link(relay.ID).Up = false
	r.Read()
	r.Run(time.Second)
	spare.Publish()
	r.Run(5 * time.Second)
	expectRetracted(t, r, "before Babel's first hello")
	r.Run(3 * time.Second)
	expectRetracted(t, r, "after it", relay)
}

// The far router is no neighbour of ours. The relay and the spare both have links to it.
func TestRoutingForgetsADeadRelayTogetherWithItsOtherNeighbours(t *testing.T) {
	far := parttest.ID(3)
	for name, dormant := range map[string]bool{"the far link is dormant": true, "the far router is slow to lose the relay": false} {
		t.Run(name, func(t *testing.T) {
			r, relay, spare := relayLost(2412)
			relay.LinkTo(spare.ID, far)
			spare.LinkTo(relay.ID, far)
			spare.Record.Link(relay.ID).Up, spare.Record.Link(far).Up = false, !dormant
			record := parttest.RecordOf(far, []spectrum.MHz{2412}, relay.ID, spare.ID)
			publish := func() {
				spare.Pass(relay.ID, relay.Record)
				spare.Pass(far, record)
				spare.Publish()
			}
			publish()
			r.Run(10 * time.Second)
			expectRetracted(t, r, "before the far router is ready")
			spare.Record.Link(far).Up, record.Link(relay.ID).Up = true, false
			publish()
			if r.Run(time.Second); dormant {
				expectRetracted(t, r, "before Babel's first hello")
				r.Run(7 * time.Second)
			}
			expectRetracted(t, r, "once it is ready", relay)
		})
	}
}
