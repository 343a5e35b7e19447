// Package sim is package simulator, with the map types of its own subpackage.
//
// Deprecated: Use [simulator], which takes the maps of package daemon/meshmap.
package sim

import (
	"context"
	"time"

	format "github.com/dfrca/dfrca/daemon/meshmap"
	"github.com/dfrca/dfrca/daemon/sim/meshmap"
	"github.com/dfrca/dfrca/daemon/simulator"
	"github.com/dfrca/dfrca/protocol"
)

// GCPercent is [simulator.GCPercent].
const GCPercent = simulator.GCPercent

// Options are [simulator.Options].
type Options simulator.Options

// Result is the part of a [simulator.Result] that has the same names.
type Result struct {
	Routers            int               `json:"routers"`
	Links              int               `json:"links"`
	Strategy           protocol.Strategy `json:"strategy"`
	Seed               uint64            `json:"seed"`
	CapacityGain       float64           `json:"capacity_gain"`
	ContentionBefore   float64           `json:"contention_before_mbps"`
	ContentionAfter    float64           `json:"contention_after_mbps"`
	Converged          bool              `json:"converged"`
	ConvergedAfter     float64           `json:"converged_after_s"`
	ChannelSwitches    int               `json:"channel_switches"`
	Undos              int               `json:"undos"`
	DormantLinks       int               `json:"dormant_links"`
	LongestLinkOutage  float64           `json:"longest_link_outage_s"`
	SteadyBytesPerNode float64           `json:"steady_bytes_per_node_s"`
	SelectionsSent     uint64            `json:"selections_sent"`
	DelegationsSent    uint64            `json:"delegations_sent"`

	Before, After *meshmap.Map `json:"-"`
	Timeline      []Event      `json:"-"`
}

// Event is a [simulator.Event].
type Event struct {
	protocol.Event
	At     time.Duration
	Router string
}

// Run calls [simulator.Run].
func Run(ctx context.Context, m *meshmap.Map, o Options) (*Result, error) {
	r, err := simulator.Run(ctx, unwrap(m), simulator.Options(o))
	if err != nil {
		return nil, err
	}
	result := &Result{
		r.Routers, r.Links, r.Strategy, r.Seed, r.CapacityGain, r.ContentionBefore, r.ContentionAfter, r.Converged, r.ConvergedAfter, r.ChannelSwitches,
		r.Undos, r.DormantLinks, r.LongestLinkOutage, r.SteadyBytesPerNode, r.SelectionsSent, r.DelegationsSent, wrap(r.Before), wrap(r.After), nil,
	}
	for _, e := range r.Timeline {
		result.Timeline = append(result.Timeline, Event(e))
	}
	return result, nil
}

// Fixed calls [simulator.Fixed].
func Fixed(m *meshmap.Map) *meshmap.Map { return wrap(simulator.Fixed(unwrap(m))) }

// Baseline calls [simulator.Baseline].
func Baseline(m *meshmap.Map) *meshmap.Map { return wrap(simulator.Baseline(unwrap(m))) }

// Balance calls [simulator.Balance].
func Balance(m *meshmap.Map) *meshmap.Map { return wrap(simulator.Balance(unwrap(m))) }

// CapacityGain calls [simulator.CapacityGain].
func CapacityGain(before, after *meshmap.Map) float64 {
	return simulator.CapacityGain(unwrap(before), unwrap(after))
}

// Contention calls [simulator.Contention].
func Contention(plan *meshmap.Map) float64 { return simulator.Contention(unwrap(plan)) }

func wrap(m *format.Map) *meshmap.Map {
	wrapped, _ := meshmap.Wrap(format.Reading{Map: m})
	return wrapped
}

func unwrap(m *meshmap.Map) *format.Map {
	plain := &format.Map{Label: m.Label, Model: m.Model, Channels: m.Channels, Air: m.Air}
	for _, r := range m.Routes {
		plain.Routes = append(plain.Routes, format.Route(r))
	}
	for _, n := range m.Nodes {
		plain.Nodes = append(plain.Nodes, format.Node(n))
	}
	for _, l := range m.Links {
		plain.Links = append(plain.Links, format.Link(l))
	}
	return plain
}
