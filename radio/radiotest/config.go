package radiotest

import (
	"fmt"
	"time"

	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/radio"
	"github.com/dfrca/dfrca/radio/internal/attr"
	"github.com/dfrca/dfrca/radio/internal/nl80211"
)

// Config is how an operator has set a radio up. The zero value is an 802.11s
// interface that the kernel runs on channel 1.
type Config struct {
	Kind    radio.Kind       // radio.Mesh by default
	Network string           // the mesh id or SSID; "mesh" by default
	Channel spectrum.Channel // the home channel
	Master  radio.MasterKind
	Driver  string
	// Survey makes the driver keep survey counters.
	Survey bool
	// Supplicant, if set, has wpa_supplicant run the interface.
	Supplicant Control
	// AccessPoint, if set, puts one with a client on the same phy.
	AccessPoint Control
}

// Faults are the ways in which a radio misbehaves.
type Faults struct {
	RefuseSwitch bool          // a switch fails with EOPNOTSUPP
	IgnoreSwitch bool          // a switch succeeds and does nothing
	DelaySwitch  time.Duration // a switch takes this long
	DragPeers    bool          // mesh peers follow a switch, as IBSS peers always do
	// RefuseJoin lists primaries on which a join fails.
	RefuseJoin []spectrum.MHz
	// RefuseAccessPoint lists primaries to which hostapd will not switch.
	RefuseAccessPoint []spectrum.MHz
	// LoseAccessPoint has the access point's interface go at the end of a countdown,
	// as it does when hostapd restarts.
	LoseAccessPoint bool
	// DelayJoin is how long wpa_supplicant takes to join.
	DelayJoin time.Duration
	// Silent has wpa_supplicant and hostapd leave their control sockets unanswered.
	Silent bool
	// FailStations and FailMeshConfig make those readings fail with EIO.
	FailStations, FailMeshConfig bool
	// DropMaster has leaving the network take the interface and its VLANs out of their masters.
	DropMaster bool
	// SlowDumps is how long each dump of stations or surveys takes, also on the access point.
	SlowDumps time.Duration
	// TxBitrate is how the driver reports the rate at which it sends.
	TxBitrate RateReport
	// SwapPrimary lists primaries that wpa_supplicant swaps with their secondary when it
	// joins at 40 MHz or more, as it does if it hears a network there.
	SwapPrimary []spectrum.MHz
	// Widen has wpa_supplicant join at 80 MHz where that fits.
	Widen bool
	// DeafAfterSwitch has a switch succeed, and leave the radio deaf until it joins again.
	DeafAfterSwitch bool
	// IgnoreProbes has it answer none, as ath9k may. A scan then hears only the beacons that fall into it.
	IgnoreProbes bool
	// SlowScan is how much longer the driver stays on each channel.
	SlowScan time.Duration
	// SlowInterface is how long each reading of the interface takes, as on ath11k.
	SlowInterface time.Duration
	// Power is the dBm that the interface reports, or 0 for none.
	Power int8
	// OnlyGlobalSocket means that wpa_supplicant's socket for the interface has been deleted, as by OpenWrt's scripts.
	OnlyGlobalSocket bool
}

// RateReport is what a driver says of its transmit rate.
type RateReport int

// The reports. ath10k gives either of the last two.
const (
	TrueRate   RateReport = iota
	NoRate                // none at all
	LowestRate            // 6 Mbit/s, whatever the true one
)

// configured returns the network as the operator has it, in values that differ
// from the kernel's defaults.
func (r *Radio) configured() nl80211.Network {
	n := nl80211.Network{Name: []byte(r.config.Network), BasicRates: []byte{12, 24}, BeaconInterval: 200}
	if r.config.Kind == radio.IBSS {
		n.BSSID = [6]byte{2, 0xca, 0xfe, 0xca, 0xfe, byte(r.config.Channel.Primary.Number())}
		return n
	}
	n.DTIMPeriod, n.Mesh = 3, withParameters(defaultMeshConfig, r.forwarding())
	if r.config.Supplicant != None {
		n.Mesh = withParameters(n.Mesh, attr.U8(unix.NL80211_MESHCONF_AUTO_OPEN_PLINKS, 0))
	}
	return n
}

// Intact reports whether the interface is joined, in its master, with every
// setting but the channel as the operator made it.
func (r *Radio) Intact() bool {
	defer r.router.world.lock()()
	want, got := r.configured(), r.network
	got.BSSID = want.BSSID
	return r.master == r.masterIndex && fmt.Sprint(got) == fmt.Sprint(want) && r.chandef.Mode == chandef(r.config.Channel).Mode
}

// Inject replaces the radio's faults.
func (r *Radio) Inject(faults Faults) {
	defer r.router.world.lock()()
	r.faults = faults
}

// MulticastRate returns the rate in kbit/s that was set since the last join, or 0.
func (r *Radio) MulticastRate() int {
	defer r.router.world.lock()()
	return r.multicastRate
}
