package scenarios

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/dfrca/dfrca/daemon/meshmap"
	"github.com/dfrca/dfrca/daemon/simulator/internal/world"
	"github.com/dfrca/dfrca/protocol"
)

// scenario is a mesh under a test. Run one with -v to read what its routers did.
type scenario struct {
	*mesh
	*testing.T
}

func newScenario(t *testing.T, plan *meshmap.Map, options ...func(*world.Options)) scenario {
	o := world.Options{Config: config(), Seed: 1}
	for _, option := range options {
		option(&o)
	}
	s := scenario{newMesh(plan, o), t}
	t.Cleanup(func() { t.Log("\n" + strings.Join(s.log, "\n") + "\n" + s.picture()) })
	return s
}

// line has n routers with a radio in each band, and the same traffic on every link.
func line(n int) *meshmap.Map {
	m := generate(meshmap.Line, n, "2g,5g", 1)
	for e := range m.Links {
		m.Links[e].Mbps = [2]float64{2, 0.4}
	}
	return m
}

func (s scenario) wait(d time.Duration) { s.mesh.Run(d) }

func (s scenario) must(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

func (s scenario) expect(holds bool, what string) {
	s.Helper()
	if !holds {
		s.Fatalf("at %v, expected that %s", s.Now(), what)
	}
}

// planned starts the mesh and lets it settle on a better plan.
func (s scenario) planned() scenario {
	s.Helper()
	s.Start()
	s.must(s.settle(2 * time.Minute))
	s.expect(s.Switches > 0, "the mesh has planned")
	s.must(s.whole(5 * time.Second))
	return s
}

func (s scenario) status(router int) protocol.Status {
	r := s.Routers[router]
	return r.Machine.Status(r.Clock())
}

func (s scenario) order(router int, mode protocol.Mode, wholeMesh bool) {
	r := s.Routers[router]
	r.Machine.Order(r.Clock(), mode, wholeMesh)
	r.Act()
}

func atHome(r *world.Router) bool {
	return !slices.ContainsFunc(r.Radios, func(radio *world.Radio) bool { return radio.Channel != radio.Home })
}

func (s scenario) allAtHome() bool {
	return !slices.ContainsFunc(s.Routers, func(r *world.Router) bool { return r.Powered && !atHome(r) })
}
