package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/control"
	"github.com/dfrca/dfrca/daemon/doctor"
	"github.com/dfrca/dfrca/protocol"
)

// rpcdCmd is the ubus object "dfrca". rpcd runs it with "list", or with "call METHOD" and the arguments
// on standard input. It accepts only an object as the answer, and drops the exit status.
type rpcdCmd struct {
	Action string `arg:"" enum:"list,call"`
	Method string `arg:"" optional:""`
}

// rpcdMethods gives an example of each argument, from which rpcd takes its type. The package's ACL says which need write access.
const rpcdMethods = `{
	"status": {}, "channels": {}, "history": {}, "doctor": {}, "mesh_history": {},
	"pause": {"mesh": true}, "resume": {"mesh": true}, "restore": {"mesh": true},
	"move": {"interface": "mesh0", "channel": 32, "dry_run": true}
}`

type rpcdArguments struct {
	Mesh      bool            `json:"mesh"`
	Interface string          `json:"interface"`
	Channel   spectrum.Number `json:"channel"`
	DryRun    bool            `json:"dry_run"`
}

type rpcdAnswer struct {
	control.Response
	Findings []doctor.Finding `json:"findings,omitempty"`
}

func (c rpcdCmd) Run(e *env) error {
	if c.Action == "list" {
		return printJSON(e.out, json.RawMessage(rpcdMethods))
	}
	answer, err := c.call(e, os.Stdin)
	if err != nil {
		answer.Error = err.Error()
	}
	return printJSON(e.out, answer)
}

func (c rpcdCmd) call(e *env, in io.Reader) (answer rpcdAnswer, err error) {
	var a rpcdArguments
	if err := json.NewDecoder(io.LimitReader(in, 1<<16)).Decode(&a); err != nil && !errors.Is(err, io.EOF) {
		return answer, fmt.Errorf("bad arguments: %w", err)
	}
	if c.Method == "doctor" {
		return rpcdAnswer{Findings: doctor.Examine(e.ctx, "", e.socket)}, nil
	}
	request, known := map[string]control.Request{
		"status":       {Command: control.GetStatus},
		"channels":     {Command: control.GetChannels},
		"history":      {Command: control.GetHistory},
		"mesh_history": {Command: control.GetMeshHistory},
		"pause":        {Command: control.SetMode, Mode: protocol.Paused, WholeMesh: a.Mesh},
		"resume":       {Command: control.SetMode, Mode: protocol.Running, WholeMesh: a.Mesh},
		"restore":      {Command: control.SetMode, Mode: protocol.Restored, WholeMesh: a.Mesh},
		"move":         {Command: control.Move, Radio: a.Interface, Channel: a.Channel, DryRun: a.DryRun},
	}[c.Method]
	if !known {
		return answer, fmt.Errorf("there is no method %q", c.Method)
	}
	response, err := control.Call(e.ctx, e.socket, request)
	if err != nil {
		return answer, err
	}
	return rpcdAnswer{Response: *response}, nil
}
