package radio

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
)

// Stack is what carries users' traffic above a radio. A change that no event tells
// of, such as a routing daemon's start, shows within 10 s.
type Stack struct {
	// Forwarding means that 802.11s itself relays frames between peers.
	Forwarding bool
	// Layers is never empty. Those on the radio itself come first.
	Layers []Layer
	// NoRedirect says why redirects cannot carry all of this traffic to another radio
	// pair, or is empty if they can.
	NoRedirect string
}

// LayerKind is what sends and receives the traffic of a Layer.
type LayerKind string

// The kinds of layer.
const (
	LayerBabel  LayerKind = "Babel"
	LayerOLSR   LayerKind = "OLSR" // version 1 or 2
	LayerBatman LayerKind = "batman-adv"
	LayerBridge LayerKind = "bridge"
	// LayerUnknown is any other upper device, routes that are not Babel's or OLSR's, or
	// an interface on which nothing is recognised.
	LayerUnknown LayerKind = "unknown"
)

// Layer is one user of a radio, or of a VLAN on it. What lies higher still, such as
// a bridge above bat0, is not a layer of the radio.
type Layer struct {
	Kind LayerKind
	// VLANs are the tags between the radio and the layer, outermost first.
	VLANs []VLAN
	// Interface is the radio, or the VLAN device that the layer runs on.
	Interface string
	Ifindex   int
	LinkLocal netip.Addr // of Interface; invalid if it has none
	// Upper is the bridge, the batman-adv interface or the unknown device above
	// Interface. It is zero where IP runs on Interface itself.
	Upper Master
	// STP and Port are set for a bridge only.
	STP  bool
	Port PortState
}

// VLAN is a tag.
type VLAN struct {
	ID      uint16
	Service bool // 802.1ad, and not 802.1Q
}

// PortState is a bridge port's place in the spanning tree. Without STP, a port is
// forwarding unless it is disabled.
type PortState string

// The states of a port.
const (
	PortDisabled   PortState = "disabled"
	PortListening  PortState = "listening"
	PortLearning   PortState = "learning"
	PortForwarding PortState = "forwarding"
	PortBlocking   PortState = "blocking"
)

// Within reports whether another radio's stack has each of this one's layers, with the same
// tags and under the same upper device.
func (s Stack) Within(other Stack) bool {
	return !slices.ContainsFunc(s.Layers, func(l Layer) bool {
		return !slices.ContainsFunc(other.Layers, func(o Layer) bool { return o.Kind == l.Kind && l.joins(o) })
	})
}

// joins reports whether two layers are interfaces of one network.
func (l Layer) joins(other Layer) bool {
	return l.Upper == other.Upper && slices.Equal(l.VLANs, other.VLANs)
}

// redirectsTo reports whether a frame of l would be understood if it left by other.
// A bridge's frames are addressed to hosts behind it, so no rule could match them.
func (l Layer) redirectsTo(other Layer) bool {
	return (l.Upper.Kind == "" || l.Upper.Kind == Batman) && l.joins(other)
}

// String lists the layers, as in "Babel on mesh0_17, 802.11s forwarding".
func (s Stack) String() string {
	var parts []string
	for _, l := range s.Layers {
		parts = append(parts, l.String())
	}
	if s.Forwarding {
		parts = append(parts, "802.11s forwarding")
	}
	return strings.Join(parts, ", ")
}

func (l Layer) String() string {
	switch {
	case l.Kind == LayerBridge && l.STP:
		return fmt.Sprintf("bridge %s with STP (%s) on %s", l.Upper.Name, l.Port, l.Interface)
	case l.Kind == LayerBridge:
		return fmt.Sprintf("bridge %s without STP on %s", l.Upper.Name, l.Interface)
	case l.Kind != LayerUnknown:
		return fmt.Sprintf("%s on %s", l.Kind, l.Interface)
	case l.Upper.Kind != "":
		return fmt.Sprintf("%s device %s on %s", l.Upper.Kind, l.Upper.Name, l.Interface)
	}
	return "no known routing on " + l.Interface
}
