package radio

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/mdlayher/wifi"

	"github.com/dfrca/dfrca/protocol/notice"
	"github.com/dfrca/dfrca/radio/internal/hostap"
	"github.com/dfrca/dfrca/radio/internal/nl80211"
)

// No event tells of a control socket that comes or goes, so owners are looked for
// again after a while: sooner if one is missing.
const ownersLast, missingOwnersLast = time.Minute, 10 * time.Second

// ownersTimeout bounds the time that one inventory spends on asking all programs.
const ownersTimeout = 500 * time.Millisecond

// owners are the programs that must agree when a radio moves.
type owners struct {
	stranger     bool
	accessPoints []accessPoint
	// hooked means that OpenWrt stops the access points when wpa_supplicant leaves, and
	// starts them on its channel when it has joined.
	hooked   bool
	obstacle notice.Notice // why they are unknown, or which cannot be reached

	joined  bool // the state in which they were looked for
	sharers int
	expires time.Time
}

// accessPoint is a hostapd, and the first of the interfaces that it moves.
type accessPoint struct {
	hostap.AccessPoint
	ifi nl80211.Interface
}

func (o owners) lag() (longest time.Duration) {
	for _, ap := range o.accessPoints {
		longest = max(longest, ap.Countdown())
	}
	return longest
}

func (m *memory) owner() Owner {
	switch {
	case m.owners.stranger:
		return Stranger
	case m.Supplicant != nil:
		return bySupplicant
	}
	return byKernel
}

// findOwners brings a record's owners up to date. One that is only slow to answer
// stays as it was known. The caller holds s.mu.
func (s *System) findOwners(d *device, r *record, linksChanged bool, deadline time.Time) {
	if len(r.turn) > 0 {
		return // halfway through a rejoin, wpa_supplicant would disown the interface
	}
	now := time.Now()
	r.noteStopped(d)
	if !linksChanged && r.owners.joined == d.Joined && r.owners.sharers == len(d.sharers) && now.Before(r.owners.expires) {
		return
	}
	found := owners{stranger: r.owners.stranger, joined: d.Joined, sharers: len(d.sharers)}
	why := hostap.ErrNotFound
	if d.Joined {
		var guarded bool
		if err := s.insist(func() (err error) {
			guarded, err = r.readNetwork(s.wifi, d.ifi)
			return err
		}); err != nil {
			r.owners.obstacle, r.owners.expires = unreadable("settings", err), now
			return
		}
		var supplicant *hostap.Supplicant
		supplicant, why = hostap.FindSupplicant(s.host, d.Name, deadline)
		if known := r.Supplicant != nil || r.owners.joined && !guarded; !known || !errors.Is(why, hostap.ErrSilent) {
			r.Supplicant = supplicant
			found.stranger = supplicant == nil && (guarded || d.Kind == IBSS && !errors.Is(why, hostap.ErrNotFound))
		}
	}
	if found.stranger {
		found.obstacle = notice.NoSupplicant.With(fmt.Sprint(why))
	}
	heardAll := s.findAccessPoints(d, &found, r.owners.accessPoints, deadline) && !errors.Is(why, hostap.ErrSilent)
	if r.Supplicant != nil && len(found.accessPoints) > 0 {
		found.hooked = r.owners.hooked || found.accessPoints[0].OnOpenWrt(deadline)
	}
	switch {
	case heardAll && found.obstacle.Code == "":
		found.expires = now.Add(ownersLast)
	case !heardAll && deadline.Sub(now) < ownersTimeout/2:
		found.expires = now // other radios had used up its time, and will not at the next Read
	default:
		found.expires = now.Add(missingOwnersLast)
	}
	r.owners = found
}

// findAccessPoints adds those on the radio's phy to found, and reports whether all
// of them answered.
func (s *System) findAccessPoints(d *device, found *owners, known []accessPoint, deadline time.Time) (heardAll bool) {
	heardAll = true
	for _, other := range d.sharers {
		if other.Type != wifi.InterfaceTypeAP || other.MultiLink || slices.ContainsFunc(found.accessPoints, func(ap accessPoint) bool { return ap.Moves(other.Name) }) {
			continue
		}
		ap, err := hostap.FindAccessPoint(s.host, other.Name, deadline)
		heardAll = heardAll && err == nil
		if i := slices.IndexFunc(known, func(ap accessPoint) bool { return ap.ifi.Index == other.Index }); i >= 0 && errors.Is(err, hostap.ErrSilent) {
			ap, err = known[i].AccessPoint, nil
		}
		if err == nil {
			found.accessPoints = append(found.accessPoints, accessPoint{ap, other})
		} else if d.Joined { // one that is off the air must be free to join beside it
			found.obstacle = notice.NoHostapd.With(other.Name, err.Error())
		}
	}
	return heardAll
}
