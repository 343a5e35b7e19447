package site

import (
	"bytes"
	"os"
	"slices"
	"time"

	"github.com/dfrca/dfrca/daemon/internal/config"
	"github.com/dfrca/dfrca/protocol"
)

// earliestYear is the first in which a clock can be right. A router without a battery boots into an earlier one.
const earliestYear = 2026

// HoursAt says whether a local time is within the quiet hours. A clock that is not set keeps none.
func HoursAt(quiet []config.Period, now time.Time) (hours protocol.Hours, clockSet bool) {
	switch sinceMidnight := time.Duration(now.Hour())*time.Hour + time.Duration(now.Minute())*time.Minute; {
	case now.Year() < earliestYear:
		return protocol.NoQuietHours, false
	case slices.ContainsFunc(quiet, func(p config.Period) bool { return p.Has(sinceMidnight) }):
		return protocol.QuietHours, true
	}
	return protocol.LoudHours, true
}

// Zone returns the router's time zone. OpenWrt keeps it in /etc/TZ, which Go does not read.
func Zone() *time.Location {
	if rule, err := os.ReadFile("/etc/TZ"); err == nil && os.Getenv("TZ") == "" {
		return zoneOf(bytes.TrimSpace(rule))
	}
	return time.Local
}

// zoneOf reads a rule such as CET-1CEST,M3.5.0,M10.5.0/3. Go parses that only as the footer of a zone file
// (RFC 9636), so this wraps it in the smallest one: a header and one unnamed zone, twice.
func zoneOf(rule []byte) *time.Location {
	header := slices.Concat([]byte("TZif2"), make([]byte, 15+4*4), []byte{0, 0, 0, 1, 0, 0, 0, 1}, make([]byte, 6+1))
	zone, err := time.LoadLocationFromTZData("TZ", slices.Concat(header, header, []byte("\n"), rule, []byte("\n")))
	if err != nil {
		return time.Local
	}
	return zone
}
