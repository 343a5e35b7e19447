package main

import (
	"context"
	"fmt"
	"maps"
	"math"
	"os"
	"runtime"

	"golang.org/x/sync/errgroup"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/sim"
	"github.com/dfrca/dfrca/daemon/sim/meshmap"
	"github.com/dfrca/dfrca/protocol"
)

var recipes = []recipe{
	{meshmap.Grid, 25, "2g,2g", 1},
	{meshmap.Random, 36, "2g,2g", 2},
	{meshmap.Grid, 25, "2g,5g", 3},
	{meshmap.Random, 36, "2g,5g", 4},
	{meshmap.Random, 36, "5g,5g", 5},
	{meshmap.Random, 36, "2g,5g,5g", 6},
}

type planner struct {
	name string
	plan func(*meshmap.Map) (*meshmap.Map, error)
}

// The chart shows the first four.
var planners = []planner{
	{"single", func(m *meshmap.Map) (*meshmap.Map, error) { return single(m), nil }},
	{"fixed", func(m *meshmap.Map) (*meshmap.Map, error) { return sim.Fixed(m), nil }},
	{"paper", simulated(sim.Options{Strategy: protocol.Paper})},
	{"refined", simulated(sim.Options{Strategy: protocol.Refined})},
	{"search", simulated(sim.Options{Strategy: searchOnly})},
	{"with steering", simulated(sim.Options{Strategy: protocol.Refined, Steering: true})},
	{"no positions", simulated(sim.Options{Strategy: protocol.Refined, NoPositions: true})},
	{"1/6/11 only", func(m *meshmap.Map) (*meshmap.Map, error) {
		if m.Channels = maps.Clone(m.Channels); m.Channels[spectrum.Band2G] != nil {
			m.Channels[spectrum.Band2G] = []spectrum.Number{1, 6, 11}
		}
		return simulated(sim.Options{Strategy: protocol.Refined})(m)
	}},
}

const fixed = 1 // its place in planners

func simulated(o sim.Options) func(*meshmap.Map) (*meshmap.Map, error) {
	return func(m *meshmap.Map) (*meshmap.Map, error) {
		o.Seed = 1
		result, err := sim.Run(context.Background(), m, o)
		if err != nil {
			return nil, err
		}
		return result.After, nil
	}
}

// single puts all traffic on each router's first radio.
func single(m *meshmap.Map) *meshmap.Map {
	plan := sim.Fixed(m)
	for e := range plan.Links {
		plan.Links[e].Radios = &[2]int{}
	}
	return plan
}

// figures holds a number for each recipe and planner.
type figures [][]float64

func plans(program, chartFile string) error {
	replay, err := newReplayer(program)
	if err != nil {
		return err
	}
	var contention, capacity figures
	var group errgroup.Group
	group.SetLimit(runtime.NumCPU())
	for range recipes {
		contention, capacity = append(contention, make([]float64, len(planners))), append(capacity, make([]float64, len(planners)))
	}
	for i, r := range recipes {
		for j, p := range planners {
			group.Go(func() error {
				m, err := r.generate()
				if err == nil {
					m, err = p.plan(m)
				}
				if err == nil {
					contention[i][j] = sim.Contention(m)
					capacity[i][j], err = replay.capacity(m)
				}
				return err
			})
		}
	}
	if err := group.Wait(); err != nil {
		return err
	}
	capacity.print("capacity, Mbit/s")
	contention.print("contention, Mbit/s")
	return os.WriteFile(chartFile, chart(capacity), 0o644)
}

func (f figures) print(title string) {
	names, means := []string{title}, []string{"over fixed, geometric mean"}
	for j, p := range planners {
		var logs float64
		for i := range f {
			logs += math.Log(f[i][j] / f[i][fixed])
		}
		names, means = append(names, p.name), append(means, fmt.Sprintf("%.2f", math.Exp(logs/float64(len(f)))))
	}
	heading(names...)
	for i, r := range recipes {
		cells := []string{r.String()}
		for _, value := range f[i] {
			cells = append(cells, fmt.Sprintf("%.1f", value))
		}
		row(cells...)
	}
	row(means...)
	fmt.Println()
}
