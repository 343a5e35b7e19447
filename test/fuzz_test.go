// Package test tests the scripts in this folder.
package test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"
)

// The fuzzing engine's own deadline can fail a sound target, so the script must end a
// timed run without it.
func TestFuzzScriptSetsNoDeadline(t *testing.T) {
	output, err := runFuzzScript(t, "3s", `
		if limit := flag.Lookup("test.fuzztime").Value.String(); limit != "0s" {
			f.Fatal("the engine has a deadline of", limit)
		}
		f.Fuzz(func(*testing.T, int) {})`)
	if err != nil || !strings.Contains(output, "fuzz: elapsed") {
		t.Errorf("got %v, want a run that fuzzes and passes:\n%s", err, output)
	}
}

func TestFuzzScriptShowsAWholeFailure(t *testing.T) {
	for _, limit := range []string{"1m", "1000x"} {
		output, err := runFuzzScript(t, limit, `
			f.Fuzz(func(t *testing.T, n int) {
				if n != 0 && flag.Parsed() {
					panic("planted fault")
				}
			})`)
		if err == nil || !strings.Contains(output, "planted fault") || !strings.Contains(output, "Failing input written") {
			t.Errorf("with FUZZTIME=%s got %v, want a failure with its cause and input:\n%s", limit, err, output)
		}
	}
}

// runFuzzScript runs a copy of the script in a module whose one fuzz target has the given body.
func runFuzzScript(t *testing.T, limit, body string) (string, error) {
	t.Helper()
	if testing.Short() {
		t.Skip("this compiles the standard library for fuzzing")
	}
	script, err := os.ReadFile("fuzz")
	if err != nil {
		t.Fatal(err)
	}
	root := t.TempDir()
	if err := os.CopyFS(root, fstest.MapFS{
		"go.mod":         {Data: []byte("module sample\n")},
		"test/fuzz":      {Data: script},
		"sample_test.go": {Data: fmt.Appendf(nil, "package sample\nimport (\"flag\"; \"testing\")\nfunc FuzzSample(f *testing.F) {%s\n}\n", body)},
	}); err != nil {
		t.Fatal(err)
	}
	cmd := exec.CommandContext(t.Context(), "bash", filepath.Join(root, "test/fuzz"))
	cmd.Env = append(os.Environ(), "FUZZTIME="+limit)
	output, err := cmd.CombinedOutput()
	return string(output), err
}
