package site

import (
	"strings"
	"testing"

	"github.com/dfrca/dfrca/protocol"
	"github.com/dfrca/dfrca/radio"
	"github.com/dfrca/dfrca/radio/radiotest"
)

func TestRuleFollowsTheStack(t *testing.T) {
	var (
		vlan      = []radio.VLAN{{ID: 17, Service: true}}
		babel     = radio.Layer{Kind: radio.LayerBabel}
		batman    = radio.Layer{Kind: radio.LayerBatman}
		unknown   = radio.Layer{Kind: radio.LayerUnknown}
		libreMesh = []radio.Layer{{Kind: radio.LayerBabel, VLANs: vlan}, {Kind: radio.LayerBatman, VLANs: []radio.VLAN{{ID: 29, Service: true}}}}
		stack     = func(layers ...radio.Layer) radio.Stack { return radio.Stack{Layers: layers} }
		forwarded = func(layers ...radio.Layer) radio.Stack { return radio.Stack{Layers: layers, Forwarding: true} }
	)
	for name, c := range map[string]struct {
		ours  radio.Stack
		other []radio.Layer // the same as ours if nil
		want  protocol.Rule
		says  string
	}{
		"Babel":                      {ours: stack(babel)},
		"batman-adv":                 {ours: stack(batman)},
		"LibreMesh":                  {ours: stack(libreMesh...)},
		"OLSR":                       {stack(radio.Layer{Kind: radio.LayerOLSR}), nil, protocol.KeepBusyPairs, "OLSR"},
		"Babel and OLSR":             {stack(babel, radio.Layer{Kind: radio.LayerOLSR}), nil, protocol.KeepBusyPairs, "OLSR"},
		"static routes":              {stack(unknown), nil, protocol.KeepBusyPairs, "no known routing on mesh0"},
		"batman-adv with forwarding": {forwarded(batman), nil, protocol.KeepBusyPairs, "mesh_fwding=0"},
		"forwarding alone":           {forwarded(unknown), nil, protocol.KeepAllPairs, "every radio pair"},
		"unlike radios":              {stack(babel), []radio.Layer{batman}, protocol.KeepAllPairs, "mesh1 cannot take over"},
		"static routes on one radio": {stack(unknown), []radio.Layer{babel}, protocol.KeepAllPairs, "mesh1 cannot take over"},
		"bat0 and bat1":              {stack(batman), []radio.Layer{{Kind: radio.LayerBatman, Upper: radio.Master{Name: "bat1"}}}, protocol.KeepAllPairs, "mesh1 cannot take over"},
		"Babel and static routes":    {stack(babel, unknown), nil, protocol.KeepBusyPairs, "no known routing on mesh0"},
		"a bridge with STP":          {forwarded(radio.Layer{Kind: radio.LayerBridge, STP: true}), nil, protocol.BridgeWithSTP, "br-lan"},
		"a bridge without":           {forwarded(radio.Layer{Kind: radio.LayerBridge}), nil, protocol.BridgeWithoutSTP, "switch STP on"},
		"Babel, and a bridged VLAN":  {stack(babel, radio.Layer{Kind: radio.LayerBridge, VLANs: vlan}), nil, protocol.BridgeWithoutSTP, "only with its whole mesh"},
	} {
		router, other := radiotest.NewWorld().AddRouter("r"), c.ours
		if c.other != nil {
			other = stack(c.other...)
		}
		router.AddRadio(radiotest.Config{}).SetStack(c.ours)
		router.AddRadio(radiotest.Config{}).SetStack(other)
		system, err := router.Open(radio.Options{})
		if err != nil {
			t.Fatal(err)
		}
		snapshot, err := system.Read()
		system.Close()
		if err != nil {
			t.Fatal(err)
		}
		got := RuleOf(snapshot.Radios[0], snapshot.Radios)
		if got.Rule != c.want || !strings.Contains(got.String(), c.says) || (got.Fix == "") != (c.want == protocol.MoveFlows) {
			t.Errorf("%s: got rule %d, %q", name, got.Rule, got)
		}
	}
}
