package mesh

import (
	"fmt"
	"strings"
	"testing"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/control"
	"github.com/dfrca/dfrca/protocol"
	"github.com/dfrca/dfrca/radio/radiotest"
	"github.com/dfrca/dfrca/test/internal/fakemesh"
)

// These tests show the parts of DFRCA that few meshes need at work in whole daemons. Each
// config holds only the router's position.

// fakeBitrate is the speed of every link on the fake, in bit/s.
const fakeBitrate = 65e6

// placed makes a line with no radios and no traffic, whose routers stand 40 m apart.
func placed(t *testing.T, n int) *fakemesh.Mesh {
	m := line(t, n)
	for i, r := range m.Routers {
		must(t, r.Configure(fmt.Sprintf("latitude = 0.0\nlongitude = %f", float64(40*i)/111_195)))
		if i > 0 {
			m.Offer(m.Routers[i-1].Router, r.Router, 0)
			m.Offer(r.Router, m.Routers[i-1].Router, 0)
		}
	}
	return m
}

// explain returns what a router says of its radios, or nil while it does not know them all.
func explain(t *testing.T, r *fakemesh.Router) []protocol.Explanation {
	if len(status(t, r).Radios) < len(r.Radios()) {
		return nil
	}
	if radios := call(t, r, control.Request{Command: control.Explain}).Explanations; len(radios) == len(r.Radios()) {
		return radios
	}
	return nil
}

// A.1. The second router puts its heavier flow on channel 1. If the last link takes most of
// that channel, the radio is overloaded, and trades the flow for its lighter one on 5 GHz.
// DFRCA then selects a channel for the first router's 5 GHz radio.
func TestOverloadedRadioTradesAFlow(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		rival float64
		radio int
	}{"overloaded": {0.36, 1}, "with room": {0.2, 0}} {
		t.Run(name, func(t *testing.T) {
			m := placed(t, 5)
			for _, r := range m.Routers {
				r.AddRadio(radiotest.Config{})
				r.AddRadio(radiotest.Config{Channel: spectrum.Fit(5180, 20)})
			}
			offer := func(from, to int, airtime float64) {
				m.Offer(m.Routers[from].Router, m.Routers[to].Router, airtime*fakeBitrate)
			}
			offer(1, 0, 0.15)
			offer(1, 2, 0.08)
			offer(3, 4, c.rival)
			m.Start()
			var radios []protocol.Explanation
			eventually(t, "DFRCA has selected a channel for the right radio", func() bool {
				radios = explain(t, m.Routers[0])
				return radios != nil && radios[c.radio].Selected != 0
			})
			if c.radio == 0 && radios[1].Selected != 0 {
				t.Error("a radio with room has traded a flow")
			}
		})
	}
}

// A.5, A.13 and A.14. The first link and the fifth have one colour. The fourth router asks by a
// DR that the first follow the fifth, whose manager is too far away to choose for it otherwise.
func TestDelegatedRadioTakesItsMastersChannel(t *testing.T) {
	m := placed(t, 9)
	for i, r := range m.Routers {
		r.AddRadio(radiotest.Config{})
		if i != 2 {
			r.AddRadio(radiotest.Config{Channel: spectrum.Fit(2462, 20)})
		}
		if i > 0 { // the heaviest link is coloured first, so noise would decide between equal loads
			m.Offer(m.Routers[i-1].Router, r.Router, 0.012*float64(11-i)*fakeBitrate)
		}
	}
	m.Start()
	eventually(t, "the first router has the channel that the sixth has selected for the fifth", func() bool {
		for _, delegated := range explain(t, m.Routers[0]) {
			for _, master := range explain(t, m.Routers[4]) {
				if delegated.Manager == "r6" && master.Manager == "r6" && delegated.Selected == master.Selected {
					return true
				}
			}
		}
		return false
	})
	asker := status(t, m.Routers[3])
	if asker.Counters.DelegationsSent == 0 || strings.Contains(string(asker.Metrics()), "dfrca_delegations_sent_total 0\n") {
		t.Errorf("the fourth router counts %+v", asker.Counters)
	}
}
