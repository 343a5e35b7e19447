package nl80211

import (
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/radio/internal/attr"
)

// Information elements and capability bits of IEEE 802.11.
const (
	elementSSID          = 0
	elementRates         = 1
	elementBSSLoad       = 11
	elementExtendedRates = 50
	elementMeshID        = 114

	capabilityIBSS    = 1 << 1
	capabilityPrivacy = 1 << 4

	basicRate = 0x80
	topRate   = 108 // 54 Mbit/s; larger values select a PHY and are no rates
)

// anyMesh is the element that makes mesh radios answer a probe request.
var anyMesh = []byte{elementMeshID, 0}

// BSS is an entry of the kernel's scan table: an access point, a mesh radio or an IBSS cell.
type BSS struct {
	Network
	IsMesh, IsAccessPoint, Encrypted bool
	Load                             float64 // the share of the time in which it says that its channel is busy, or 0
	Ours                             bool    // the IBSS cell that the interface is in
	Frequency                        spectrum.MHz
	Signal                           int
	Age                              time.Duration
}

// StartScan begins an active scan that replaces the scan table.
func (c *Client) StartScan(ifindex int, frequencies []spectrum.MHz) error {
	var list attr.List
	for i, f := range frequencies {
		list = append(list, attr.U32(uint16(i), uint32(f))...)
	}
	return c.do(unix.NL80211_CMD_TRIGGER_SCAN, on(ifindex),
		attr.Nest(unix.NL80211_ATTR_SCAN_FREQUENCIES, list),
		attr.Nest(unix.NL80211_ATTR_SCAN_SSIDS, attr.Bytes(1, nil)),
		attr.Bytes(unix.NL80211_ATTR_IE, anyMesh),
		attr.U32(unix.NL80211_ATTR_SCAN_FLAGS, unix.NL80211_SCAN_FLAG_FLUSH))
}

// AbortScan stops the scan on an interface's phy, whoever started it.
func (c *Client) AbortScan(ifindex int) error { return c.do(unix.NL80211_CMD_ABORT_SCAN, on(ifindex)) }

// ScanTable returns the networks that the kernel has on record.
func (c *Client) ScanTable(ifindex int) ([]BSS, error) {
	replies, err := c.dump(unix.NL80211_CMD_GET_SCAN, on(ifindex))
	var table []BSS
	for _, reply := range replies {
		if bss, ok := parseBSS(reply); ok {
			table = append(table, bss)
		}
	}
	return table, err
}

func parseBSS(reply attr.List) (BSS, bool) {
	l := reply.Get(unix.NL80211_ATTR_BSS)
	capability := l.Uint(unix.NL80211_BSS_CAPABILITY)
	bss := BSS{
		Network:   Network{BSSID: attr.MAC(l.Get(unix.NL80211_BSS_BSSID)), BeaconInterval: uint32(l.Uint(unix.NL80211_BSS_BEACON_INTERVAL))},
		Encrypted: capability&capabilityPrivacy != 0,
		Ours:      l.Uint(unix.NL80211_BSS_STATUS) == unix.NL80211_BSS_STATUS_IBSS_JOINED,
		Frequency: spectrum.MHz(l.Uint(unix.NL80211_BSS_FREQUENCY)),
		Signal:    int(int32(l.Uint(unix.NL80211_BSS_SIGNAL_MBM)) / 100),
		Age:       time.Duration(l.Uint(unix.NL80211_BSS_SEEN_MS_AGO)) * time.Millisecond,
	}
	for rest := l.Get(unix.NL80211_BSS_INFORMATION_ELEMENTS); len(rest) >= 2 && len(rest) >= 2+int(rest[1]); rest = rest[2+int(rest[1]):] {
		switch id, body := rest[0], rest[2:2+int(rest[1])]; {
		case id == elementMeshID:
			bss.IsMesh, bss.Name = true, slices.Clone(body)
		case id == elementSSID && !bss.IsMesh:
			bss.Name = slices.Clone(body)
		case id == elementBSSLoad && len(body) == 5: // stations, utilisation, and admission capacity
			bss.Load = float64(body[2]) / 255
		case id == elementRates, id == elementExtendedRates:
			for _, rate := range body {
				if rate > basicRate && rate <= basicRate|topRate {
					bss.BasicRates = append(bss.BasicRates, rate&^basicRate)
				}
			}
		}
	}
	bss.IsAccessPoint = !bss.IsMesh && capability&capabilityIBSS == 0
	return bss, bss.Frequency != 0 && (len(bss.Name) > 0 || bss.IsAccessPoint)
}

// Probe sends one probe request on the channel in use, without scanning. Mesh
// radios answer with their beacon, so peering need not wait for the next one.
func (c *Client) Probe(ifi Interface, primary spectrum.MHz) error {
	const probeRequest = 0x40
	everyone := []byte{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}
	header := slices.Concat([]byte{probeRequest, 0, 0, 0}, everyone, ifi.HardwareAddr, everyone, []byte{0, 0})
	return c.do(unix.NL80211_CMD_FRAME, on(ifi.Index),
		attr.U32(unix.NL80211_ATTR_WIPHY_FREQ, uint32(primary)),
		attr.Flag(unix.NL80211_ATTR_DONT_WAIT_FOR_ACK),
		attr.Bytes(unix.NL80211_ATTR_FRAME, slices.Concat(header, []byte{elementSSID, 0}, anyMesh)))
}
