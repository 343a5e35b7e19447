package mesh

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

func TestCommandsOnALiveMesh(t *testing.T) {
	if testing.Short() {
		t.Skip("it builds dfrcactl")
	}
	m, dir := line(t, 3, two...), t.TempDir()
	m.Start()
	program := filepath.Join(dir, "dfrcactl")
	if out, err := exec.Command("go", "build", "-o", program, "../../cmd/dfrcactl").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	planned(t, m)
	dfrcactl := func(args string) string {
		t.Helper()
		out, err := exec.Command(program, append([]string{"--socket", m.Routers[1].Socket()}, strings.Fields(args)...)...).CombinedOutput()
		if err != nil {
			t.Fatalf("dfrcactl %s: %v\n%s", args, err, out)
		}
		return string(out)
	}
	exported := filepath.Join(dir, "live.json")
	must(t, os.WriteFile(exported, []byte(dfrcactl("export")), 0o600))
	for _, c := range [][2]string{
		{"status", "PLANNED PAIR"},
		{"explain mesh1", "Its subgraph"},
		{"history", "plan"},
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
	for _, command := range []string{"status", "explain", "history", "pause", "export"} {
		if out := dfrcactl(command + " --json"); !json.Valid([]byte(out)) {
			t.Errorf("dfrcactl %s --json prints %s", command, out)
		}
	}
}
