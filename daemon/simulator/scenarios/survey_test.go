package scenarios

import (
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/meshmap"
	"github.com/dfrca/dfrca/daemon/simulator/internal/world"
	"github.com/dfrca/dfrca/protocol"
)

// oneRadio is a busy line of routers with one radio each, all on channel 1.
func oneRadio(n int) *meshmap.Map {
	m := generate(meshmap.Line, n, "2g", 1)
	for e := range m.Links {
		m.Links[e].Mbps = [2]float64{2, 0.4}
	}
	return m
}

// crowd has every radio hear other networks, with the given share of the air on each channel.
func (m *mesh) crowd(airtime map[spectrum.MHz]float64) {
	for _, r := range m.Routers {
		for _, radio := range r.Radios {
			radio.Foreign = airtime
		}
	}
}

// channel returns the primary that every router's first radio is on, or 0 if they differ.
func (m *mesh) channel() spectrum.MHz {
	f := m.Routers[0].Radios[0].Channel.Primary
	if slices.ContainsFunc(m.Routers, func(r *world.Router) bool { return r.Radios[0].Channel.Primary != f }) {
		return 0
	}
	return f
}

func TestMeshLeavesForTheQuietestChannel(t *testing.T) {
	for name, set := range map[string]func(*world.Router, *world.Radio){
		"routed":                 func(*world.Router, *world.Radio) {},
		"in a bridge":            func(r *world.Router, _ *world.Radio) { r.Rule = protocol.BridgeWithoutSTP },
		"with no busy counters":  func(_ *world.Router, radio *world.Radio) { radio.NoCounters = true },
		"with busy clients":      func(_ *world.Router, radio *world.Radio) { radio.ClientAirtime = 0.1 },
		"where half cannot scan": func(r *world.Router, radio *world.Radio) { radio.CannotScan = (r.Config.Name[1]-'0')%2 == 1 },
	} {
		for _, routers := range []int{3, 14} {
			t.Run(fmt.Sprint(name, ", ", routers), func(t *testing.T) {
				s := newScenario(t, oneRadio(routers))
				s.crowd(map[spectrum.MHz]float64{2412: 0.5, 2437: 0.6, 2462: 0.1})
				for _, r := range s.Routers {
					set(r, r.Radios[0])
				}
				s.start().wait(30 * time.Minute)
				s.expect(s.channel() == 2462 && s.Switches == routers, "the mesh has moved once, to channel 11")
				s.expect(s.longestOutage() < 2*time.Second, "no link was lost")
			})
		}
	}
}

func TestMeshStaysIfNoChannelIsKnownToBeBetter(t *testing.T) {
	for name, set := range map[string]func(scenario){
		"the others are worse": func(s scenario) { s.crowd(map[spectrum.MHz]float64{2412: 0.3, 2437: 0.6, 2462: 0.5}) },
		"no radio can scan": func(s scenario) {
			for _, r := range s.Routers {
				r.Radios[0].CannotScan = true
			}
		},
		"the operator allows no scan": func(s scenario) {
			for _, r := range s.Routers {
				r.Config.Scan = protocol.ScanQuiet
			}
		},
		"only our own clients are busy": func(s scenario) {
			s.crowd(nil)
			for _, r := range s.Routers {
				r.Radios[0].ClientAirtime = 0.15
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScenario(t, oneRadio(5))
			s.crowd(map[spectrum.MHz]float64{2412: 0.5})
			set(s)
			s.start().wait(6 * time.Hour)
			s.expect(s.Switches == 0, "no radio has moved")
			s.must(s.whole(5 * time.Second))
		})
	}
}

func TestSurveyKeepsToItsBudget(t *testing.T) {
	s := newScenario(t, oneRadio(4))
	s.crowd(map[spectrum.MHz]float64{2437: 0.4})
	radio := s.Routers[1].Radios[0]
	s.start().wait(5 * time.Minute)
	s.expect(radio.Away > 0 && radio.Away <= 5*time.Minute/100, fmt.Sprint("it was away for 1% of the time at most, not ", radio.Away))
	s.wait(time.Hour)
	radio.Away = 0
	sent := 0
	s.hooks = append(s.hooks, func(_ *world.Router, a *protocol.Actions) {
		for _, p := range a.Send {
			sent += p.Size()
		}
	})
	s.wait(2 * time.Hour)
	s.expect(radio.Away > 0 && radio.Away <= 2*time.Hour/1000, fmt.Sprint("it is now away for 0.1% at most, not ", radio.Away))
	s.expect(sent/4/7200 < 100, fmt.Sprint("each router sends under 100 bytes/s, not ", sent/4/7200))
}

func TestObserverShowsTheBestChannel(t *testing.T) {
	s := newScenario(t, oneRadio(3), func(o *world.Options) { o.Config.Observe = true })
	s.crowd(map[spectrum.MHz]float64{2412: 0.5, 2437: 0.6, 2462: 0.1})
	s.start().wait(10 * time.Minute)
	r := s.Routers[1]
	air := r.Machine.View(r.Clock()).Air()[0]
	six := air.Channels[5]
	s.expect(air.Best == 11 && s.Switches == 0, fmt.Sprint("channel 11 is best, not ", air.Best))
	s.expect(six.Channel == 6 && math.Abs(*six.Busy-0.6) < 0.15 && *six.Age < 600 && six.Networks[0].Name == "next door", fmt.Sprintf("channel 6 shows who takes it: %+v", six))
}

// Each channel's load peaks at another time of day, and our own clients come and go on top.
func TestDailyCycleMovesTheMeshTwiceAtMost(t *testing.T) {
	if testing.Short() {
		t.Skip("long simulations")
	}
	forEachSeed(t, 4, func(seed uint64) (*mesh, error) {
		m := newMesh(oneRadio(3+2*int(seed)), world.Options{Config: config(), Seed: seed, NoPositions: true, Jitter: 0.2})
		var movedAt []time.Duration
		m.hooks = append(m.hooks, func(r *world.Router, a *protocol.Actions) {
			if r == m.Routers[0] && len(a.Retune) > 0 {
				movedAt = append(movedAt, m.Now())
			}
		})
		m.Start()
		for hour := range 60 {
			peaking := func(at int) float64 { return 0.35 + 0.3*math.Cos(float64(hour-at)*math.Pi/12) }
			m.crowd(map[spectrum.MHz]float64{2412: peaking(0), 2437: peaking(8), 2462: peaking(16)})
			for _, r := range m.Routers {
				r.Radios[0].ClientAirtime = 0.15 * m.rng.Float64()
			}
			m.Run(time.Hour)
		}
		for i := 2; i < len(movedAt); i++ {
			if movedAt[i]-movedAt[i-2] < 24*time.Hour {
				return m, fmt.Errorf("it moved at %v", movedAt)
			}
		}
		if len(movedAt) == 0 {
			return m, fmt.Errorf("it never moved")
		}
		return m, m.whole(5 * time.Second)
	})
}

// The other network on channel 11 was idle whenever a radio listened.
func TestMoveThatMeasuresWorseIsTakenBack(t *testing.T) {
	for _, routers := range []int{4, 12} {
		s := newScenario(t, oneRadio(routers))
		s.crowd(map[spectrum.MHz]float64{2412: 0.4, 2437: 0.7})
		s.start().must(s.until(10*time.Minute, "the mesh moves", func() bool { return s.channel() > 2412 }))
		s.crowd(map[spectrum.MHz]float64{2412: 0.4, 2437: 0.7, 2457: 0.7, 2462: 0.7})
		s.must(s.until(15*time.Minute, "it is back", func() bool { return s.channel() == 2412 }))
		s.crowd(map[spectrum.MHz]float64{2412: 0.4, 2437: 0.7})
		s.wait(6 * time.Hour)
		s.expect(s.Switches == 2*routers, "it has not tried again")
	}
}

func TestPlansWaitForTheQuietHoursAndRepairsDoNot(t *testing.T) {
	s := newScenario(t, oneRadio(4), func(o *world.Options) { o.Config.Hours = protocol.LoudHours })
	s.crowd(map[spectrum.MHz]float64{2412: 0.6})
	s.Routers[3].Radios[0].Home = spectrum.Fit(2437, 20)
	s.start().must(s.whole(90 * time.Second))
	s.wait(2 * time.Hour)
	s.expect(s.channel() == 2412, "the mesh waits on the crowded channel")
	s.setHours(protocol.QuietHours)
	s.must(s.until(2*time.Minute, "it has left", func() bool { return s.channel() > 2412 }))
}

func (m *mesh) setHours(hours protocol.Hours) {
	for _, r := range m.Routers {
		if r.Config.Hours = hours; r.Machine != nil {
			r.Machine.Configure(r.Clock(), r.Config)
			r.Act()
		}
	}
}

// stock switches a router on that runs no daemon.
func (s scenario) stock(r *world.Router) {
	r.PowerOn()
	s.Refresh()
}

func TestStockRouterOnTheHomeChannelGetsALink(t *testing.T) {
	for name, plan := range map[string]*meshmap.Map{"one radio": oneRadio(5), "two radios": line(5)} {
		t.Run(name, func(t *testing.T) {
			s := newScenario(t, plan)
			s.crowd(map[spectrum.MHz]float64{2412: 0.6, 5180: 0.6})
			late := s.Routers[4]
			s.Start()
			late.PowerOff()
			s.wait(time.Hour)
			s.expect(s.Routers[3].Radios[0].Channel.Primary != 2412 || len(late.Radios) > 1, "the mesh has left its home channel")
			s.stock(late)
			s.must(s.until(15*time.Minute, "it has a link", s.Links[3].Up))
			s.wait(time.Hour)
			s.must(s.whole(5 * time.Second))
		})
	}
}

func TestOneRadioStaysHomeIfTheConfigSaysSo(t *testing.T) {
	s := newScenario(t, line(6), func(o *world.Options) { o.Config.KeepOneHome, o.Config.Steering = true, true }).planned()
	for _, r := range s.Routers {
		s.expect(r.Radios[0].Channel == r.Radios[0].Home, r.Config.Name+" keeps its 2.4 GHz radio at home")
	}
}

// Both halves are too busy to search, and have left for different channels while they were apart.
func TestBusyMeshesFindEachOther(t *testing.T) {
	s := newScenario(t, oneRadio(8))
	for u, r := range s.Routers {
		r.Radios[0].Foreign = map[spectrum.MHz]float64{2412: 0.6, []spectrum.MHz{2437, 2462}[u/4]: 0.6}
	}
	meet := s.spoil("partition", s.Links[3:4], deafen)
	s.start().wait(time.Hour)
	s.expect(s.channel() == 0, "the halves are on different channels")
	meet()
	s.must(s.whole(45 * time.Minute))
}
