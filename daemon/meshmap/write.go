package meshmap

import (
	"encoding/json"
	"io"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
)

type jsonGraph struct {
	Type       string  `json:"type"`
	Protocol   string  `json:"protocol"`
	Version    *string `json:"version"` // NetJSON wants null for a static graph
	Metric     *string `json:"metric"`
	Label      string  `json:"label"`
	Properties struct {
		InterferenceRange float64                 `json:"interference_range_m,omitempty"`
		DelegationRange   *float64                `json:"delegation_range_m,omitempty"`
		PathLossExponent  float64                 `json:"path_loss_exponent,omitempty"`
		Channels          map[spectrum.Band][]int `json:"channels"`
		Routes            []jsonRoute             `json:"routes,omitempty"`
		Air               *jsonAir                `json:"air,omitempty"`
		Country           string                  `json:"country,omitempty"`
		RadarPerDay       float64                 `json:"radar_per_day,omitempty"`
	} `json:"properties"`
	Nodes []jsonNode `json:"nodes"`
	Links []jsonLink `json:"links"`
}

type jsonAir struct {
	Power   map[spectrum.Number]float64 `json:"power_dbm"`
	Paths   []jsonPath                  `json:"paths"`
	Foreign []jsonForeign               `json:"foreign"`
	Fading  float64                     `json:"fading_db,omitempty"`
}

type jsonPath struct {
	Ends   [2]string                 `json:"ends"`
	Loss   map[spectrum.Band]float64 `json:"loss_db"`
	Radios *[2]int                   `json:"radios,omitempty"`
}

type jsonForeign struct {
	ID      string          `json:"id"`
	Channel spectrum.Number `json:"channel"`
	Airtime float64         `json:"airtime"`
}

type jsonRoute struct {
	Path []string `json:"path"`
	Mbps float64  `json:"mbps"`
}

type jsonNode struct {
	ID         string `json:"id"`
	Label      string `json:"label,omitempty"`
	Properties struct {
		X        *float64        `json:"x,omitempty"`
		Y        *float64        `json:"y,omitempty"`
		Gateway  bool            `json:"gateway,omitempty"`
		Radios   []spectrum.Band `json:"radios"`
		Channels []int           `json:"channels,omitempty"`
		Widths   []spectrum.MHz  `json:"widths_mhz,omitempty"`
		Setup
	} `json:"properties"`
}

type jsonLink struct {
	Source     string  `json:"source"`
	Target     string  `json:"target"`
	Cost       float64 `json:"cost"`
	Properties struct {
		Forward float64 `json:"load_mbps"`
		Reverse float64 `json:"reverse_load_mbps"`
		Radios  *[2]int `json:"radios,omitempty"`
		Signal  float64 `json:"signal_dbm,omitempty"`
	} `json:"properties"`
}

// Write encodes m as a NetJSON NetworkGraph, from which Read gives m again.
func Write(w io.Writer, m *Map) error {
	g := jsonGraph{
		Type: "NetworkGraph", Protocol: "static", Label: m.Label,
		Nodes: make([]jsonNode, len(m.Nodes)), Links: make([]jsonLink, len(m.Links)),
	}
	world := &g.Properties
	world.InterferenceRange, world.PathLossExponent = m.Model.InterferenceRange, m.Model.PathLossExponent
	if m.Model.DelegationRange != algo.DefaultDelegationRange(m.Model.InterferenceRange) {
		world.DelegationRange = &m.Model.DelegationRange
	}
	world.Country, world.RadarPerDay, world.Channels = m.Country, m.RadarPerDay, map[spectrum.Band][]int{}
	for band, list := range m.Channels {
		world.Channels[band] = integers(list)
	}
	for _, route := range m.Routes {
		path := make([]string, len(route.Path))
		for hop, u := range route.Path {
			path[hop] = m.Nodes[u].ID
		}
		world.Routes = append(world.Routes, jsonRoute{path, route.Mbps})
	}
	if m.Air != nil {
		world.Air = encodeAir(m)
	}
	for u, n := range m.Nodes {
		g.Nodes[u] = encodeNode(n)
	}
	for e, l := range m.Links {
		g.Links[e] = jsonLink{Source: m.Nodes[l.Ends[0]].ID, Target: m.Nodes[l.Ends[1]].ID, Cost: 1}
		p := &g.Links[e].Properties
		p.Forward, p.Reverse, p.Radios, p.Signal = l.Mbps[0], l.Mbps[1], l.Radios, l.Signal
	}
	return json.NewEncoder(w).Encode(g)
}

func encodeAir(m *Map) *jsonAir {
	air := &jsonAir{Power: m.Air.Power, Foreign: []jsonForeign{}, Fading: m.Air.Fading}
	var ids []string
	for _, n := range m.Nodes {
		ids = append(ids, n.ID)
	}
	for _, f := range m.Air.Foreign {
		ids, air.Foreign = append(ids, f.ID), append(air.Foreign, jsonForeign(f))
	}
	for _, p := range m.Air.Paths {
		air.Paths = append(air.Paths, jsonPath{[2]string{ids[p.Ends[0]], ids[p.Ends[1]]}, p.Loss, p.Radios})
	}
	return air
}

func encodeNode(n Node) jsonNode {
	out := jsonNode{ID: n.ID, Label: n.Name}
	p := &out.Properties
	if n.Position != nil {
		p.X, p.Y = &n.Position.X, &n.Position.Y
	}
	p.Radios = append([]spectrum.Band{}, n.Radios...) // no radios is [], and unknown radios null
	p.Gateway, p.Channels, p.Widths, p.Setup = n.Gateway, integers(n.Channels), n.Widths, n.Setup
	return out
}

// integers keeps encoding/json from writing channel numbers as base64.
func integers(channels []spectrum.Number) []int {
	list := make([]int, len(channels))
	for i, n := range channels {
		list[i] = int(n)
	}
	return list
}
