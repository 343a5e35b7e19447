package report

import (
	"fmt"

	"github.com/dfrca/dfrca/daemon/control"
	"github.com/dfrca/dfrca/daemon/meshmap"
	"github.com/dfrca/dfrca/daemon/simulator"
)

// island is a group of routers that wireless links join. Each is drawn by itself.
type island struct {
	Rank     int
	Name     string
	Size     string
	Gain     string
	Maps     drawing
	Spectrum usage
}

// newIslands draws both plans of each island, or one if they are the same.
func newIslands(r Report, beforeName, afterName string) (islands []island) {
	for i, found := range simulator.Islands(r.Before, r.After) {
		sides := []side{{name: beforeName, Map: found.Before}, {afterName, found.After, marksOf(found, r.Advice)}}
		if !found.Changed() {
			sides = sides[1:]
			sides[0].name += ": no radio moves"
		}
		pens := newPens(sides)
		islands = append(islands, island{i + 1, found.Name, size(found.After), control.DescribeGain(found.Gain()), draw(sides, pens), newUsage(sides, pens)})
	}
	return islands
}

func size(m *meshmap.Map) string {
	return count(len(m.Nodes), "router", "routers") + " · " + count(len(m.Links), "link", "links")
}

// mark highlights a link, or a router if its ends are the same.
type mark struct {
	ends         [2]int
	class, title string
}

func marksOf(found simulator.Island, advice []Advice) (marks []mark) {
	index := map[string]int{}
	for u, n := range found.After.Nodes {
		index[n.ID] = u
	}
	if b := found.Bottleneck; b != nil && len(found.After.Links) > 1 {
		marks = append(marks, mark{found.After.Links[b.Link].Ends, "bottleneck", fmt.Sprintf("Bottleneck: downloads spend %.0f%% of their time between %s and %s", 100*b.Share, b.From, b.To)})
	}
	for _, a := range advice {
		if u, here := index[a.RouterIDs[0]]; here {
			marks = append(marks, mark{[2]int{u, index[a.RouterIDs[1]]}, "advised", control.Printable(a.Text)})
		}
	}
	return marks
}
