package main

import (
	"bytes"
	"encoding/json"

	"github.com/dfrca/dfrca/cmd/dfrcactl/internal/merge"
	"github.com/dfrca/dfrca/daemon/control"
	"github.com/dfrca/dfrca/daemon/meshmap"
)

type exportCmd struct {
	Exports []string `arg:"" optional:"" name:"export" help:"Files that export wrote on several routers, to merge into one map. By default it prints what this router sees."`
	JSON    bool     `name:"json" hidden:"" help:"Accepted for consistency: the output is always JSON."`
}

func (c exportCmd) Run(e *env) error {
	if len(c.Exports) == 0 {
		response, err := e.call(control.GetTopology)
		if err != nil {
			return err
		}
		return printJSON(e.out, response.Topology)
	}
	merged, _, err := mergeExports(e, c.Exports)
	if err != nil {
		return err
	}
	return printJSON(e.out, merged)
}

// mergeExports joins files into one map in NetJSON. It prints its warnings, and returns them.
func mergeExports(e *env, paths []string) (json.RawMessage, []string, error) {
	var exports []merge.Export
	for _, path := range paths {
		m, _, err := meshmap.Read(path, nil)
		if err != nil {
			return nil, nil, err
		}
		exports = append(exports, merge.Export{Name: path, Map: m})
	}
	m, warnings, err := merge.Exports(exports)
	if err != nil {
		return nil, nil, err
	}
	for _, warning := range warnings {
		e.errOut.styled(yellow, "warning: "+warning)
	}
	var merged bytes.Buffer
	err = meshmap.Write(&merged, m)
	return merged.Bytes(), warnings, err
}
