// Package radio discovers, measures and retunes a Linux router's 802.11s and IBSS
// interfaces. Package radiotest is its fake; docs/internals/radios.md says how each set-up
// is retuned.
package radio

import (
	"errors"
	"net"
	"net/netip"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/notice"
)

var (
	errNoWiFi     = errors.New("this kernel has no nl80211: load the Wi-Fi driver, or run this on a router that has radios")
	errPrivilege  = errors.New("changing radios needs CAP_NET_ADMIN: run as root, or grant that capability")
	errGone       = errors.New("no such mesh or IBSS interface")
	errPinned     = errors.New("the radio cannot move")
	errForbidden  = errors.New("the channel is not allowed")
	errBusy       = errors.New("the radio is busy with a retune or a scan: try again later")
	errScanUnsafe = errors.New("scanning breaks the mesh on this driver: retune the radio and listen instead")
	errNoRedirect = errors.New("this kernel cannot redirect frames: that takes Linux 5.17 with CONFIG_NETFILTER_EGRESS and nft_fwd_netdev (kmod-nft-netdev on OpenWrt)")
)

// MAC is a hardware address.
type MAC [6]byte

func (m MAC) String() string { return net.HardwareAddr(m[:]).String() }

// Snapshot is the state of a router's radios at one moment. It is the caller's
// to keep.
type Snapshot struct {
	Country string // the ISO code, or "00" if none is set
	Phys    []MAC  // the permanent address of every phy, in order
	Radios  []Radio
}

// Kind is the type of a radio's interface.
type Kind string

// The kinds of interface that a System manages.
const (
	Mesh Kind = "mesh"
	IBSS Kind = "ibss"
)

// Owner names who joined an interface to its network.
type Owner string

// Stranger is a program that we cannot reach.
const Stranger Owner = "unknown"

const (
	byKernel     Owner = "kernel"
	bySupplicant Owner = "wpa_supplicant"
)

// Radio is a mesh-point or IBSS interface. Radios are listed by their phy's
// permanent address, and on one phy by their own address.
type Radio struct {
	Name    string
	Ifindex int
	MAC     MAC
	// Key names the radio across renames, recreation and reboots.
	Key string
	// Instance is new after a reboot, and when the interface is recreated.
	Instance string
	Kind     Kind
	Owner    Owner
	Master   Master
	Stack    Stack

	Joined  bool
	Channel spectrum.Channel // zero unless Joined
	Width   spectrum.MHz     // that of Channel, or the one that it last had
	// LinkLocal is the address to talk from, with no zone. It is invalid while the
	// interface has none that is ready.
	LinkLocal netip.Addr
	// PacketSocket means that LinkLocal is made up, and works with a packet socket
	// only: the interface is a bridge port, or has IPv6 switched off.
	PacketSocket bool

	// Allowed lists, in order, the primaries of the radio's band on which
	// spectrum.Fit at the radio's width is free of regulatory restrictions. A radio
	// that is not joined goes by the channel that it was last seen on.
	Allowed []spectrum.MHz
	// IndoorOnly lists, in order, the primaries on which the radio, or an access point
	// that moves with it, would use spectrum that is for indoors only. The kernel does
	// not enforce that, and neither does Allowed.
	IndoorOnly []spectrum.MHz
	// Limits lists, in order, the primaries of its band that it could use at some width.
	Limits []Limit
	// Resizable means that Retune can give it another width. Unidentified means that it
	// will be once a Scan has heard a peer name the mesh; until then Retune must scan for that itself.
	Resizable, Unidentified bool
	// Barred means that the channel in use has become forbidden. Unless the radio
	// moves, the kernel takes it off the air about a minute later.
	Barred bool
	// Pinned says why the radio should not be moved, or is empty. Retune refuses
	// for every reason but unreadable stations, which a switch does not need.
	Pinned string
	// Pin is the same, with its code.
	Pin notice.Notice
	DFS DFS
	// Lag is how long after the call to Retune the radio leaves its channel. It is
	// zero unless an access point on the phy must first warn its clients.
	Lag time.Duration
	// HasClients means that an access point on the same phy serves someone.
	HasClients bool
	// AccessPoints has the BSSIDs of those on the same phy, and AccessPoint says whether one is missing.
	AccessPoints []MAC
	AccessPoint  AccessPointState
	// CanScan is false where Scan would break the mesh, and so refuses.
	CanScan bool

	Stations []Station
	Survey   Survey
}

// MasterKind is the type of interface that a radio belongs to.
type MasterKind string

// The masters that matter, under the kernel's names for them.
const (
	Bridge MasterKind = "bridge"
	Batman MasterKind = "batadv"
)

// Master is the interface that a radio is a port of. It is zero if there is none.
type Master struct {
	Name    string
	Ifindex int
	Kind    MasterKind
}

// Station is a radio that ours has heard. One that has left the channel stays
// established for half an hour: only Inactive shows that it is gone.
type Station struct {
	MAC         MAC
	Established bool
	Inactive    time.Duration
	Connected   time.Duration // since it was first heard
	Signal      int           // dBm, or 0 if unknown
	TxBytes     uint64
	// TxBitrate is in bit/s, or 0 if unknown. Where the driver does not report it,
	// it is the rate at which the station sends to us.
	TxBitrate uint64
	// PeerLinkID is the station's number for its peering with us, and changes when it peers
	// anew. It is 0 while there is none, in IBSS, and where wpa_supplicant does the peering.
	PeerLinkID uint16
	// PHY is the standard and the streams that TxBitrate uses. It is zero for a rate from before 802.11n.
	PHY algo.PHY
}

// Survey is how the radio's time on its channel was spent. Some drivers clear
// these counters or let them run backwards, so check each difference.
type Survey struct {
	Active Counter // on the channel
	Busy   Counter // with the channel taken, by anyone
	// Parts of Busy.
	Sending     Counter // by this phy
	FromClients Counter // by the clients of an access point on this phy
}

// Counter is a running total that a driver may not keep.
type Counter struct {
	Time  time.Duration
	Known bool
}
