package radiotest

import (
	"encoding/binary"
	"net"
	"net/netip"
	"slices"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/radio"
	"github.com/dfrca/dfrca/radio/internal/attr"
	"github.com/dfrca/dfrca/radio/internal/rtnl"
)

// portStates is in the order of the kernel's BR_STATE constants.
var portStates = []radio.PortState{radio.PortDisabled, radio.PortListening, radio.PortLearning, radio.PortForwarding, radio.PortBlocking}

func linkMessage(ifindex int, flags uint32, name, kind string, info attr.List, attrs ...attr.List) []byte {
	header := nl.NewIfInfomsg(unix.AF_UNSPEC)
	header.Index, header.Flags = int32(ifindex), unix.IFF_UP|flags
	if kind != "" {
		info = attr.Join(attr.Text(unix.IFLA_INFO_KIND, kind), info)
	}
	return attr.Join(header.Serialize(), attr.Text(unix.IFLA_IFNAME, name), attr.Bytes(unix.IFLA_LINKINFO, info), attr.Join(attrs...))
}

func (k kernel) Links() (messages [][]byte, _ error) {
	defer k.world.lock()()
	for _, r := range k.radios {
		for _, d := range r.devices() {
			messages = append(messages, r.describeLink(d))
		}
	}
	for _, m := range k.masters {
		var info attr.List
		if m.stp {
			info = attr.Bytes(unix.IFLA_INFO_DATA, attr.U32(unix.IFLA_BR_STP_STATE, 1))
		}
		messages = append(messages, linkMessage(m.Ifindex, 0, m.Name, string(m.Kind), info))
	}
	return messages, nil
}

func (r *Radio) describeLink(d *device) []byte {
	var info attr.List
	if len(d.tags) > 0 {
		tag, protocol := d.tags[len(d.tags)-1], uint16(unix.ETH_P_8021Q)
		if tag.Service {
			protocol = unix.ETH_P_8021AD
		}
		info = attr.Bytes(unix.IFLA_INFO_DATA, attr.Join(
			attr.U16(unix.IFLA_VLAN_ID, tag.ID), attr.Bytes(unix.IFLA_VLAN_PROTOCOL, binary.BigEndian.AppendUint16(nil, protocol))))
	}
	if r.router.isBridgePort(d) {
		info = attr.Join(info, attr.Text(unix.IFLA_INFO_SLAVE_KIND, string(radio.Bridge)),
			attr.Bytes(unix.IFLA_INFO_SLAVE_DATA, attr.U8(unix.IFLA_BRPORT_STATE, uint8(slices.Index(portStates, d.port)))))
	}
	settings := make([]byte, rtnl.DisableIPv6Offset+4)
	if !r.hasIPv6(d) {
		binary.NativeEndian.PutUint32(settings[rtnl.DisableIPv6Offset:], 1)
	}
	return linkMessage(d.ifindex, map[bool]uint32{true: unix.IFF_LOWER_UP}[r.joined()], d.name, d.kind, info,
		attr.Bytes(unix.IFLA_ADDRESS, r.mac[:]), attr.U32(unix.IFLA_LINK, uint32(d.lower)), attr.U32(unix.IFLA_MASTER, uint32(d.master)),
		attr.U32(unix.IFLA_CARRIER_UP_COUNT, r.joins),
		attr.Bytes(unix.IFLA_AF_SPEC, attr.Bytes(unix.AF_INET6, attr.Bytes(unix.IFLA_INET6_CONF, settings))))
}

func (r *Router) isBridgePort(d *device) bool {
	for _, m := range r.masters {
		if m.Ifindex == d.master {
			return m.Kind == radio.Bridge
		}
	}
	return false
}

// hasIPv6 is false for a bridge port, as it is on OpenWrt.
func (r *Radio) hasIPv6(d *device) bool {
	return !r.router.isBridgePort(d) && (d != &r.device || !r.noIPv6)
}

// EachRoute gives a route to each device that runs Babel, and a static one to each with unknown routing.
func (k kernel) EachRoute(visit func([]byte)) error {
	defer k.world.lock()()
	protocols := map[radio.LayerKind]uint8{radio.LayerBabel: unix.RTPROT_BABEL, radio.LayerOLSR: unix.RTPROT_BOOT, radio.LayerUnknown: unix.RTPROT_STATIC}
	for _, r := range k.radios {
		for _, d := range r.devices() {
			for _, kind := range d.routing {
				header := nl.NewRtMsg()
				header.Protocol = protocols[kind]
				visit(attr.Join(header.Serialize(), attr.Bytes(unix.RTA_GATEWAY, []byte{10, 0, 0, 1}), attr.U32(unix.RTA_OIF, uint32(d.ifindex))))
			}
		}
	}
	return nil
}

func (k kernel) Addresses() (addresses []netlink.Addr, _ error) {
	defer k.world.lock()()
	add := func(d *device, a netip.Addr) {
		addresses = append(addresses, netlink.Addr{LinkIndex: d.ifindex, IPNet: &net.IPNet{IP: a.AsSlice()}})
	}
	for _, r := range k.radios {
		for _, d := range r.devices() {
			if r.hasIPv6(d) {
				add(d, rtnl.EUI64(r.mac))
			}
			if slices.Contains(d.routing, radio.LayerOLSR) {
				add(d, d.ipv4())
			}
		}
	}
	return addresses, nil
}

func (k kernel) SetMaster(ifindex, master int) error {
	defer k.world.lock()()
	_, d := k.findDevice(func(d *device) bool { return d.ifindex == ifindex })
	switch {
	case k.lacks&NoPrivileges != 0:
		return unix.EPERM
	case d == nil:
		return unix.ENODEV
	}
	d.master = master
	k.emitLink()
	return nil
}

// SetNeighbour stores nothing, because fake frames need no entry.
func (k kernel) SetNeighbour(n *netlink.Neigh) error {
	defer k.world.lock()()
	switch r, d := k.findDevice(func(d *device) bool { return d.ifindex == n.LinkIndex }); {
	case d == nil:
		return unix.ENODEV
	case n.IP.To4() == nil && !r.hasIPv6(d):
		return unix.EINVAL
	}
	return nil
}

func (kernel) Neighbours() ([]netlink.Neigh, error) { return nil, nil }
func (kernel) DeleteNeighbour(*netlink.Neigh) error { return unix.ENOENT }
