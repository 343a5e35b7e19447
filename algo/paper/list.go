package paper

import (
	"maps"
	"math/rand/v2"
	"slices"

	"github.com/dfrca/dfrca/algo/spectrum"
)

// holder is a manager in one band: a key of M_L.
type holder struct {
	manager int
	band    spectrum.Band
}

// channels returns what a class can use: the same for each of its radios.
func (v *view) channels(c class) []spectrum.MHz { return v.allowed[c.radios[0]] }

func (v *view) holder(c class) holder { return holder{c.manager, v.channels(c)[0].Band()} }

// isFixed reports whether a class has no choice, as when it holds a pinned radio.
func (v *view) isFixed(c class) bool { return len(v.channels(c)) == 1 }

// channelLists computes M_L, band by band. A class with no choice takes its
// entry out of the list before any manager picks.
func (v *view) channelLists(classes []class, self int, seed uint64) map[holder][]spectrum.MHz {
	byBand := map[spectrum.Band][]class{}
	for _, c := range classes {
		band := v.holder(c).band
		byBand[band] = append(byBand[band], c)
	}
	lists := map[holder][]spectrum.MHz{}
	for band, members := range byBand {
		var all []spectrum.MHz
		for _, c := range members {
			all = append(all, v.channels(c)...)
		}
		slices.Sort(all)
		all = slices.Compact(all)
		free := channelList(all, len(members), seed)
		needs := map[int]int{}
		for _, c := range members {
			if v.isFixed(c) {
				take(&free, nearest(free, v.channels(c)[0]))
			} else {
				needs[c.manager]++
			}
		}
		for manager, list := range v.estimateSelections(all, free, needs, self) {
			lists[holder{manager, band}] = list
		}
	}
	return lists
}

// evenlySpaced returns the i-th of n channels that span all, for n of 2 or more.
// Halves round upward.
func evenlySpaced(all []spectrum.MHz, i, n int) spectrum.MHz {
	return all[(2*i*(len(all)-1)+n-1)/(2*(n-1))]
}

// channelList computes L (A.7): one channel for each of n classes, spread over
// all. Channels repeat when the classes outnumber them.
func channelList(all []spectrum.MHz, n int, seed uint64) []spectrum.MHz {
	if n == 1 {
		return []spectrum.MHz{all[rand.New(rand.NewPCG(seed, 0)).IntN(len(all))]}
	}
	list := make([]spectrum.MHz, n)
	for i := range list {
		list[i] = evenlySpaced(all, i, n)
	}
	return list
}

// estimateSelections works out which channels each manager takes from free
// (A.8), given M_C, how many each needs. The least prior manager picks last.
func (v *view) estimateSelections(all, free []spectrum.MHz, needs map[int]int, self int) map[int][]spectrum.MHz {
	lists := map[int][]spectrum.MHz{}
	free = slices.Clone(free)
	for _, manager := range v.byPriority(needs, self) {
		lists[manager] = selectChannels(all, &free, needs[manager])
	}
	return lists
}

// selectChannels takes n channels out of free (A.9): the median if n is 1, and
// otherwise those closest to an even spread over all. It refills free from all
// when it runs out.
func selectChannels(all []spectrum.MHz, free *[]spectrum.MHz, n int) []spectrum.MHz {
	selected := make([]spectrum.MHz, n)
	for i := range selected {
		if len(*free) == 0 {
			*free = slices.Clone(all)
		}
		if n == 1 {
			selected[i] = take(free, (len(*free)-1)/2)
		} else {
			selected[i] = take(free, nearest(*free, evenlySpaced(all, i, n)))
		}
	}
	return selected
}

// byPriority orders the managers of M_C so that each is the least prior (A.10)
// of those up to it.
func (v *view) byPriority(needs map[int]int, self int) []int {
	return slices.SortedStableFunc(maps.Keys(needs), func(a, b int) int {
		return v.rank(a, needs[a], self).compare(v.rank(b, needs[b], self))
	})
}

// take removes the i-th channel of a list, and returns it.
func take(list *[]spectrum.MHz, i int) spectrum.MHz {
	f := (*list)[i]
	*list = slices.Delete(*list, i, i+1)
	return f
}
