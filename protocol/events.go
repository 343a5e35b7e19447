package protocol

import (
	"net/netip"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/adjacency"
	"github.com/dfrca/dfrca/protocol/internal/measure"
	"github.com/dfrca/dfrca/protocol/internal/survey"
	"github.com/dfrca/dfrca/protocol/internal/tuner"
	"github.com/dfrca/dfrca/protocol/internal/wire"
	"github.com/dfrca/dfrca/protocol/notice"
)

// MAC is a radio's address.
type MAC [6]byte

// String gives the address with colons.
func (a MAC) String() string { return wire.MACOf(a).String() }

// LinkLocal returns the IPv6 address that Linux derives from a by default.
func (a MAC) LinkLocal() netip.Addr { return wire.MACOf(a).LinkLocal() }

// NodeID returns the id of a router whose lowest permanent address is a.
func (a MAC) NodeID() algo.NodeID { return algo.NodeID(wire.MACOf(a)) }

// Reading is one radio as the driver finds it.
type Reading struct {
	Key      string // names the radio across reboots and renames
	Instance string // changes when the interface is recreated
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
	Rule     Rule   // what the stack above it lets a change do
	Limit    string // for the operator: why Rule is not MoveFlows, and what to set up instead

	// Spans gives the radio's transmit power and greatest width on each primary that the kernel
	// allows.
	Spans spectrum.Spans
	// Narrowest is the least width that it may be given, or 0 if it keeps its width.
	Narrowest spectrum.MHz

	// Pin is Pinned with its code and its advice. It may be left out.
	Pin notice.Notice
	// AccessPoints has the BSSIDs of those on its phy.
	AccessPoints []MAC
	DFS          DFS
}

// DFS is the state of the channels that need radar detection. Allowed and Legal list these too, checked or not.
type DFS struct {
	Primaries []spectrum.MHz // on which the radio needs radar detection, and has it
	Checked   []spectrum.MHz // those on which it may send at once
	Struck    []spectrum.MHz // the 20 MHz channels that the kernel has barred after radar
	Narrow    []spectrum.MHz // further primaries on which it could fall back, at 20 MHz
	Lapses    bool           // a check ends when the radio leaves the channel, as in America
}

// Dwell is what a radio found of other networks on one channel.
type Dwell struct {
	Active, Busy time.Duration // zero if the driver does not count them
	Networks     []Network
}

// Network is an access point, or a mesh with another id.
type Network struct {
	BSSID  MAC
	Name   string
	Signal int     // dBm
	Load   float64 // the share of the time in which it finds the channel busy, or 0 if it does not say
}

func (d Dwell) forSurvey() survey.Dwell {
	converted := survey.Dwell{Active: d.Active, Busy: d.Busy}
	for _, n := range d.Networks {
		converted.Networks = append(converted.Networks, survey.Network{BSSID: wire.MACOf(n.BSSID), Name: n.Name, Signal: n.Signal, Load: n.Load})
	}
	return converted
}

// Rule says what a change may do without stopping the traffic above a radio.
type Rule uint8

// The rules. Each allows less than the one before.
const (
	MoveFlows        Rule = iota // redirects can carry a flow to another pair, and routing follows
	KeepBusyPairs                // the two ends of a pair that carries traffic must move together
	KeepAllPairs                 // the two ends of every pair must move together
	BridgeWithSTP                // as KeepAllPairs, and no new pair may form
	BridgeWithoutSTP             // as BridgeWithSTP for its router's only radio in a band; any other stays at home
)

func (r *Reading) forTuner() tuner.Reading {
	stations := make([]adjacency.Station, len(r.Stations))
	for i, s := range r.Stations {
		stations[i] = adjacency.Station{MAC: wire.MACOf(s.MAC), Inactive: s.Inactive, Connected: s.Connected, Signal: s.Signal, Sent: s.Sent, Bitrate: s.Bitrate, PHY: s.PHY}
	}
	var accessPoints []wire.MAC
	for _, bssid := range r.AccessPoints[:min(len(r.AccessPoints), wire.MaxAccessPoints)] {
		accessPoints = append(accessPoints, wire.MACOf(bssid))
	}
	pin := r.Pin
	if pin.Code == "" && r.Pinned != "" {
		pin = notice.ByDriver.With(r.Pinned)
	}
	return tuner.Reading{
		Key: r.Key, Instance: r.Instance, Name: r.Name, Pin: pin, MAC: wire.MACOf(r.MAC), Address: r.Address,
		Channel: r.Channel, Configured: r.Home, Allowed: r.Allowed, Legal: r.Legal, Barred: r.Barred,
		Spans: r.Spans, Narrowest: r.Narrowest, AccessPoints: accessPoints, DFS: tuner.DFS(r.DFS),
		Serving: r.Serving, NoScan: r.NoScan, Lag: r.Lag, Rule: tuner.Rule(r.Rule), Limit: r.Limit, Stations: stations, Counters: measure.Counters(r.Survey),
	}
}

// Station is a radio that has peered with ours.
type Station struct {
	MAC       MAC
	Inactive  time.Duration
	Signal    int           // dBm, or 0 if unknown
	Sent      uint64        // bytes, as a running total
	Bitrate   float64       // bit/s, or 0 if unknown
	Connected time.Duration // since it peered, or 0 if unknown
	PHY       algo.PHY      // what Bitrate uses
}

// Survey counts time on the present channel, as a running total. It is zero if the
// driver does not report it.
type Survey struct {
	Active, Busy time.Duration
	// Parts of Busy, which stay zero if the driver does not report them.
	Sending     time.Duration // by our phy, for the mesh or for an access point beside it
	FromClients time.Duration // in which that access point's clients send
}

// Sighting is a radio of our mesh that a scan heard.
type Sighting struct {
	MAC       MAC
	Frequency spectrum.MHz
	Signal    int  // dBm, or 0 if unknown
	Unsure    bool // it may belong to another mesh
	Cell      bool // MAC is the BSSID of an IBSS cell, not the address of a radio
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

// Size returns the packet's length with its IPv6 and UDP headers.
func (p Packet) Size() int { return len(p.Data) + wire.IPOverhead }
