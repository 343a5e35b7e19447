package protocol

import (
	"net"
	"net/netip"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// MAC is a radio's address.
type MAC [6]byte

// String gives the address with colons.
func (a MAC) String() string { return net.HardwareAddr(a[:]).String() }

// LinkLocal returns the IPv6 address that Linux derives from a by default.
func (a MAC) LinkLocal() netip.Addr {
	return netip.AddrFrom16([16]byte{0: 0xfe, 1: 0x80, 8: a[0] ^ 2, a[1], a[2], 0xff, 0xfe, a[3], a[4], a[5]})
}

// NodeID returns the id of a router whose lowest permanent address is a.
func (a MAC) NodeID() algo.NodeID { return algo.NodeID(a.wire()) }

func (a MAC) wire() (w wire.MAC) {
	for _, b := range a {
		w = w<<8 | wire.MAC(b)
	}
	return w
}

func macOf(w wire.MAC) (a MAC) {
	for i := range a {
		a[i] = byte(w >> (40 - 8*i))
	}
	return a
}

// Reading is one radio as the driver finds it.
type Reading struct {
	Key      string // names the radio across reboots and renames
	Instance string // changes when the interface is made anew
	Name     string
	MAC      MAC
	Address  netip.Addr       // link-local; zero if it has none
	Channel  spectrum.Channel // zero if it is on none
	Home     spectrum.MHz     // the operator's channel, if the driver knows it
	Allowed  []spectrum.MHz   // ascending: what both the kernel and the config allow
	Legal    []spectrum.MHz   // what the kernel allows
	Barred   bool             // Channel has become illegal
	Pinned   string           // why it must not move, or ""
	Serving  bool             // an access point on its phy has clients
	NoScan   bool             // scanning would break its mesh
	Lag      time.Duration    // from asking for a retune until it leaves the channel
	Stations []Station
	Survey   Survey
}

// Station is a radio that has peered with ours.
type Station struct {
	MAC      MAC
	Inactive time.Duration
	Signal   int     // dBm, or 0 if unknown
	Sent     uint64  // bytes, from any start
	Bitrate  float64 // bit/s, or 0 if unknown
}

// Survey counts time on the present channel, from any start. It is zero if the
// driver does not report it.
type Survey struct{ Active, Busy time.Duration }

// Sighting is a radio of our mesh that a scan heard.
type Sighting struct {
	MAC       MAC
	Frequency spectrum.MHz
	Signal    int  // dBm, or 0 if unknown
	Unsure    bool // it may belong to another mesh
	Cell      bool // MAC names an IBSS cell, and no radio
}

// Packet is a UDP payload on one of our radios.
type Packet struct {
	Radio     string     // Reading.Key
	Peer      netip.Addr // the source if received, the destination if sent by unicast
	PeerMAC   MAC        // only if sent by unicast
	Multicast bool
	OffLink   bool // only if received: it was routed, or came by another interface
	Data      []byte
}

// ipOverhead is the size of the IPv6 and UDP headers.
const ipOverhead = 48

// Size returns the packet's length with its IPv6 and UDP headers.
func (p Packet) Size() int { return len(p.Data) + ipOverhead }
