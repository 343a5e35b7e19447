package scenarios

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/meshmap"
	"github.com/dfrca/dfrca/daemon/simulator/internal/world"
	"github.com/dfrca/dfrca/protocol"
)

// move orders a move on a router's first radio.
func move(r *world.Router, to spectrum.Number, dryRun bool) error {
	defer r.Act()
	return r.Machine.Move(r.Clock(), "radio0", to, dryRun)
}

// moved orders a move, and returns how it has ended.
func (s scenario) moved(router int, to spectrum.Number, dryRun bool) protocol.MoveStatus {
	s.Helper()
	s.must(move(s.Routers[router], to, dryRun))
	s.must(s.until(15*time.Minute, "the move ends", func() bool { return s.status(router).Move.Outcome != protocol.MoveUnderWay }))
	return *s.status(router).Move
}

func TestOperatorMovesTheMeshAndHoldsItThere(t *testing.T) {
	s := newScenario(t, oneRadio(30))
	s.crowd(map[spectrum.MHz]float64{2437: 0.6})
	s.start().wait(5 * time.Minute)
	dry := s.moved(7, 6, true)
	s.expect(dry.Outcome == protocol.MovePossible && dry.Routers == 30 && s.Switches == 0, fmt.Sprintf("a dry run only counts the routers: %+v", dry))
	s.expect(s.moved(7, 6, false).Outcome == protocol.MoveDone && s.channel() == 2437, "every router is on channel 6")
	s.Routers[20].KillDaemon()
	s.revive(s.Routers[20])
	s.wait(time.Hour)
	s.expect(s.channel() == 2437 && s.longestOutage() < 2*time.Second, "it stays there, though the channel is crowded")
	s.order(29, protocol.Running, true)
	s.must(s.until(5*time.Minute, "it leaves after a resume", func() bool { return s.channel() != 2437 && s.channel() != 0 }))
}

func TestMoveThatWouldCutALinkIsRefused(t *testing.T) {
	for reason, spoil := range map[string]func(scenario, *world.Router){
		"rules out channel 6": func(_ scenario, far *world.Router) { far.Radios[0].Forbid(2437) },
		"runs no dfrcad":      func(_ scenario, far *world.Router) { far.Config.Keys = [][]byte{[]byte("theirs")} },
		"observe mode":        func(_ scenario, far *world.Router) { far.Config.Observe = true },
	} {
		t.Run(reason, func(t *testing.T) {
			s := newScenario(t, oneRadio(12))
			spoil(s, s.Routers[11])
			s.start().wait(2 * time.Minute)
			got := s.moved(0, 6, false)
			s.expect(got.Outcome == protocol.MoveRefused && strings.Contains(got.Reason, reason) && s.Switches == 0, fmt.Sprintf("it is refused: %+v", got))
		})
	}
}

func TestMoveToLessPowerIsRefusedForAWeakLink(t *testing.T) {
	plan := lineInAir(3, "5g", 0, 100)
	plan.Air.Power = map[spectrum.Number]float64{36: 23, 40: 23, 149: 14}
	s := newScenario(t, plan).start()
	s.wait(time.Minute)
	got := s.moved(0, 149, false)
	s.expect(got.Outcome == protocol.MoveRefused && strings.Contains(got.Reason, "less power"), fmt.Sprintf("it is refused: %+v", got))
	s.expect(s.moved(0, 40, false).Outcome == protocol.MoveDone, "a move at the same power is made")
}

func TestMoveThatBreaksAFarLinkIsUndoneEverywhere(t *testing.T) {
	s := newScenario(t, oneRadio(16)).start()
	s.Links[14].Jammed = []spectrum.MHz{2437}
	s.wait(time.Minute)
	s.expect(s.moved(0, 6, false).Outcome == protocol.MoveUndone, "it is undone")
	s.wait(5 * time.Second)
	s.expect(s.channel() == 2412 && s.longestOutage() < 20*time.Second, fmt.Sprint("all are back, after ", s.longestOutage()))
}

func TestRouterThatMissedAMoveFindsTheMesh(t *testing.T) {
	for _, wiped := range []bool{false, true} {
		for u := range 4 {
			s := newScenario(t, generate(meshmap.Grid, 9, "2g", 1), func(o *world.Options) { o.Seed = uint64(u) }).start()
			s.wait(time.Minute)
			away := s.Routers[1+2*u]
			if away.PowerOff(); wiped {
				away.Wipe()
			}
			s.wait(time.Minute)
			s.expect(s.moved(0, spectrum.Number(5+2*u), false).Outcome == protocol.MoveDone, "the others have moved")
			s.revive(away)
			s.must(s.whole(time.Minute))
		}
	}
}

func TestBridgeMovesOnlyWhereNoLoopCanForm(t *testing.T) {
	s := newScenario(t, generate(meshmap.Line, 3, "5g,5g", 1)).under(protocol.BridgeWithoutSTP).start()
	s.wait(time.Minute)
	other := s.Routers[0].Radios[1].Channel.Primary.Number()
	got := s.moved(0, other, false)
	s.expect(got.Outcome == protocol.MoveRefused && strings.Contains(got.Reason, "loop"), fmt.Sprintf("it may not meet the other port: %+v", got))
}

// Meshes with one radio on each router get one or two orders to move, amid the faults of TestFaults.
func TestFaultsDuringMoves(t *testing.T) {
	forEachSeed(t, *seeds/3, func(seed uint64) (*mesh, error) {
		plan := generate([]meshmap.Layout{meshmap.Line, meshmap.Grid, meshmap.Random}[seed%3], 3+int(seed/3%12), "2g", seed)
		m := newMesh(plan, world.Options{Config: config(), Seed: seed, NoPositions: true})
		for _, r := range m.Routers {
			r.Rule = []protocol.Rule{protocol.MoveFlows, protocol.BridgeWithoutSTP}[seed/36%2]
		}
		m.Start()
		m.Run(30 * time.Second)
		for range 1 + m.rng.IntN(2) {
			m.After(5*time.Second+m.upTo(time.Second), func() {
				if r, to := pick(m.rng, m.Routers), pick(m.rng, []spectrum.Number{6, 11}); r.Machine != nil {
					m.logf("%s is told to move to %d: %v", r.Config.Name, to, move(r, to, false))
				}
			})
		}
		for range m.rng.IntN(3) {
			f := pick(m.rng, faults)
			m.After(m.upTo(12*time.Second), func() { m.After(m.upTo(time.Minute), f(m)) })
		}
		m.Run(150 * time.Second)
		if err := cmp.Or(m.mends(10*time.Minute), m.settle(2*time.Minute), m.whole(10*time.Second)); err != nil {
			return m, err
		}
		if slices.ContainsFunc(m.Routers, func(r *world.Router) bool { return r.Machine.Busy() }) {
			return m, fmt.Errorf("a change never ends")
		}
		return m, nil
	})
}
