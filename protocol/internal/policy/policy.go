// Package policy holds what the operator has chosen. The machine writes it, and the
// parts only read it.
package policy

import (
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// Policy is the config, and the mode that the latest order has set.
type Policy struct {
	Observe, Steering                bool
	Strategy                         Strategy
	ScanAlways, ScanNever, ScanBrief bool
	KeepOneHome                      bool
	Hours                            Hours
	Slowdown                         float64 // the share of its speed alone that a download may lose
	Mode                             wire.Mode
	Held                             []spectrum.MHz // the channels on which an operator has put a subgraph
}

// Dwells reports whether radios survey their channels although they are busy.
func (p *Policy) Dwells() bool { return p.ScanAlways || p.ScanBrief }

// Hours is the time of day, as far as it matters. The values are those of protocol.Hours.
type Hours uint8

// The hours. The zero value means that the router keeps no quiet hours.
const (
	Quiet Hours = iota + 1
	Loud
)

// MayPlan reports whether the router may take part in plans.
func (p *Policy) MayPlan() bool { return p.Mode == wire.Running && !p.Observe }

// Strategy is the way in which a router plans. The values are those of protocol.Strategy.
type Strategy string

// The strategies other than the default. The default starts a search from DFRCA's plan.
const (
	Paper Strategy = "paper" // it applies DFRCA's plan, and searches no further
	// SearchOnly leaves DFRCA's plan out. The config does not offer it: the benchmark uses it
	// to measure what that plan contributes.
	SearchOnly Strategy = "search"
)
