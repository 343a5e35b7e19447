package simulator

import (
	"context"
	"errors"
	"reflect"
	"runtime"
	"testing"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/meshmap"
	"github.com/dfrca/dfrca/protocol"
)

func field(t *testing.T, n int) *meshmap.Map {
	t.Helper()
	m, err := meshmap.Generate(meshmap.Random, n, []spectrum.Band{spectrum.Band2G, spectrum.Band5G}, 1)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func run(t *testing.T, m *meshmap.Map, o Options) *Result {
	t.Helper()
	r, err := Run(t.Context(), m, o)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestSeedRepeatsARun(t *testing.T) {
	m, o := field(t, 20), Options{Strategy: protocol.Refined, Seed: 5, Loss: 0.2, NoPositions: true}
	first := run(t, m, o)
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	if !reflect.DeepEqual(first, run(t, m, o)) {
		t.Error("one seed gave another result on one processor")
	}
	if o.Seed++; reflect.DeepEqual(first.Timeline, run(t, m, o).Timeline) {
		t.Error("two seeds gave one timeline")
	}
}

func TestRefinedHalvesContention(t *testing.T) {
	if testing.Short() {
		t.Skip("a long simulation")
	}
	r := run(t, field(t, 36), Options{Strategy: protocol.Refined})
	if !r.Converged || r.ConvergedAfter > 300 || r.ContentionAfter > r.ContentionBefore/2 || r.SteadyBytesPerNode > 300 || r.Undos > 0 {
		r.Timeline = nil
		t.Errorf("got %+v", r)
	}
}

func TestMixedRadiosKeepEveryLoadedLink(t *testing.T) {
	m := field(t, 14)
	for u := range m.Nodes {
		m.Nodes[u].Radios = []spectrum.Band{spectrum.Band5G, spectrum.Band2G, spectrum.Band5G}[:1+u%3]
	}
	r := run(t, m, Options{Strategy: protocol.Refined})
	for _, l := range r.After.Links {
		if l.Total() > 0 && l.Radios == nil {
			t.Errorf("link %v has lost its channel", l.Ends)
		}
	}
	if r.ContentionAfter >= r.ContentionBefore {
		t.Errorf("contention went from %.2f to %.2f", r.ContentionBefore, r.ContentionAfter)
	}
}

func TestFixedBalancesLinks(t *testing.T) {
	m, err := meshmap.Generate(meshmap.Line, 3, []spectrum.Band{spectrum.Band2G, spectrum.Band2G}, 1)
	if err != nil {
		t.Fatal(err)
	}
	plan := Fixed(m)
	if got := plan.Nodes[1].Channels; !reflect.DeepEqual(got, []spectrum.Number{1, 11}) || *plan.Links[0].Radios == *plan.Links[1].Radios {
		t.Errorf("the radios are on %v, and the links on %v and %v", got, plan.Links[0].Radios, plan.Links[1].Radios)
	}
}

func TestRunStopsWhenAsked(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Run(ctx, field(t, 4), Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
