package simulator

import (
	"cmp"
	"math"
	"slices"

	"github.com/dfrca/dfrca/algo/speed"
	"github.com/dfrca/dfrca/daemon/meshmap"
)

// Island is a group of routers that wireless links join, and what a plan does for it.
type Island struct {
	Name         string       `json:"name"` // of its router with most links
	Routers      int          `json:"routers"`
	SpeedsBefore speed.Speeds `json:"speeds_before"`
	SpeedsAfter  speed.Speeds `json:"speeds_after"`
	// Bottleneck is nil if no link works.
	Bottleneck *Bottleneck `json:"bottleneck"`

	Before, After *meshmap.Map `json:"-"`
}

// Bottleneck is the link on which an island's downloads spend most time under the plan.
type Bottleneck struct {
	From  string  `json:"from"`
	To    string  `json:"to"`
	Share float64 `json:"share"` // of that time
	Link  int     `json:"-"`     // in Island.After
}

// Gain is how many times faster its busy speed becomes.
func (i Island) Gain() float64 {
	_, busy := i.SpeedsAfter.Over(i.SpeedsBefore)
	return busy
}

// Changed reports whether the plan moves any of its radios.
func (i Island) Changed() bool { return !slices.EqualFunc(i.Before.Nodes, i.After.Nodes, sameChannels) }

// Islands compares two plans island by island, the highest gain first. Of those whose gains are equal
// to a tenth, the largest comes first.
func Islands(before, after *meshmap.Map) (islands []Island) {
	befores := before.Split()
	for i, part := range after.Split() {
		island := Island{Name: hub(part).Title(), Routers: len(part.Nodes), Bottleneck: bottleneck(part), Before: befores[i], After: part}
		island.SpeedsBefore, island.SpeedsAfter = Speeds(befores[i], part)
		islands = append(islands, island)
	}
	slices.SortStableFunc(islands, func(a, b Island) int {
		return cmp.Or(cmp.Compare(math.Round(10*b.Gain()), math.Round(10*a.Gain())), b.Routers-a.Routers)
	})
	return islands
}

func hub(m *meshmap.Map) (hub meshmap.Node) {
	most := -1
	for u, near := range m.Neighbours() {
		if len(near) > most {
			hub, most = m.Nodes[u], len(near)
		}
	}
	return hub
}

func bottleneck(plan *meshmap.Map) *Bottleneck {
	downloads := speed.Predict(meshOf(plan)).Downloads
	if len(downloads) == 0 {
		return nil
	}
	var total float64
	for _, d := range downloads {
		total += d.Holdup
	}
	worst := slices.MaxFunc(downloads, func(a, b speed.Download) int { return cmp.Compare(a.Holdup, b.Holdup) })
	ends := plan.Links[worst.Link].Ends
	return &Bottleneck{plan.Nodes[ends[0]+ends[1]-worst.Router].Title(), plan.Nodes[worst.Router].Title(), worst.Holdup / total, worst.Link}
}
