package world

import (
	"testing"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/meshmap"
	"github.com/dfrca/dfrca/protocol"
)

// pairAfter lets one router send to another for a minute, and returns the sender's reading.
func pairAfter(mbps float64, width spectrum.MHz, setup meshmap.Setup) (carried float64, survey protocol.Survey) {
	node := meshmap.Node{Radios: []spectrum.Band{spectrum.Band5G}, Channels: []spectrum.Number{36}, Widths: []spectrum.MHz{width}, Setup: setup}
	w := New(&meshmap.Map{Nodes: []meshmap.Node{node, node}, Links: []meshmap.Link{{Ends: [2]int{0, 1}, Mbps: [2]float64{mbps, 0}, Signal: -40}}}, Options{})
	for _, r := range w.Routers {
		r.PowerOn()
	}
	w.Run(time.Minute)
	w.Routers[1].read()
	reading := w.Routers[0].read()[0]
	return float64(reading.Stations[0].Sent) * 8 / 60e6, reading.Survey
}

// The limits are those of ns-3 for two streams of 802.11ac, give or take a tenth.
func TestLinkSaturates(t *testing.T) {
	for width, limit := range map[spectrum.MHz]float64{20: 150, 40: 303, 80: 590} {
		if light, _ := pairAfter(10, width, meshmap.Setup{}); light < 9.99 || light > 10.01 {
			t.Errorf("%d MHz carry %v of 10 Mbit/s", width, light)
		}
		if most, survey := pairAfter(5000, width, meshmap.Setup{}); most < 0.9*limit || most > 1.1*limit || survey.Busy < 59*time.Second {
			t.Errorf("%d MHz carry %v Mbit/s at most, with %+v", width, most, survey)
		}
	}
}

func TestLightTrafficAggregatesLess(t *testing.T) {
	if light, heavy := airtime(1, 866), airtime(100, 866)/100; light < 5*heavy {
		t.Errorf("1 Mbit/s takes %v by itself, and %v among 100", light, heavy)
	}
}

func TestClientsUseTheAir(t *testing.T) {
	_, s := pairAfter(0, 20, meshmap.Setup{AccessPoints: meshmap.Yes})
	if own := (s.Sending + s.FromClients).Round(time.Second); own != 6*time.Second || s.Busy.Round(time.Second) != 2*own {
		t.Errorf("got %+v, want a tenth of the time for each access point", s)
	}
}
