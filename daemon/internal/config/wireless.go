package config

import (
	"strings"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/internal/text"
)

const maxWirelessBytes = 1 << 20

// Interface describes a running mesh or ad-hoc interface. Only Name is needed;
// each other field helps to tell it from the rest.
type Interface struct {
	Name   string
	Phy    string        // such as "phy0"
	Band   spectrum.Band // of the channel that it is on
	Device string        // where the link /sys/class/ieee80211/PHY/device leads
}

// Homes holds the channels that OpenWrt gives its mesh and ad-hoc interfaces.
// The zero value knows of none.
type Homes struct{ entries []wifiInterface }

// Wireless is what OpenWrt's config says of one interface.
type Wireless struct {
	Channel       spectrum.MHz // 0 for auto
	MulticastRate int          // in kbit/s, or 0 for the default
}

// wifiInterface is a wifi-iface section, with the options of its wifi-device.
type wifiInterface struct {
	ifname, prefix string
	phy, path      string
	band           spectrum.Band
	Wireless
}

// WirelessHomes reads OpenWrt's /etc/config/wireless, of at most 1 MiB.
func WirelessHomes(path string) (Homes, error) {
	data, err := text.ReadFile(path, maxWirelessBytes)
	if err != nil {
		return Homes{}, err
	}
	homes, err := parseWireless(data)
	if err != nil {
		return Homes{}, text.InFile(path, err)
	}
	return homes, nil
}

func parseWireless(data []byte) (Homes, error) {
	sections, err := uciSections(data)
	if err != nil {
		return Homes{}, err
	}
	devices := map[string]section{}
	for _, s := range sections {
		if s.kind == "wifi_device" { // a section that comes again adds to the first
			s.options = append(devices[s.name].options, s.options...)
			devices[s.name] = s
		}
	}
	var homes Homes
	for _, s := range sections {
		device, exists := devices[s.value("device")]
		mode := text.Keyword(s.value("mode"))
		if s.kind != "wifi_iface" || mode != "mesh" && mode != "adhoc" || !exists || s.isDisabled() || device.isDisabled() {
			continue
		}
		number, _ := text.Integer(device.value("channel"), 1, 255) // 0 for auto
		w := wifiInterface{
			ifname: s.value("ifname"), prefix: device.value("ifname_prefix"),
			phy: device.value("phy"), band: bandOf(device, number),
		}
		w.path, _, _ = strings.Cut(device.value("path"), "+") // +1 is a device's second phy
		w.Channel = w.band.Frequency(spectrum.Number(number))
		w.MulticastRate, _ = text.Integer(s.value("mcast_rate"), 1000, 54000)
		homes.entries = append(homes.entries, w)
	}
	return homes, nil
}

func (s section) value(key string) string { return text.Trim(strings.Join(s.find(key).values, " ")) }

func (s section) isDisabled() bool {
	disabled, _ := text.Bool(s.value("disabled"))
	return disabled
}

// bandOf falls back on hwmode and the channel, as configs before 21.02 need.
// It returns "" if nothing tells the band.
func bandOf(device section, channel int) spectrum.Band {
	switch hwmode := strings.TrimPrefix(text.Keyword(device.value("hwmode")), "11"); {
	case device.value("band") != "":
		return spectrum.Band(text.Keyword(device.value("band")))
	case hwmode == "a", channel > 14:
		return spectrum.Band5G
	case hwmode == "b", hwmode == "g", channel > 0:
		return spectrum.Band2G
	}
	return ""
}

// Find returns an interface's settings. Each is 0 if no section fits the interface,
// or if those that fit disagree. A section with the interface's name as its ifname
// comes first.
func (h Homes) Find(running Interface) (found Wireless) {
	var named, fitting []Wireless
	for _, w := range h.entries {
		if w.ifname == running.Name {
			named = append(named, w.Wireless)
		} else if w.ifname == "" && w.couldBe(running) {
			fitting = append(fitting, w.Wireless)
		}
	}
	if named != nil {
		fitting = named
	}
	for i, w := range fitting {
		if i == 0 {
			found = w
		}
		if w.Channel != found.Channel {
			found.Channel = 0
		}
		if w.MulticastRate != found.MulticastRate {
			found.MulticastRate = 0
		}
	}
	return found
}

// couldBe reports whether a section with no ifname may have made an interface.
// OpenWrt starts such a name with the device's ifname_prefix, or else with the
// phy's name, as in phy0-mesh0; older releases used wlan0 and wlan0-1. The digit
// in a section's name, radio0, says nothing about the phy.
func (w wifiInterface) couldBe(running Interface) bool {
	generated := strings.HasPrefix(running.Name, w.prefix)
	if w.prefix == "" {
		generated = strings.HasPrefix(running.Name, running.Phy) || strings.HasPrefix(running.Name, "wlan")
	}
	return generated &&
		(w.band == "" || running.Band == "" || w.band == running.Band) &&
		(w.phy == "" || running.Phy == "" || w.phy == running.Phy) &&
		(w.path == "" || running.Device == "" || strings.HasSuffix(running.Device, "/"+w.path))
}
