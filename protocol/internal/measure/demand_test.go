package measure

import (
	"testing"
	"time"
)

// send feeds a Demand with traffic on a link whose signal predicts 40 Mbit/s.
func send(d *Demand, bps, bitrate float64, span time.Duration) {
	for range span / readEvery {
		d.Sample(readEvery, []*Meter{{bits: bps * readEvery.Seconds(), bitrate: bitrate, PredictedBitrate: 40e6}})
	}
}

func TestDemandIsTheTrafficThatRecurs(t *testing.T) {
	var d Demand
	send(&d, 1e6, 40e6, 6*time.Hour)
	usual := d.Advertised
	if send(&d, 4e6, 40e6, 5*time.Minute); d.Advertised != usual || usual < 999 || usual > 1001 {
		t.Errorf("a burst took it from %d to %d kbit/s", usual, d.Advertised)
	}
	if send(&d, 4e6, 40e6, 12*time.Hour); d.Advertised < 3000 {
		t.Errorf("lasting traffic took it only to %d kbit/s", d.Advertised)
	}
	if send(&d, 0, 40e6, 48*time.Hour); d.Advertised != 0 {
		t.Errorf("%d kbit/s remain of traffic that has ended", d.Advertised)
	}
}

func TestSlowLinkCountsForMore(t *testing.T) {
	var d Demand
	if send(&d, 1e6, 10e6, time.Minute); d.Advertised < 3999 || d.Advertised > 4001 {
		t.Errorf("got %d kbit/s", d.Advertised)
	}
}

func TestHeldSpeedOutlastsAPassingBitrate(t *testing.T) {
	for _, bitrate := range []float64{8e6, 200e6} {
		var d Demand
		send(&d, 1e6, 40e6, 20*time.Second)
		planned := d.Advertised
		d.HoldSpeed()
		if send(&d, 1e6, bitrate, 9*time.Minute); d.Advertised != planned {
			t.Errorf("at %v bit/s it went from %d to %d kbit/s within minutes", bitrate, planned, d.Advertised)
		}
		d.HoldSpeed() // or a mesh that keeps switching would never learn
		send(&d, 1e6, bitrate, 2*time.Minute)
		if want := 1000 * 40e6 / bitrate; differ(float64(d.Advertised), want, demandRatio) {
			t.Errorf("a lasting %v bit/s took it to %d kbit/s, want %v", bitrate, d.Advertised, want)
		}
	}
}

func TestDemandFollowsTrafficAfterASwitch(t *testing.T) {
	for _, before := range []float64{0, 1e4} {
		var d Demand
		send(&d, before, 20e6, time.Minute)
		d.HoldSpeed()
		if send(&d, 1e6, 20e6, time.Minute); differ(float64(d.Advertised), 1000, demandRatio) {
			t.Errorf("after %v bit/s it is %d kbit/s, want about 1000", before, d.Advertised)
		}
	}
}
