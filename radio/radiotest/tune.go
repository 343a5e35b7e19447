package radiotest

import (
	"cmp"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/radio"
	"github.com/dfrca/dfrca/radio/internal/attr"
	"github.com/dfrca/dfrca/radio/internal/nl80211"
)

// mayUse applies the regulatory rules to every 20 MHz of a channel.
func (r *Router) mayUse(c spectrum.Channel) bool {
	for f := c.Centre - c.Width/2 + 10; f < c.Centre+c.Width/2; f += 20 {
		if rule, exists := r.rules[f]; !exists || rule&^(nl80211.Indoor|nl80211.Radar) != 0 {
			return false
		}
	}
	return c.Width >= 20
}

func (r *Radio) requestSwitch(request attr.List) unix.Errno {
	if r.countsDown {
		return unix.EBUSY
	}
	to := nl80211.ParseChandef(request)
	switch {
	case r.faults.RefuseSwitch:
		return unix.EOPNOTSUPP
	case !r.joined():
		return unix.ENOTCONN
	case !request.Has(unix.NL80211_ATTR_CH_SWITCH_COUNT), !r.router.mayUse(to.Channel), r.router.unanswered(request):
		return unix.EINVAL
	case r.scanning != nil, r.switching != nil:
		return unix.EBUSY
	case to == r.chandef, to.Primary.Band() != r.chandef.Primary.Band():
		return unix.EINVAL
	}
	perform := func() {
		if r.faults.DragPeers || r.config.Kind == radio.IBSS || request.Uint(unix.NL80211_ATTR_CH_SWITCH_COUNT) > 1 {
			r.drag(to)
		} else {
			r.switchTo(to)
		}
	}
	switch {
	case r.faults.IgnoreSwitch:
	case r.ap.ifindex != 0 && !r.ap.stopped:
		r.ap.waiting = to
	case r.faults.DelaySwitch > 0:
		r.router.world.after(&r.switching, r.faults.DelaySwitch, perform)
	default:
		perform()
	}
	return 0
}

func (r *Radio) switchTo(to nl80211.Chandef) {
	r.tune(to)
	r.deaf = r.faults.DeafAfterSwitch
	r.router.emit(groupMLME, unix.NL80211_CMD_CH_SWITCH_NOTIFY, r.ifindex)
}

// drag moves a radio and, hop after hop, all who hear it.
func (r *Radio) drag(to nl80211.Chandef) {
	followers := []*Radio{r}
	for i := 0; i < len(followers); i++ {
		for other := range followers[i].router.inRange {
			for _, peer := range other.radios {
				if peer.hears(followers[i]) && other.mayUse(to.Channel) && !slices.Contains(followers, peer) {
					followers = append(followers, peer)
				}
			}
		}
	}
	for _, follower := range followers {
		follower.switchTo(to)
	}
}

// requestJoin gives whatever the request leaves out the kernel's default.
func (r *Radio) requestJoin(request attr.List) unix.Errno {
	n := nl80211.Network{
		Name:           slices.Clone(request.Get(unix.NL80211_ATTR_SSID)),
		BSSID:          attr.MAC(request.Get(unix.NL80211_ATTR_MAC)),
		BasicRates:     []byte{2},
		BeaconInterval: uint32(cmp.Or(request.Uint(unix.NL80211_ATTR_BEACON_INTERVAL), 1000)),
	}
	if rates := request.Get(unix.NL80211_ATTR_BSS_BASIC_RATES); rates != nil {
		n.BasicRates = slices.Clone(rates)
	}
	at := nl80211.ParseChandef(request)
	if r.config.Kind == radio.Mesh {
		n.Name = slices.Clone(request.Get(unix.NL80211_ATTR_MESH_ID))
		n.DTIMPeriod = uint32(cmp.Or(request.Uint(unix.NL80211_ATTR_DTIM_PERIOD), 2))
		n.Mesh = withParameters(defaultMeshConfig, request.Get(unix.NL80211_ATTR_MESH_CONFIG))
		if n.Mesh == nil {
			return unix.EINVAL
		}
	} else if !request.Has(unix.NL80211_ATTR_FREQ_FIXED) {
		at = chandef(r.config.Channel) // it finds its old cell
	}
	if r.router.unanswered(request) {
		return unix.EINVAL
	}
	return r.tryJoin(n, at)
}

func (r *Radio) tryJoin(n nl80211.Network, at nl80211.Chandef) unix.Errno {
	switch {
	case r.joined():
		return unix.EALREADY
	case len(n.Name) == 0, !r.router.mayUse(at.Channel), slices.Contains(r.faults.RefuseJoin, at.Primary):
		return unix.EINVAL
	case r.checking != nil && !r.router.detection.Background, r.ap.ifindex != 0 && !r.ap.stopped && r.ap.channel.Primary != at.Primary:
		return unix.EBUSY
	}
	r.join(n, at)
	return 0
}

func (r *Radio) requestLeave(attr.List) unix.Errno {
	if !r.joined() {
		return unix.ENOTCONN
	}
	r.leave()
	return 0
}

func (r *Radio) setMulticastRate(request attr.List) unix.Errno {
	rate := int(request.Uint(unix.NL80211_ATTR_MCAST_RATE)) * 100
	if !slices.Contains([]int{6000, 9000, 12000, 18000, 24000, 36000, 48000, 54000}, rate) {
		return unix.EINVAL
	}
	r.multicastRate = rate
	return 0
}

// sendFrame has nothing to speed up: radios here peer at once.
func (r *Radio) sendFrame(request attr.List) unix.Errno {
	if request.Uint(unix.NL80211_ATTR_WIPHY_FREQ) != uint64(r.chandef.Primary) {
		return unix.EBUSY
	}
	return 0
}
