package paper

import (
	"math"

	"github.com/dfrca/dfrca/algo"
)

// hub stands for a radio's subgraph, as far as one hop shows it: the most loaded
// of the radio itself and the radios that it has a flow with.
type hub struct {
	radio algo.RadioID
	load  algo.Load
}

// hubOf finds the hub of radio k of router u.
func hubOf(mesh *algo.Mesh, couplings []coupling, pairs [][2]algo.RadioIndex, u int, k algo.RadioIndex) hub {
	best := hub{algo.RadioID{Node: mesh.Routers[u].ID, Index: k}, 0}
	for _, f := range couplings[u].flows {
		if pairs[f.link][f.end] == k {
			best.load += f.load
		}
	}
	for _, f := range couplings[u].flows {
		v, far := mesh.Links[f.link].Other(u), pairs[f.link][1-f.end]
		if load := couplings[v].loads[far]; pairs[f.link][f.end] == k && load > best.load {
			best = hub{algo.RadioID{Node: mesh.Routers[v].ID, Index: far}, load}
		}
	}
	return best
}

// coupleStandby returns the pair for a standby link, once the flows have theirs. The
// link will join two subgraphs, so it takes the pair that puts least traffic together.
// It keeps its present pair on a tie, or if no two radios can meet.
func coupleStandby(mesh *algo.Mesh, couplings []coupling, pairs [][2]algo.RadioIndex, l *algo.Link) [2]algo.RadioIndex {
	low := 0 // the end with the lower id, so that every view breaks ties alike
	if l.Ends[1] < l.Ends[0] {
		low = 1
	}
	u, v := l.Ends[low], l.Ends[1-low]
	best, least := l.Radios, algo.Load(math.Inf(1))
	for i := range mesh.Routers[u].Radios {
		for j := range mesh.Routers[v].Radios {
			if !canMeet(&mesh.Routers[u].Radios[i], &mesh.Routers[v].Radios[j]) {
				continue
			}
			var pair [2]algo.RadioIndex
			pair[low], pair[1-low] = algo.RadioIndex(i), algo.RadioIndex(j)
			a, b := hubOf(mesh, couplings, pairs, u, pair[low]), hubOf(mesh, couplings, pairs, v, pair[1-low])
			var cost algo.Load
			if a.radio != b.radio {
				cost = (a.load + algo.IdleLoad) * (b.load + algo.IdleLoad)
			}
			if cost < least || cost == least && pair == l.Radios {
				best, least = pair, cost
			}
		}
	}
	return best
}
