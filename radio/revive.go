package radio

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/mdlayher/wifi"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/radio/internal/hostap"
	"github.com/dfrca/dfrca/radio/internal/nl80211"
)

// An access point that starts asks for the channel in its config. It fails if the mesh holds the phy on another.

const (
	// restartTakes is how long an access point may be off for a restart that will work.
	restartTakes = 3 * time.Second
	// awaitAccessPoint is how long we make room for one that someone else has stopped.
	awaitAccessPoint = 3 * time.Minute
	startTimeout     = 5 * time.Second
)

// AccessPointState says whether an access point is missing from a radio's phy.
type AccessPointState uint8

// The states.
const (
	AccessPointsRun AccessPointState = iota
	// AccessPointOff means that Revive may bring one back.
	AccessPointOff
	// AccessPointLost means that Revive has failed, so that it can start only on the operator's channel.
	AccessPointLost
)

// stoppedAccessPoint is one that ran beside the radio, and is off the air.
type stoppedAccessPoint struct {
	Name  string       `json:"name"`
	Width spectrum.MHz `json:"width_mhz"`
	ByUs  bool         `json:"by_us,omitempty"`

	since time.Time
	lost  bool
}

// noteStopped finds the access points that have gone off the air since the owners were last found, or have come back.
func (m *memory) noteStopped(d *device) {
	running := func(name string) bool {
		return slices.ContainsFunc(d.sharers, func(other nl80211.Interface) bool { return other.Name == name })
	}
	m.Stopped = slices.DeleteFunc(slices.Clone(m.Stopped), func(ap stoppedAccessPoint) bool {
		return running(ap.Name) || (!ap.ByUs || ap.lost) && time.Since(ap.since) > awaitAccessPoint
	})
	for _, ap := range m.owners.accessPoints {
		if !running(ap.ifi.Name) && !slices.ContainsFunc(m.Stopped, func(o stoppedAccessPoint) bool { return o.Name == ap.ifi.Name }) {
			m.Stopped = append(m.Stopped, stoppedAccessPoint{Name: ap.ifi.Name, Width: ap.ifi.Chandef.Width, since: time.Now()})
		}
	}
}

func (m *memory) accessPointState() (state AccessPointState) {
	for _, ap := range m.Stopped {
		if ap.lost {
			return AccessPointLost
		} else if time.Since(ap.since) >= restartTakes {
			state = AccessPointOff
		}
	}
	return state
}

// stopAccessPoints takes all on the phy off the air: by hostapd, or else behind its back. It counts in those
// that have just stopped by themselves, as hostapd does after radar.
func (j *job) stopAccessPoints() {
	j.Stopped = slices.Clone(j.Stopped)
	for _, other := range j.sharers {
		if other.Type != wifi.InterfaceTypeAP {
			continue
		}
		if i := slices.IndexFunc(j.owners.accessPoints, func(ap accessPoint) bool { return ap.ifi.Index == other.Index }); i >= 0 {
			j.Stopped = append(j.Stopped, stoppedAccessPoint{Name: other.Name, Width: other.Chandef.Width})
		}
	}
	for i, stopped := range j.Stopped {
		j.Stopped[i].ByUs, j.Stopped[i].since = true, time.Now()
		if ap, err := hostap.FindAccessPoint(j.host, stopped.Name, time.Now().Add(ownersTimeout)); err == nil {
			_ = ap.Disable() // it fails if the access point is off already
		}
	}
	for _, other := range j.sharers {
		if other.Type == wifi.InterfaceTypeAP {
			_ = j.wifi.StopAccessPoint(other.Index) // likewise
		}
	}
	j.sharers = slices.DeleteFunc(slices.Clone(j.sharers), func(other nl80211.Interface) bool { return other.Type == wifi.InterfaceTypeAP })
	j.owners.accessPoints, j.Lag = nil, 0
}

// startAccessPoints has hostapd start the stopped ones beside the radio, which is on a channel. One that is off
// although it is set for that channel was switched off on purpose.
func (j *job) startAccessPoints(ctx context.Context, c spectrum.Channel) (failures error) {
	j.Stopped = slices.DeleteFunc(slices.Clone(j.Stopped), func(stopped stoppedAccessPoint) bool {
		ap, err := hostap.FindAccessPoint(j.host, stopped.Name, time.Now().Add(ownersTimeout))
		if err == nil && !stopped.ByUs && ap.SetFor(c.Primary) {
			return true
		}
		if err == nil {
			err = j.startAccessPoint(ctx, ap, stopped, beside(c, stopped.Width))
		}
		if err != nil {
			failures = errors.Join(failures, fmt.Errorf("the access point %s does not start on channel %v: %w", stopped.Name, c, err))
		}
		return err == nil
	})
	for i := range j.Stopped {
		j.Stopped[i].lost = true
	}
	j.system.outdate(staleInterfaces | staleLinks)
	return failures
}

func (j *job) startAccessPoint(ctx context.Context, ap hostap.AccessPoint, stopped stoppedAccessPoint, c spectrum.Channel) error {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), startTimeout)
	defer cancel()
	running := func() bool {
		interfaces, _ := j.wifi.Interfaces()
		return slices.ContainsFunc(interfaces, func(ifi nl80211.Interface) bool { return ifi.Name == stopped.Name && ifi.Chandef.Primary == c.Primary })
	}
	if running() { // OpenWrt has started it, along with wpa_supplicant's mesh
		return nil
	}
	if err := ap.Restart(c); err != nil {
		return err
	}
	for news := j.system.news(); !running(); news = j.system.news() {
		if err := awaitNews(ctx, news); err != nil {
			return err
		}
	}
	return nil
}

// Revive starts a missing access point on the channel of the radio beside it. If hostapd has dropped it, and
// the radio is on the operator's channel, it has OpenWrt's hostapd load its config for that phy anew.
func (s *System) Revive(ctx context.Context, ifindex int, atHome bool) error {
	_, err := s.move(ctx, ifindex, spectrum.Channel{}, func(ctx context.Context, j *job) (Method, error) {
		if !j.Joined {
			return stayed, nil
		}
		err := j.startAccessPoints(ctx, j.Channel)
		if err != nil && atHome && len(j.sharers) == 0 && hostap.ReloadOnOpenWrt(ctx, j.host, j.phy.Name) == nil {
			return stayed, nil
		}
		return stayed, err
	})
	return err
}
