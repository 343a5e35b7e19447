package radiotest

import (
	"bytes"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/radio"
	"github.com/dfrca/dfrca/radio/internal/attr"
	"github.com/dfrca/dfrca/radio/internal/nl80211"
)

// dwell is how long a scan stays on each channel.
const dwell = 30 * time.Millisecond

// sighting is an entry of the scan table.
type sighting struct {
	nl80211.Network
	kind      radio.Kind
	frequency spectrum.MHz
	signal    int
	peers     int
	seen      time.Time
}

func (r *Radio) beacon(signal int) sighting {
	s := sighting{r.network, r.config.Kind, r.chandef.Primary, signal, len(r.stations), time.Now()}
	if s.kind == radio.Mesh {
		s.BSSID = r.mac
	}
	return s
}

// foldsInto reports whether the kernel keeps one entry for both. It tells mesh
// radios apart by their beacon's content, not by their address.
func (s sighting) foldsInto(other sighting) bool {
	alike := s.kind == radio.Mesh && s.peers == other.peers
	return s.kind == other.kind && s.frequency == other.frequency && bytes.Equal(s.Name, other.Name) && (alike || s.BSSID == other.BSSID)
}

func (r *Radio) startScan(request attr.List) unix.Errno {
	const meshID = 114
	if r.scanning != nil || r.router.detection.Lapses && r.router.anyPart(r.chandef.Channel, nl80211.Radar) {
		return unix.EBUSY
	}
	var frequencies []spectrum.MHz
	list := request.Get(unix.NL80211_ATTR_SCAN_FREQUENCIES)
	for i := range list.All() {
		frequencies = append(frequencies, spectrum.MHz(list.Uint(i)))
	}
	// A mesh beacons too seldom to be heard without asking.
	asksMeshes := bytes.HasPrefix(request.Get(unix.NL80211_ATTR_IE), []byte{meshID, 0})
	flush := request.Uint(unix.NL80211_ATTR_SCAN_FLAGS)&unix.NL80211_SCAN_FLAG_FLUSH != 0
	takes := time.Duration(len(frequencies)) * (dwell + r.faults.SlowScan)
	r.scanned = frequencies
	r.router.world.after(&r.scanning, takes, func() {
		if flush {
			r.scanTable = nil
		}
		for _, other := range r.router.world.routers {
			for _, peer := range other.radios {
				s := peer.beacon(r.router.inRange[other])
				answers := asksMeshes && !peer.faults.IgnoreProbes && r.router.rules[s.frequency]&nl80211.Radar == 0
				if r.reaches(peer) && slices.Contains(frequencies, s.frequency) && (answers || s.kind == radio.IBSS || time.Since(peer.tuned)%time.Second < dwell) &&
					!slices.ContainsFunc(r.scanTable, s.foldsInto) {
					r.scanTable = append(r.scanTable, s)
				}
			}
		}
		r.router.emit(groupScan, unix.NL80211_CMD_NEW_SCAN_RESULTS, r.ifindex)
	})
	return 0
}

func (r *Radio) abortScan(attr.List) unix.Errno {
	if r.scanning == nil {
		return unix.ENOENT
	}
	cancel(&r.scanning)
	r.router.emit(groupScan, unix.NL80211_CMD_SCAN_ABORTED, r.ifindex)
	return 0
}

func (r *Radio) describeScan() (replies []attr.List) {
	table := r.scanTable
	if own := r.beacon(0); r.joined() && own.kind == radio.IBSS {
		replies = append(replies, own.describe(attr.U32(unix.NL80211_BSS_STATUS, unix.NL80211_BSS_STATUS_IBSS_JOINED)))
		table = slices.DeleteFunc(slices.Clone(table), own.foldsInto)
	}
	for _, s := range table {
		replies = append(replies, s.describe(nil))
	}
	return append(replies, r.describeForeign()...)
}

func (s sighting) describe(status attr.List) attr.List {
	const ssid, rates, meshID, basic, capabilityIBSS = 0, 1, 114, 0x80, 2
	element := func(id byte, body []byte) []byte { return append([]byte{id, byte(len(body))}, body...) }
	var supported []byte
	for _, rate := range s.BasicRates {
		supported = append(supported, rate|basic)
	}
	supported = element(rates, append(supported, 108))
	elements, capability := slices.Concat(element(ssid, nil), supported, element(meshID, s.Name)), uint16(0)
	if s.kind == radio.IBSS {
		elements, capability = slices.Concat(element(ssid, s.Name), supported), capabilityIBSS
	}
	return attr.Nest(unix.NL80211_ATTR_BSS, status,
		attr.Bytes(unix.NL80211_BSS_BSSID, s.BSSID[:]),
		attr.U32(unix.NL80211_BSS_FREQUENCY, uint32(s.frequency)),
		attr.U16(unix.NL80211_BSS_BEACON_INTERVAL, uint16(s.BeaconInterval)),
		attr.U16(unix.NL80211_BSS_CAPABILITY, capability),
		attr.U32(unix.NL80211_BSS_SIGNAL_MBM, uint32(s.signal*100)),
		attr.U32(unix.NL80211_BSS_SEEN_MS_AGO, uint32(time.Since(s.seen).Milliseconds())),
		attr.Bytes(unix.NL80211_BSS_INFORMATION_ELEMENTS, elements))
}
