package paper

import (
	"math"
	"slices"
	"testing"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
)

type pairs = [][2]algo.RadioIndex

func TestFirstCouplingTakesTheHeaviestFlowFirst(t *testing.T) {
	// 0.4 stays; 0.3 and 0.2 go to the empty radio; 0.1 joins 0.4.
	same(t, pairs{{0, 0}, {1, 0}, {1, 0}, {0, 0}}, Couple(star(0.1, 0.2, 0.3, 0.4)))
}

func TestFirstCouplingKeepsThePairOnATie(t *testing.T) {
	mesh := line(2)
	mesh.Links[0].Radios = [2]algo.RadioIndex{1, 0}
	same(t, pairs{{1, 0}}, Couple(mesh))
}

func TestLeaderPicksTheBand(t *testing.T) {
	mesh := star(0.4, 0.3)
	for u := range mesh.Routers {
		mesh.Routers[u].Radios[1] = free(band5G)
	}
	same(t, pairs{{0, 0}, {1, 1}}, Couple(mesh))
}

func TestDualBandLineMostlyAlternates(t *testing.T) {
	mesh := line(40)
	for u := range mesh.Routers {
		mesh.Routers[u].Radios[1] = free(band5G)
	}
	for e := range mesh.Links {
		mesh.Links[e].Radios, mesh.Links[e].Load[0] = [2]algo.RadioIndex{}, algo.Load(e+1)/100
	}
	if n := len(coupled(mesh).subgraphs(slices.Repeat([]bool{true}, 40))); n < 26 {
		t.Errorf("39 links form only %d subgraphs", n)
	}
}

func TestCouplingAvoidsRadiosThatCannotMeet(t *testing.T) {
	mesh := star(0.4, 0.3, 0.2)
	mesh.Routers[0].Radios[1] = pinned(6)
	mesh.Routers[2].Radios = []algo.Radio{pinned(1), {Allowed: band2G}}
	mesh.Routers[3].Radios = []algo.Radio{pinned(1), pinned(6)}
	// The second flow has no choice and goes first. The others take the lighter radio.
	same(t, pairs{{1, 0}, {0, 0}, {0, 0}}, Couple(mesh))
}

func TestA1TradesFlowsOffAnOverloadedRadio(t *testing.T) {
	router := &line(2).Routers[0]
	c := coupling{router: router, loads: []algo.Load{1.5, 0.5}, flows: []flow{
		{far: router.Radios, load: 0.875, radio: 0},
		{far: router.Radios, load: 0.625, radio: 0},
		{far: router.Radios, load: 0.375, radio: 1},
		{far: router.Radios, load: 0.125, radio: 1},
	}}
	c.balance([]algo.Load{1, 1})
	// Trading 0.875 for 0.375 sheds the excess exactly. Stale loads would go on
	// to trade 0.625 for 0.125.
	same(t, []algo.Load{1, 1}, c.loads)
	same(t, []algo.RadioIndex{1, 0, 0, 1}, []algo.RadioIndex{c.flows[0].radio, c.flows[1].radio, c.flows[2].radio, c.flows[3].radio})
}

// crowded returns a hub with a flow of 0.25 on channel 1 and one of 0.125 on channel 11.
// The routers can use no other channels.
func crowded() *algo.Mesh {
	mesh := star(0.25, 0.125)
	for u := range mesh.Routers {
		mesh.Routers[u].Radios = []algo.Radio{free(channels(1)), free(channels(11))}
	}
	mesh.Links[1].Radios = [2]algo.RadioIndex{1, 1}
	return mesh
}

func TestA1TradesWhereAForeignNetworkTakesTheAirtime(t *testing.T) {
	mesh := crowded()
	same(t, pairs{{0, 0}, {1, 1}}, Couple(mesh))
	mesh.Routers[0].Radios[0].Foreign = []algo.Busy{{Frequency: 2437, Load: 0.75}}
	same(t, pairs{{0, 0}, {1, 1}}, Couple(mesh))
	mesh.Routers[0].Radios[0].Foreign[0].Frequency = 2412
	same(t, pairs{{1, 1}, {0, 0}}, Couple(mesh))
}

func TestA1TradesWhereOtherRoutersTakeTheAirtime(t *testing.T) {
	// A chain of idle links leads away from router 1, and only its last link is busy.
	withRival := func(hops int, channel algo.RadioIndex) pairs {
		mesh := crowded()
		for from := 1; len(mesh.Links) < 2+hops; from = len(mesh.Routers) - 1 {
			mesh.Links = append(mesh.Links, algo.Link{Ends: [2]int{from, len(mesh.Routers)}, Up: true, Radios: [2]algo.RadioIndex{channel, channel}})
			mesh.Routers = append(mesh.Routers, algo.Router{ID: algo.NodeID(len(mesh.Routers)), Radios: mesh.Routers[0].Radios})
		}
		mesh.Links[1+hops].Load[0] = 0.3
		return Couple(mesh)[:2]
	}
	same(t, pairs{{1, 1}, {0, 0}}, withRival(2, 0))
	same(t, pairs{{0, 0}, {1, 1}}, withRival(2, 1)) // on the other channel
	same(t, pairs{{0, 0}, {1, 1}}, withRival(3, 0)) // out of range
}

func TestA1KeepsATradeOnceItIsOnTheAir(t *testing.T) {
	mesh := star(0.25, 0.125, 0.0625)
	for u := range mesh.Routers {
		mesh.Routers[u].Radios = []algo.Radio{free(channels(1)), free(channels(11))}
	}
	mesh.Routers[0].Radios[0].Foreign = []algo.Busy{{Frequency: 2412, Load: 0.6}}
	for range 3 {
		got := Couple(mesh)
		same(t, pairs{{1, 1}, {0, 0}, {1, 1}}, got)
		for e := range got {
			mesh.Links[e].Radios = got[e]
		}
	}
}

func TestIdleLinkWithADetourIsLeftOut(t *testing.T) {
	mesh := star(0.2, 0.1)
	mesh.Links = append(mesh.Links, algo.Link{Ends: [2]int{1, 2}, Up: true})
	same(t, [][]algo.RadioID{{{Node: 0}}, nil}, Select(mesh, 1, 2, 1).Neighbours)
	mesh.Routers[2].KeepAll = true
	same(t, [][]algo.RadioID{{{Node: 0}}, {{Node: 2, Index: 1}}}, Select(mesh, 1, 2, 1).Neighbours)
}

func TestStandbyLinkJoinsTheLightestSubgraphs(t *testing.T) {
	// Router 2 has its lighter flow in a subgraph with the hub's 0.3, and a flow of 0.2
	// by itself. Router 5 has one radio, and the idle link is its only one.
	mesh := star(0.5, 0.1, 0.3, 0.2, 0)
	mesh.Links[3].Ends, mesh.Links[4].Ends = [2]int{2, 4}, [2]int{2, 5}
	mesh.Routers[5].Radios = mesh.Routers[5].Radios[:1]
	mesh.Links[4].Radios[0] = 1
	got := Couple(mesh)
	same(t, pairs{{1, 1}, {1, 0}, {0, 0}, {0, 0}}, got[1:])
}

func TestA2FindsTheSubgraphsOfANeighbourhood(t *testing.T) {
	mesh := line(6)
	mesh.Links[1].Radios = [2]algo.RadioIndex{0, 1} // joins the first link at router 1
	v := newView(mesh)
	// Routers 0 to 2 are inside, so the flow from 2 to 3 counts and the next does not.
	same(t, [][]radio{{0, 2, 5}, {4, 6}}, v.subgraphs(within(v.neighbours, 1, 1)))
}

func TestA3FindsConflictsAndColoursThem(t *testing.T) {
	v := newView(line(6))
	subgraphs := v.subgraphs(within(v.neighbours, 2, 2))
	// Only the first and last links, 120 m apart, are out of range.
	same(t, [][]int{{1, 2, 3}, {0, 2, 3, 4}, {0, 1, 3, 4}, {0, 1, 2, 4}, {1, 2, 3}}, v.conflicts(subgraphs))
	same(t, [][]radio{{0, 2, 8, 10}, {3, 5}, {4, 6}, {7, 9}}, v.colour(subgraphs))
}

func TestColoursDoNotOutnumberChannels(t *testing.T) {
	mesh := line(4)
	for u := range mesh.Routers {
		mesh.Routers[u].Radios = []algo.Radio{free(channels(1, 11)), free(channels(1, 11))}
	}
	for e, load := range []algo.Load{0.1, 0.3, 0.2} {
		mesh.Links[e].Load[0] = load
	}
	// All three links conflict. The lightest comes last, and joins the lighter class.
	v := newView(mesh)
	same(t, [][]radio{{3, 5}, {4, 6, 0, 2}}, v.colour(v.subgraphs(within(v.neighbours, 1, 2))))
}

func TestA4ElectsManagers(t *testing.T) {
	// With k = 1, routers 2 and 3 each know four subgraphs, and router 4 three.
	mesh := line(6)
	const none = nobody
	same(t, []int{none, none, none, 2, 2, 2, 2, 2, 3, 2, 3, none}, newView(mesh).elect(3, 1).manager)

	// Beyond the delegation range, the nearer router wins in place of the lower id.
	mesh.Model.DelegationRange = 10
	same(t, []int{none, none, none, 2, 2, 2, 3, 3, 3, 3, 3, none}, newView(mesh).elect(3, 1).manager)
}

func TestA5DelegatesWithinRange(t *testing.T) {
	// A spur at router 4 gives router 3 five subgraphs to router 2's four. That
	// leaves router 2 only link 0, which it colours like link 3.
	mesh := line(7)
	mesh.Model.InterferenceRange = 70
	mesh.Routers[4].Radios = append(mesh.Routers[4].Radios, free(band2G))
	mesh.Links[5] = algo.Link{Ends: [2]int{4, 6}, Up: true, Radios: [2]algo.RadioIndex{2, 0}}

	own, delegated := newView(mesh).elect(2, 1).prepareDelegations()
	same(t, nil, own)
	same(t, []delegation{{slave: 2, master: 7, radios: []radio{2, 0}}}, delegated)

	mesh.Model.DelegationRange = 79 // the slave is 80 m from the master
	own, delegated = newView(mesh).elect(2, 1).prepareDelegations()
	same(t, []class{{[]radio{2, 0}, 2}}, own)
	same(t, nil, delegated)
}

func TestA6WeighsConflicts(t *testing.T) {
	mesh := line(6)
	mesh.Model.PathLossExponent = 2
	w := newView(mesh).weights([]class{{radios: []radio{0, 2}}, {radios: []radio{3, 5}}, {radios: []radio{8, 10}}})
	// Two radios of router 1 count as 1 m apart.
	near, far := 1+2.0/(40*40)+1.0/(80*80), 1.0/(80*80)
	for a, row := range [][]float64{{0, near, 0}, {near, 0, far}, {0, far, 0}} {
		for b, want := range row {
			if math.Abs(w[a][b]-want) > 1e-12 {
				t.Errorf("weight %d–%d is %g, want %g", a, b, w[a][b], want)
			}
		}
	}
}

func TestA7SpreadsTheChannelList(t *testing.T) {
	same(t, channels(1, 6, 11), channelList(band2G, 3, 0))
	same(t, channels(1, 4, 6, 9, 11), channelList(band2G, 5, 0))
	same(t, channels(36, 149, 165), channelList(band5G, 3, 0))
	same(t, channels(1, 6, 6, 11, 11), channelList(channels(1, 6, 11), 5, 0))

	var drawn []spectrum.MHz
	for seed := range uint64(100) {
		drawn = append(drawn, channelList(band2G, 1, seed)...)
	}
	slices.Sort(drawn)
	same(t, band2G, slices.Compact(drawn))
}

func TestA8LetsTheMostPriorManagerPickFirst(t *testing.T) {
	got := newView(line(3)).estimateSelections(band2G, channels(1, 3, 5, 7, 9, 11), map[int]int{0: 1, 1: 2, 2: 3}, 0)
	same(t, map[int][]spectrum.MHz{2: channels(1, 5, 11), 1: channels(3, 9), 0: channels(7)}, got)
}

func TestA9SelectsFromTheList(t *testing.T) {
	list := channels(1, 4, 6, 9, 11)
	same(t, channels(6), selectChannels(band2G, &list, 1))
	same(t, channels(1, 4, 11), selectChannels(band2G, &list, 3))
	same(t, channels(9), list)
	same(t, channels(9, 11), selectChannels(band2G, &list, 2)) // the list runs out, and is refilled
}

func TestA10OrdersManagers(t *testing.T) {
	// From router 5, routers 3, 4 and 7 are within d_D, and 2 and 0 ever farther.
	mesh := line(10)
	mesh.Model.DelegationRange = 110
	got := newView(mesh).byPriority(map[int]int{0: 2, 2: 2, 3: 1, 4: 2, 7: 2, 9: 3}, 5)
	same(t, []int{9, 4, 7, 2, 0, 3}, got)
}

func TestA11KeepsCloseClassesFarApart(t *testing.T) {
	v := newView(line(4))
	classes := []class{{radios: []radio{0, 2}}, {radios: []radio{3, 5}}, {radios: []radio{4, 6}}}
	distribute := func(list []spectrum.MHz) []spectrum.MHz {
		return v.distribute(classes, map[holder][]spectrum.MHz{{0, spectrum.Band2G}: list})
	}
	// The middle link goes first. Its neighbours then take what is farthest from it.
	same(t, channels(11, 1, 6), distribute(channels(1, 6, 11)))
	same(t, channels(2, 1, 1), distribute(channels(1, 1, 2)))
}

func TestA12FollowsTheHeaviestEdge(t *testing.T) {
	same(t, []int{1, 2, 0, 3, 4}, traverse([][]float64{
		{0, 4, 0, 1, 0},
		{4, 0, 5, 0, 0},
		{0, 5, 0, 0, 0}, // a dead end, so the walk jumps to vertex 0
		{1, 0, 0, 0, 2},
		{0, 0, 0, 2, 0},
	}))
}

func TestSelectOnALine(t *testing.T) {
	mesh := line(4)
	mesh.Model.DelegationRange = 120
	id := func(node algo.NodeID, index algo.RadioIndex) algo.RadioID {
		return algo.RadioID{Node: node, Index: index}
	}
	// All four routers know all three subgraphs, so the lowest id manages them.
	same(t, Selection{
		Subgraphs:  3,
		Channels:   []Choice{{id(0, 0), 2462}, {id(1, 0), 2462}, {id(1, 1), 2412}, {id(2, 0), 2437}, {id(2, 1), 2412}, {id(3, 0), 2437}},
		Neighbours: [][]algo.RadioID{{id(1, 0)}, nil},
	}, Select(mesh, 0, 2, 1))
	// Router 2 has the first radio of the last link, and foresees its channel.
	same(t, Selection{
		Subgraphs:  3,
		Channels:   []Choice{{id(2, 0), 2437}},
		Neighbours: [][]algo.RadioID{{id(3, 0)}, {id(1, 1)}},
	}, Select(mesh, 2, 2, 1))
	same(t, nil, Select(mesh, 3, 2, 1).Channels)
}

// Router 2's single radio leaves router 3 with five subgraphs to router 5's six. Router 5
// cannot see the first link, so router 3 ties it to a radio of its colour, 160 m away.
func TestSelectDelegatesWithTheDefaultModel(t *testing.T) {
	mesh := line(9)
	mesh.Routers[2].Radios = mesh.Routers[2].Radios[:1]
	mesh.Links[1].Radios[1] = 0
	for e := range mesh.Links {
		mesh.Links[e].Load[0] = 0.1
	}
	same(t, []Delegation{{algo.RadioID{Node: 1}, algo.RadioID{Node: 5}}}, Select(mesh, 3, 2, 1).Delegations)
	mesh.Model.DelegationRange = mesh.Model.InterferenceRange
	same(t, nil, Select(mesh, 3, 2, 1).Delegations)
}

func TestSelectPlansAroundAPinnedRadio(t *testing.T) {
	mesh := line(3)
	mesh.Routers[0].Radios = []algo.Radio{pinned(9)}
	var got []spectrum.MHz
	for _, c := range Select(mesh, 0, 2, 1).Channels {
		got = append(got, c.Channel)
	}
	same(t, channels(9, 9, 1, 1), got)
}

func TestSelectLeavesASubgraphWithNoCommonChannel(t *testing.T) {
	mesh := line(3)
	mesh.Routers[0].Radios, mesh.Routers[2].Radios = []algo.Radio{pinned(1)}, []algo.Radio{pinned(6)}
	mesh.Routers[1].Radios = mesh.Routers[1].Radios[:1]
	mesh.Links[1].Radios = [2]algo.RadioIndex{}
	same(t, nil, Select(mesh, 0, 2, 1).Channels)
}
