package main

import (
	"context"
	"fmt"
	"math"

	"github.com/dfrca/dfrca/daemon/meshmap"
	"github.com/dfrca/dfrca/daemon/simulator"
	"github.com/dfrca/dfrca/protocol"
)

// searchOnly is the strategy refined without DFRCA's plan. The config does not offer it.
const searchOnly protocol.Strategy = "search"

// recipes are meshes in even air.
var recipes = []recipe{
	{meshmap.Grid, 25, "2g,2g", 1},
	{meshmap.Random, 36, "2g,2g", 2},
	{meshmap.Grid, 25, "2g,5g", 3},
	{meshmap.Random, 36, "2g,5g", 4},
	{meshmap.Random, 36, "5g,5g", 5},
	{meshmap.Random, 36, "2g,5g,5g", 6},
}

// strategies compares the strategies on more meshes than ns-3 has time for. What
// DFRCA's plan adds to the search is far smaller than what one seed does.
func strategies() error {
	const seeds = 4 // for each recipe
	heading("strategy", "predicted busy gain", "switches", "settled after", "meshes left unchanged")
	for _, strategy := range []protocol.Strategy{protocol.Paper, protocol.Refined, searchOnly} {
		var logs, switches, seconds float64
		unchanged := 0
		for _, r := range recipes {
			for seed := range uint64(seeds) {
				m, err := recipe{r.layout, r.routers, r.radios, r.seed + 100*seed}.generate()
				if err != nil {
					return err
				}
				result, err := simulator.Run(context.Background(), m, simulator.Options{Strategy: strategy, Seed: 1 + seed})
				if err != nil {
					return err
				}
				logs += math.Log(result.CapacityGain)
				switches += float64(result.ChannelSwitches)
				seconds += result.ConvergedAfter
				if result.ChannelSwitches == 0 {
					unchanged++
				}
			}
		}
		n := float64(seeds * len(recipes))
		row(string(strategy), fmt.Sprintf("%.2f", math.Exp(logs/n)), fmt.Sprintf("%.0f", switches/n), fmt.Sprintf("%.0f s", seconds/n),
			fmt.Sprintf("%d of %.0f", unchanged, n))
	}
	fmt.Println()
	return nil
}
