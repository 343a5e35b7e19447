package nl80211

import (
	"maps"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/radio/internal/attr"
)

// Network is what it takes to join a mesh or an IBSS cell. Zero values leave the
// choice to the kernel.
type Network struct {
	Name           []byte     `json:"name"` // the mesh id or SSID
	BSSID          [6]byte    `json:"bssid,omitzero"`
	BasicRates     []byte     `json:"basic_rates,omitempty"` // in 500 kbit/s
	BeaconInterval uint32     `json:"beacon_interval,omitempty"`
	DTIMPeriod     uint32     `json:"dtim_period,omitempty"`
	Mesh           MeshConfig `json:"mesh_config,omitempty"`
}

// MeshConfig holds every mesh parameter as the kernel encodes it, so that those
// of kernels newer than this code are kept too.
type MeshConfig []byte

// KernelPeers reports whether the kernel opens peer links by itself. It does not
// when a program such as wpa_supplicant runs the mesh.
func (m MeshConfig) KernelPeers() bool {
	return attr.List(m).Uint(unix.NL80211_MESHCONF_AUTO_OPEN_PLINKS) != 0
}

// Forwarding reports whether the interface relays frames between its peers.
func (m MeshConfig) Forwarding() bool {
	return attr.List(m).Uint(unix.NL80211_MESHCONF_FORWARDING) != 0
}

// MeshConfig reads the parameters of a joined mesh interface.
func (c *Client) MeshConfig(ifindex int) (MeshConfig, error) {
	reply, err := c.get(unix.NL80211_CMD_GET_MESH_CONFIG, on(ifindex))
	return parseMeshConfig(reply), err
}

// parseMeshConfig turns a reply into what the kernel accepts back. The reply
// starts with the interface index under the number of the holding timeout, and
// gives the HT operation mode 32 bits where a request must give it 16.
func parseMeshConfig(reply attr.List) MeshConfig {
	given := reply.Get(unix.NL80211_ATTR_MESH_CONFIG)
	last := maps.Collect(given.All())
	var config MeshConfig
	for _, typ := range slices.Sorted(maps.Keys(last)) {
		parameter := attr.Bytes(typ, last[typ])
		if typ == unix.NL80211_MESHCONF_HT_OPMODE {
			parameter = attr.U16(typ, uint16(given.Uint(typ)))
		}
		config = append(config, parameter...)
	}
	return config
}

// SetMeshConfig changes the parameters of a mesh that a program has joined. It
// leaves out who opens peer links, which the kernel then refuses to be told.
func (c *Client) SetMeshConfig(ifindex int, config MeshConfig) error {
	var parameters attr.List
	for typ, value := range attr.List(config).All() {
		if typ != unix.NL80211_MESHCONF_AUTO_OPEN_PLINKS {
			parameters = append(parameters, attr.Bytes(typ, value)...)
		}
	}
	return c.do(unix.NL80211_CMD_SET_MESH_CONFIG, on(ifindex), attr.Nest(unix.NL80211_ATTR_MESH_CONFIG, parameters))
}

// Join puts a mesh or IBSS interface on the air. An IBSS is held to its channel
// and BSSID, or it would go looking for its old cell.
func (c *Client) Join(ifi Interface, n Network, at Chandef, watched bool) error {
	request := attr.Join(on(ifi.Index), at.Attrs(), handleDFS(watched))
	if n.BeaconInterval != 0 {
		request = attr.Join(request, attr.U32(unix.NL80211_ATTR_BEACON_INTERVAL, n.BeaconInterval))
	}
	if len(n.BasicRates) > 0 {
		request = attr.Join(request, attr.Bytes(unix.NL80211_ATTR_BSS_BASIC_RATES, n.BasicRates))
	}
	if ifi.Type == unix.NL80211_IFTYPE_ADHOC {
		return c.do(unix.NL80211_CMD_JOIN_IBSS, request, attr.Bytes(unix.NL80211_ATTR_SSID, n.Name),
			attr.Bytes(unix.NL80211_ATTR_MAC, n.BSSID[:]), attr.Flag(unix.NL80211_ATTR_FREQ_FIXED))
	}
	if n.DTIMPeriod != 0 {
		request = attr.Join(request, attr.U32(unix.NL80211_ATTR_DTIM_PERIOD, n.DTIMPeriod))
	}
	return c.do(unix.NL80211_CMD_JOIN_MESH, request, attr.Bytes(unix.NL80211_ATTR_MESH_ID, n.Name),
		attr.Nest(unix.NL80211_ATTR_MESH_CONFIG, attr.List(n.Mesh)))
}

// SetMulticastRate sets that of a joined interface, in kbit/s.
func (c *Client) SetMulticastRate(ifindex, rate int) error {
	return c.do(unix.NL80211_CMD_SET_MCAST_RATE, on(ifindex), attr.U32(unix.NL80211_ATTR_MCAST_RATE, uint32(rate/100)))
}

// Leave takes a mesh or IBSS interface off the air.
func (c *Client) Leave(ifi Interface) error {
	if ifi.Type == unix.NL80211_IFTYPE_ADHOC {
		return c.do(unix.NL80211_CMD_LEAVE_IBSS, on(ifi.Index))
	}
	return c.do(unix.NL80211_CMD_LEAVE_MESH, on(ifi.Index))
}
