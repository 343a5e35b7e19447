// Package policy holds what the operator has chosen. The machine writes it, and the
// parts only read it.
package policy

import (
	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// Policy is the config, and the mode that the latest order has set.
type Policy struct {
	Model                 algo.Model
	Observe, Steering     bool
	PaperOnly             bool // apply DFRCA's plan, and search no further
	ScanAlways, ScanNever bool
	Mode                  wire.Mode
}

// Plans reports whether the router may take part in plans.
func (p *Policy) Plans() bool { return p.Mode == wire.Running && !p.Observe }
