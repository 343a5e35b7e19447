package main

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/dfrca/dfrca/daemon/meshmap"
	"github.com/dfrca/dfrca/daemon/simulator"
	"github.com/dfrca/dfrca/protocol"
)

var adviceSites = []site{
	{meshmap.Europe, 8, "2g", 20, 21, 0},
	{meshmap.Europe, 9, "2g,5g", 20, 22, 0},
	{meshmap.America, 9, "5g", 20, 23, 0},
	{meshmap.America, 8, "2g,5g", 20, 24, 0},
}

// advice measures every single addition in ns-3, and sets the advised one beside the best.
func advice(program string) error {
	replay, err := newReplayer(program)
	if err != nil {
		return err
	}
	heading("mesh", "additions", "top advice", "its busy gain", "the best addition's", "advised radio", "the best radio's")
	for _, s := range adviceSites {
		m, err := s.generate()
		if err != nil {
			return err
		}
		result, err := simulate(m, protocol.Refined)
		if err != nil {
			return err
		}
		gains, err := measureAdditions(replay, result)
		advised, errAdvice := simulator.Advise(context.Background(), result.Islands, nil)
		if err = errors.Join(err, errAdvice); err != nil || len(advised) == 0 {
			return fmt.Errorf("%v has no advice: %w", s, err)
		}
		var best, bestRadio float64
		for a, gain := range gains {
			best = max(best, gain)
			if a.Add == simulator.Radio {
				bestRadio = max(bestRadio, gain)
			}
		}
		radio := "none"
		if i := slices.IndexFunc(advised, func(a simulator.Advice) bool { return a.Add == simulator.Radio }); i >= 0 {
			radio = fmt.Sprintf("%.2f", gains[purchaseOf(advised[i])])
		}
		row(s.String(), fmt.Sprint(len(gains)), string(advised[0].Add), fmt.Sprintf("%.2f", gains[purchaseOf(advised[0])]), fmt.Sprintf("%.2f", best), radio, fmt.Sprintf("%.2f", bestRadio))
	}
	fmt.Println()
	return nil
}

func purchaseOf(a simulator.Advice) simulator.Advice {
	return simulator.Advice{Add: a.Add, RouterID: a.RouterID, ToID: a.ToID, Band: a.Band}
}

// measureAdditions tries a cable on each link with traffic, and a radio in each band at each router
// that has such a link. It returns their busy gains over the mesh on fixed channels.
func measureAdditions(replay *replayer, result *simulator.Result) (map[simulator.Advice]float64, error) {
	m, layouts := result.Before, map[simulator.Advice]layout{}
	for _, path := range (layout{Map: m}).downloads() {
		ends := [2]int(path[len(path)-2:])
		layouts[simulator.Advice{Add: simulator.Cable, RouterID: m.Nodes[ends[0]].ID, ToID: m.Nodes[ends[1]].ID}] = layout{result.After, &ends}
	}
	for u, n := range m.Nodes {
		for k, band := range n.Radios {
			more := *m
			more.Nodes = slices.Clone(m.Nodes)
			added := &more.Nodes[u]
			added.Radios, added.Channels, added.Widths = append(slices.Clone(n.Radios), band), append(slices.Clone(n.Channels), n.Channels[k]), append(slices.Clone(n.Widths), n.Widths[k])
			with, err := simulate(&more, protocol.Refined)
			if err != nil {
				return nil, err
			}
			layouts[simulator.Advice{Add: simulator.Radio, RouterID: n.ID, Band: band}] = layout{Map: with.After}
		}
	}
	today, err := replay.busy(layout{Map: m})
	gains := map[simulator.Advice]float64{}
	for a, l := range layouts {
		busy, failure := replay.busy(l)
		gains[a], err = busy/today, errors.Join(err, failure)
	}
	return gains, err
}
