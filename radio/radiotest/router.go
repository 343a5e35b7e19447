package radiotest

import (
	"slices"

	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/radio"
	"github.com/dfrca/dfrca/radio/internal/nl80211"
)

// Router is one kernel and its radios. It starts under the rules of the US:
// channels 1 to 11, 36 to 48 and 149 to 165 are free, and 52 to 144 need DFS.
type Router struct {
	world   *World
	name    string
	number  int
	inRange map[*Router]int
	radios  []*Radio
	masters map[string]master // by name

	boots     int
	lastIndex int
	lacks     Lack
	rules     map[spectrum.MHz]nl80211.Rule
	power     map[spectrum.MHz]int8
	detection Detection
	redirects []radio.Redirect
	tableUser *requests // the socket that owns the redirects

	subscribers []*subscriber
	listeners   []*listener
	overrun     bool
}

// Lack is something that a router can be short of.
type Lack uint8

// What a router can lack, as bits.
const (
	NoWiFi       Lack = 1 << iota // the kernel has no nl80211
	NoPrivileges                  // the process has no CAP_NET_ADMIN
	NoRedirects                   // the kernel has no egress hook
)

// AddRouter adds a router that has no radios and is in range of no other.
func (w *World) AddRouter(name string) *Router {
	defer w.lock()()
	r := &Router{world: w, name: name, number: len(w.routers) + 1, lastIndex: 1, masters: map[string]master{}, rules: map[spectrum.MHz]nl80211.Rule{}}
	r.power = map[spectrum.MHz]int8{}
	r.inRange = map[*Router]int{r: ownSignal}
	for n := range spectrum.Number(166) {
		switch f := n.Frequency(); {
		case f == 0:
		case n >= 12 && n <= 14:
			r.rules[f] = nl80211.Disabled
		case n >= 52 && n <= 144:
			r.rules[f] = nl80211.Radar | nl80211.Unchecked
		default:
			r.rules[f] = 0
		}
	}
	w.routers = append(w.routers, r)
	return r
}

// LimitPower sets the most dBm that some channels allow. Call it before Open.
func (r *Router) LimitPower(dBm int8, frequencies ...spectrum.MHz) {
	defer r.world.lock()()
	for _, f := range frequencies {
		r.power[f] = dBm
	}
}

// Name returns the name that the router was given.
func (r *Router) Name() string { return r.name }

// Open is radio.Open on this router.
func (r *Router) Open(options radio.Options) (*radio.System, error) {
	return radio.OpenHost(kernel{r}, options)
}

// Radios returns the router's radios in the order they were added.
func (r *Router) Radios() []*Radio {
	defer r.world.lock()()
	return slices.Clone(r.radios)
}

// Redirects returns the redirects in force. One on a VLAN names the radios below.
func (r *Router) Redirects() []radio.Redirect {
	defer r.world.lock()()
	return slices.Clone(r.redirects)
}

// SetLack replaces what the router is short of.
func (r *Router) SetLack(lacks Lack) {
	defer r.world.lock()()
	r.lacks = lacks
}

// Forbid changes the regulatory domain so that it disables some channels.
func (r *Router) Forbid(primaries ...spectrum.MHz) {
	defer r.world.lock()()
	for _, f := range primaries {
		r.rules[f] |= nl80211.Disabled
	}
	r.emit(groupRegulatory, unix.NL80211_CMD_WIPHY_REG_CHANGE, 0)
}

// RestrictToIndoors changes the regulatory domain so that some channels are for
// indoor use only. Like Linux, the fake reports that and does not enforce it.
func (r *Router) RestrictToIndoors(primaries ...spectrum.MHz) {
	defer r.world.lock()()
	for _, f := range primaries {
		r.rules[f] |= nl80211.Indoor
	}
	r.emit(groupRegulatory, unix.NL80211_CMD_WIPHY_REG_CHANGE, 0)
}

// Reboot starts the router afresh, with every radio as it was configured.
func (r *Router) Reboot() {
	defer r.world.lock()()
	r.redirects = nil
	r.boots++
	for f, rule := range r.rules {
		r.rules[f] &^= nl80211.Struck
		if rule&nl80211.Radar != 0 && r.first(func(own *Radio) bool { return slices.Contains(own.config.Channel.Parts(), f) }) == nil {
			r.rules[f] |= nl80211.Unchecked
		}
	}
	for _, radio := range r.radios {
		radio.create()
	}
}

func (r *Router) newIndex() int {
	r.lastIndex++
	return r.lastIndex
}

func (r *Router) byIndex(ifindex int) *Radio {
	return r.first(func(radio *Radio) bool { return radio.ifindex == ifindex })
}

func (r *Router) byMAC(mac radio.MAC) *Radio {
	return r.first(func(radio *Radio) bool { return radio.mac == mac })
}

// first returns the first matching radio, or nil.
func (r *Router) first(match func(*Radio) bool) *Radio {
	for _, radio := range r.radios {
		if match(radio) {
			return radio
		}
	}
	return nil
}
