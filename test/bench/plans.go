package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"runtime"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/algo/speed"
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
	crowd   float64 // the airtime of a network on the home channel that every router hears
}

func (s site) String() string {
	name := fmt.Sprintf("%s %d MHz, %d × %s", strings.ToUpper(string(s.domain)), s.width, s.routers, s.radios)
	if s.crowd > 0 {
		name += fmt.Sprintf(", %.0f%% taken", 100*s.crowd)
	}
	return name
}

// generate returns the mesh on fixed channels.
func (s site) generate() (*meshmap.Map, error) {
	radios, err := meshmap.ParseRadios(s.radios)
	if err != nil {
		return nil, err
	}
	m, err := meshmap.GenerateUneven(s.domain, s.routers, radios, s.width, s.seed)
	if err != nil {
		return nil, err
	}
	if s.crowd > 0 {
		for u := range m.Nodes {
			m.Air.Paths = append(m.Air.Paths, meshmap.Path{Ends: [2]int{u, len(m.Nodes) + len(m.Air.Foreign)}, Loss: map[spectrum.Band]float64{radios[0]: 90}})
		}
		m.Air.Foreign = append(m.Air.Foreign, meshmap.Foreign{ID: "crowd", Channel: m.Channels[radios[0]][0], Airtime: s.crowd})
	}
	return simulator.Fixed(m), nil
}

// sites has two meshes for each domain and width.
var sites = []site{
	{meshmap.Europe, 12, "2g,5g", 20, 1, 0},
	{meshmap.Europe, 18, "2g,5g", 20, 2, 0},
	{meshmap.Europe, 12, "2g,5g", 80, 3, 0},
	{meshmap.Europe, 18, "2g,5g", 80, 4, 0},
	{meshmap.America, 12, "2g,5g", 20, 5, 0},
	{meshmap.America, 18, "2g,5g", 20, 6, 0},
	{meshmap.America, 12, "2g,5g", 80, 7, 0},
	{meshmap.America, 18, "2g,5g", 80, 8, 0},
}

var oneRadioSites = []site{
	{meshmap.Europe, 12, "2g", 20, 9, 0},
	{meshmap.Europe, 12, "2g", 20, 9, 0.25},
	{meshmap.Europe, 12, "2g", 20, 9, 0.5},
	{meshmap.America, 5, "5g", 20, 10, 0.5},
}

func simulate(m *meshmap.Map, strategy protocol.Strategy) (*simulator.Result, error) {
	return simulator.Run(context.Background(), m, simulator.Options{Strategy: strategy, Seed: 1, NoPositions: true})
}

// outcome is what ns-3 measures on a site, and what simulate predicts of the default strategy.
type outcome struct {
	site
	fixed, paper, refined speed.Speeds
	promised              float64
}

func (o *outcome) measure(replay *replayer) error {
	m, err := o.generate()
	if err != nil {
		return err
	}
	paper, errPaper := simulate(m, protocol.Paper)
	refined, errRefined := simulate(m, protocol.Refined)
	if err := errors.Join(errPaper, errRefined); err != nil {
		return err
	}
	o.promised = refined.CapacityGain
	for speeds, plan := range map[*speed.Speeds]*meshmap.Map{&o.fixed: m, &o.paper: paper.After, &o.refined: refined.After} {
		if *speeds, err = replay.speeds(layout{Map: plan}); err != nil {
			return err
		}
	}
	return nil
}

func plans(program, chartFile string) error {
	replay, err := newReplayer(program)
	if err != nil {
		return err
	}
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	outcomes := make([]outcome, len(sites)+len(oneRadioSites))
	for i, s := range slices.Concat(sites, oneRadioSites) {
		outcomes[i].site = s
		group.Go(func() error { return outcomes[i].measure(replay) })
	}
	if err := group.Wait(); err != nil {
		return err
	}
	printOutcomes(outcomes[:len(sites)])
	printOutcomes(outcomes[len(sites):])
	return os.WriteFile(chartFile, chart(outcomes), 0o644)
}

func printOutcomes(outcomes []outcome) {
	heading("mesh", "alone, fixed", "busy, fixed", "alone gain", "busy gain", "predicted busy gain", "`paper` alone gain", "`paper` busy gain")
	var columns [5][]float64
	for _, o := range outcomes {
		alone, busy := o.refined.Over(o.fixed)
		paperAlone, paperBusy := o.paper.Over(o.fixed)
		cells := []string{o.String(), fmt.Sprintf("%.0f", o.fixed.Alone), fmt.Sprintf("%.1f", o.fixed.Busy)}
		for i, gain := range [...]float64{alone, busy, o.promised, paperAlone, paperBusy} {
			columns[i], cells = append(columns[i], gain), append(cells, fmt.Sprintf("%.2f", gain))
		}
		row(cells...)
	}
	means := []string{"geometric mean", "", ""}
	for _, column := range columns {
		means = append(means, fmt.Sprintf("%.2f", geometricMean(column)))
	}
	row(means...)
	fmt.Println()
}
