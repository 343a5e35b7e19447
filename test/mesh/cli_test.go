package mesh

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/dfrca/dfrca/radio/radiotest"
	"github.com/dfrca/dfrca/test/internal/fakemesh"
)

// client returns a function that runs dfrcactl on a router.
func client(t *testing.T, r *fakemesh.Router) func(args string) string {
	if testing.Short() {
		t.Skip("it builds dfrcactl")
	}
	program := filepath.Join(t.TempDir(), "dfrcactl")
	if out, err := exec.Command("go", "build", "-o", program, "../../cmd/dfrcactl").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	return func(args string) string {
		t.Helper()
		out, err := exec.Command(program, append([]string{"--socket", r.Socket()}, strings.Fields(args)...)...).CombinedOutput()
		if err != nil {
			t.Fatalf("dfrcactl %s: %v\n%s", args, err, out)
		}
		return string(out)
	}
}

func TestOperatorMovesALiveMesh(t *testing.T) {
	m := line(t, 3, radiotest.Config{})
	dfrcactl := client(t, m.Routers[0])
	m.Start()
	for _, r := range m.Routers {
		eventually(t, "the radio may move", func() bool { s := status(t, r); return len(s.Neighbours) > 0 && len(s.Notices) == 0 })
	}
	if out := dfrcactl("move mesh0 9 --dry-run"); !strings.Contains(out, "3 routers could move from channel 1 to 9") || m.Switches() > 0 {
		t.Errorf("the dry run makes %d switches, and prints %s", m.Switches(), out)
	}
	if out := dfrcactl("move mesh0 9"); !strings.Contains(out, "3 routers moved") || channels(m)[2].Primary != 2452 || !m.Whole() {
		t.Errorf("the radios are on %v, after %s", channels(m), out)
	}
	eventually(t, "the furthest radio is held", func() bool { return strings.Contains(status(t, m.Routers[2]).Radios[0].Pinned, "operator") })
}

func TestCommandsOnALiveMesh(t *testing.T) {
	m := line(t, 3, two...)
	dfrcactl := client(t, m.Routers[1])
	m.Start()
	planned(t, m)
	exported := filepath.Join(t.TempDir(), "live.json")
	must(t, os.WriteFile(exported, []byte(dfrcactl("export")), 0o600))
	for _, c := range [][2]string{
		{"status", "PLANNED PAIR"},
		{"explain mesh1", "Its subgraph"},
		{"history", "plan"},
		{"history --mesh", "r2"},
		{"channels", "mesh1"},
		{"metrics", `dfrca_neighbour_up{id="020000010000",name="r1"} 1`},
		{"report -o -", "The mesh around r2"},
		{"simulate " + exported, "3 routers and 2 links"},
		{"pause", "paused"},
		{"status", "planning is paused"},
		{"resume --mesh", "The mesh plans again"},
	} {
		if out := dfrcactl(c[0]); !strings.Contains(out, c[1]) || strings.Contains(out, "\x1b") {
			t.Errorf("dfrcactl %s lacks %q, or has colour:\n%.2000s", c[0], c[1], out)
		} else {
			t.Logf("dfrcactl %s\n%.1500s", c[0], out)
		}
	}
	for _, command := range []string{"status", "explain", "history", "history --mesh", "channels", "pause", "export"} {
		if out := dfrcactl(command + " --json"); !json.Valid([]byte(out)) {
			t.Errorf("dfrcactl %s --json prints %s", command, out)
		}
	}
}
