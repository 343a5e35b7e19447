package airtime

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
