package scenarios

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/dfrca/dfrca/daemon/simulator/internal/world"
	"github.com/dfrca/dfrca/protocol"
)

func TestSteeringLiftsWhenThePairFails(t *testing.T) {
	s := newScenario(t, line(6), func(o *world.Options) { o.Config.Steering = true })
	redirects := map[*world.Router][]protocol.Redirect{}
	s.hooks = append(s.hooks, func(r *world.Router, a *protocol.Actions) {
		if a.Redirect != nil {
			redirects[r] = *a.Redirect
		}
	})
	for _, r := range s.Routers { // each pair of neighbours shares two channels for good
		r.Radios[0].Allowed = r.Radios[0].Allowed[:1]
	}
	s.Routers[0].Radios[1].Allowed = s.Routers[0].Radios[1].Allowed[:1]
	s.planned().wait(2 * time.Minute)
	i := slices.IndexFunc(s.Routers, func(r *world.Router) bool { return len(redirects[r]) > 0 })
	s.expect(i >= 0, "some flow is steered")
	steered := redirects[s.Routers[i]][0]
	for _, r := range s.Routers {
		if slices.ContainsFunc(r.Radios, func(radio *world.Radio) bool { return radio.MAC() == steered.ToMAC }) {
			r.PowerOff()
		}
	}
	s.wait(25 * time.Second)
	s.expect(!slices.Contains(redirects[s.Routers[i]], steered), "nothing is sent to the dead pair")
}

// One end of a pair that a switch cuts is slow to leave, and still answers.
func TestCutPairIsNotTakenForUp(t *testing.T) {
	s := newScenario(t, line(6))
	for u, r := range s.Routers {
		for _, radio := range r.Radios {
			radio.Slowness = time.Duration(u%2+1) * 700 * time.Millisecond
		}
	}
	cut := map[*world.Router]int{}
	s.hooks = append(s.hooks, func(r *world.Router, a *protocol.Actions) {
		if a.Redirect != nil {
			cut[r] = len(*a.Redirect)
		}
	})
	s.Start()
	s.must(s.until(time.Minute, "radios switch", func() bool { return s.Switches > 0 }))
	s.wait(3 * time.Second)
	for u, r := range s.Routers {
		want := 0
		for _, l := range r.Links {
			for k, radio := range r.Radios {
				if radio.Channel != l.Other(r).Radios[k].Channel {
					want++
				}
			}
		}
		s.expect(cut[r] == want, fmt.Sprintf("router %d redirects its %d cut pairs, not %d", u, want, cut[r]))
	}
}
