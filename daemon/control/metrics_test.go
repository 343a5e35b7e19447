package control

import (
	"bytes"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/dfrca/dfrca/protocol"
)

var hostile = &Status{Status: protocol.Status{
	Name: "a\"} 1\nevil{\\", Mode: protocol.Paused,
	Radios:     []protocol.RadioStatus{{Name: "mesh0", Channel: 44}},
	Neighbours: []protocol.NeighbourStatus{{ID: "1", Name: "\x1b[2J\xff", State: protocol.LinkUp}, {ID: "2", Name: "\x1b[2J\xff"}},
}}

func TestNamesStayText(t *testing.T) {
	text := string(hostile.Metrics())
	for _, want := range []string{`name="a\"} 1\\nevil{\\"`, `dfrca_radio_channel{radio="mesh0"} 44`, `dfrca_mode{mode="paused"} 1`} {
		if !strings.Contains(text, want) {
			t.Errorf("the metrics lack %s", want)
		}
	}
	if strings.Contains(text, "\x1b") || strings.Contains(text, "\nevil") {
		t.Errorf("a name has escaped:\n%s", text)
	}
}

func TestEveryMetricIsDocumented(t *testing.T) {
	page, err := os.ReadFile("../../docs/reference/metrics.md")
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(hostile.Metrics())) {
		if f := strings.Fields(line); f[1] == "TYPE" && !bytes.Contains(page, []byte("`"+f[2]+"`")) {
			t.Errorf("docs/reference/metrics.md lacks %s", f[2])
		}
	}
}

func TestPromtoolAccepts(t *testing.T) {
	if _, err := exec.LookPath("promtool"); err != nil {
		t.Skip("promtool is not installed")
	}
	check := exec.Command("promtool", "check", "metrics")
	check.Stdin = bytes.NewReader(hostile.Metrics())
	if out, err := check.CombinedOutput(); err != nil {
		t.Errorf("%v\n%s", err, out)
	}
}
