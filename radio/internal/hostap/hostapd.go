package hostap

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/radio/internal/host"
)

const (
	// countdown is how many beacons announce a switch. Clients that sleep through
	// every other beacon still hear two.
	countdown = 5

	timeUnit              = 1024 * time.Microsecond
	defaultBeaconInterval = 100
)

// AccessPoint is a hostapd that can be told to change channel.
type AccessPoint struct {
	ifname string
	socket socket // has no path if hostapd is reached over ubus
	status map[string]string
}

// FindAccessPoint returns the hostapd that runs an interface, by its control
// socket or else by ubus.
func FindAccessPoint(h host.Host, ifname string, deadline time.Time) (AccessPoint, error) {
	s, status, err := find(h, ifname, "beacon_int", deadline)
	if err == nil {
		return AccessPoint{ifname, s, status}, nil
	}
	ap := AccessPoint{ifname: ifname, socket: socket{host: h}}
	if ap.OnOpenWrt(deadline) {
		return ap, nil
	}
	if !time.Now().Before(deadline) {
		err = ErrSilent
	}
	return AccessPoint{}, err
}

// OnOpenWrt reports whether hostapd answers over ubus.
func (a AccessPoint) OnOpenWrt(deadline time.Time) bool {
	ctx, cancel := context.WithDeadline(context.Background(), deadline)
	defer cancel()
	return a.socket.host.Ubus(ctx, "hostapd."+a.ifname, "get_status", "{}") == nil
}

// Moves reports whether Switch also moves another access point of the same phy.
// OpenWrt has one hostapd for all of them.
func (a AccessPoint) Moves(ifname string) bool {
	for key, value := range a.status {
		if strings.HasPrefix(key, "bss[") && value == ifname {
			return true
		}
	}
	return a.socket.path == ""
}

// Countdown is about how long after Switch the channel changes. The first beacon
// is due half an interval later on average, and the last marks the moment.
func (a AccessPoint) Countdown() time.Duration {
	interval, err := strconv.ParseUint(a.status["beacon_int"], 10, 16)
	if err != nil {
		interval = defaultBeaconInterval
	}
	return time.Duration(interval) * timeUnit * (2*countdown - 3) / 2
}

// Switch starts the countdown to another channel. The access point keeps its HT,
// VHT, HE and EHT modes: over ubus by default, over the socket by naming them.
func (a AccessPoint) Switch(ctx context.Context, to spectrum.Channel) error {
	if a.socket.path == "" {
		return a.socket.host.Ubus(ctx, "hostapd."+a.ifname, "switch_chan", fmt.Sprintf(
			`{"freq":%d,"bcn_count":%d,"center_freq1":%d,"bandwidth":%d,"sec_channel_offset":%d}`,
			to.Primary, countdown, to.Centre, to.Width, secondary(to)))
	}
	words := []string{fmt.Sprintf("CHAN_SWITCH %d %d center_freq1=%d bandwidth=%d sec_channel_offset=%d",
		countdown, to.Primary, to.Centre, to.Width, secondary(to))}
	for standard, mode := range map[string]string{"n": "ht", "ac": "vht", "ax": "he", "be": "eht"} {
		if a.status["ieee80211"+standard] == "1" {
			words = append(words, mode)
		}
	}
	slices.Sort(words[1:])
	return a.socket.order(strings.Join(words, " "))
}

// Disable takes the access point off the air, with the others that its hostapd runs on the phy.
func (a AccessPoint) Disable() error {
	if a.socket.path == "" {
		return ErrNotFound
	}
	return a.socket.order("DISABLE")
}

// SetFor reports whether the access point would start on a primary.
func (a AccessPoint) SetFor(primary spectrum.MHz) bool {
	return a.status["channel"] == fmt.Sprint(primary.Number())
}

// Restart starts the access point anew, on a channel of its usual width.
func (a AccessPoint) Restart(c spectrum.Channel) error {
	if a.socket.path == "" {
		return ErrNotFound
	}
	_ = a.Disable() // it fails if the access point is off already
	commands := []string{fmt.Sprint("SET channel ", c.Primary.Number())}
	if side := secondary(c); side != 0 {
		commands = append(commands, "SET ht_capab "+map[int]string{1: "[HT40+]", -1: "[HT40-]"}[side])
	}
	for standard, mode := range map[string]string{"ac": "vht", "ax": "he", "be": "eht"} {
		if a.status["ieee80211"+standard] == "1" {
			commands = append(commands, fmt.Sprintf("SET %s_oper_centr_freq_seg0_idx %d", mode, c.Centre.Number()))
		}
	}
	return a.socket.order(append(commands, "ENABLE")...)
}

// ReloadOnOpenWrt has OpenWrt's hostapd drop its config for a phy, and read it again. A plain reload skips
// a config that has not changed, even if its access point failed to start.
func ReloadOnOpenWrt(ctx context.Context, h host.Host, phy string) error {
	if err := h.Ubus(ctx, "hostapd", "config_set", fmt.Sprintf(`{"phy":%q}`, phy)); err != nil {
		return err
	}
	return h.Ubus(ctx, "hostapd", "config_set", fmt.Sprintf(`{"phy":%q,"config":%q}`, phy, "/var/run/hostapd-"+phy+".conf"))
}

// secondary says whether the primary's 40 MHz partner lies above it or below.
func secondary(c spectrum.Channel) int {
	switch {
	case c.Width <= 20:
		return 0
	case (c.Primary-(c.Centre-c.Width/2))/20%2 == 0:
		return 1
	}
	return -1
}
