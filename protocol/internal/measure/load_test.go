package measure

import (
	"math"
	"testing"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

const readEvery = 5 * time.Second

func TestOnlyLastingChangesOfLoadAreAdvertised(t *testing.T) {
	var f Flow
	var m Meter
	now, counter := time.Hour, uint64(0)
	feed := func(d time.Duration, bps float64, bitrates ...float64) uint16 {
		for i := range int(d / readEvery) {
			now, counter = now+readEvery, counter+uint64(bps/8*readEvery.Seconds())
			m.Sample(counter, bitrates[i%len(bitrates)], readEvery)
			f.Sample(now, readEvery, []*Meter{&m})
			m.Clear()
		}
		return f.Advertised
	}
	for _, c := range []struct {
		why       string
		got       uint16
		low, high uint16
	}{
		{"routing chatter is idle", feed(time.Minute, 6400, 24e6), 0, 0},
		{"traffic shows at once", feed(10*time.Second, 2.4e6, 24e6), 1000, 1001},
		{"slow probes change nothing", feed(time.Hour, 2.4e6, 24e6, 24e6, 24e6, 1e6), 1000, 1001},
		{"a short fade changes nothing", feed(5*time.Minute, 2.4e6, 6e6), 1000, 1001},
		{"a lasting one does", feed(10*time.Minute, 2.4e6, 6e6), 3990, 4001},
		{"less traffic shows soon", feed(3*time.Minute, 0.6e6, 6e6), 1000, 1600},
		{"and none, in the end", feed(5*time.Minute, 0, 6e6), 0, 0},
	} {
		if c.got < c.low || c.got > c.high {
			t.Errorf("%s: the load is %d, want %d to %d", c.why, c.got, c.low, c.high)
		}
	}
}

func TestMeterCountsOnlyUsersTraffic(t *testing.T) {
	m := NewMeter(1e9)
	m.CountOwnPacket(1000)
	m.Sample(1e9+1400, 0, time.Second)
	m.Sample(500, 0, time.Second) // the counter has restarted
	if m.Rate != 0 {
		t.Errorf("our own packets and a restart make %v bit/s", m.Rate)
	}
	m.Sample(500+1e6, 0, time.Hour)
	if want := 8e6 / 3600; m.Rate < 0.99*want || m.Rate > 1.01*want {
		t.Errorf("the rate is %v, want %v", m.Rate, want)
	}
}

func TestOccupancyLeavesOutOurMeshAndBrokenCounters(t *testing.T) {
	var o Occupancy
	var c Counters
	var foreign float64
	for i := range 40 {
		c = Counters{Active: c.Active + readEvery, Busy: c.Busy + readEvery*3/4, Sending: c.Sending + readEvery/10, FromClients: c.FromClients + readEvery/10}
		switch i % 7 {
		case 3:
			c = Counters{} // cleared
		case 5:
			c.Busy += 1000 * time.Hour // underflowed
		}
		if load, known := o.Sample(readEvery, c, func() algo.Load { return 0.5 }); known {
			foreign = load
		}
	}
	if math.Abs(foreign-0.25) > 1e-9 || math.Abs(float64(o.Own)*wire.OwnUnit-0.2) > 0.01 {
		t.Errorf("others take %v and we %v, want 0.25 and 200", foreign, o.Own)
	}
}
