//go:build lab

package guest

import (
	"fmt"
	"net/netip"
	"path/filepath"
	"strings"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
)

// Babeld routes the router's own addresses over its radios, on default timers.
// Each statement is a line of its config.
func (r *Router) Babeld(statements ...string) *Process {
	r.lab.t.Helper()
	var interfaces []string
	for _, radio := range r.Radios {
		interfaces = append(interfaces, radio.Name)
	}
	return r.BabeldOn(interfaces, statements...)
}

// BabeldOn is Babeld on other interfaces than the radios.
func (r *Router) BabeldOn(interfaces []string, statements ...string) *Process {
	r.lab.t.Helper()
	r.Run("ip", "addr", "add", r.IPv6.String(), "dev", "lo")
	command := []string{"babeld", "-I", "", "-S", filepath.Join(r.Dir, "babel-state")}
	for _, statement := range statements {
		command = append(command, "-C", statement)
	}
	for _, name := range interfaces {
		r.Run("ip", "addr", "add", r.IPv4.String(), "dev", name)
	}
	return r.Start(append(command, interfaces...)...)
}

// Bridge makes the router's radios ports of br-lan, which gets the router's IPv6 address.
// The options are those of "ip link add type bridge". As on OpenWrt, the ports have no IPv6.
func (r *Router) Bridge(options string) {
	r.lab.t.Helper()
	r.Run(append([]string{"ip", "link", "add", "br-lan", "type", "bridge"}, strings.Fields(options)...)...)
	for _, radio := range r.Radios {
		r.Run("ip", "link", "set", radio.Name, "master", "br-lan")
		radio.DisableIPv6()
	}
	r.Run("ip", "addr", "add", r.IPv6.String()+"/64", "dev", "br-lan")
	r.Run("ip", "link", "set", "br-lan", "up")
}

// Batman puts the router's radios into bat0, which gets the router's addresses.
func (r *Router) Batman() {
	r.lab.t.Helper()
	r.Run("ip", "link", "add", "bat0", "type", "batadv")
	for _, radio := range r.Radios {
		r.Run("ip", "link", "set", radio.Name, "master", "bat0")
	}
	r.Run("ip", "addr", "add", r.IPv4.String()+"/16", "dev", "bat0")
	r.Run("ip", "addr", "add", r.IPv6.String()+"/64", "dev", "bat0")
	r.Run("ip", "link", "set", "bat0", "up")
}

// Supplicant starts wpa_supplicant on the radio with one network block, and waits
// until it has joined. On a DFS channel it first listens for radar for a minute.
func (r *Radio) Supplicant(network string) *Process {
	r.Router.lab.t.Helper()
	var country string
	if code := r.Router.lab.country; code != usualCountry { // it needs one for a DFS channel, and a P2P device would swallow the radar event
		country = "p2p_disabled=1\ncountry=" + code + "\n"
	}
	r.Router.WriteFile(r.Name+".wpa", fmt.Sprintf("ctrl_interface=%s/wpa\n%snetwork={\n%s\n}\n", r.Router.Dir, country, network))
	p := r.StartSupplicant()
	Eventually(r.Router.lab.t, 2*time.Minute, "wpa_supplicant has joined "+r.Name, func() bool { return strings.Contains(p.Output(), "CTRL-EVENT-CONNECTED") })
	return p
}

// StartSupplicant starts wpa_supplicant on the config that Supplicant has written.
func (r *Radio) StartSupplicant() *Process {
	r.Router.lab.t.Helper()
	return r.Router.Start("wpa_supplicant", "-i", r.Name, "-c", r.Router.Dir+"/"+r.Name+".wpa")
}

// SAE has wpa_supplicant join the radio to an encrypted mesh, at 20 MHz.
func (r *Radio) SAE(megahertz int) *Process {
	r.Router.lab.t.Helper()
	return r.sae(megahertz, "disable_ht40=1\ndisable_vht=1")
}

// WideSAE is SAE at 80 MHz.
func (r *Radio) WideSAE(megahertz int) *Process {
	r.Router.lab.t.Helper()
	return r.sae(megahertz, "max_oper_chwidth=1")
}

func (r *Radio) sae(megahertz int, width string) *Process {
	r.Router.lab.t.Helper()
	return r.Supplicant(fmt.Sprintf("ssid=%q\nmode=5\nfrequency=%d\nscan_freq=%[2]d\nbeacon_int=100\n%s\n"+
		"key_mgmt=SAE\nsae_password=\"only for the lab\"\nieee80211w=2", MeshID, megahertz, width))
}

// WPA runs wpa_cli on the radio's wpa_supplicant.
func (r *Radio) WPA(arguments ...string) string {
	r.Router.lab.t.Helper()
	return strings.TrimSpace(r.Router.Run(append([]string{"wpa_cli", "-p", r.Router.Dir + "/wpa", "-i", r.Name}, arguments...)...))
}

// AccessPoint starts hostapd on a new interface of the radio's phy, and returns that
// interface. Call it before Join. With control false it has no control socket.
func (r *Radio) AccessPoint(megahertz int, control bool) *Radio {
	r.Router.lab.t.Helper()
	ap := &Radio{Router: r.Router, Name: "ap-" + r.Name, phy: r.phy}
	address := r.Interface().HardwareAddr
	address[len(address)-1]++
	r.Router.Run("iw", "phy", r.phy, "interface", "add", ap.Name, "type", "__ap", "addr", address.String())
	mode, primary := "a", spectrum.MHz(megahertz)
	if primary.Band() == spectrum.Band2G {
		mode = "g"
	}
	config := fmt.Sprintf("interface=%s\nssid=%s\nhw_mode=%s\nchannel=%d\nieee80211n=1\n", ap.Name, ap.phy, mode, primary.Number())
	if primary >= 5260 && primary <= 5720 {
		config += "ieee80211d=1\nieee80211h=1\ncountry_code=" + r.Router.lab.country + "\n"
	}
	if control {
		config += "ctrl_interface=" + r.Router.Dir + "/hostapd\n"
	}
	p := r.Router.Start("hostapd", r.Router.WriteFile(ap.Name+".conf", config))
	Eventually(r.Router.lab.t, time.Minute, "hostapd runs "+ap.Name, func() bool { return strings.Contains(p.Output(), "AP-ENABLED") })
	return ap
}

// Neighbour starts somebody else's access point, which every router hears. Its beacons say that its
// channel is busy for some percent of the time. The lab's radios count no busy time themselves.
func (l *Lab) Neighbour(megahertz, percent int) {
	l.t.Helper()
	r := l.Router(fmt.Sprint("next-door", megahertz), 1<<groupsPerShare-1)
	config := fmt.Sprintf("interface=%s\nssid=next door\nhw_mode=a\nchannel=%d\nvendor_elements=0b050100%02x0000\n",
		r.AddRadio("managed").Name, spectrum.MHz(megahertz).Number(), percent*255/100)
	p := r.Start("hostapd", r.WriteFile("hostapd.conf", config))
	Eventually(l.t, time.Minute, "the neighbour's hostapd runs", func() bool { return strings.Contains(p.Output(), "AP-ENABLED") })
}

// Client connects a new router to an access point. The output of its wpa_supplicant
// tells of any disconnection, and it can ping the returned address.
func (r *Radio) Client(name string) (*Router, *Process, netip.Addr) {
	r.Router.lab.t.Helper()
	client := r.Router.lab.Router(name, r.Router.groups)
	station := client.AddRadio("managed")
	supplicant := station.Supplicant(fmt.Sprintf("ssid=%q\nkey_mgmt=NONE\nscan_freq=%d", r.phy, r.Channel().Primary))
	return client, supplicant, station.AddressOf(r)
}
