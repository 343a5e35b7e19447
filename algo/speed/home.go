package speed

import (
	"cmp"
	"slices"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
)

// AtHome returns the mesh as it would be without a plan: each radio on the channel that the operator
// gave it, and each link on its fastest pair. Among equally fast pairs, a download's hops take turns.
// A link that has no pair there is down.
func AtHome(mesh *algo.Mesh) *algo.Mesh {
	m := &Model{mesh: mesh, hearing: newHearing(mesh), flows: findFlows(mesh)}
	plan, hopsBefore := mesh.OnAir(), make([]int, len(mesh.Links))
	for u, router := range mesh.Routers {
		for k, r := range router.Radios {
			plan.Channels[u][k], plan.Widths[u][k] = home(&r).Primary, home(&r).Width
		}
	}
	for _, f := range m.flows {
		hopsBefore[f.link] = f.hops - 1
	}
	for e := range mesh.Links {
		plan.Links[e].Radios, _, plan.Links[e].Up = m.fastestAtHome(e, hopsBefore[e])
	}
	return mesh.Apply(plan)
}

func home(r *algo.Radio) spectrum.Channel {
	if r.Channel.Primary == 0 {
		return r.Channel
	}
	return cmp.Or(r.Home, r.Channel)
}

// fastestAtHome returns a link's fastest pair on the home channels, and its channel. turn picks among equals.
func (m *Model) fastestAtHome(e, turn int) (radios [2]algo.RadioIndex, c spectrum.Channel, found bool) {
	type choice struct {
		radios  [2]algo.RadioIndex
		channel spectrum.Channel
	}
	var fastest []choice
	var most float64
	l := &m.mesh.Links[e]
	for i, a := range m.mesh.Routers[l.Ends[0]].Radios {
		for j, b := range m.mesh.Routers[l.Ends[1]].Radios {
			next := choice{[2]algo.RadioIndex{algo.RadioIndex(i), algo.RadioIndex(j)}, slices.MinFunc([]spectrum.Channel{home(&a), home(&b)}, byWidth)}
			if f := home(&a).Primary; f == 0 || f != home(&b).Primary || l.Deaf.Has(f) || !isHeard(l, next.radios) && (!l.Up || next.radios != l.Radios) {
				continue
			}
			switch rate, _ := m.bitrate(l, next.radios, 0, next.channel); {
			case rate.Mbps > most:
				fastest, most = []choice{next}, rate.Mbps
			case rate.Mbps == most && !slices.ContainsFunc(fastest, func(o choice) bool { return o.channel == next.channel }):
				fastest = append(fastest, next)
			}
		}
	}
	if len(fastest) == 0 {
		return radios, c, false
	}
	chosen := fastest[turn%len(fastest)]
	return chosen.radios, chosen.channel, true
}

func byWidth(a, b spectrum.Channel) int { return cmp.Compare(a.Width, b.Width) }

// atHome is a flow's tuning in AtHome, or its present one if it has no pair there.
func (m *Model) atHome(f int) *Tuning {
	if radios, c, found := m.fastestAtHome(m.flows[f].link, m.flows[f].hops-1); found {
		return m.Tuning(f, radios, c)
	}
	return m.onAir(f)
}
