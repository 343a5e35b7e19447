// Package simulator predicts what dfrcad would do on a mesh. It runs the daemon's own
// state machine for every router, on a virtual clock and a simulated air.
package simulator

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo/speed"
	"github.com/dfrca/dfrca/daemon/meshmap"
	"github.com/dfrca/dfrca/daemon/simulator/internal/world"
	"github.com/dfrca/dfrca/protocol"
)

// A mesh has settled when no radio has switched for quietFor. Control traffic is
// measured over the last steadyFor of that.
const (
	quietFor   = 4 * time.Minute
	steadyFor  = 2 * time.Minute
	planWithin = 90 * time.Second // after the survey has shown something new
	giveUpAt   = 2 * time.Hour
	step       = 10 * time.Second
	maxRadios  = 8
	radarFor   = 3 * time.Hour // the run of a map with radar, which never settles for good
)

// GCPercent suits a process that simulates: it makes much garbage, and collecting
// less often saves time.
const GCPercent = 300

// Options say how to simulate.
type Options struct {
	Strategy    protocol.Strategy
	Seed        uint64  // fixes the whole run
	Loss        float64 // the share of packets that are lost
	NoPositions bool    // routers learn distances from signal strengths alone
	Steering    bool    // as in the config; without it, traffic stays on a pair while that works
	Progress    func(simulated time.Duration, switches int)
}

// Result is what a simulation found.
type Result struct {
	Routers            int               `json:"routers"`
	Links              int               `json:"links"`
	Strategy           protocol.Strategy `json:"strategy"`
	Seed               uint64            `json:"seed"`
	CapacityGain       float64           `json:"capacity_gain"` // the busy speed after, over that before
	SpeedsBefore       speed.Speeds      `json:"speeds_before"`
	SpeedsAfter        speed.Speeds      `json:"speeds_after"`
	ContentionBefore   float64           `json:"contention_before_mbps"`
	ContentionAfter    float64           `json:"contention_after_mbps"`
	Converged          bool              `json:"converged"`
	ConvergedAfter     float64           `json:"converged_after_s"`
	ChannelSwitches    int               `json:"channel_switches"`
	Undos              int               `json:"undos"`
	Radars             int               `json:"radars,omitempty"` // how often a radio has heard any
	DormantLinks       int               `json:"dormant_links"`
	LongestLinkOutage  float64           `json:"longest_link_outage_s"`
	SteadyBytesPerNode float64           `json:"steady_bytes_per_node_s"`
	SelectionsSent     uint64            `json:"selections_sent"`
	DelegationsSent    uint64            `json:"delegations_sent"`
	Islands            []Island          `json:"islands"`

	Before, After *meshmap.Map `json:"-"`
	Timeline      []Event      `json:"-"`
}

// Event is one radio's move.
type Event struct {
	protocol.Event
	At     time.Duration
	Router string
}

// Run starts every router on the map's own channels, or else on the Fixed plan, and runs until the
// mesh has settled.
func Run(ctx context.Context, m *meshmap.Map, o Options) (*Result, error) {
	for _, node := range m.Nodes {
		if len(node.Radios) == 0 || len(node.Radios) > maxRadios {
			return nil, fmt.Errorf("router %q has %d radios; dfrcad manages 1 to %d", node.ID, len(node.Radios), maxRadios)
		}
	}
	r := &Result{Routers: len(m.Nodes), Links: len(m.Links), Strategy: o.Strategy, Seed: o.Seed, Before: start(m)}
	w := world.New(r.Before, world.Options{
		Config: protocol.Config{Keys: [][]byte{[]byte("simulation")}, Strategy: o.Strategy, Scan: protocol.ScanBrief, Hours: protocol.QuietHours, Steering: o.Steering},
		Seed:   o.Seed, NoPositions: o.NoPositions,
	})
	w.Noise.Loss = o.Loss
	var sent []float64 // bytes, in each step
	w.OnAction = func(router *world.Router, a *protocol.Actions) {
		for _, p := range a.Send {
			sent[len(sent)-1] += float64(p.Size())
		}
		for _, e := range a.Log {
			r.Timeline = append(r.Timeline, Event{e, w.Now() - e.Ago, router.Config.Name})
			if e.Cause == protocol.CauseUndo {
				r.Undos++
			}
		}
	}
	w.Start()
	var runsFor time.Duration // at least
	if m.RadarPerDay > 0 && len(m.Nodes) > 0 {
		runsFor = radarFor
		w.RadarEvery(time.Duration(float64(24*time.Hour) / m.RadarPerDay))
	}
	for w.Now() < runsFor || !r.Converged && w.Now() < runsFor+giveUpAt {
		sent = append(sent, 0)
		for range step / time.Second { // on a large map, one simulated second takes several
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			w.Run(time.Second)
			if o.Progress != nil {
				o.Progress(w.Now(), w.Switches)
			}
		}
		r.Converged = w.Now()-w.LastSwitch >= quietFor && w.Now()-w.LastDiscovery >= planWithin && !slices.ContainsFunc(w.Routers, func(r *world.Router) bool { return r.Machine.Busy() })
	}
	for _, bytes := range sent[len(sent)-int(steadyFor/step):] {
		r.SteadyBytesPerNode += bytes / steadyFor.Seconds() / float64(max(len(m.Nodes), 1))
	}
	r.After, r.ConvergedAfter, r.ChannelSwitches, r.Radars = w.Plan(), w.LastSwitch.Seconds(), w.Switches, w.Radars
	r.SpeedsBefore, r.SpeedsAfter = Speeds(r.Before, r.After)
	_, r.CapacityGain = r.SpeedsAfter.Over(r.SpeedsBefore)
	r.Islands = Islands(r.Before, r.After)
	r.ContentionBefore, r.ContentionAfter = Contention(r.Before), Contention(r.After)
	for _, router := range w.Routers {
		sent := router.Machine.Counters()
		r.SelectionsSent, r.DelegationsSent = r.SelectionsSent+sent.SelectionsSent, r.DelegationsSent+sent.DelegationsSent
	}
	for e, l := range w.Links {
		r.LongestLinkOutage = max(r.LongestLinkOutage, l.LongestOutage.Seconds(), l.Outage().Seconds())
		if r.After.Links[e].Radios == nil && r.Before.Links[e].Radios != nil {
			r.DormantLinks++
		}
	}
	return r, nil
}
