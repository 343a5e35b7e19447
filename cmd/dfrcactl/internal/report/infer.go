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
func (l *layout) infer() {
	const rounds, nearest, landmarks = 60, 20, 24
	if !slices.Contains(l.surveyed, false) {
		return
	}
	rng := rand.New(rand.NewPCG(1, 1))
	anchored := slices.Contains(l.surveyed, true)
	l.scatter(rng)

	var springs []spring
	for u := range l.at {
		if !l.surveyed[u] {
			springs = append(springs, l.springsFrom(u, max(nearest, len(l.neighbours[u])))...)
		}
	}
	if !anchored {
		springs = append(springs, l.landmarkSprings(landmarks)...)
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
			l.relax(s, step)
		}
	}
	if !anchored {
		l.level()
	}
}

// scatter starts each router without a position beside one that is placed.
func (l *layout) scatter(rng *rand.Rand) {
	placed := slices.Clone(l.surveyed)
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
		for _, v := range l.neighbours[queue[i]] {
			if !placed[v] {
				l.at[v] = l.at[queue[i]] + cmplx.Rect(linkLength, 2*math.Pi*rng.Float64())
				placed[v], queue = true, append(queue, v)
			}
		}
	}
}

// springsFrom joins a router to the n nearest others.
func (l *layout) springsFrom(u, n int) []spring {
	springs, seen := []spring{{u, u, 0}}, map[int]bool{u: true}
	for i := 0; i < len(springs); i++ {
		for _, v := range l.neighbours[springs[i].v] {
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
func (l *layout) landmarkSprings(n int) []spring {
	var springs []spring
	hops := slices.Repeat([]int{math.MaxInt}, len(l.at)) // to the nearest landmark
	for range min(n, len(l.at)) {
		landmark := slices.Index(hops, slices.Max(hops))
		hops[landmark] = 0
		for _, s := range l.springsFrom(landmark, len(l.at)) {
			hops[s.v], springs = min(hops[s.v], s.hops), append(springs, s)
		}
	}
	return springs
}

func (l *layout) relax(s spring, step float64) {
	apart, hops := l.at[s.u]-l.at[s.v], float64(s.hops)
	d := max(cmplx.Abs(apart), 0.01)
	pull := scale(apart, min(step/(hops*hops), 1)*(d-hops*linkLength)/(2*d))
	l.at[s.u] -= pull
	if !l.surveyed[s.v] {
		l.at[s.v] += pull
	}
}

// level turns an island so that its long axis runs across the page.
func (l *layout) level() {
	var centre, spread point
	for _, p := range l.at {
		centre += scale(p, 1/float64(len(l.at)))
	}
	for _, p := range l.at {
		spread += (p - centre) * (p - centre)
	}
	for u := range l.at {
		l.at[u] *= cmplx.Rect(1, -cmplx.Phase(spread)/2)
	}
}
