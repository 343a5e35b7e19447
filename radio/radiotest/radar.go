package radiotest

import (
	"slices"
	"time"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/radio/internal/attr"
	"github.com/dfrca/dfrca/radio/internal/nl80211"
)

// As in Linux.
const (
	checkTime    = time.Minute // on the weather radars' channels too
	nonOccupancy = 30 * time.Minute
	lapsesAfter  = 2 * time.Second
)

// Detection is what a router's radios can do about radar.
type Detection struct {
	Widest     spectrum.MHz // at which they detect it; 0 for none
	Lapses     bool         // the FCC's rules hold, and not ETSI's
	Background bool
}

// Detect lets the router's radios use DFS channels, some of which are checked already. Call it before Open.
func (r *Router) Detect(d Detection, checked ...spectrum.MHz) {
	defer r.world.lock()()
	r.detection = d
	for _, f := range checked {
		r.rules[f] &^= nl80211.Unchecked
	}
}

// Radar bars what the radio occupies or checks. As in Linux, the radio goes on sending. A hostapd beside it
// picks a channel that it cannot check, and stays off. A wpa_supplicant begins a countdown.
func (r *Radio) Radar() {
	router := r.router
	defer router.world.lock()()
	c := r.chandef.Channel
	if r.checking != nil {
		c = r.checked.Channel
		r.endCheck(unix.NL80211_RADAR_CAC_ABORTED)
	}
	for _, f := range c.Parts() {
		if router.rules[f]&nl80211.Radar != 0 {
			router.rules[f] = router.rules[f]&^nl80211.Unchecked | nl80211.Struck
			router.world.after(new(*time.Timer), nonOccupancy, func() {
				router.rules[f] = router.rules[f]&^nl80211.Struck | nl80211.Unchecked
				router.emitRadar(unix.NL80211_RADAR_NOP_FINISHED, 0)
			})
		}
	}
	if r.ap.ifindex != 0 && !r.ap.stopped {
		r.stopAccessPoint()
	}
	r.countsDown = r.joined() && r.config.Supplicant != None
	router.emitRadar(unix.NL80211_RADAR_DETECTED, 0)
}

// Listened returns for how long the radio has checked channels for radar, in all.
func (r *Radio) Listened() time.Duration {
	defer r.router.world.lock()()
	return r.listened
}

func (r *Router) emitRadar(event uint32, ifindex int) {
	data := attr.Join([]byte{unix.NL80211_CMD_RADAR_DETECT, family.Version, 0, 0}, attr.U32(unix.NL80211_ATTR_IFINDEX, uint32(ifindex)), attr.U32(unix.NL80211_ATTR_RADAR_EVENT, event))
	r.publish(unix.NETLINK_GENERIC, groupMLME, netlink.Message{Header: netlink.Header{Type: netlink.HeaderType(family.ID)}, Data: data})
}

func (r *Router) anyPart(c spectrum.Channel, rule nl80211.Rule) bool {
	return slices.ContainsFunc(c.Parts(), func(f spectrum.MHz) bool { return r.rules[f]&rule != 0 })
}

// unanswered reports whether a request is for a DFS channel, and does not say that its sender handles radar.
func (r *Router) unanswered(request attr.List) bool {
	return r.anyPart(nl80211.ParseChandef(request).Channel, nl80211.Radar) && !request.Has(unix.NL80211_ATTR_HANDLE_DFS)
}

func (r *Radio) startCheck(request attr.List) unix.Errno {
	router, at, background := r.router, nl80211.ParseChandef(request), request.Has(unix.NL80211_ATTR_RADAR_BACKGROUND)
	switch {
	case !router.anyPart(at.Channel, nl80211.Unchecked), router.anyPart(at.Channel, nl80211.Struck|nl80211.Disabled), at.Width > router.detection.Widest:
		return unix.EINVAL
	case background && !router.detection.Background:
		return unix.EOPNOTSUPP
	case r.checking != nil, r.scanning != nil, !background && (r.joined() || r.ap.ifindex != 0 && !r.ap.stopped):
		return unix.EBUSY
	}
	r.checked, r.checkBegan = at, time.Now()
	router.world.after(&r.checking, checkTime, func() {
		for _, f := range at.Parts() {
			router.rules[f] &^= nl80211.Unchecked
		}
		r.endCheck(unix.NL80211_RADAR_CAC_FINISHED)
		for _, other := range router.radios {
			if other.checking != nil && other.checked == at { // it ends with no event
				cancel(&other.checking)
				other.checked = nl80211.Chandef{}
			}
		}
		router.lapseSoon()
	})
	return 0
}

func (r *Radio) endCheck(event uint32) {
	cancel(&r.checking)
	r.checked, r.listened = nl80211.Chandef{}, r.listened+time.Since(r.checkBegan)
	r.router.emitRadar(event, r.ifindex)
}

// lapseSoon ends the checks of the channels that no radio is on by then, where the rules say so.
func (r *Router) lapseSoon() {
	if !r.detection.Lapses {
		return
	}
	r.world.after(new(*time.Timer), lapsesAfter, func() {
		for f, rule := range r.rules {
			if used := r.first(func(own *Radio) bool { return slices.Contains(own.chandef.Parts(), f) }) != nil; !used && rule&(nl80211.Radar|nl80211.Unchecked|nl80211.Struck) == nl80211.Radar {
				r.rules[f] |= nl80211.Unchecked
				r.emitRadar(unix.NL80211_RADAR_PRE_CAC_EXPIRED, 0)
			}
		}
	})
}

func (k kernel) Restart(ifindex int) error {
	defer k.world.lock()()
	r := k.byIndex(ifindex)
	if r == nil {
		return unix.ENODEV
	}
	r.countsDown = false
	r.leave()
	if r.checking != nil {
		r.endCheck(unix.NL80211_RADAR_CAC_ABORTED)
	}
	return nil
}

// describeDetection adds to a phy's description.
func (r *Router) describeDetection() attr.List {
	var widths uint32
	for width := spectrum.MHz(20); width <= r.detection.Widest; width *= 2 {
		widths |= 1 << nl80211.HighThroughput(spectrum.Channel{Width: width}).Mode
	}
	const bit = unix.NL80211_EXT_FEATURE_RADAR_BACKGROUND
	features := make([]byte, bit/8+1)
	if r.detection.Background {
		features[bit/8] = 1 << (bit % 8)
	}
	return attr.Join(attr.Bytes(unix.NL80211_ATTR_EXT_FEATURES, features),
		attr.Nest(unix.NL80211_ATTR_INTERFACE_COMBINATIONS, attr.Nest(1, attr.U32(unix.NL80211_IFACE_COMB_RADAR_DETECT_WIDTHS, widths))))
}

func (r *Router) describeRegion() attr.List {
	if r.detection.Lapses {
		return attr.U8(unix.NL80211_ATTR_DFS_REGION, unix.NL80211_DFS_FCC)
	}
	return attr.U8(unix.NL80211_ATTR_DFS_REGION, unix.NL80211_DFS_ETSI)
}

func dfsState(rule nl80211.Rule) attr.List {
	state := uint32(unix.NL80211_DFS_AVAILABLE)
	if rule&nl80211.Struck != 0 {
		state = unix.NL80211_DFS_UNAVAILABLE
	} else if rule&nl80211.Unchecked != 0 {
		state = unix.NL80211_DFS_USABLE
	}
	return attr.U32(unix.NL80211_FREQUENCY_ATTR_DFS_STATE, state)
}
