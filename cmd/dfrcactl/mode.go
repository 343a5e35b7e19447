package main

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/dfrca/dfrca/daemon/control"
	"github.com/dfrca/dfrca/protocol"
	"github.com/dfrca/dfrca/protocol/notice"
)

type modeFlags struct {
	Mesh bool `help:"Order every router of the mesh, and each that returns later."`
	jsonFlag
}

type (
	pauseCmd   struct{ modeFlags }
	restoreCmd struct{ modeFlags }
	resumeCmd  struct{ modeFlags }
)

func (c pauseCmd) Run(e *env) error {
	return c.order(e, protocol.Paused, "This router is paused. It moves a radio only to mend a lost link.",
		"The mesh is paused. Routers move a radio only to mend a lost link.")
}

func (c restoreCmd) Run(e *env) error {
	return c.order(e, protocol.Restored, `This router goes home as soon as its neighbours can follow. "dfrcactl status" shows when it has.`,
		"The whole mesh goes back to its home channels in 20 seconds.")
}

func (c resumeCmd) Run(e *env) error {
	return c.order(e, protocol.Running, "This router plans again.", "The mesh plans again.")
}

func (f modeFlags) order(e *env, mode protocol.Mode, forRouter, forMesh string) error {
	response, err := control.Call(e.ctx, e.socket, control.Request{Command: control.SetMode, Mode: mode, WholeMesh: f.Mesh})
	switch {
	case err != nil:
		return err
	case f.JSON:
		err = printJSON(e.out, response.Status)
	case f.Mesh:
		printOrder(e.out, response.Status, forMesh, true)
	default:
		printOrder(e.out, response.Status, forRouter, false)
	}
	return cmp.Or(err, warnOfGaps(e.errOut, response.Status, mode))
}

// warnOfGaps fails an order that will not last, or that cannot be carried out.
func warnOfGaps(t *terminal, s *control.Status, mode protocol.Mode) (err error) {
	for _, n := range s.Notices {
		if n.Code == notice.StateUnsaved || n.Code == notice.StateLost && mode == protocol.Restored {
			t.styled(red, fmt.Sprintf("But %v [%s]", n, n.Code))
			err = errProblems
		}
	}
	return err
}

// printOrder gives an order's effect, and what holds it back.
func printOrder(t *terminal, s *control.Status, effect string, wholeMesh bool) {
	t.line(effect)
	if s.Observe {
		t.styled(yellow, "But this router is in observe mode, so its own radios stay where they are.")
	}
	if wholeMesh && !slices.ContainsFunc(s.Neighbours, func(n protocol.NeighbourStatus) bool { return n.State == protocol.LinkUp }) {
		t.styled(yellow, "But no neighbour is up, so the others learn of it only when one returns. Repeat the order on another router.")
	}
}
