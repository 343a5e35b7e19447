package nl80211

import (
	"cmp"

	"github.com/mdlayher/wifi"
	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/radio/internal/attr"
)

// Station is an entry of an interface's station table.
type Station struct {
	*wifi.StationInfo
	Established bool
	PeerLinkID  uint16
	TxBytes     uint64 // TransmittedBytes has only 32 bits of it on some machines
	// BeaconInterval and DTIMPeriod are those of our own interface. The kernel
	// reports them nowhere else.
	BeaconInterval, DTIMPeriod uint32
}

// Stations lists an interface's stations.
func (c *Client) Stations(ifindex int) ([]Station, error) {
	replies, err := c.dump(unix.NL80211_CMD_GET_STATION, on(ifindex))
	stations := make([]Station, len(replies))
	for i, reply := range replies {
		parsed, err := wifi.ParseStationInfo(reply)
		if err != nil {
			return nil, err
		}
		info := reply.Get(unix.NL80211_ATTR_STA_INFO)
		own := info.Get(unix.NL80211_STA_INFO_BSS_PARAM)
		stations[i] = Station{
			StationInfo: parsed,
			// IBSS has no peering: to be listed is all there is.
			Established:    !info.Has(unix.NL80211_STA_INFO_PLINK_STATE) || info.Uint(unix.NL80211_STA_INFO_PLINK_STATE) == unix.NL80211_PLINK_ESTAB,
			PeerLinkID:     uint16(info.Uint(unix.NL80211_STA_INFO_PLID)),
			TxBytes:        cmp.Or(info.Uint(unix.NL80211_STA_INFO_TX_BYTES64), uint64(uint32(parsed.TransmittedBytes))),
			BeaconInterval: uint32(own.Uint(unix.NL80211_STA_BSS_PARAM_BEACON_INTERVAL)),
			DTIMPeriod:     uint32(own.Uint(unix.NL80211_STA_BSS_PARAM_DTIM_PERIOD)),
		}
	}
	return stations, err
}

// DeleteStation removes an entry from an interface's station table.
func (c *Client) DeleteStation(ifindex int, mac [6]byte) error {
	return c.do(unix.NL80211_CMD_DEL_STATION, on(ifindex), attr.Bytes(unix.NL80211_ATTR_MAC, mac[:]))
}
