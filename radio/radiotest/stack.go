package radiotest

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/radio"
	"github.com/dfrca/dfrca/radio/internal/attr"
)

// device is a radio's interface, a VLAN on it, or an upper device of another kind.
type device struct {
	ifindex, lower int
	name, kind     string
	tags           []radio.VLAN
	master         int
	port           radio.PortState
	routing        []radio.LayerKind
}

// master is a bridge, a batman-adv interface or a bond, which radios may share.
type master struct {
	radio.Master
	stp bool
}

// SetStack replaces what runs above the radio, also after a reboot. Of each layer it
// takes Kind and VLANs; for a bridge STP and Port, which is forwarding by default;
// and Upper's Name and Kind, which only an unknown device needs. Radios share the
// masters that have one name: by default br-lan and bat0.
//
// Until then the radio is in the master that its Config names, or else runs Babel.
func (r *Radio) SetStack(stack radio.Stack) {
	defer r.router.world.lock()()
	r.stack = stack
	if r.joined() && r.config.Kind == radio.Mesh {
		r.network.Mesh = withParameters(r.network.Mesh, r.forwarding())
	}
	r.buildStack()
}

// DisableIPv6 switches IPv6 off on the radio's own interface.
func (r *Radio) DisableIPv6() {
	defer r.router.world.lock()()
	r.noIPv6 = true
	r.router.emitLink()
}

func (r *Radio) defaultStack() radio.Stack {
	layer := radio.Layer{Kind: radio.LayerBabel}
	if kind := r.config.Master; kind != "" {
		layer = radio.Layer{Upper: radio.Master{Name: fmt.Sprint(kind, 0), Kind: kind}} // which its router's radios share
	}
	return radio.Stack{Layers: []radio.Layer{layer}}
}

func (r *Radio) forwarding() attr.List {
	return attr.U8(unix.NL80211_MESHCONF_FORWARDING, map[bool]uint8{true: 1}[r.stack.Forwarding])
}

func (r *Radio) buildStack() {
	r.device, r.uppers = device{ifindex: r.ifindex, name: r.name}, nil
	for _, l := range r.stack.Layers {
		d := r.vlan(l.VLANs)
		kind := cmp.Or(l.Upper.Kind, map[radio.LayerKind]radio.MasterKind{radio.LayerBridge: radio.Bridge, radio.LayerBatman: radio.Batman}[l.Kind])
		name := cmp.Or(l.Upper.Name, map[radio.MasterKind]string{radio.Bridge: "br-lan", radio.Batman: "bat0"}[kind], string(kind))
		switch kind {
		case "":
			d.routing = append(d.routing, l.Kind)
		case "macvlan", "ipvlan":
			r.uppers = append(r.uppers, &device{ifindex: r.router.newIndex(), lower: d.ifindex, name: name, kind: string(kind)})
		default:
			if r.router.masters[name].Ifindex == 0 {
				r.router.masters[name] = master{Master: radio.Master{Name: name, Ifindex: r.router.newIndex(), Kind: kind}}
			}
			r.router.masters[name] = master{r.router.masters[name].Master, l.STP}
			d.master, d.port = r.router.masters[name].Ifindex, cmp.Or(l.Port, radio.PortForwarding)
		}
	}
	r.masterIndex = r.master
	r.router.emitLink()
}

// vlan returns the device that has some tags, and makes it if need be.
func (r *Radio) vlan(tags []radio.VLAN) *device {
	for _, d := range r.devices() {
		if slices.Equal(d.tags, tags) {
			return d
		}
	}
	lower := r.vlan(tags[:len(tags)-1])
	d := &device{ifindex: r.router.newIndex(), lower: lower.ifindex, name: fmt.Sprint(lower.name, "_", tags[len(tags)-1].ID), kind: "vlan", tags: tags}
	r.uppers = append(r.uppers, d)
	return d
}

func (r *Radio) devices() []*device { return append([]*device{&r.device}, r.uppers...) }

// findDevice returns the first matching device and the radio below it, or nil.
func (r *Router) findDevice(match func(*device) bool) (*Radio, *device) {
	for _, rad := range r.radios {
		if i := slices.IndexFunc(rad.devices(), match); i >= 0 {
			return rad, rad.devices()[i]
		}
	}
	return nil, nil
}

// ipv4 is the address of a device that runs OLSR.
func (d *device) ipv4() netip.Addr {
	return netip.AddrFrom4([4]byte{10, 0, byte(d.ifindex >> 8), byte(d.ifindex)})
}

// NetTable shows the group that babeld joins, and the socket that olsrd binds.
func (k kernel) NetTable(name string) string {
	defer k.world.lock()()
	var table strings.Builder
	for _, r := range k.radios {
		for _, d := range r.devices() {
			if name == "igmp6" && slices.Contains(d.routing, radio.LayerBabel) {
				fmt.Fprintf(&table, "%-4d %-15s ff020000000000000000000000010006     1 00000004 0\n", d.ifindex, d.name)
			}
			if name == "udp" && slices.Contains(d.routing, radio.LayerOLSR) {
				fmt.Fprintf(&table, "%5d: %08X:02BA 00000000:0000 07\n", d.ifindex, binary.NativeEndian.Uint32(d.ipv4().AsSlice()))
			}
		}
	}
	return table.String()
}
