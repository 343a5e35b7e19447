package world

import (
	"math"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
)

// The world has its own rates and its own airtime, so that it can prove the planner's model wrong.

// ladder has the Mbit/s of each modulation with one stream in 20 MHz, and the dBm that a good
// receiver needs for it: the standard's sensitivities, which hardware beats by about 9 dB.
var ladder = []struct {
	since            algo.Standard
	mbps, axMbps, at float64
}{
	{algo.WiFi4, 6.5, 8.6, -91}, {algo.WiFi4, 13, 17.2, -88}, {algo.WiFi4, 19.5, 25.8, -86}, {algo.WiFi4, 26, 34.4, -83},
	{algo.WiFi4, 39, 51.6, -79}, {algo.WiFi4, 52, 68.8, -75}, {algo.WiFi4, 58.5, 77.4, -74}, {algo.WiFi4, 65, 86, -73},
	{algo.WiFi5, 78, 103.2, -68}, {algo.WiFi5, 86.7, 114.7, -66}, {algo.WiFi6, 0, 129, -63}, {algo.WiFi6, 0, 143.4, -61},
}

// widthGain is how many times faster a modulation is in a wider channel.
var widthGain = map[spectrum.MHz]float64{20: 1, 40: 2.08, 80: 4.5, 160: 9}

// pickRate returns the Mbit/s on which rate control settles, and what that uses of the radios.
func pickRate(phy algo.PHY, signal float64, widest spectrum.MHz) (mbps float64, used algo.PHY) {
	mbps, used = ladder[0].mbps, algo.PHY{Standard: phy.Standard, Streams: 1}
	for width, spread := spectrum.MHz(20), 0.0; width <= min(max(widest, 20), 160); width, spread = 2*width, spread+3 {
		gain := widthGain[width]
		for streams := uint8(1); streams <= phy.Streams; streams++ {
			each := signal - spread - streamCost[streams]
			for _, step := range ladder {
				if step.since > phy.Standard || step.at > each {
					break
				}
				rate := step.mbps
				if phy.Standard >= algo.WiFi6 {
					rate = step.axMbps
				}
				rate *= gain * float64(streams)
				if rate > mbps {
					mbps, used.Streams = rate, streams
				}
			}
		}
	}
	return mbps, used
}

// streamCost is the dB that each stream loses, by their number.
var streamCost = [...]float64{1: 0, 2: 3, 3: 5, 4: 6}

// A sender joins the packets that wait into one burst, and each burst has to win the air.
const (
	packetBits   = 1500 * 8
	framedBits   = 1570 * 8 // with 802.11s headers and a delimiter
	burstSeconds = 250e-6   // backoff, RTS and CTS, the preamble, and the block acknowledgement
	longestBurst = 4e-3     // seconds of data
	mostPackets  = 64       // in a burst
	queueSeconds = 20e-3    // for which packets gather, as they come from TCP in trains
)

// airtime returns the share of time that a sender needs for some traffic. Both rates are in Mbit/s.
func airtime(mbps, bitrate float64) float64 {
	packets, packetSeconds := mbps*1e6/packetBits, framedBits/(bitrate*1e6)
	burst := max(1, min(packets*queueSeconds, mostPackets, math.Floor(longestBurst/packetSeconds)))
	return packets * (packetSeconds + burstSeconds/burst)
}
