package main

import (
	"fmt"

	format "github.com/dfrca/dfrca/daemon/meshmap"
)

// A simulation runs in at most 3 GB of address space, of which Go's runtime reserves up to half.
// The heap must stay well below the other half: a table of distances is one large block, and
// takes new addresses if the free ones are scattered. A simulation ends by making four of them.
const (
	heapLimit   = 800 << 20 // from which the garbage collector works harder
	liveLimit   = 650 << 20 // for what a simulation holds at once
	maxRouters  = 3000
	manyRouters = 500 // from which the first progress takes a while
)

// What a simulation holds, in bytes. For 4,000 routers with six neighbours each,
// these give 840 MiB against 560 measured. For 120 routers with 18 each, they give 38 against 41.
const (
	bytesPerRouter       = 50_000
	bytesPerRouterInView = 200
	bytesPerLinkInView   = 120 // for each end of a link that a router knows of
	bytesPerRouterPair   = 16  // two tables of distances
	hopsInView           = 6
	simulateASmallerMap  = "cut the map into parts, such as one for each town, and simulate each"
)

// checkSize refuses at once a map whose simulation would run out of memory.
func checkSize(m *format.Map) error {
	n := int64(len(m.Nodes))
	if n > maxRouters {
		return fmt.Errorf("%d routers are more than the limit of %d for a simulation; %s", n, maxRouters, simulateASmallerMap)
	}
	bytes, neighbours := n*bytesPerRouter+n*n*bytesPerRouterPair, m.Neighbours()
	for u := range m.Nodes {
		bytes += viewBytes(neighbours, u)
		if bytes > liveLimit {
			return fmt.Errorf("%d routers with %d links are over the limit of 3 GB of memory for a simulation; %s", n, len(m.Links), simulateASmallerMap)
		}
	}
	return nil
}

// viewBytes returns what one router holds about those within hopsInView of it.
func viewBytes(neighbours [][]int, from int) (bytes int64) {
	hops := make([]int, len(neighbours)) // plus one, so that 0 means not reached
	hops[from] = 1
	for queue := []int{from}; len(queue) > 0; queue = queue[1:] {
		u := queue[0]
		bytes += bytesPerRouterInView + bytesPerLinkInView*int64(len(neighbours[u]))
		for _, v := range neighbours[u] {
			if hops[v] == 0 && hops[u] <= hopsInView {
				hops[v], queue = hops[u]+1, append(queue, v)
			}
		}
	}
	return bytes
}
