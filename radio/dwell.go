package radio

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/mdlayher/wifi"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/radio/internal/nl80211"
)

// dwellLimit is when a dwell is aborted. It leaves the driver 10 ms to be back within 150.
const dwellLimit = 140 * time.Millisecond

// madeUpSurvey is the driver that reports the same busy time on every channel.
const madeUpSurvey = "mac80211_hwsim"

// Dwell is what a radio heard in a moment on one channel.
type Dwell struct {
	Active, Busy time.Duration // zero if the driver does not count them
	Networks     []Network
	Sightings    []Sighting // as from Scan
}

// Network is an access point, or another mesh or IBSS.
type Network struct {
	BSSID  MAC
	Name   string  // untrusted input
	Signal int     // dBm
	Load   float64 // the share of the time in which its BSS Load element says that the channel is busy, or 0
}

// Dwell listens on one primary, and keeps the radio away for at most 150 ms. It fails as Scan does.
func (s *System) Dwell(ctx context.Context, ifindex int, primary spectrum.MHz) (dwell Dwell, err error) {
	err = s.look(ctx, ifindex, func(ctx context.Context, j *job) error {
		before, start := j.countedOn(primary), time.Now()
		heard, err := j.scanWithin(ctx, []spectrum.MHz{primary}, dwellLimit)
		if err != nil && (!errors.Is(err, context.DeadlineExceeded) || ctx.Err() != nil) {
			return err
		}
		took := time.Since(start)
		dwell.Active, dwell.Busy = countedWithin(before, j.countedOn(primary), took)
		dwell.Sightings = j.sightings(heard)
		for _, bss := range heard {
			if !slices.ContainsFunc(dwell.Sightings, func(s Sighting) bool { return s.MAC == bss.BSSID && (!s.Unsure || primary == j.Channel.Primary) }) && !j.isOwn(bss.BSSID) {
				dwell.Networks = append(dwell.Networks, Network{bss.BSSID, string(bss.Name), bss.Signal, bss.Load})
			}
		}
		return nil
	})
	return dwell, err
}

// countedOn returns the driver's counters for a channel, which are zero if it keeps none. A driver that has to
// ask its firmware for long is not asked.
func (j *job) countedOn(primary spectrum.MHz) wifi.SurveyInfo {
	if j.driver != madeUpSurvey && !j.slowSurvey && !j.slowStations {
		defer j.system.lockPhy(j.ifi.PHY)()
		for _, c := range j.system.dumpSurvey(j.ifi) {
			if c.Frequency == int(primary) {
				return *c
			}
		}
	}
	return wifi.SurveyInfo{}
}

// countedWithin returns what a driver has counted during a dwell. Some keep a total for each channel, and
// others start again at each visit.
func countedWithin(before, after wifi.SurveyInfo, took time.Duration) (active, busy time.Duration) {
	active, busy = after.ChannelTime, after.ChannelTimeBusy
	if active > took {
		active, busy = active-before.ChannelTime, busy-before.ChannelTimeBusy
	}
	const tooShort = 10 * time.Millisecond
	if active < tooShort || active > took || busy < 0 || busy > active {
		return 0, 0
	}
	return active, busy
}

// meshes returns the mesh radios and IBSS cells among some entries of the scan table.
func meshes(heard []nl80211.BSS) []nl80211.BSS {
	return slices.DeleteFunc(slices.Clone(heard), func(bss nl80211.BSS) bool { return bss.IsAccessPoint })
}
