package site

import (
	"fmt"
	"slices"

	"github.com/dfrca/dfrca/protocol"
	"github.com/dfrca/dfrca/radio"
)

// Rule is what the stack above a radio lets a change do.
type Rule struct {
	protocol.Rule
	Why, Fix string // empty for protocol.MoveFlows
}

// String joins Why and Fix.
func (r Rule) String() string {
	if r.Why == "" {
		return ""
	}
	return r.Why + ". " + r.Fix
}

const (
	keepsBusy  = ", so plans keep every radio pair that carries traffic, and gain less"
	runRouting = "To gain more, run babeld or batman-adv on every mesh radio, with mesh_fwding off."
	unbridge   = "take the radios out of the bridge, run batman-adv on them with mesh_fwding off, and bridge bat0."
)

// RuleOf finds the rule for one of a router's radios. The strictest layer decides.
func RuleOf(r radio.Radio, managed []radio.Radio) Rule {
	find := func(test func(radio.Layer) bool) (radio.Layer, bool) {
		if i := slices.IndexFunc(r.Stack.Layers, test); i >= 0 {
			return r.Stack.Layers[i], true
		}
		return radio.Layer{}, false
	}
	if l, found := find(func(l radio.Layer) bool { return l.Kind == radio.LayerBridge && !l.STP }); found {
		return Rule{
			protocol.BridgeWithoutSTP, fmt.Sprintf("bridge %s has no STP, so plans move this radio only with its whole mesh, and only if each router has one mesh radio in its band", l.Upper.Name),
			"To gain more, switch STP on, or " + unbridge,
		}
	}
	if l, found := find(func(l radio.Layer) bool { return l.Kind == radio.LayerBridge }); found {
		return Rule{
			protocol.BridgeWithSTP, fmt.Sprintf("bridge %s needs the same radio pairs at all times, so plans can only move a whole channel's radios together", l.Upper.Name),
			"To gain more, " + unbridge,
		}
	}
	for _, other := range managed {
		if other.Joined && !r.Stack.Within(other.Stack) {
			return Rule{
				protocol.KeepAllPairs, other.Name + " cannot take over this radio's traffic, so plans keep every radio pair",
				"To gain more, give all mesh radios the same VLANs and routing.",
			}
		}
	}
	if l, found := find(func(l radio.Layer) bool { return l.Kind == radio.LayerUnknown }); found && r.Stack.Forwarding {
		return Rule{protocol.KeepAllPairs, fmt.Sprintf("there is %v, and 802.11s forwards its traffic, so plans keep every radio pair", l), runRouting}
	} else if found {
		return Rule{protocol.KeepBusyPairs, fmt.Sprint("there is ", l, keepsBusy), runRouting}
	}
	if _, found := find(func(l radio.Layer) bool { return l.Kind == radio.LayerOLSR }); found {
		return Rule{protocol.KeepBusyPairs, "OLSR can take minutes to leave a dead radio pair" + keepsBusy, runRouting}
	}
	if r.Stack.Forwarding {
		return Rule{
			protocol.KeepBusyPairs, "802.11s forwarding hides the hops from routing" + keepsBusy,
			fmt.Sprintf("To gain more, run `iw dev %s set mesh_param mesh_fwding=0` on every router, or set that in its wireless config.", r.Name),
		}
	}
	if r.Stack.NoRedirect != "" {
		return Rule{protocol.KeepBusyPairs, "traffic cannot be redirected (" + r.Stack.NoRedirect + ")" + keepsBusy, "To gain more, remove that cause."}
	}
	return Rule{}
}
