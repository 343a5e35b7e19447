package main

import (
	"context"
	"fmt"
	"math"
	"os"
	"runtime"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/meshmap"
	"github.com/dfrca/dfrca/daemon/simulator"
	"github.com/dfrca/dfrca/protocol"
)

// site names a generated mesh in uneven air.
type site struct {
	domain  meshmap.Domain
	routers int
	radios  string
	width   spectrum.MHz
	seed    uint64
}

func (s site) String() string {
	return fmt.Sprintf("%s %d MHz, %d × %s", strings.ToUpper(string(s.domain)), s.width, s.routers, s.radios)
}

func (s site) generate() (*meshmap.Map, error) {
	radios, err := meshmap.ParseRadios(s.radios)
	if err != nil {
		return nil, err
	}
	return meshmap.GenerateUneven(s.domain, s.routers, radios, s.width, s.seed)
}

// sites has two meshes for each domain and width.
var sites = []site{
	{meshmap.Europe, 12, "2g,5g", 20, 1},
	{meshmap.Europe, 18, "2g,5g", 20, 2},
	{meshmap.Europe, 12, "2g,5g", 80, 3},
	{meshmap.Europe, 18, "2g,5g", 80, 4},
	{meshmap.America, 12, "2g,5g", 20, 5},
	{meshmap.America, 18, "2g,5g", 20, 6},
	{meshmap.America, 12, "2g,5g", 80, 7},
	{meshmap.America, 18, "2g,5g", 80, 8},
}

type planner struct {
	name string
	plan func(*meshmap.Map) (*meshmap.Map, error)
}

// The chart shows the first three.
var planners = []planner{
	{"fixed", func(m *meshmap.Map) (*meshmap.Map, error) { return simulator.Fixed(m), nil }},
	{"paper", simulated(protocol.Paper)},
	{"refined", simulated(protocol.Refined)},
	{"search", simulated(searchOnly)},
}

const fixed = 0 // its place in planners

func simulated(strategy protocol.Strategy) func(*meshmap.Map) (*meshmap.Map, error) {
	return func(m *meshmap.Map) (*meshmap.Map, error) {
		result, err := simulator.Run(context.Background(), m, simulator.Options{Strategy: strategy, Seed: 1, NoPositions: true})
		if err != nil {
			return nil, err
		}
		return result.After, nil
	}
}

// figures holds a number for each site and planner.
type figures [][]float64

func plans(program, chartFile string) error {
	replay, err := newReplayer(program)
	if err != nil {
		return err
	}
	var capacity, promised figures
	var group errgroup.Group
	group.SetLimit(runtime.NumCPU())
	for range sites {
		capacity, promised = append(capacity, make([]float64, len(planners))), append(promised, make([]float64, len(planners)))
	}
	for i, r := range sites {
		for j, p := range planners {
			group.Go(func() error {
				m, err := r.generate()
				if err == nil {
					m, err = p.plan(m)
				}
				if err == nil {
					promised[i][j] = simulator.CapacityGain(simulator.Fixed(m), m)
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
	promised.print("predicted gain")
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
	for i, r := range sites {
		cells := []string{r.String()}
		for _, value := range f[i] {
			cells = append(cells, fmt.Sprintf("%.1f", value))
		}
		row(cells...)
	}
	row(means...)
	fmt.Println()
}
