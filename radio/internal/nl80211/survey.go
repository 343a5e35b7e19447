package nl80211

import (
	"time"

	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/radio/internal/attr"
)

// Counter is a running total of time that a driver may not keep.
type Counter struct {
	Time  time.Duration
	Known bool
}

// Survey is how a radio's time on one channel was spent.
type Survey struct{ Active, Busy Counter }

// Survey returns the counters for one channel.
func (c *Client) Survey(ifindex int, primary spectrum.MHz) (Survey, error) {
	replies, err := c.dump(unix.NL80211_CMD_GET_SURVEY, on(ifindex))
	return parseSurvey(replies, primary), err
}

func parseSurvey(replies []attr.List, primary spectrum.MHz) Survey {
	for _, reply := range replies {
		info := reply.Get(unix.NL80211_ATTR_SURVEY_INFO)
		if info.Uint(unix.NL80211_SURVEY_INFO_FREQUENCY) != uint64(primary) {
			continue
		}
		counter := func(typ uint16) Counter { return Counter{milliseconds(info.Uint(typ)), info.Has(typ)} }
		return Survey{
			Active: counter(unix.NL80211_SURVEY_INFO_TIME),
			Busy:   counter(unix.NL80211_SURVEY_INFO_TIME_BUSY),
		}
	}
	return Survey{}
}
