package scenarios

import (
	"cmp"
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

func uneven(domain meshmap.Domain, n int, radios string, width spectrum.MHz, seed uint64) *meshmap.Map {
	bands, err := meshmap.ParseRadios(radios)
	if err != nil {
		panic(err)
	}
	m, err := meshmap.GenerateUneven(domain, n, bands, width, seed)
	if err != nil {
		panic(err)
	}
	return m
}

// lineInAir is a busy line in which each link has the given loss on 2.4 and on 5 GHz.
func lineInAir(n int, radios string, low, high float64) *meshmap.Map {
	m := generate(meshmap.Line, n, radios, 1)
	m.Air = &meshmap.Air{Power: map[spectrum.Number]float64{}}
	for e, l := range m.Links {
		m.Links[e].Mbps = [2]float64{4, 1}
		m.Air.Paths = append(m.Air.Paths, meshmap.Path{Ends: l.Ends, Loss: map[spectrum.Band]float64{spectrum.Band2G: low, spectrum.Band5G: high}})
	}
	return m
}

func withoutPositions(o *world.Options) { o.NoPositions = true }

func (s scenario) undos() (undos uint64) {
	for u := range s.Routers {
		undos += s.status(u).Counters.Undos
	}
	return undos
}

// carriers returns the channel that carries each link's traffic.
func (s scenario) carriers() (channels []spectrum.Channel) {
	plan := s.Plan()
	for _, l := range plan.Links {
		channels = append(channels, plan.Nodes[l.Ends[0]].Channel(l.Radios[0]))
	}
	return channels
}

func TestUnevenMeshesSettleCalmly(t *testing.T) {
	forEachSeed(t, 24, func(seed uint64) (*mesh, error) {
		domain, width := []meshmap.Domain{meshmap.America, meshmap.Europe}[seed%2], spectrum.MHz(20<<(seed%3))
		m := newMesh(uneven(domain, 8+int(seed%7), []string{"2g,5g", "2g,5g", "2g,5g,5g", "5g,5g"}[seed/6%4], width, seed),
			world.Options{Config: config(), Seed: seed, NoPositions: true})
		m.Start()
		if err := m.settle(2 * time.Minute); err != nil {
			return m, err
		}
		for _, r := range m.Routers {
			if undos := r.Machine.Counters().Undos; undos > 0 {
				return m, fmt.Errorf("%s has undone %d changes", r.Config.Name, undos)
			}
		}
		if radios := len(m.Routers) * len(m.Routers[0].Radios); m.Switches > 2*radios || m.longestOutage() > 2*time.Second {
			return m, fmt.Errorf("%d radios made %d switches, and a link was down for %v", radios, m.Switches, m.longestOutage())
		}
		if err := m.whole(5 * time.Second); err != nil {
			return m, err
		}
		return m, m.fallsQuiet()
	})
}

func TestLinksKeepOffChannelsWithTooLittlePower(t *testing.T) {
	for name, loss := range map[string]float64{"a margin that would be lost": 98, "a signal that saturates the receiver": 50} {
		t.Run(name, func(t *testing.T) {
			plan := lineInAir(8, "5g,5g", 0, loss)
			plan.Air.Power = map[spectrum.Number]float64{36: 23, 40: 23, 44: 23, 48: 23, 149: 14, 153: 14, 157: 14, 161: 14, 165: 23}
			s := newScenario(t, plan, withoutPositions).planned()
			s.expect(s.undos() == 0, "no change has failed")
			for _, c := range s.carriers() {
				s.expect(plan.Air.PowerOn(c.Primary) == 23, "each link has its full power")
			}
		})
	}
}

func TestBusyLinkKeepsItsSoundBand(t *testing.T) {
	s := newScenario(t, lineInAir(8, "2g,5g", 90, 104), withoutPositions) // -70 and -84 dBm
	s.Start()
	s.must(s.settle(2 * time.Minute))
	for _, c := range s.carriers() {
		s.expect(c.Primary.Band() == spectrum.Band2G, "no traffic takes the pair without a margin")
	}
}

func TestLinkThatFadesOutReturnsOnItsStrongerPair(t *testing.T) {
	s := newScenario(t, lineInAir(6, "2g,5g", 90, 101), withoutPositions).planned() // -70 and -81 dBm
	e := slices.IndexFunc(s.Links, func(l *world.Link) bool { return l.Ends[0].Radios[0].Channel != l.Ends[1].Radios[0].Channel })
	s.expect(e >= 0, "some link has only its 5 GHz pair")
	s.Links[e].Fade = -6
	s.Refresh()
	s.expect(!s.Links[e].Up(), "the link has faded out")
	s.must(s.until(time.Minute, "it is back", s.Links[e].Up))
	s.wait(time.Hour)
	s.expect(s.Links[e].Up() && s.longestOutage() < time.Minute, "it has stayed")
}

// Each router's second radio faces the next router's first, and all start on one channel.
func TestDirectionalAntennasGetAChannelEach(t *testing.T) {
	plan := lineInAir(4, "5g,5g", 0, 85)
	for e := range plan.Air.Paths {
		plan.Air.Paths[e].Radios = &[2]int{1, 0}
	}
	s := newScenario(t, plan, withoutPositions)
	for _, r := range s.Routers {
		r.Radios[1].Home = r.Radios[0].Home
	}
	s.planned()
	channels := s.carriers()
	s.expect(s.undos() == 0 && s.longestOutage() < time.Second, "no pair was tried that had not been heard")
	s.expect(channels[0] != channels[1] && channels[1] != channels[2] && channels[0] != channels[2], "the links have three channels")
}

// The second link's signal promises a margin on the channels with less power, but it has none.
func TestUndoTeachesWhatTheSignalDidNot(t *testing.T) {
	plan := lineInAir(6, "2g,5g", 200, 80)
	for e := range plan.Air.Paths {
		plan.Air.Paths[e].Loss[spectrum.Band2G] = []float64{200, 200, 80}[e%3]
	}
	plan.Channels[spectrum.Band5G] = []spectrum.Number{36, 149, 153, 157, 161, 165}
	plan.Air.Power = map[spectrum.Number]float64{36: 23, 149: 14, 153: 14, 157: 14, 161: 14, 165: 14}
	s := newScenario(t, plan, withoutPositions)
	for _, l := range s.Links {
		l.Jammed = []spectrum.MHz{5745, 5765, 5785, 5805, 5825}
	}
	s.Start()
	s.wait(3 * time.Hour)
	s.expect(s.undos() > 0, "a change has failed")
	for u := range s.Routers {
		s.expect(s.status(u).Counters.Undos <= 2, "each half of the line has failed once, and not once for each channel")
	}
}

// crowded has only one block of 80 MHz, of which another network fills a quarter.
func crowded() *meshmap.Map {
	plan := lineInAir(8, "5g,5g", 0, 85)
	plan.Channels[spectrum.Band5G] = []spectrum.Number{36, 40, 44, 48, 165}
	plan.Air.Foreign = []meshmap.Foreign{{Channel: 48, Airtime: 0.9}}
	for u := range plan.Nodes {
		plan.Nodes[u].Widths = []spectrum.MHz{80, 80}
		plan.Air.Paths = append(plan.Air.Paths, meshmap.Path{Ends: [2]int{u, len(plan.Nodes)}, Loss: map[spectrum.Band]float64{spectrum.Band5G: 80}})
	}
	return plan
}

func (s scenario) narrowest() spectrum.MHz {
	return slices.MinFunc(s.channels(), func(a, b spectrum.Channel) int { return cmp.Compare(a.Width, b.Width) }).Width
}

func (s scenario) channels() (channels []spectrum.Channel) {
	for _, r := range s.Routers {
		for _, radio := range r.Radios {
			channels = append(channels, radio.Channel)
		}
	}
	return channels
}

func TestRadiosNarrowAsFarAsTheyMay(t *testing.T) {
	for _, c := range []struct {
		name        string
		least, want spectrum.MHz
		rule        protocol.Rule
	}{
		{"by default", 20, 20, protocol.MoveFlows},
		{"with a narrowest width", 40, 40, protocol.MoveFlows},
		{"beside an access point", 0, 80, protocol.MoveFlows},
		{"in a bridge", 20, 80, protocol.BridgeWithSTP},
	} {
		t.Run(c.name, func(t *testing.T) {
			s := newScenario(t, crowded(), withoutPositions)
			for _, r := range s.Routers {
				r.Rule, r.Radios[0].Narrowest, r.Radios[1].Narrowest = c.rule, c.least, c.least
			}
			s.Start()
			s.must(s.settle(2 * time.Minute))
			s.must(s.whole(5 * time.Second))
			narrowest := s.narrowest()
			s.expect(narrowest >= c.want && (narrowest < 80) == (c.want < 80), fmt.Sprintf("no radio is under %d MHz, and some are narrowed if they may", c.want))
		})
	}
}

func TestUndoBringsTheWidthBack(t *testing.T) {
	s := newScenario(t, crowded(), withoutPositions)
	var before []spectrum.Channel
	s.hooks = append(s.hooks, func(r *world.Router, a *protocol.Actions) {
		if before == nil && slices.ContainsFunc(a.Retune, func(r protocol.Retune) bool { return r.Channel.Width < 80 }) {
			before = s.channels() // no radio has arrived yet
			r.Links[0].NoUnicast = true
			s.After(9*time.Second, func() { r.Links[0].NoUnicast = false })
		}
	})
	s.Start()
	s.must(s.until(3*time.Minute, "a radio narrows", func() bool { return s.narrowest() < 80 }))
	s.wait(11 * time.Second)
	s.expect(s.undos() > 0 && slices.Equal(s.channels(), before), "every radio has its channel and its width again")
}

// restartInTurn restarts one daemon after another, as an upgrade does. Every second router reboots.
func (s scenario) restartInTurn() {
	for u, r := range s.Routers {
		if r.KillDaemon(); u%2 == 0 {
			r.PowerOff()
			r.PowerOn()
		}
		r.StartDaemon()
		s.wait(15 * time.Second)
	}
}

func TestRestartsCauseNoNewPlan(t *testing.T) {
	for seed := range uint64(40) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			s := newScenario(t, crowded(), withoutPositions, func(o *world.Options) { o.Seed = seed }).planned()
			replanned := false
			s.hooks = append(s.hooks, func(_ *world.Router, a *protocol.Actions) {
				replanned = replanned || slices.ContainsFunc(a.Retune, func(r protocol.Retune) bool { return r.Cause == protocol.CausePlan })
			})
			s.restartInTurn()
			s.expect(!replanned, "no plan has moved a radio")
		})
	}
}

func hasPeer(r *world.Router, radio *world.Radio) bool {
	return slices.ContainsFunc(r.Links, func(l *world.Link) bool {
		return slices.ContainsFunc(l.Other(r).Radios, func(o *world.Radio) bool { return o.Channel.Primary == radio.Channel.Primary })
	})
}

func TestWidthOutlivesRestartsUntilARestore(t *testing.T) {
	s := newScenario(t, crowded(), withoutPositions).planned()
	planned := s.channels()
	s.restartInTurn()
	for u, r := range s.Routers {
		for k, radio := range r.Radios {
			want := planned[u*len(r.Radios)+k]
			if u%2 == 0 && !hasPeer(r, radio) { // it has rebooted, and cannot rejoin until a peer names its mesh
				want = spectrum.Fit(want.Primary, radio.Home.Width)
			}
			s.expect(radio.Channel == want, fmt.Sprintf("radio %d of router %d is back on %v", k, u, want))
		}
	}
	s.expect(s.narrowest() < 80, "some radios are narrow")
	s.wait(3 * time.Minute)
	s.order(0, protocol.Restored, true)
	s.wait(25 * time.Second)
	s.expect(s.allAtHome(), "every radio has the operator's channel and width")
	s.must(s.whole(5 * time.Second))
}

func TestOneRouterRestoresItsWidths(t *testing.T) {
	s := newScenario(t, crowded(), withoutPositions).planned()
	u := slices.IndexFunc(s.Routers, func(r *world.Router) bool { return r.Radios[0].Channel.Width < 80 })
	s.order(u, protocol.Restored, false)
	s.must(s.until(2*time.Minute, "it has the operator's channels and widths", func() bool { return atHome(s.Routers[u]) }))
	s.must(s.whole(5 * time.Second))
}

func TestResumeReturnsToTheLastPlan(t *testing.T) {
	for name, plan := range map[string]*meshmap.Map{"even air": generate(meshmap.Random, 12, "2g,5g", 3), "wide radios": uneven(meshmap.Europe, 10, "5g,5g", 80, 2)} {
		for _, mode := range []protocol.Mode{protocol.Paused, protocol.Restored} {
			t.Run(fmt.Sprint(name, ", ", mode), func(t *testing.T) {
				s := newScenario(t, plan, withoutPositions).planned()
				planned := s.channels()
				s.order(0, mode, true)
				s.wait(10 * time.Minute)
				s.order(0, protocol.Running, true)
				s.wait(15 * time.Minute)
				s.expect(slices.Equal(s.channels(), planned), "every radio is where it was")
			})
		}
	}
}

// shiftDemand redraws each link's traffic between a quarter and four times its usual, every five minutes.
// It returns the mean contention.
func (m *mesh) shiftDemand(span time.Duration) (contention float64) {
	const every = 5 * time.Minute
	usual := slices.Clone(m.fixed.Links)
	for range span / every {
		for e, l := range m.Links {
			factor := math.Pow(4, 2*m.rng.Float64()-1)
			l.Mbps = [2]float64{factor * usual[e].Mbps[0], factor * usual[e].Mbps[1]}
			m.fixed.Links[e].Mbps = l.Mbps
		}
		m.Run(every)
		contention += m.contention() * float64(every) / float64(span)
	}
	return contention
}

func TestShiftingDemandMovesLittle(t *testing.T) {
	if testing.Short() {
		t.Skip("a long simulation")
	}
	s := newScenario(t, generate(meshmap.Random, 10, "2g,5g", 2), withoutPositions).planned()
	before := s.Switches
	s.shiftDemand(12 * time.Hour)
	s.expect(s.Switches-before <= len(s.Routers), "a router switches at most twice a day")
}

// BenchmarkShiftingDay counts switches in a day of shifting demand, on four meshes of 16 routers.
func BenchmarkShiftingDay(b *testing.B) {
	for b.Loop() {
		var switches, contention float64
		for seed := range uint64(4) {
			m := newMesh(generate(meshmap.Random, 16, "2g,5g", seed), world.Options{Config: config(), Seed: seed, NoPositions: true})
			m.Start()
			if err := m.settle(4 * time.Minute); err != nil {
				b.Fatal(err)
			}
			before := m.Switches
			contention += m.shiftDemand(24*time.Hour) / 4
			switches += float64(m.Switches-before) / 16 / 4
		}
		b.ReportMetric(switches, "switches/router/day")
		b.ReportMetric(contention, "contention")
	}
}

// activity is what a mesh has done.
type activity struct {
	retunes        map[protocol.Cause]int
	allRetunes     int
	bytesPerSecond float64 // that each router has sent
}

// afterAnHour returns the activity of a mesh's second and third hour.
func (m *mesh) afterAnHour() activity {
	const span = 2 * time.Hour
	m.Start()
	m.Run(time.Hour)
	did := activity{retunes: map[protocol.Cause]int{}}
	m.hooks = append(m.hooks, func(_ *world.Router, a *protocol.Actions) {
		for _, r := range a.Retune {
			did.retunes[r.Cause]++
			did.allRetunes++
		}
		for _, p := range a.Send {
			did.bytesPerSecond += float64(p.Size()) / span.Seconds() / float64(len(m.Routers))
		}
	})
	m.Run(span)
	return did
}

// withSoundRoutes gives each busy link a margin of 10 dB, so that a fade cuts only idle ones.
func withSoundRoutes(plan *meshmap.Map) *meshmap.Map {
	for _, path := range plan.Air.Paths {
		if slices.ContainsFunc(plan.Links, func(l meshmap.Link) bool { return l.Ends == path.Ends && l.Total() > 0 }) {
			path.Loss[spectrum.Band2G], path.Loss[spectrum.Band5G] = min(path.Loss[spectrum.Band2G], 95), min(path.Loss[spectrum.Band5G], 98)
		}
	}
	return plan
}

func TestPoorLinksDoNotKeepTheMeshAwake(t *testing.T) {
	if testing.Short() {
		t.Skip("long simulations")
	}
	for name, spoil := range map[string]func(*mesh){
		"idle links that lose 80%": func(m *mesh) {
			for _, l := range m.Links {
				if l.Mbps == [2]float64{} {
					l.Loss = 0.8
				}
			}
		},
		"fading of 3 dB": func(m *mesh) { m.Fade(3) },
	} {
		t.Run(name, func(t *testing.T) {
			forEachSeed(t, 6, func(seed uint64) (*mesh, error) {
				m := newMesh(withSoundRoutes(uneven(meshmap.America, 10, "2g,5g", 20, seed)), world.Options{Config: config(), Seed: seed, NoPositions: true})
				spoil(m)
				if did := m.afterAnHour(); did.allRetunes > len(m.Routers) {
					return m, fmt.Errorf("it has not settled: %+v", did)
				}
				return m, m.fallsQuiet()
			})
		})
	}
}

// Where fades cut routers off, they must be repaired each time. But plans should not chase the
// fades, and the repairs should not keep the mesh talking.
func TestPlansDoNotChaseFades(t *testing.T) {
	if testing.Short() {
		t.Skip("long simulations")
	}
	forEachSeed(t, 4, func(seed uint64) (*mesh, error) {
		m := newMesh(uneven(meshmap.America, 10, "2g,5g", 20, seed), world.Options{Config: config(), Seed: seed, NoPositions: true})
		m.Fade(3)
		if did := m.afterAnHour(); did.retunes[protocol.CausePlan] > len(m.Routers) || did.bytesPerSecond > quietBelow {
			return m, fmt.Errorf("it has not settled: %+v", did)
		}
		return m, nil
	})
}

// Linux's rate control can leave a sound link at a fifth of its bit rate, and starts afresh after a switch.
func TestPlansDoNotChaseRateControl(t *testing.T) {
	forEachSeed(t, 12, func(seed uint64) (*mesh, error) {
		m := newMesh(lineInAir(6, "2g,2g", 70, 70), world.Options{Config: config(), Seed: seed, NoPositions: true})
		lagFor := func(span time.Duration) {
			for _, l := range m.Links {
				l.RateLag = 0.8 * float64(m.rng.IntN(2))
			}
			m.Run(span)
		}
		m.Start()
		lagFor(time.Minute)
		planned := m.Switches
		for range 4 {
			lagFor(2 * time.Minute)
		}
		if planned == 0 || m.Switches != planned {
			return m, fmt.Errorf("%d switches in the first minute, and %d in the next eight", planned, m.Switches-planned)
		}
		return m, nil
	})
}

// The cases of TestFaults, on radios that narrow.
func TestFaultsWithWideRadios(t *testing.T) {
	forEachSeed(t, *seeds/5, func(seed uint64) (*mesh, error) {
		plan := generate(meshmap.Random, 4+int(seed%5), "5g,5g", seed)
		for u := range plan.Nodes {
			plan.Nodes[u].Widths = []spectrum.MHz{80, 80}
		}
		m := newMesh(plan, world.Options{Config: config(), Seed: seed, NoPositions: true, Jitter: 0.2})
		return m, []func(*mesh) error{mixFaults, failedSwitch, reboot}[seed%3](m)
	})
}
