package radiotest

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/radio/internal/attr"
	"github.com/dfrca/dfrca/radio/internal/nl80211"
)

const apBeaconInterval = 100 * 1024 * time.Microsecond

// accessPoint shares a radio's phy.
type accessPoint struct {
	ifindex   int // 0 if there is none
	channel   spectrum.Channel
	countdown *time.Timer
	waiting   nl80211.Chandef // the radio's own switch, which waits for the access point's
	stopped   bool
	setFor    spectrum.MHz // where hostapd would start it
	dropped   bool         // hostapd has given it up, and has no socket for it
	restarts  int
}

// vlanOffset gives an access point's AP_VLAN interface an index that nothing else has.
const vlanOffset = 1 << 20

func (ap accessPoint) has(ifindex int) bool {
	return ap.ifindex != 0 && (ifindex == ap.ifindex || ifindex == ap.ifindex+vlanOffset)
}

// AccessPointMode is how the access point on a radio's phy is set up.
type AccessPointMode int

// The modes.
const (
	Ordinary  AccessPointMode = iota
	WithVLAN                  // its client is on an AP_VLAN interface, as with WDS or dynamic VLANs
	MultiLink                 // it is a Wi-Fi 7 one, which reports its channel by link
)

// SetAccessPointMode changes the access point that the radio's Config gave it.
func (r *Radio) SetAccessPointMode(mode AccessPointMode) {
	defer r.router.world.lock()()
	r.apMode = mode
	r.router.emit(groupConfig, unix.NL80211_CMD_NEW_INTERFACE, r.ap.ifindex)
}

// AccessPointRestarts counts how often the access point has dropped its clients. One
// that is reached by Ubus does so whenever wpa_supplicant disconnects, as on OpenWrt.
func (r *Radio) AccessPointRestarts() int {
	defer r.router.world.lock()()
	return r.ap.restarts
}

func (r *Radio) stopWithSupplicant() {
	if r.config.AccessPoint == Ubus && !r.ap.stopped {
		r.stopAccessPoint()
	}
}

func (r *Radio) stopAccessPoint() {
	cancel(&r.ap.countdown)
	r.ap.channel, r.ap.stopped = spectrum.Channel{}, true
	r.ap.restarts++
	r.router.emit(groupMLME, unix.NL80211_CMD_STOP_AP, r.ap.ifindex)
}

// startAccessPoint fails if the mesh holds the phy on another channel.
func (r *Radio) startAccessPoint() bool {
	at := spectrum.Fit(r.ap.setFor, r.config.Channel.Width)
	if r.ap.stopped && r.router.mayUse(at) && (!r.joined() || r.chandef.Primary == at.Primary) {
		r.ap.channel, r.ap.stopped, r.ap.dropped = at, false, false
		r.router.emitLink()
	}
	return !r.ap.stopped
}

// RestartAccessPoint has hostapd start the access point anew, on the operator's channel. If that fails,
// hostapd keeps it disabled, or with drop gives it up, as OpenWrt's does.
func (r *Radio) RestartAccessPoint(drop bool) {
	defer r.router.world.lock()()
	r.stopAccessPoint()
	r.ap.setFor = r.config.Channel.Primary
	r.ap.dropped = !r.startAccessPoint() && drop
}

func (r *Radio) startWithSupplicant() {
	if r.ap.stopped && r.config.AccessPoint == Ubus {
		r.ap.channel, r.ap.stopped = r.chandef.Channel, false
	}
}

// AccessPointChannel returns the channel of the access point on the radio's phy.
// It is zero if there is none, or if the kernel has stopped it.
func (r *Radio) AccessPointChannel() spectrum.Channel {
	defer r.router.world.lock()()
	return r.ap.channel
}

func (r *Radio) apName() string { return fmt.Sprint("ap", r.phy) }

// describeAccessPoint lists its interfaces, the main one first.
func (r *Radio) describeAccessPoint() []attr.List {
	at := chandef(r.ap.channel)
	switch {
	case r.ap.ifindex == 0:
		return nil
	case r.apMode == MultiLink:
		link := attr.Nest(1, attr.U8(unix.NL80211_ATTR_MLO_LINK_ID, 0), at.Attrs())
		return []attr.List{attr.Join(r.describe(r.ap.ifindex, r.apName(), unix.NL80211_IFTYPE_AP, nl80211.Chandef{}), attr.Nest(unix.NL80211_ATTR_MLO_LINKS, link))}
	}
	interfaces := []attr.List{r.describe(r.ap.ifindex, r.apName(), unix.NL80211_IFTYPE_AP, at)}
	if r.apMode == WithVLAN {
		interfaces = append(interfaces, r.describe(r.ap.ifindex+vlanOffset, r.apName()+".sta1", unix.NL80211_IFTYPE_AP_VLAN, at))
	}
	return interfaces
}

func (r *Radio) answerForAccessPoint(command uint8, ifindex int) ([]attr.List, unix.Errno) {
	switch command {
	case unix.NL80211_CMD_GET_INTERFACE:
		return r.describeAccessPoint()[:1], 0
	case unix.NL80211_CMD_STOP_AP:
		if r.ap.stopped {
			return nil, unix.ENOENT
		}
		r.stopAccessPoint()
		return nil, 0
	case unix.NL80211_CMD_GET_STATION:
		if r.ap.stopped || (r.apMode == WithVLAN) != (ifindex != r.ap.ifindex) {
			return nil, 0
		}
		return []attr.List{attr.Join(attr.Bytes(unix.NL80211_ATTR_MAC, []byte{2, 0xc1, 0, 0, 0, 1}), attr.Nest(unix.NL80211_ATTR_STA_INFO))}, 0
	}
	return nil, unix.EOPNOTSUPP
}

// countDown starts the access point's switch. At its end the phy moves if the radio
// has asked for the same channel or has left. If not, the access point is stopped.
func (r *Radio) countDown(beacons int, to spectrum.Channel, secondary int) bool {
	if r.ap.stopped || r.ap.countdown != nil || r.scanning != nil || beacons < 2 || !r.router.mayUse(to) || slices.Contains(r.faults.RefuseAccessPoint, to.Primary) ||
		to.Width == 40 && int(to.Centre) != int(to.Primary)+10*secondary {
		return false
	}
	r.router.world.after(&r.ap.countdown, time.Duration(beacons-1)*apBeaconInterval, func() {
		switch {
		case r.faults.LoseAccessPoint:
			r.ap.ifindex, to = 0, spectrum.Channel{}
		case !r.joined():
		case r.ap.waiting.Primary == to.Primary:
			r.switchTo(r.ap.waiting)
		default:
			to = spectrum.Channel{}
		}
		r.ap.channel, r.ap.waiting, r.ap.setFor = to, nl80211.Chandef{}, to.Primary
		r.router.emit(groupMLME, unix.NL80211_CMD_CH_SWITCH_NOTIFY, r.ap.ifindex)
	})
	return true
}

func (r *Radio) hostapd(words []string) string {
	switch command := strings.Join(words, " "); {
	case command == "STATUS":
		return fmt.Sprintf("freq=%d\nchannel=%d\nieee80211n=1\nieee80211ac=0\nbeacon_int=100\nbss[0]=%s\n", r.ap.channel.Primary, r.ap.setFor.Number(), r.apName())
	case command == "DISABLE" && !r.ap.stopped:
		r.stopAccessPoint()
		return "OK\n"
	case command == "ENABLE" && r.ap.stopped && r.startAccessPoint(), strings.HasPrefix(command, "SET ht_capab "):
		return "OK\n"
	case strings.HasPrefix(command, "SET channel "):
		r.ap.setFor = spectrum.Number(megahertz(words[2])).Frequency()
		return "OK\n"
	}
	if words[0] != "CHAN_SWITCH" || len(words) < 3 || !slices.Contains(words, "ht") {
		return "FAIL\n"
	}
	settings := map[string]string{}
	for _, word := range words[3:] {
		name, value, _ := strings.Cut(word, "=")
		settings[name] = value
	}
	beacons, _ := strconv.Atoi(words[1])
	secondary, _ := strconv.Atoi(settings["sec_channel_offset"])
	to := spectrum.Channel{Primary: megahertz(words[2]), Centre: megahertz(settings["center_freq1"]), Width: megahertz(settings["bandwidth"])}
	if !r.countDown(beacons, to, secondary) {
		return "FAIL\n"
	}
	return "OK\n"
}

// Ubus takes the arguments of OpenWrt's hostapd.IFNAME object.
func (k kernel) Ubus(_ context.Context, object, method, arguments string) error {
	defer k.world.lock()()
	for _, r := range k.radios {
		if object == "hostapd" && method == "config_set" && r.ap.dropped && strings.Contains(arguments, fmt.Sprintf(`"phy%d"`, r.phy)) {
			if strings.Contains(arguments, ".conf") {
				r.startAccessPoint()
			}
			return nil
		}
	}
	r := k.first(func(r *Radio) bool {
		return r.config.AccessPoint == Ubus && !r.ap.dropped && object == "hostapd."+r.apName()
	})
	if r == nil || method != "get_status" && method != "switch_chan" {
		return errors.New("ubus: not found")
	}
	var settings struct {
		Freq      spectrum.MHz `json:"freq"`
		Centre    spectrum.MHz `json:"center_freq1"`
		Bandwidth spectrum.MHz `json:"bandwidth"`
		Secondary int          `json:"sec_channel_offset"`
		Beacons   int          `json:"bcn_count"`
	}
	decoder := json.NewDecoder(strings.NewReader(arguments))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&settings); err != nil || method == "get_status" {
		return err
	}
	if !r.countDown(settings.Beacons, spectrum.Channel{Primary: settings.Freq, Centre: settings.Centre, Width: settings.Bandwidth}, settings.Secondary) {
		return errors.New("ubus: operation not supported")
	}
	return nil
}
