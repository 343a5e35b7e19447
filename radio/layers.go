package radio

import (
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/dfrca/dfrca/radio/internal/rtnl"
)

// stackLasts is how often to read again the parts of a stack that send no event:
// routing daemons' sockets, routes, routable addresses and 802.11s forwarding.
const stackLasts = 10 * time.Second

// A routing daemon joins its group on each interface that it runs on. OLSR version 1
// broadcasts, but binds its port to each such interface's address.
var (
	babelGroup = netip.MustParseAddr("ff02::1:6")
	olsrGroups = []netip.Addr{netip.MustParseAddr("ff02::6d"), netip.MustParseAddr("224.0.0.109")}
)

const olsrPort = 698

// portStates is indexed by the kernel's BR_STATE constants.
var portStates = map[uint8]PortState{0: PortDisabled, 1: PortListening, 2: PortLearning, 3: PortForwarding, 4: PortBlocking}

// findStack needs s.mu.
func (s *System) findStack(d *device) Stack {
	stack := Stack{Forwarding: d.Kind == Mesh && d.Network.Mesh.Forwarding(), Layers: s.findLayers(d.Ifindex, nil)}
	for _, l := range stack.Layers {
		if l.Kind == LayerBridge || l.Kind == LayerUnknown {
			stack.NoRedirect = fmt.Sprintf("it has %v", l)
			return stack
		}
		if l.Ifindex != d.Ifindex && s.links[l.Ifindex].MAC != d.MAC {
			stack.NoRedirect = l.Interface + " has a MAC address of its own"
			return stack
		}
	}
	if stack.Forwarding {
		stack.NoRedirect = "802.11s forwarding is on"
	} else if err := s.redirector.support(s.host); err != nil && !errors.Is(err, errPrivilege) { // an observer needs no privileges, and must not blame the stack
		stack.NoRedirect = err.Error()
	}
	return stack
}

// findLayers returns the layers on an interface, and then those on its VLANs.
func (s *System) findLayers(ifindex int, tags []VLAN) []Layer {
	link := s.links[ifindex]
	var layers, tagged []Layer
	add := func(kind LayerKind, upper int) {
		l := Layer{Kind: kind, VLANs: tags, Interface: link.Name, Ifindex: ifindex, LinkLocal: link.LinkLocal, Upper: s.master(upper)}
		if kind == LayerBridge {
			l.STP, l.Port = s.links[upper].STP, portStates[link.PortState]
		}
		layers = append(layers, l)
	}
	switch kind := s.master(link.Master).Kind; {
	case kind == Bridge:
		add(LayerBridge, link.Master)
	case kind == Batman:
		add(LayerBatman, link.Master)
	case link.Master != 0:
		add(LayerUnknown, link.Master)
	}
	// A bridge takes all of its port's packets. batman-adv takes only its own.
	if s.master(link.Master).Kind != Bridge {
		for _, kind := range s.routingOn(ifindex, link) {
			add(kind, 0)
		}
	}
	// An interface that only holds VLANs up has no address to route to.
	if len(layers) == 0 && slices.ContainsFunc(link.Addresses, netip.Addr.IsGlobalUnicast) {
		add(LayerUnknown, 0)
	}
	for _, index := range slices.Sorted(maps.Keys(s.links)) {
		switch upper := s.links[index]; {
		case upper.Lower != ifindex || !upper.Up:
		case upper.Kind == "vlan":
			tagged = append(tagged, s.findLayers(index, append(slices.Clip(tags), VLAN(upper.Tag)))...)
		default:
			add(LayerUnknown, index)
		}
	}
	if len(layers)+len(tagged) == 0 {
		add(LayerUnknown, 0)
	}
	return append(layers, tagged...)
}

func (s *System) routingOn(ifindex int, link rtnl.Link) (kinds []LayerKind) {
	joined := func(group netip.Addr) bool { return slices.Contains(s.sockets.Groups[ifindex], group) }
	bound := func(a netip.Addr) bool { return slices.Contains(s.sockets.UDP, netip.AddrPortFrom(a, olsrPort)) }
	if joined(babelGroup) {
		kinds = append(kinds, LayerBabel)
	}
	if slices.ContainsFunc(olsrGroups, joined) || slices.ContainsFunc(link.Addresses, bound) {
		kinds = append(kinds, LayerOLSR)
	} else if link.OtherRoutes { // such as static ones, which would never leave a pair that is cut
		kinds = append(kinds, LayerUnknown)
	}
	return kinds
}

func (s *System) master(ifindex int) Master {
	link, exists := s.links[ifindex]
	if !exists {
		return Master{}
	}
	return Master{link.Name, ifindex, MasterKind(link.Kind)}
}
