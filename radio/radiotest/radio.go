package radiotest

import (
	"cmp"
	"fmt"
	"time"

	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/radio"
	"github.com/dfrca/dfrca/radio/internal/attr"
	"github.com/dfrca/dfrca/radio/internal/nl80211"
)

// bitrate is the speed of every link, in bit/s.
const bitrate = 65e6

// Config is how an operator has set a radio up. The zero value is an 802.11s
// interface that the kernel runs on channel 1.
type Config struct {
	Kind    radio.Kind       // radio.Mesh by default
	Network string           // the mesh id or SSID; "mesh" by default
	Channel spectrum.Channel // the home channel
	Master  radio.MasterKind
	Driver  string
	// Survey makes the driver keep survey counters.
	Survey bool
	// Supplicant, if set, has wpa_supplicant run the interface.
	Supplicant Control
	// AccessPoint, if set, puts one with a client on the same phy.
	AccessPoint Control
}

// Faults are the ways in which a radio misbehaves.
type Faults struct {
	RefuseSwitch bool          // a switch fails with EOPNOTSUPP
	IgnoreSwitch bool          // a switch succeeds and does nothing
	DelaySwitch  time.Duration // a switch takes this long
	DragPeers    bool          // mesh peers follow a switch, as IBSS peers always do
	// RefuseJoin lists primaries on which a join fails.
	RefuseJoin []spectrum.MHz
	// RefuseAccessPoint lists primaries to which hostapd will not switch.
	RefuseAccessPoint []spectrum.MHz
	// DelayJoin is how long wpa_supplicant takes to join.
	DelayJoin time.Duration
	// Silent has wpa_supplicant and hostapd leave their control sockets unanswered.
	Silent bool
	// FailStations and FailMeshConfig make those readings fail with EIO.
	FailStations, FailMeshConfig bool
	// DropMaster has leaving the network take the interface out of its master.
	DropMaster bool
}

// Radio is a phy with one mesh or IBSS interface.
type Radio struct {
	router *Router
	config Config
	phy    uint32
	mac    radio.MAC
	faults Faults

	ifindex     int
	name        string
	master      int
	masterIndex int
	chandef     nl80211.Chandef // zero while it is not joined
	network     nl80211.Network
	stations    map[radio.MAC]*station
	switches    int
	joins       uint32

	tuned time.Time
	busy  time.Duration

	switching *time.Timer
	joining   *time.Timer
	scanning  *time.Timer
	scanTable []sighting

	preferred spectrum.MHz // where wpa_supplicant would join
	ap        accessPoint
}

type station struct {
	heard  time.Time
	signal int
	tx     uint64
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
	if config.Master != "" {
		added.masterIndex = r.newIndex()
	}
	r.radios = append(r.radios, added)
	r.emit(groupConfig, unix.NL80211_CMD_NEW_WIPHY, 0)
	added.create()
	return added
}

// create makes the interface anew, as the operator's scripts would.
func (r *Radio) create() {
	r.leave()
	r.ifindex, r.name, r.master = r.router.newIndex(), fmt.Sprint("mesh", r.phy), r.masterIndex
	r.preferred = r.config.Channel.Primary
	if r.config.AccessPoint != None {
		r.ap = accessPoint{ifindex: r.router.newIndex(), channel: r.config.Channel}
	}
	r.router.emit(groupConfig, unix.NL80211_CMD_NEW_INTERFACE, r.ifindex)
	r.join(r.configured(), chandef(r.config.Channel))
}

// configured returns the network as the operator has it, in values that differ
// from the kernel's defaults.
func (r *Radio) configured() nl80211.Network {
	n := nl80211.Network{Name: []byte(r.config.Network), BasicRates: []byte{12, 24}, BeaconInterval: 200}
	if r.config.Kind == radio.IBSS {
		n.BSSID = [6]byte{2, 0xca, 0xfe, 0xca, 0xfe, byte(r.config.Channel.Primary.Number())}
		return n
	}
	n.DTIMPeriod, n.Mesh = 3, withParameters(defaultMeshConfig, attr.U8(unix.NL80211_MESHCONF_FORWARDING, 0))
	if r.config.Supplicant != None {
		n.Mesh = withParameters(n.Mesh, attr.U8(unix.NL80211_MESHCONF_AUTO_OPEN_PLINKS, 0))
	}
	return n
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
	r.network, r.stations = n, map[radio.MAC]*station{}
	r.joins++
	r.tune(at)
	r.router.emitLink()
}

func (r *Radio) tune(to nl80211.Chandef) {
	r.chandef, r.tuned, r.busy = to, time.Now(), 0
	r.switches++
}

// leave closes the peerings with those who hear it. The others are left with a
// stale entry.
func (r *Radio) leave() {
	for other := range r.router.inRange {
		for _, peer := range other.radios {
			if peer.hears(r) {
				delete(peer.stations, r.mac)
			}
		}
	}
	cancel(&r.switching)
	cancel(&r.joining)
	r.chandef, r.network, r.stations, r.ap.waiting = nl80211.Chandef{}, nl80211.Network{}, nil, nl80211.Chandef{}
	if r.faults.DropMaster {
		r.master = 0
	}
	r.router.emitLink()
}

// after runs do under the world's lock, unless *timer is cancelled first.
func (w *World) after(timer **time.Timer, d time.Duration, do func()) {
	var t *time.Timer
	t = time.AfterFunc(d, func() {
		defer w.lock()()
		if *timer == t {
			*timer = nil
			do()
		}
	})
	*timer = t
}

func cancel(timer **time.Timer) {
	if *timer != nil {
		(*timer).Stop()
		*timer = nil
	}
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

// Intact reports whether the interface is joined, in its master, with every
// setting but the channel as the operator made it.
func (r *Radio) Intact() bool {
	defer r.router.world.lock()()
	want, got := r.configured(), r.network
	got.BSSID = want.BSSID
	return r.master == r.masterIndex && fmt.Sprint(got) == fmt.Sprint(want) && r.chandef.Mode == chandef(r.config.Channel).Mode
}

// Inject replaces the radio's faults.
func (r *Radio) Inject(faults Faults) {
	defer r.router.world.lock()()
	r.faults = faults
}

// SetChannel moves a joined radio, as someone else's switch would.
func (r *Radio) SetChannel(c spectrum.Channel) {
	defer r.router.world.lock()()
	if r.joined() {
		r.switchTo(chandef(c))
	}
}

// Leave takes the interface off the air.
func (r *Radio) Leave() {
	defer r.router.world.lock()()
	r.leave()
}

// Join leaves the network and joins another on the home channel, as an operator
// would.
func (r *Radio) Join(network string) {
	defer r.router.world.lock()()
	r.leave()
	r.config.Network = network
	r.join(r.configured(), chandef(r.config.Channel))
}

// Rename gives the interface another name.
func (r *Radio) Rename(name string) {
	defer r.router.world.lock()()
	r.name = name
	r.router.emitLink()
}

// Recreate replaces the interface with a new one on the home channel, as
// OpenWrt's wifi reload does.
func (r *Radio) Recreate() {
	defer r.router.world.lock()()
	r.create()
}
