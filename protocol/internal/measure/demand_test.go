package measure

import (
	"testing"
	"time"
)

// send feeds a Link with traffic on a link whose signal predicts 40 Mbit/s.
func send(l *Link, bps, bitrate float64, span time.Duration) {
	for range span / readEvery {
		l.SampleTraffic(0, readEvery, []*Meter{{bits: bps * readEvery.Seconds(), bitrate: bitrate, predictedBitrate: 40e6}})
	}
}

func TestDemandIsTheTrafficThatRecurs(t *testing.T) {
	var l Link
	d := &l.Demand
	send(&l, 1e6, 40e6, 6*time.Hour)
	usual := d.Advertised
	if send(&l, 4e6, 40e6, 5*time.Minute); d.Advertised != usual || usual < 999 || usual > 1001 {
		t.Errorf("a burst took it from %d to %d kbit/s", usual, d.Advertised)
	}
	if send(&l, 4e6, 40e6, 12*time.Hour); d.Advertised < 3000 {
		t.Errorf("lasting traffic took it only to %d kbit/s", d.Advertised)
	}
	if send(&l, 0, 40e6, 48*time.Hour); d.Advertised != 0 {
		t.Errorf("%d kbit/s remain of traffic that has ended", d.Advertised)
	}
}

func TestPaceIsTheBitrateThatLasts(t *testing.T) {
	for _, bitrate := range []float64{10e6, 160e6} {
		var l Link
		if send(&l, 1e6, bitrate, 20*time.Minute); l.Pace.Advertised != 0 {
			t.Errorf("minutes at %v bit/s make a pace of %d%%", bitrate, l.Pace.Advertised)
		}
		send(&l, 1e6, bitrate, 24*time.Hour)
		send(&l, 0, 1e6, 24*time.Hour) // rate control does not tend an idle link
		if want := 100 * bitrate / 40e6; differ(float64(l.Pace.Advertised), want, longRunRatio) {
			t.Errorf("a day at %v bit/s makes a pace of %d%%, want %v", bitrate, l.Pace.Advertised, want)
		}
	}
}
