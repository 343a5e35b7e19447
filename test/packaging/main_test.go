// Package packaging tests what is installed with the programs: scripts, man pages,
// completions and archives. The script "run" beside it tests the .deb under systemd.
package packaging

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

const configs = "../../configs/"

// programs is the folder of dfrcad and dfrcactl.
var programs string

func TestMain(m *testing.M) {
	flag.Parse()
	if testing.Short() {
		fmt.Println("skipped: the short runs, for races and other processors, have nothing to find in scripts")
		return
	}
	var err error
	if programs, err = os.MkdirTemp("", "dfrca"); err != nil {
		panic(err)
	}
	defer os.RemoveAll(programs)
	if output, err := exec.Command("go", "build", "-o", programs, "../../cmd/dfrcad", "../../cmd/dfrcactl").CombinedOutput(); err != nil {
		panic(fmt.Sprintf("%v\n%s", err, output))
	}
	m.Run()
}

// try runs a command with further environment, and returns its output and status.
func try(t *testing.T, env []string, command ...string) (string, int) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), command[0], command[1:]...)
	cmd.Env = append(os.Environ(), env...)
	output, err := cmd.CombinedOutput()
	if err != nil && !errors.As(err, new(*exec.ExitError)) {
		t.Fatal(err)
	}
	return string(output), cmd.ProcessState.ExitCode()
}

// run is try for a command that must succeed.
func run(t *testing.T, env []string, command ...string) string {
	t.Helper()
	output, status := try(t, env, command...)
	if status != 0 {
		t.Fatalf("%q: status %d\n%s", command, status, output)
	}
	return output
}

func read(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func write(t *testing.T, path, text string) {
	t.Helper()
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(text), 0o700)); err != nil {
		t.Fatal(err)
	}
}
