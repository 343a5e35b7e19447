package algo

import (
	"slices"

	"github.com/dfrca/dfrca/algo/spectrum"
)

// Plan gives every radio of a Mesh a channel, and every link a radio pair.
type Plan struct {
	Channels [][]spectrum.MHz // by router, then radio
	Links    []Coupling       // by link
}

// Coupling is the radio pair that carries a link's flow.
type Coupling struct {
	Up     bool // false if the ends share no channel
	Radios [2]RadioIndex
}

// OnAir returns the plan that the mesh follows now.
func (m *Mesh) OnAir() Plan {
	p := Plan{Channels: make([][]spectrum.MHz, len(m.Routers)), Links: make([]Coupling, len(m.Links))}
	for u, router := range m.Routers {
		p.Channels[u] = make([]spectrum.MHz, len(router.Radios))
		for k, radio := range router.Radios {
			p.Channels[u][k] = radio.Channel.Primary
		}
	}
	for e, l := range m.Links {
		p.Links[e] = Coupling{l.Up, l.Radios}
	}
	return p
}

// Apply returns a copy of the mesh that follows p.
func (m *Mesh) Apply(p Plan) *Mesh {
	after := &Mesh{Model: m.Model, Routers: slices.Clone(m.Routers), Links: slices.Clone(m.Links)}
	for u := range after.Routers {
		radios := slices.Clone(after.Routers[u].Radios)
		for k, radio := range radios {
			if f := p.Channels[u][k]; f != radio.Channel.Primary {
				radios[k].Channel = spectrum.Fit(f, radio.Channel.Width)
			}
		}
		after.Routers[u].Radios = radios
	}
	for e, c := range p.Links {
		after.Links[e].Up, after.Links[e].Radios = c.Up, c.Radios
	}
	return after
}
