package radiotest

import (
	"slices"
	"time"

	"github.com/mdlayher/wifi"
	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/radio/internal/attr"
)

// Foreign is someone else's access point, which every router hears.
type Foreign struct {
	SSID    string
	Primary spectrum.MHz
	Busy    float64 // the share of the air that it takes
	BSSLoad bool    // its beacons say so
}

// SetForeign replaces the other networks.
func (w *World) SetForeign(networks ...Foreign) {
	defer w.lock()()
	w.foreign = networks
}

func (w *World) busyOn(f spectrum.MHz, during time.Duration) (busy time.Duration) {
	for _, n := range w.foreign {
		if n.Primary == f {
			busy += time.Duration(n.Busy * float64(during))
		}
	}
	return min(busy, during)
}

// describeForeign lists those on the channels of the radio's last scan.
func (r *Radio) describeForeign() (replies []attr.List) {
	const ssid, bssLoad, capabilityESS, signal = 0, 11, 1, -6000
	for i, n := range r.router.world.foreign {
		elements := append([]byte{ssid, byte(len(n.SSID))}, n.SSID...)
		if n.BSSLoad {
			elements = append(elements, bssLoad, 5, 0, 0, byte(255*n.Busy), 0, 0)
		}
		if slices.Contains(r.scanned, n.Primary) {
			replies = append(replies, attr.Nest(unix.NL80211_ATTR_BSS,
				attr.Bytes(unix.NL80211_BSS_BSSID, []byte{2, 0xff, 0, 0, 0, byte(i)}), attr.U32(unix.NL80211_BSS_FREQUENCY, uint32(n.Primary)),
				attr.U16(unix.NL80211_BSS_CAPABILITY, capabilityESS), attr.U32(unix.NL80211_BSS_SIGNAL_MBM, signal&(1<<32-1)),
				attr.Bytes(unix.NL80211_BSS_INFORMATION_ELEMENTS, elements)))
		}
	}
	return replies
}

// surveyScanned gives the counters of the other channels, which start again at each visit, as mt76's do.
func (r *Radio) surveyScanned() (channels []*wifi.SurveyInfo) {
	for _, f := range r.scanned {
		if f != r.chandef.Primary {
			channels = append(channels, &wifi.SurveyInfo{Frequency: int(f), ChannelTime: dwell, ChannelTimeBusy: r.router.world.busyOn(f, dwell)})
		}
	}
	return channels
}
