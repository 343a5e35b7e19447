package report

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
)

// spring wants two routers a number of links apart.
type spring struct{ u, v, hops int }

// infer places the routers that have no position, so that distances in the
// drawing follow distances in hops. It minimises stress by stochastic gradient
// descent, over each router's nearest few and a handful of landmarks.
func (is *island) infer() {
	const rounds, nearest, landmarks = 60, 20, 24
	if !slices.Contains(is.surveyed, false) {
		return
	}
	rng := rand.New(rand.NewPCG(1, 1))
	anchored := slices.Contains(is.surveyed, true)
	is.scatter(rng)

	var springs []spring
	for u := range is.at {
		if !is.surveyed[u] {
			springs = append(springs, is.springsFrom(u, max(nearest, len(is.neighbours[u])))...)
		}
	}
	if !anchored {
		springs = append(springs, is.landmarkSprings(landmarks)...)
	}
	longest := 1.0
	for _, s := range springs {
		longest = max(longest, float64(s.hops))
	}
	for round := range rounds {
		// The step shrinks from one that relaxes every spring at once.
		step := longest * longest * math.Pow(0.02/(longest*longest), float64(round)/(rounds-1))
		rng.Shuffle(len(springs), func(i, j int) { springs[i], springs[j] = springs[j], springs[i] })
		for _, s := range springs {
			is.relax(s, step)
		}
	}
	if !anchored {
		is.level()
	}
}

// scatter starts each router without a position beside one that is placed.
func (is *island) scatter(rng *rand.Rand) {
	placed := slices.Clone(is.surveyed)
	var queue []int
	for u := range placed {
		if placed[u] {
			queue = append(queue, u)
		}
	}
	if queue == nil {
		queue, placed[0] = []int{0}, true
	}
	for i := 0; i < len(queue); i++ {
		for _, v := range is.neighbours[queue[i]] {
			if !placed[v] {
				is.at[v] = is.at[queue[i]] + cmplx.Rect(linkLength, 2*math.Pi*rng.Float64())
				placed[v], queue = true, append(queue, v)
			}
		}
	}
}

// springsFrom joins a router to the n nearest others.
func (is *island) springsFrom(u, n int) []spring {
	springs, seen := []spring{{u, u, 0}}, map[int]bool{u: true}
	for i := 0; i < len(springs); i++ {
		for _, v := range is.neighbours[springs[i].v] {
			if len(springs) > n {
				return springs[1:]
			}
			if !seen[v] {
				seen[v], springs = true, append(springs, spring{u, v, springs[i].hops + 1})
			}
		}
	}
	return springs[1:]
}

// landmarkSprings joins every router to n landmarks, each as far as can be from
// those before it. They keep a large island from folding over.
func (is *island) landmarkSprings(n int) []spring {
	var springs []spring
	hops := slices.Repeat([]int{math.MaxInt}, len(is.at)) // to the nearest landmark
	for range min(n, len(is.at)) {
		landmark := slices.Index(hops, slices.Max(hops))
		hops[landmark] = 0
		for _, s := range is.springsFrom(landmark, len(is.at)) {
			hops[s.v], springs = min(hops[s.v], s.hops), append(springs, s)
		}
	}
	return springs
}

func (is *island) relax(s spring, step float64) {
	apart, hops := is.at[s.u]-is.at[s.v], float64(s.hops)
	d := max(cmplx.Abs(apart), 0.01)
	pull := scale(apart, min(step/(hops*hops), 1)*(d-hops*linkLength)/(2*d))
	is.at[s.u] -= pull
	if !is.surveyed[s.v] {
		is.at[s.v] += pull
	}
}

// level turns an island so that its long axis runs across the page.
func (is *island) level() {
	var centre, spread point
	for _, p := range is.at {
		centre += scale(p, 1/float64(len(is.at)))
	}
	for _, p := range is.at {
		spread += (p - centre) * (p - centre)
	}
	for u := range is.at {
		is.at[u] *= cmplx.Rect(1, -cmplx.Phase(spread)/2)
	}
}
