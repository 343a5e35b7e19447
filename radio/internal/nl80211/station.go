package nl80211

import (
	"time"

	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/radio/internal/attr"
)

// Station is an entry of an interface's station table.
type Station struct {
	MAC         [6]byte
	Established bool
	Inactive    time.Duration
	Signal      int
	TxBytes     uint64
	TxBitrate   uint64
	// BeaconInterval and DTIMPeriod are those of our own interface. The kernel
	// reports them nowhere else.
	BeaconInterval, DTIMPeriod uint32
}

// Stations lists an interface's stations.
func (c *Client) Stations(ifindex int) ([]Station, error) {
	replies, err := c.dump(unix.NL80211_CMD_GET_STATION, on(ifindex))
	stations := make([]Station, len(replies))
	for i, reply := range replies {
		stations[i] = parseStation(reply)
	}
	return stations, err
}

func parseStation(l attr.List) Station {
	const bitrateUnit = 100_000
	info := l.Get(unix.NL80211_ATTR_STA_INFO)
	rate, own := info.Get(unix.NL80211_STA_INFO_TX_BITRATE), info.Get(unix.NL80211_STA_INFO_BSS_PARAM)
	return Station{
		MAC: l.MAC(unix.NL80211_ATTR_MAC),
		// IBSS has no peering: to be listed is all there is.
		Established:    !info.Has(unix.NL80211_STA_INFO_PLINK_STATE) || info.Uint(unix.NL80211_STA_INFO_PLINK_STATE) == unix.NL80211_PLINK_ESTAB,
		Inactive:       milliseconds(info.Uint(unix.NL80211_STA_INFO_INACTIVE_TIME)),
		Signal:         int(int8(either(info, unix.NL80211_STA_INFO_SIGNAL_AVG, unix.NL80211_STA_INFO_SIGNAL))),
		TxBytes:        either(info, unix.NL80211_STA_INFO_TX_BYTES64, unix.NL80211_STA_INFO_TX_BYTES),
		TxBitrate:      either(rate, unix.NL80211_RATE_INFO_BITRATE32, unix.NL80211_RATE_INFO_BITRATE) * bitrateUnit,
		BeaconInterval: uint32(own.Uint(unix.NL80211_STA_BSS_PARAM_BEACON_INTERVAL)),
		DTIMPeriod:     uint32(own.Uint(unix.NL80211_STA_BSS_PARAM_DTIM_PERIOD)),
	}
}

func either(l attr.List, preferred, fallback uint16) uint64 {
	if v := l.Uint(preferred); v != 0 {
		return v
	}
	return l.Uint(fallback)
}

func milliseconds(n uint64) time.Duration { return time.Duration(n) * time.Millisecond }
