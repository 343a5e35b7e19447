package radiotest

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/mdlayher/wifi"
	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/radio"
	"github.com/dfrca/dfrca/radio/internal/attr"
	"github.com/dfrca/dfrca/radio/internal/nl80211"
)

var ruleFlags = map[nl80211.Rule]uint16{
	nl80211.Disabled: unix.NL80211_FREQUENCY_ATTR_DISABLED,
	nl80211.Radar:    unix.NL80211_FREQUENCY_ATTR_RADAR,
	nl80211.Indoor:   unix.NL80211_FREQUENCY_ATTR_INDOOR_ONLY,
}

// usualPower is the dBm that a channel allows unless LimitPower says otherwise.
const usualPower = 20

// describePhy sends a message for each channel, as a split dump does.
func (r *Radio) describePhy() []attr.List {
	index := attr.U32(unix.NL80211_ATTR_WIPHY, r.phy)
	var parts []attr.List
	for i, f := range slices.Sorted(maps.Keys(r.router.rules)) {
		channel := attr.U32(unix.NL80211_FREQUENCY_ATTR_FREQ, uint32(f))
		channel = attr.Join(channel, attr.U32(unix.NL80211_FREQUENCY_ATTR_MAX_TX_POWER, 100*uint32(cmp.Or(r.router.power[f], usualPower))))
		for rule, flag := range ruleFlags {
			if r.router.rules[f]&rule != 0 {
				channel = attr.Join(channel, attr.Flag(flag))
			}
		}
		channel = attr.Join(channel, dfsState(r.router.rules[f]))
		band := uint16(unix.NL80211_BAND_2GHZ)
		if f > 5000 {
			band = unix.NL80211_BAND_5GHZ
		}
		parts = append(parts, attr.Join(index, attr.Nest(unix.NL80211_ATTR_WIPHY_BANDS,
			attr.Nest(band, attr.Nest(unix.NL80211_BAND_ATTR_FREQS, attr.Nest(uint16(i), channel))))))
	}
	return append(parts, attr.Join(index, attr.Bytes(unix.NL80211_ATTR_MAC, r.mac[:]), attr.Text(unix.NL80211_ATTR_WIPHY_NAME, fmt.Sprint("phy", r.phy)), r.router.describeDetection()))
}

func (r *Radio) describeInterface() []attr.List {
	if r.config.Kind == radio.IBSS {
		return []attr.List{r.describe(r.ifindex, r.name, unix.NL80211_IFTYPE_ADHOC, r.chandef)}
	}
	return []attr.List{r.describe(r.ifindex, r.name, unix.NL80211_IFTYPE_MESH_POINT, cmp.Or(r.chandef, r.checked))}
}

func (r *Radio) describe(ifindex int, name string, iftype uint32, at nl80211.Chandef) attr.List {
	description := attr.Join(
		attr.U32(unix.NL80211_ATTR_IFINDEX, uint32(ifindex)),
		attr.Text(unix.NL80211_ATTR_IFNAME, name),
		attr.U32(unix.NL80211_ATTR_WIPHY, r.phy),
		attr.U32(unix.NL80211_ATTR_IFTYPE, iftype),
		attr.U64(unix.NL80211_ATTR_WDEV, uint64(r.phy)<<32|uint64(ifindex)),
		attr.Bytes(unix.NL80211_ATTR_MAC, r.mac[:]),
	)
	if at.Primary != 0 {
		description = attr.Join(description, at.Attrs(), attr.U32(unix.NL80211_ATTR_WIPHY_TX_POWER_LEVEL, 100*uint32(r.faults.Power)))
	}
	return description
}

var (
	htRate  = attr.Join(attr.U32(unix.NL80211_RATE_INFO_BITRATE32, bitrate/100_000), attr.U8(unix.NL80211_RATE_INFO_MCS, 7))
	txRates = map[RateReport]attr.List{
		TrueRate:   attr.Nest(unix.NL80211_STA_INFO_TX_BITRATE, htRate),
		LowestRate: attr.Nest(unix.NL80211_STA_INFO_TX_BITRATE, attr.U32(unix.NL80211_RATE_INFO_BITRATE32, 60)),
	}
)

func (r *Radio) describeStations() (replies []attr.List) {
	for _, mac := range slices.SortedFunc(maps.Keys(r.stations), func(a, b radio.MAC) int { return bytes.Compare(a[:], b[:]) }) {
		s := r.stations[mac]
		info := attr.Join(
			attr.U32(unix.NL80211_STA_INFO_CONNECTED_TIME, uint32(time.Since(s.met).Seconds())),
			attr.U32(unix.NL80211_STA_INFO_INACTIVE_TIME, uint32(time.Since(s.heard).Milliseconds())),
			attr.U32(unix.NL80211_STA_INFO_TX_BYTES, uint32(s.tx)),
			attr.U64(unix.NL80211_STA_INFO_TX_BYTES64, s.tx),
			attr.U8(unix.NL80211_STA_INFO_SIGNAL, uint8(s.signal)),
			attr.Nest(unix.NL80211_STA_INFO_RX_BITRATE, htRate),
			txRates[r.faults.TxBitrate],
			attr.Nest(unix.NL80211_STA_INFO_BSS_PARAM,
				attr.U8(unix.NL80211_STA_BSS_PARAM_DTIM_PERIOD, uint8(r.network.DTIMPeriod)),
				attr.U16(unix.NL80211_STA_BSS_PARAM_BEACON_INTERVAL, uint16(r.network.BeaconInterval))),
		)
		if r.config.Kind == radio.Mesh {
			info = attr.Join(info, s.describePeering(r.config.Supplicant != None))
		}
		replies = append(replies, attr.Join(attr.Bytes(unix.NL80211_ATTR_MAC, mac[:]), attr.Nest(unix.NL80211_ATTR_STA_INFO, info)))
	}
	return replies
}

// wifiClient stands in for a wifi.Client, which opens its socket by itself.
type wifiClient struct{ *Router }

func (wifiClient) Close() error { return nil }

func (wifiClient) GetRegulatoryDomain() (*wifi.RegulatoryDomain, error) {
	return &wifi.RegulatoryDomain{Region: "US"}, nil
}

func (c wifiClient) SurveyInfo(ifi *wifi.Interface) ([]*wifi.SurveyInfo, error) {
	c.askFirmware(ifi.Index)
	defer c.world.lock()()
	r := c.byIndex(ifi.Index)
	if r == nil || !r.config.Survey || !r.joined() {
		return nil, nil
	}
	// Beacons keep a channel from ever being quite idle.
	here, active := r.chandef.Primary, time.Since(r.tuned)
	return append(r.surveyScanned(), &wifi.SurveyInfo{Frequency: int(here), ChannelTime: active, ChannelTimeBusy: r.busy + c.world.busyOn(here, active) + time.Millisecond}), nil
}
