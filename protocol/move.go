package protocol

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/admin"
	"github.com/dfrca/dfrca/protocol/internal/timer"
	"github.com/dfrca/dfrca/protocol/internal/tuner"
	"github.com/dfrca/dfrca/protocol/internal/txn"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// MoveStatus is the last order to move a subgraph that was given on this router.
type MoveStatus struct {
	From    spectrum.Number `json:"from"`
	To      spectrum.Number `json:"to"`
	DryRun  bool            `json:"dry_run"`
	Outcome MoveOutcome     `json:"outcome"`
	Reason  string          `json:"reason,omitempty"` // why it was refused; untrusted input
	// Once all have agreed: how many routers take part, and for how long a check for radar stops their traffic.
	Routers int     `json:"routers,omitempty"`
	Check   float64 `json:"check_s,omitempty"`
}

// MoveOutcome is what became of such an order.
type MoveOutcome string

// The outcomes.
const (
	MoveUnderWay MoveOutcome = "under_way"
	MovePossible MoveOutcome = "possible" // after a dry run
	MoveRefused  MoveOutcome = "refused"
	MoveUndone   MoveOutcome = "undone"
	MoveDone     MoveOutcome = "done"
)

// Move starts to move the whole subgraph of the radio with some name, and then holds it on that channel
// until the next order to run or restore. Status tells how it ends. A dry run only asks the routers.
func (m *Machine) Move(now time.Duration, radio string, channel spectrum.Number, dryRun bool) error {
	m.clock.Advance(now)
	i := slices.IndexFunc(m.tuner.Radios, func(r *tuner.Radio) bool { return r.Present && r.Name == radio })
	if i < 0 {
		return fmt.Errorf("dfrcad manages no radio %q; `dfrcactl status` lists them", radio)
	}
	from := m.tuner.Radios[i].Channel.Primary
	switch to := from.Band().Frequency(channel); {
	case from == 0:
		return fmt.Errorf("%s is on no channel", radio)
	case to == 0:
		return fmt.Errorf("%s is on %s, which has no channel %d", radio, from.Band(), channel)
	case m.admin.LastMove != nil && !m.admin.LastMove.Over:
		return errors.New("the last move is still under way")
	case to == from:
		m.admin.BeginMove(from, to, dryRun)
		m.admin.MoveEnded(timer.Confirmed, "", wire.Tally{})
	default:
		m.admin.BeginMove(from, to, dryRun)
		m.shifter.Propose(&txn.Proposal{Cause: wire.Ordered, Shift: &txn.Shift{From: from, To: to, DryRun: dryRun}}, m.acceptsChanges())
	}
	m.dispatch()
	return nil
}

func moveStatus(move *admin.Move) *MoveStatus {
	if move == nil {
		return nil
	}
	s := &MoveStatus{move.From.Number(), move.To.Number(), move.DryRun, MoveDone, move.Reason, int(move.Tally.Routers), float64(move.Tally.Check) / 1000}
	switch {
	case !move.Over:
		s.Outcome = MoveUnderWay
	case move.DryRun && move.Reason == "":
		s.Outcome = MovePossible
	case move.Outcome == timer.Refused:
		s.Outcome, s.Routers, s.Check = MoveRefused, 0, 0
	case move.Outcome == timer.Undone:
		s.Outcome = MoveUndone
	}
	return s
}
