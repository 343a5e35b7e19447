package main

import (
	"github.com/dfrca/dfrca/daemon/control"
	"github.com/dfrca/dfrca/protocol"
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
		return printJSON(e.out, response.Status)
	case f.Mesh:
		e.out.line(forMesh)
	default:
		e.out.line(forRouter)
	}
	return nil
}
