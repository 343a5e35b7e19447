//go:build lab

package guest

import (
	"fmt"
	"net"
	"net/netip"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/mdlayher/genetlink"
	"github.com/mdlayher/netlink"

	"github.com/dfrca/dfrca/algo/spectrum"
)

// MeshID is the mesh id or SSID of every network in the lab.
const MeshID = "lab"

// Radio is a simulated phy and its interface.
type Radio struct {
	Router *Router
	Name   string // m0, m1 and so on
	phy    string
}

// phys counts the phys made so far, to give each its own name.
var phys atomic.Uint32

// AddRadio adds a phy with an interface that is up but not joined. Its kind is as
// iw names it: "mp", "ibss" or "managed".
func (r *Router) AddRadio(kind string) *Radio {
	r.lab.t.Helper()
	return r.addRadio(kind)
}

// AddWorldRadio is AddRadio for a phy with a regulatory domain of its own, which lacks
// channels 12 and 13 in every country.
func (r *Router) AddWorldRadio(kind string) *Radio {
	r.lab.t.Helper()
	const customDomain = 12
	return r.addRadio(kind, netlink.Attribute{Type: customDomain, Data: make([]byte, 4)})
}

func (r *Router) addRadio(kind string, options ...netlink.Attribute) *Radio {
	r.lab.t.Helper()
	radio := &Radio{Router: r, Name: fmt.Sprint("m", len(r.Radios)), phy: fmt.Sprint("lab", phys.Add(1))}
	r.lab.newPhy(radio.phy, options)
	r.Radios = append(r.Radios, radio)
	radio.setGroups(r.groups)
	r.lab.run("iw", "phy", radio.phy, "set", "netns", "name", r.Name)
	radio.Create(kind)
	return radio
}

func (r *Radio) setGroups(groups uint64) {
	l := r.Router.lab
	l.t.Helper()
	groups <<= max(l.share-1, 0) * groupsPerShare
	l.check(os.WriteFile("/sys/kernel/debug/ieee80211/"+r.phy+"/hwsim/group", fmt.Append(nil, groups), 0))
}

// Aim puts the radio in other groups than its router, as a directional antenna does.
func (r *Radio) Aim(groups uint64) {
	r.Router.lab.t.Helper()
	r.setGroups(groups)
}

// Silence takes the radio out of everyone's range without a farewell, as a power cut does.
func (r *Radio) Silence() {
	r.Router.lab.t.Helper()
	r.setGroups(0)
}

// Unsilence brings the radio back into range.
func (r *Radio) Unsilence() {
	r.Router.lab.t.Helper()
	r.setGroups(r.Router.groups)
}

func (l *Lab) newPhy(name string, options []netlink.Attribute) {
	l.t.Helper()
	const newRadio, destroyOnClose, radioName, noInterface = 4, 16, 17, 18
	family, err := l.hwsim.GetFamily("MAC80211_HWSIM")
	l.check(err)
	data, err := netlink.MarshalAttributes(append([]netlink.Attribute{{Type: destroyOnClose}, {Type: noInterface}, {Type: radioName, Data: []byte(name)}}, options...))
	l.check(err)
	// The reply has the radio's number where an error belongs, so look for the phy.
	_, reply := l.hwsim.Execute(genetlink.Message{Header: genetlink.Header{Command: newRadio}, Data: data}, family.ID, netlink.Request|netlink.Acknowledge)
	if _, err := os.Stat("/sys/class/ieee80211/" + name); err != nil {
		l.t.Fatalf("mac80211_hwsim made no radio: %v", reply)
	}
}

// Create makes the interface, as AddRadio does. It is for use after IW("del").
func (r *Radio) Create(kind string) {
	r.Router.lab.t.Helper()
	r.Router.Run("iw", "phy", r.phy, "interface", "add", r.Name, "type", kind)
	r.Router.Run("ip", "link", "set", r.Name, "up")
}

// IW runs "iw dev NAME" with more arguments, given in one string.
func (r *Radio) IW(arguments string) string {
	r.Router.lab.t.Helper()
	return r.Router.Run(append([]string{"iw", "dev", r.Name}, strings.Fields(arguments)...)...)
}

// Join joins the mesh with mesh forwarding off and a beacon every 100 TU. The mode
// is as iw names it, such as "HT20", "HT40+" or "80MHz".
func (r *Radio) Join(megahertz int, mode string) {
	r.Router.lab.t.Helper()
	r.IW(fmt.Sprintf("mesh join %s freq %d %s beacon-interval 100 mesh_fwding=0", MeshID, megahertz, mode))
}

// DisableIPv6 takes IPv6 off the interface, with its link-local address.
func (r *Radio) DisableIPv6() {
	r.Router.lab.t.Helper()
	r.Router.Run("sysctl", "-w", "net.ipv6.conf."+r.Name+".disable_ipv6=1")
}

var channelLine = regexp.MustCompile(`channel \d+ \((\d+) MHz\), width: (\d+) MHz.*center1: (\d+) MHz`)

// Channel returns the channel as iw reports it, or zero if there is none.
func (r *Radio) Channel() spectrum.Channel {
	r.Router.lab.t.Helper()
	match := channelLine.FindStringSubmatch(r.IW("info"))
	if match == nil {
		return spectrum.Channel{}
	}
	number := func(i int) spectrum.MHz {
		n, _ := strconv.Atoi(match[i])
		return spectrum.MHz(n)
	}
	return spectrum.Channel{Primary: number(1), Width: number(2), Centre: number(3)}
}

// Interface returns the interface's index and address.
func (r *Radio) Interface() (ifi *net.Interface) {
	r.Router.lab.t.Helper()
	r.Router.lab.check(r.Router.Do(func() (err error) {
		ifi, err = net.InterfaceByName(r.Name)
		return err
	}))
	return ifi
}

// LinkLocal waits for the interface's link-local address, and returns it.
func (r *Radio) LinkLocal() (address netip.Addr) {
	r.Router.lab.t.Helper()
	Eventually(r.Router.lab.t, 20*time.Second, r.Name+" has a link-local address", func() bool {
		words := strings.Fields(r.Router.Run("ip", "-6", "-o", "addr", "show", "dev", r.Name, "scope", "link", "-tentative"))
		if i := slices.Index(words, "inet6"); i >= 0 {
			address = netip.MustParsePrefix(words[i+1]).Addr()
		}
		return address.IsValid()
	})
	return address
}

// AddressOf returns a peer's link-local address as it is reached over this radio,
// for Ping and Reaches.
func (r *Radio) AddressOf(peer *Radio) netip.Addr {
	r.Router.lab.t.Helper()
	return peer.LinkLocal().WithZone(strconv.Itoa(r.Interface().Index))
}
