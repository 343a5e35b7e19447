package paper

import (
	"flag"
	"maps"
	"math"
	"os"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
)

// TestMain fixes the seed. -rapid.seed=0 draws a fresh one.
func TestMain(m *testing.M) {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

func anyRouter(t *rapid.T, mesh *algo.Mesh) int {
	return rapid.IntRange(0, len(mesh.Routers)-1).Draw(t, "router")
}

func TestCoupledRadiosCanMeet(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		mesh := anyMesh(t)
		got, kept := couple(mesh)
		for e, pair := range got {
			l := mesh.Links[e]
			var possible pairs
			for i, a := range mesh.Routers[l.Ends[0]].Radios {
				for j, b := range mesh.Routers[l.Ends[1]].Radios {
					if kept[e] && len(intersection(usable(&a), usable(&b))) > 0 {
						possible = append(possible, [2]algo.RadioIndex{algo.RadioIndex(i), algo.RadioIndex(j)})
					}
				}
			}
			if possible == nil {
				same(t, l.Radios, pair)
			} else if !slices.Contains(possible, pair) {
				t.Errorf("link %d has radios %v, want one of %v", e, pair, possible)
			}
		}
	})
}

// These are the rules by which refine.Adopt lets a link go.
func TestLinksThatAreLeftOutHaveADetour(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		mesh := anyMesh(t)
		_, kept := couple(mesh)
		up, stays, active := map[[2]int]bool{}, map[[2]int]bool{}, map[int]bool{}
		for e, l := range mesh.Links {
			for _, u := range l.Ends {
				up[[2]int{u, l.Other(u)}], stays[[2]int{u, l.Other(u)}] = l.Up, kept[e]
				active[u] = active[u] || l.Up && l.Total() > 0
			}
		}
		for e, l := range mesh.Links {
			u, v := l.Ends[0], l.Ends[1]
			detourOver := func(links map[[2]int]bool) bool {
				for via := range mesh.Routers {
					if links[[2]int{u, via}] && links[[2]int{via, v}] {
						return true
					}
				}
				return false
			}
			mustStay := l.Up && (l.Total() > 0 || !active[u] && !active[v] || mesh.Routers[u].KeepAll || mesh.Routers[v].KeepAll)
			if !kept[e] && (mustStay || (l.Up || detourOver(up)) && !detourOver(stays)) || kept[e] && !l.Up {
				t.Errorf("link %+v: kept is %t", l, kept[e])
			}
		}
	})
}

// Each end sees couplingHops beyond the other, and lists the links in its own order and direction.
func TestBothEndsCoupleAlike(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		mesh := anyMesh(t)
		whole := map[[2]algo.NodeID][2]algo.RadioIndex{}
		for e, pair := range Couple(mesh) {
			whole[[2]algo.NodeID{algo.NodeID(mesh.Links[e].Ends[0]), algo.NodeID(mesh.Links[e].Ends[1])}] = pair
		}
		part, self := around(mesh, anyRouter(t, mesh), couplingHops+1)
		slices.Reverse(part.Links)
		for e := range part.Links {
			slices.Reverse(part.Links[e].Ends[:])
			slices.Reverse(part.Links[e].Radios[:])
			slices.Reverse(part.Links[e].Load[:])
		}
		for e, pair := range Couple(part) {
			if ends := part.Links[e].Ends; slices.Contains(ends[:], self) {
				slices.Reverse(pair[:])
				same(t, whole[[2]algo.NodeID{part.Routers[ends[1]].ID, part.Routers[ends[0]].ID}], pair)
			}
		}
	})
}

func TestBalancingOverloadsNoRadio(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		router := &algo.Router{Radios: slices.Repeat([]algo.Radio{free(band2G)}, 3)}
		c := coupling{router: router, loads: make([]algo.Load, 3)}
		for range 8 {
			f := flow{far: router.Radios, load: algo.Load(rapid.IntRange(1, 12).Draw(t, "load")) / 16, radio: algo.RadioIndex(rapid.IntRange(0, 2).Draw(t, "radio"))}
			c.flows = append(c.flows, f)
			c.loads[f.radio] += f.load
		}
		before, after := slices.Clone(c.loads), make([]algo.Load, 3)
		limits := rapid.SliceOfN(rapid.SampledFrom([]algo.Load{0, 0.25, 0.5, 1}), 3, 3).Draw(t, "limits")
		c.balance(limits)
		for _, f := range c.flows {
			after[f.radio] += f.load
		}
		same(t, after, c.loads)
		for k := range after {
			if after[k] > max(before[k], limits[k]) {
				t.Errorf("loads went from %v to %v", before, after)
			}
		}
	})
}

// naiveSubgraphs merges sets of radios, flow by flow.
func naiveSubgraphs(v *view, centre, k int) [][]radio {
	inside := map[int]bool{centre: true}
	for range k {
		last := maps.Clone(inside)
		for _, l := range v.Links {
			if l.Up && (last[l.Ends[0]] || last[l.Ends[1]]) {
				inside[l.Ends[0]], inside[l.Ends[1]] = true, true
			}
		}
	}
	var sets [][]radio
	for _, l := range v.Links {
		if !l.Up || !inside[l.Ends[0]] && !inside[l.Ends[1]] {
			continue
		}
		a, b := v.radio(l.Ends[0], l.Radios[0]), v.radio(l.Ends[1], l.Radios[1])
		merged := []radio{a, b}
		sets = slices.DeleteFunc(sets, func(set []radio) bool {
			touches := slices.Contains(set, a) || slices.Contains(set, b)
			if touches {
				merged = append(merged, set...)
			}
			return touches
		})
		slices.Sort(merged)
		sets = append(sets, slices.Compact(merged))
	}
	return sets
}

func TestSubgraphsMatchTheNaiveOnes(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		v := coupled(anyMesh(t))
		self, k := anyRouter(t, v.Mesh), rapid.IntRange(0, 3).Draw(t, "k")
		same(t, sorted(naiveSubgraphs(v, self, k)), sorted(v.subgraphs(within(v.neighbours, self, k))))
	})
}

func TestConflictsMatchTheNaiveOnesAndSplitClasses(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		v := coupled(anyMesh(t))
		subgraphs := v.subgraphs(within(v.neighbours, anyRouter(t, v.Mesh), 3))
		graph, classes := v.conflicts(subgraphs), v.colour(subgraphs)
		classOf := func(r radio) int {
			return slices.IndexFunc(classes, func(c []radio) bool { return slices.Contains(c, r) })
		}
		outOfColours := func(r radio) bool {
			alike := slices.DeleteFunc(slices.Clone(classes), func(c []radio) bool { return !slices.Equal(v.allowed[c[0]], v.allowed[r]) })
			return len(alike) == len(v.allowed[r])
		}
		for a, first := range subgraphs {
			same(t, len(v.allowed[first[0]]) > 0, classOf(first[0]) >= 0)
			for b, second := range subgraphs {
				want := false
				for _, x := range first {
					for _, y := range second {
						p, q := v.Routers[v.owner[x]].Position, v.Routers[v.owner[y]].Position
						want = want || a != b && v.sameBand(x, y) && v.flows[x] > 0 && v.flows[y] > 0 && math.Hypot(p.X-q.X, p.Y-q.Y) <= v.Model.InterferenceRange
					}
				}
				if want != slices.Contains(graph[a], b) || want && classOf(first[0]) == classOf(second[0]) && !outOfColours(first[0]) {
					t.Fatalf("subgraphs %v and %v: conflict %t, graph %v, classes %v", first, second, want, graph, classes)
				}
			}
		}
	})
}

// The conditions of A.4 and A.10 as printed, run in descending order of id, pick
// the two ends of our one order.
func TestRankMatchesThePrint(t *testing.T) {
	v := newView(line(12))
	rapid.Check(t, func(t *rapid.T) {
		counts := rapid.MapOfN(rapid.IntRange(0, 11), rapid.IntRange(1, 2), 1, 8).Draw(t, "counts")
		from := anyRouter(t, v.Mesh)
		d, reach := v.distance[from], v.Model.DelegationRange
		m, l := -1, -1
		for _, j := range slices.Backward(slices.Sorted(maps.Keys(counts))) {
			if m < 0 || counts[j] > counts[m] || counts[j] == counts[m] && (d[j] > reach && d[m] > d[j] || (d[j] <= reach || d[j] == d[m]) && m > j) {
				m = j
			}
			if l < 0 || counts[l] > counts[j] || counts[l] == counts[j] && (d[j] > reach && d[l] < d[j] || (d[j] <= reach || d[l] == d[j]) && l < j) {
				l = j
			}
		}
		order := v.byPriority(counts, from)
		same(t, [2]int{m, l}, [2]int{order[0], order[len(order)-1]})
	})
}

func TestChannelListsMatchThePrintOnElevenChannels(t *testing.T) {
	printed := func(i, n int) spectrum.MHz {
		return spectrum.Number(min(math.Round(1+float64(10*i)/float64(n-1)), 11)).Frequency()
	}
	for n := 2; n <= 40; n++ {
		var list []spectrum.MHz
		for i := range n {
			list = append(list, printed(i, n))
		}
		same(t, list, channelList(band2G, n, 0))
		for c := 2; c <= n; c++ {
			left, want := slices.Clone(list), make([]spectrum.MHz, c)
			for i := range want {
				want[i] = slices.MinFunc(left, func(a, b spectrum.MHz) int {
					return int(separation(a, printed(i, c))) - int(separation(b, printed(i, c)))
				})
				take(&left, slices.Index(left, want[i]))
			}
			left = slices.Clone(list)
			same(t, want, selectChannels(band2G, &left, c))
		}
	}
}

func TestChosenChannelsSuitTheRadioAndItsPeers(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		mesh := anyMesh(t)
		v := coupled(mesh)
		for _, c := range Select(mesh, anyRouter(t, mesh), 2, 1).Channels {
			chosen := v.radio(int(c.Radio.Node), c.Radio.Index)
			for _, r := range slices.Concat(v.peers[chosen], []radio{chosen}) {
				if !slices.Contains(v.usable(r), c.Channel) {
					t.Errorf("%v gets %d MHz, which %v cannot use", c.Radio, c.Channel, v.id(r))
				}
			}
		}
	})
}

func TestEverySubgraphGetsAChannelFromPartialViews(t *testing.T) {
	const k, viewHops = 2, 6 // as in the daemon
	rapid.Check(t, func(t *rapid.T) {
		mesh := anyMesh(t)
		v := coupled(mesh)
		announced := make([]bool, len(v.owner))
		for u := range mesh.Routers {
			part, self := around(mesh, u, viewHops)
			for _, c := range Select(part, self, k, 1).Channels {
				announced[v.radio(int(c.Radio.Node), c.Radio.Index)] = true
			}
		}
		for _, subgraph := range v.subgraphs(slices.Repeat([]bool{true}, len(mesh.Routers))) {
			if len(v.allowed[subgraph[0]]) > 0 && !slices.ContainsFunc(subgraph, func(r radio) bool { return announced[r] }) {
				t.Errorf("nobody picks a channel for %v", subgraph)
			}
		}
	})
}

func TestSelectIsPure(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		mesh := anyMesh(t)
		self, links := anyRouter(t, mesh), slices.Clone(mesh.Links)
		same(t, Select(mesh, self, 2, 7), Select(mesh, self, 2, 7))
		same(t, links, mesh.Links)
		same(t, channels(36, 40, 44, 48, 149, 153, 157, 161, 165), band5G)
	})
}
