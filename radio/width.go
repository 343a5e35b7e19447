package radio

import (
	"cmp"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/radio/internal/nl80211"
)

// Limit is what a radio may do on one primary.
type Limit struct {
	Primary spectrum.MHz
	// Widest is the widest channel that is free of regulatory restrictions there. WidestOutdoors
	// is the widest that also uses no indoor-only spectrum, or 0.
	Widest, WidestOutdoors spectrum.MHz
	Power                  int8 // dBm with which it would send, or 0 if unknown
}

// limits lists those primaries that are usable at some width.
func (d *device) limits(primaries []spectrum.MHz, usable func(spectrum.Channel) bool) (limits []Limit) {
	for _, f := range primaries {
		limit := Limit{Primary: f, Power: min(d.phy.Power[f], cmp.Or(d.powerCap, d.phy.Power[f]))}
		for width := spectrum.MHz(20); width <= 160 && usable(spectrum.Fit(f, width)); width *= 2 {
			limit.Widest = width
			if !d.indoorOnly(spectrum.Fit(f, width)) {
				limit.WidestOutdoors = width
			}
		}
		if limit.Widest != 0 {
			limits = append(limits, limit)
		}
	}
	return limits
}

// notePower learns the power to which the operator or the hardware holds a joined radio. That
// shows only on a channel that would allow more. ath11k and ath12k report their firmware's limit for the
// present channel, which says nothing of the others.
func (m *memory) notePower(sending, allowed int8) {
	if strings.HasPrefix(m.driver, "ath11k") || strings.HasPrefix(m.driver, "ath12k") {
		return
	}
	if sending > 0 && sending < allowed {
		m.powerCap = sending
	} else if sending > m.powerCap {
		m.powerCap = 0
	}
}

// findResizable works out whether the radio can change its width. It must rejoin for that, because
// a peer learns a station's width only when the two peer.
func (d *device) findResizable() {
	if d.Kind == Mesh && d.Chandef.Mode != unix.NL80211_CHAN_WIDTH_20_NOHT && !d.owners.hooked {
		d.Resizable, d.Unidentified = d.canRejoin(), !d.canRejoin() && d.Joined && d.canAskPeers()
	}
}

// chandefOf returns a channel in the kernel's terms. At the radio's own width, it keeps its HT mode.
func (d *device) chandefOf(c spectrum.Channel) nl80211.Chandef {
	if c.Width == d.Chandef.Width {
		return nl80211.Chandef{Channel: c, Mode: d.Chandef.Mode}
	}
	return nl80211.HighThroughput(c)
}
