package main

import (
	"bytes"
	"encoding/json"
	"io"
	"path/filepath"
	"strings"
	"testing"

	"github.com/dfrca/dfrca/daemon/control"
	"github.com/dfrca/dfrca/daemon/meshmap"
	"github.com/dfrca/dfrca/protocol"
)

const village = "../../docs/village.json"

func dfrcactl(t *testing.T, args ...string) (code int, stdout, stderr string) {
	var out, errOut bytes.Buffer
	code = run(t.Context(), args, &out, &errOut)
	return code, out.String(), errOut.String()
}

func TestExitCodesAndMessages(t *testing.T) {
	nowhere := filepath.Join(t.TempDir(), "none")
	for _, c := range []struct {
		args string
		code int
		says string
	}{
		{"", 0, "Before a trial"},
		{"help", 0, "Before a trial"},
		{"help simulate", 0, "--no-positions"},
		{"simulate --help", 0, "--no-positions"},
		{"--version", 0, "dfrcactl "},
		{"keygen", 0, "=\n"},
		{"staus", exitUsage, `did you mean "status"`},
		{"simulate " + village + " --loss 30", exitUsage, "such as 0.3"},
		{"simulate " + village + " --strategy best", exitUsage, "refined or paper"},
		{"simulate " + village + " --radios 3g", exitUsage, "3g"},
		{"simulate " + village + " --plan " + village, exitFailure, "the map itself"},
		{"simulate " + nowhere + " --plan " + nowhere + "/plan.json", exitFailure, "cannot write"},
		{"report " + nowhere + " -o .", exitFailure, "is a folder"},
		{"simulate " + village + " --plan -", 0, `{"type":"NetworkGraph"`},
		{"simulate " + village + " --radios 2g", 0, "has one radio, so all its links must share a channel"},
		{"simulate", exitUsage, `"dfrcactl simulate --help"`},
		{"report " + village + " --loss 30", exitUsage, "such as 0.3"},
		{"--socket " + nowhere + " report --seed 1", exitUsage, "name a map"},
		{"--socket " + nowhere + " report -o -", exitNoDaemon, "start it"},
		{"simulate " + nowhere, exitFailure, nowhere},
		{"--socket " + nowhere + " status", exitNoDaemon, "start it"},
		{"--socket " + nowhere + " doctor --config " + nowhere, exitProblems, "--config"},
	} {
		code, stdout, stderr := dfrcactl(t, strings.Fields(c.args)...)
		if code != c.code || !strings.Contains(stdout+stderr, c.says) {
			t.Errorf("dfrcactl %s gives %d and %q, want %d and %q", c.args, code, stdout+stderr, c.code, c.says)
		}
	}
}

func TestAFailedWriteIsReportedOnce(t *testing.T) {
	closed, stdout := io.Pipe()
	closed.Close()
	var stderr bytes.Buffer
	if code := run(t.Context(), []string{"keygen"}, stdout, &stderr); code != exitFailure || strings.Count(stderr.String(), "\n") != 1 {
		t.Errorf("exit %d: %s", code, &stderr)
	}
}

func TestSimulate(t *testing.T) {
	path := filepath.Join(t.TempDir(), "plan.json")
	code, stdout, stderr := dfrcactl(t, "simulate", village, "--json", "--plan", path, "--strategy", "Paper")
	var fields map[string]json.RawMessage
	if err := json.Unmarshal([]byte(stdout), &fields); code != 0 || err != nil {
		t.Fatalf("exit %d, %v: %s", code, err, stderr)
	}
	for _, name := range []string{"converged", "converged_after_s", "channel_switches", "longest_link_outage_s", "steady_bytes_per_node_s", "notes"} {
		if fields[name] == nil {
			t.Errorf("the output lacks %s", name)
		}
	}
	plan, _, err := meshmap.Read(path, nil)
	if err != nil || len(plan.Nodes[0].Channels) != 2 {
		t.Errorf("the plan is %+v, %v", plan, err)
	}
}

func TestNamesStayTextInStatus(t *testing.T) {
	const evil = "a\x1b]0;owned\a\nwarning: forged"
	planned, measured := &protocol.Pair{Radio: "mesh0", Channel: 1}, &protocol.Pair{Radio: "mesh1", Channel: 44}
	var out bytes.Buffer
	printStatus(newTerminal(&out), &control.Status{Status: protocol.Status{
		Name: evil, Radios: []protocol.RadioStatus{{Name: "mesh0", Manager: evil}},
		Neighbours: []protocol.NeighbourStatus{{Name: evil, Planned: planned, Measured: measured}},
		Change:     &protocol.ChangeStatus{Manager: evil, Moves: []protocol.Move{{Router: evil}}},
	}})
	if text := out.String(); strings.ContainsAny(text, "\x1b\a") || strings.Contains(text, "\nwarning") || !strings.Contains(text, "mesh1 ch 44") {
		t.Errorf("status prints:\n%s", text)
	}
}

func TestNamesStayTextInJSON(t *testing.T) {
	const name, want = "é\x1b\u009b\u202e\U000e0041", `"é\u001b\u009b\u202e\udb40\udc41"` + "\n"
	var out bytes.Buffer
	if err := printJSON(&out, name); err != nil || out.String() != want {
		t.Errorf("got %q and %v, want %q", &out, err, want)
	}
}

func TestState(t *testing.T) {
	home, away := []protocol.RadioStatus{{Channel: 1, HomeChannel: 1}}, []protocol.RadioStatus{{Channel: 6, HomeChannel: 1}}
	for want, s := range map[string]protocol.Status{
		"running, manages its region":       {Mode: protocol.Running, Manager: true, Radios: away},
		"restored":                          {Mode: protocol.Restored, Manager: true, Radios: home},
		"told to restore, but not yet home": {Mode: protocol.Restored, Radios: away},
		"observing":                         {Mode: protocol.Running, Observe: true},
		"observing, paused":                 {Mode: protocol.Paused, Observe: true},
	} {
		if got := state(&control.Status{Status: s}); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestAnOrderSaysWhatHoldsItBack(t *testing.T) {
	up := []protocol.NeighbourStatus{{State: protocol.LinkUp}}
	for want, s := range map[string]protocol.Status{
		"":                   {Neighbours: up},
		"observe mode":       {Neighbours: up, Observe: true},
		"no neighbour is up": {Neighbours: []protocol.NeighbourStatus{{State: protocol.LinkLost}}},
	} {
		var out bytes.Buffer
		printOrder(newTerminal(&out), &control.Status{Status: s}, "Done.", true)
		if !strings.Contains(out.String(), want) || strings.Contains(out.String(), "But") != (want != "") {
			t.Errorf("got %q, want %q", &out, want)
		}
	}
}

func TestExplainNamesRadiosByRouterAndBand(t *testing.T) {
	var out bytes.Buffer
	printExplanation(newTerminal(&out), protocol.Explanation{
		Radio: "mesh1", Channel: 44, Manager: "mill", Selected: 36,
		Subgraph: []protocol.SubgraphRadio{{Router: "farm", Band: "5g", MAC: "02:00:00:00:00:01"}},
	})
	if text := out.String(); !strings.Contains(text, "farm, 5 GHz radio") || !strings.Contains(text, "suggested channel 36") || strings.Contains(text, "02:00") {
		t.Errorf("explain prints:\n%s", text)
	}
}
