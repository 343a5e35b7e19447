package config

import (
	"slices"
	"strings"
	"testing"
	"time"
)

func TestQuietHoursAsPeopleWriteThem(t *testing.T) {
	night := []Period{{2 * time.Hour, 5 * time.Hour}}
	for written, want := range map[string][]Period{
		"02:00-05:00": night, "2-5": night, "2.00 – 5.00": night, " 02:00 to 05:00 ": night, "off": nil,
		"00:00-24:00":       {{0, 24 * time.Hour}},
		"2-5, 13:15-14:00;": {night[0], {13*time.Hour + 15*time.Minute, 14 * time.Hour}},
	} {
		if got := load(t, save(t, keyLine+`quiet_hours = "`+written+`"`)).QuietHours; !slices.Equal(got, want) {
			t.Errorf("%q gives %v, want %v", written, got, want)
		}
	}
}

func TestAPeriodMaySpanMidnight(t *testing.T) {
	p := Period{23 * time.Hour, time.Hour}
	for hour, want := range map[time.Duration]bool{22: false, 23: true, 0: true, 1: false} {
		if p.Has(hour*time.Hour) != want {
			t.Errorf("at %d o'clock it is %v", hour, !want)
		}
	}
}

func TestValuesThatCouldBeMisreadAreRefused(t *testing.T) {
	const uci = "config dfrca\n\toption key_file key\nconfig radio\n\toption interface "
	for config, says := range map[string]string{
		keyLine + `quiet_hours = "2am-5am"`:      "24-hour clock",
		keyLine + `quiet_hours = "02:00"`:        "not a period",
		keyLine + `quiet_hours = "3:00-03:00"`:   "ends when it begins",
		keyLine + `dfs = "maybe"`:                "true, false or auto",
		keyLine + `max_slowdown_percent = 150`:   "from 0 to 100",
		keyLine + `interference_range_m = 1.500`: "write 1500",
		uci + "‘mesh0’":                          ":4: interface stands in curly quotes",
		uci + "„mesh0“":                          "curly quotes",
	} {
		if _, err := Load(save(t, config)); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("%q gives %v, want %q", config, err, says)
		}
	}
}
