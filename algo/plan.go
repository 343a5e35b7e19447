package algo

import (
	"cmp"
	"slices"

	"github.com/dfrca/dfrca/algo/spectrum"
)

// Plan gives every radio of a Mesh a channel, and every link a radio pair.
type Plan struct {
	Channels [][]spectrum.MHz // by router, then radio
	Links    []Coupling       // by link
	Widths   [][]spectrum.MHz // by router, then radio. Nil or 0 leaves a width as it is
}

// Coupling is the radio pair that carries a link's flow.
type Coupling struct {
	Up     bool // false if the ends share no channel
	Radios [2]RadioIndex
}

// OnAir returns the plan that the mesh follows now.
func (m *Mesh) OnAir() Plan {
	p := Plan{Channels: make([][]spectrum.MHz, len(m.Routers)), Links: make([]Coupling, len(m.Links))}
	p.Widths = make([][]spectrum.MHz, len(m.Routers))
	for u, router := range m.Routers {
		p.Channels[u], p.Widths[u] = make([]spectrum.MHz, len(router.Radios)), make([]spectrum.MHz, len(router.Radios))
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
			width := radio.Channel.Width
			if p.Widths != nil {
				width = cmp.Or(p.Widths[u][k], width)
			}
			if f := p.Channels[u][k]; f != radio.Channel.Primary || width != radio.Channel.Width {
				radios[k].Channel = spectrum.Fit(f, width)
			}
		}
		after.Routers[u].Radios = radios
	}
	for e, c := range p.Links {
		after.Links[e].Up, after.Links[e].Radios = c.Up, c.Radios
	}
	return after
}
