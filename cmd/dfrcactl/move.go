package main

import (
	"errors"
	"fmt"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/control"
	"github.com/dfrca/dfrca/protocol"
)

type moveCmd struct {
	Radio   string          `arg:"" name:"interface" help:"A mesh interface of this router."`
	Channel spectrum.Number `arg:"" help:"The channel's number."`
	DryRun  bool            `help:"Only ask the routers whether they could."`
	jsonFlag
}

// askEvery is the gap between two questions about a move that is under way.
const askEvery = 300 * time.Millisecond

func (c moveCmd) Run(e *env) error {
	response, err := control.Call(e.ctx, e.socket, control.Request{Command: control.Move, Radio: c.Radio, Channel: c.Channel, DryRun: c.DryRun})
	for told := false; err == nil && response.Status.Move != nil && response.Status.Move.Outcome == protocol.MoveUnderWay; {
		if change := response.Status.Change; change != nil && change.Stage != "prepared" && !told {
			e.errOut.line("All routers agree, and the radios switch. A check for radar, if one is needed, takes a minute or ten.")
			told = true
		}
		time.Sleep(askEvery)
		response, err = e.call(control.GetStatus)
	}
	if err != nil {
		return err
	}
	move := response.Status.Move
	if move == nil {
		return errors.New(`dfrcad has restarted meanwhile; "dfrcactl status" shows where the radio is`)
	}
	if c.JSON {
		if err := printJSON(e.out, move); err != nil {
			return err
		}
	}
	switch move.Outcome {
	case protocol.MoveRefused:
		return errors.New("nothing has moved: " + control.Printable(move.Reason))
	case protocol.MoveUndone:
		return fmt.Errorf(`some link failed on channel %d, so all have gone back to %d; "dfrcactl history --mesh" shows which`, move.To, move.From)
	}
	if !c.JSON {
		printMove(e.out, c.Radio, move)
	}
	return nil
}

func printMove(t *terminal, radio string, move *protocol.MoveStatus) {
	switch {
	case move.From == move.To && move.DryRun:
		t.line(fmt.Sprintf("%s is on channel %d already.", radio, move.To))
	case move.From == move.To:
		t.line(fmt.Sprintf(`%s is on channel %d already. Plans leave it there until "dfrcactl resume".`, radio, move.To))
	case move.DryRun:
		t.line(fmt.Sprintf("%s could move from channel %d to %d. Nothing has moved.", count(move.Routers, "router"), move.From, move.To))
		if move.Check > 0 {
			t.styled(yellow, fmt.Sprintf("The channel needs a check for radar, which stops their traffic and their access points for up to %s.", seconds(move.Check)))
		}
	default:
		t.line(fmt.Sprintf(`%s moved from channel %d to %d. Plans leave them there until "dfrcactl resume".`, count(move.Routers, "router"), move.From, move.To))
	}
}
