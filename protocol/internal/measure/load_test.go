package measure

import (
	"slices"
	"testing"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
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

// surveyed feeds a survey some minutes of readings.
type surveyed struct {
	Survey
	now      time.Duration
	counters Counters
	meshLoad algo.Load
}

func (s *surveyed) feed(f spectrum.MHz, busy time.Duration, spoil func(i int)) {
	for i := range 40 {
		s.now += readEvery
		s.counters = Counters{Active: s.counters.Active + readEvery, Busy: s.counters.Busy + busy}
		spoil(i)
		s.Sample(s.now, readEvery, s.counters, f, func() algo.Load { return s.meshLoad })
	}
}

func TestSurveyIgnoresBrokenCounters(t *testing.T) {
	var s surveyed
	s.feed(2412, 2*time.Second, func(i int) {
		switch i % 7 {
		case 3:
			s.counters = Counters{} // cleared
		case 5:
			s.counters.Busy += 1000 * time.Hour // underflowed
		}
	})
	if want := []wire.Busy{{Frequency: 2412, Percent: 40}}; !slices.Equal(s.Foreign, want) {
		t.Errorf("got %+v, want %+v", s.Foreign, want)
	}
}

func TestSurveyLeavesOutOurMeshAndForgets(t *testing.T) {
	s := surveyed{meshLoad: 0.5}
	feed := func(f spectrum.MHz, busy time.Duration, want ...wire.Busy) {
		t.Helper()
		s.Restart()
		s.feed(f, busy, func(int) {})
		if !slices.Equal(s.Foreign, want) {
			t.Errorf("after %v MHz: got %+v, want %+v", f, s.Foreign, want)
		}
	}
	feed(2412, 2500*time.Millisecond)
	feed(2437, 3750*time.Millisecond, wire.Busy{Frequency: 2437, Percent: 25})
	feed(2412, 2500*time.Millisecond, wire.Busy{Frequency: 2412}, wire.Busy{Frequency: 2437, Percent: 25})
	s.now += 25 * time.Hour
	feed(2412, 2500*time.Millisecond)
}
