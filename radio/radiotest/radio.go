package radiotest

import (
	"cmp"
	"fmt"
	"time"

	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/radio"
	"github.com/dfrca/dfrca/radio/internal/nl80211"
)

// bitrate is the speed of every link, in bit/s.
const bitrate = 65e6

// Radio is a phy with one mesh or IBSS interface.
type Radio struct {
	router *Router
	config Config
	phy    uint32
	mac    radio.MAC
	faults Faults

	device
	uppers        []*device
	stack         radio.Stack
	noIPv6        bool
	masterIndex   int             // the master that the operator gave it
	chandef       nl80211.Chandef // zero while it is not joined
	network       nl80211.Network
	stations      map[radio.MAC]*station
	multicastRate int
	switches      int
	joins         uint32

	tuned time.Time
	busy  time.Duration

	switching *time.Timer
	joining   *time.Timer
	scanning  *time.Timer
	scanTable []sighting
	scanned   []spectrum.MHz // the channels of the last scan
	deaf      bool

	checking   *time.Timer
	checked    nl80211.Chandef // while it checks
	checkBegan time.Time
	listened   time.Duration

	dumping, overlaps int
	countsDown        bool // until the interface is restarted; a switch is refused, and a join does not last

	preferred spectrum.MHz // where wpa_supplicant would join
	widest    spectrum.MHz // that wpa_supplicant was told, or 0
	only20    bool
	noVHT     bool
	ap        accessPoint
	apMode    AccessPointMode
}

// AddRadio adds a phy, with an interface that is up and joined: mesh0, mesh1 and
// so on. It has mesh forwarding off, which is not the kernel's default.
func (r *Router) AddRadio(config Config) *Radio {
	defer r.world.lock()()
	n := len(r.radios)
	config.Kind = cmp.Or(config.Kind, radio.Mesh)
	config.Network = cmp.Or(config.Network, "mesh")
	config.Channel = cmp.Or(config.Channel, spectrum.Fit(2412, 20))
	added := &Radio{router: r, config: config, phy: uint32(n), mac: radio.MAC{2, 0, byte(r.number >> 8), byte(r.number), byte(n), 0}}
	added.stack = added.defaultStack()
	r.radios = append(r.radios, added)
	r.emit(groupConfig, unix.NL80211_CMD_NEW_WIPHY, 0)
	added.create()
	return added
}

// create makes the interface anew, as the operator's scripts would.
func (r *Radio) create() {
	r.leave()
	r.ifindex, r.name = r.router.newIndex(), fmt.Sprint("mesh", r.phy)
	r.buildStack()
	r.preferred = r.config.Channel.Primary
	if r.config.AccessPoint != None {
		r.ap = accessPoint{ifindex: r.router.newIndex(), channel: r.config.Channel, setFor: r.config.Channel.Primary}
	}
	r.router.emit(groupConfig, unix.NL80211_CMD_NEW_INTERFACE, r.ifindex)
	r.join(r.configured(), chandef(r.config.Channel))
}

func chandef(c spectrum.Channel) nl80211.Chandef {
	return nl80211.Chandef{Channel: c, Mode: map[spectrum.MHz]uint32{
		10:  unix.NL80211_CHAN_WIDTH_10,
		20:  unix.NL80211_CHAN_WIDTH_20,
		40:  unix.NL80211_CHAN_WIDTH_40,
		80:  unix.NL80211_CHAN_WIDTH_80,
		160: unix.NL80211_CHAN_WIDTH_160,
	}[c.Width]}
}

func (r *Radio) joined() bool { return r.chandef.Primary != 0 }

func (r *Radio) join(n nl80211.Network, at nl80211.Chandef) {
	r.deaf = false
	r.network, r.stations, r.multicastRate = n, map[radio.MAC]*station{}, 0
	r.joins++
	r.tune(at)
	r.router.emitLink()
}

func (r *Radio) tune(to nl80211.Chandef) {
	r.chandef, r.tuned, r.busy = to, time.Now(), 0
	r.switches++
	r.router.lapseSoon()
}

// leave closes the peerings with those who hear it. The others do not notice, and all
// keep their entries for it.
func (r *Radio) leave() {
	for other := range r.router.inRange {
		for _, peer := range other.radios {
			peer.closePeering(r)
		}
	}
	cancel(&r.switching)
	cancel(&r.joining)
	r.chandef, r.network, r.stations, r.ap.waiting = nl80211.Chandef{}, nl80211.Network{}, nil, nl80211.Chandef{}
	if r.faults.DropMaster {
		for _, d := range r.devices() {
			d.master = 0
		}
	}
	r.router.emitLink()
}

// Router returns the router that the radio is in.
func (r *Radio) Router() *Router { return r.router }

// Ifindex returns the interface's index.
func (r *Radio) Ifindex() int {
	defer r.router.world.lock()()
	return r.ifindex
}

// Channel returns the channel that the radio is on, if any.
func (r *Radio) Channel() spectrum.Channel {
	defer r.router.world.lock()()
	return r.chandef.Channel
}

// Switches counts the radio's switches and rejoins since it was added.
func (r *Radio) Switches() int {
	defer r.router.world.lock()()
	return r.switches - 1
}
