package main

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/control"
	"github.com/dfrca/dfrca/daemon/meshmap"
	"github.com/dfrca/dfrca/daemon/simulator"
	"github.com/dfrca/dfrca/protocol"
)

// exportOfLine returns an export of the routers from first to last of a line.
func exportOfLine(t *testing.T, first, last int, changes ...func(*meshmap.Map)) []byte {
	t.Helper()
	m, err := meshmap.Generate(meshmap.Line, last+1, []spectrum.Band{"2g", "5g"}, 1)
	if err != nil {
		t.Fatal(err)
	}
	m.Nodes, m.Links, m.Routes = m.Nodes[first:], nil, nil
	for u := range m.Nodes {
		if m.Nodes[u].Channels = []spectrum.Number{1, 36}; u > 0 {
			m.Links = append(m.Links, meshmap.Link{Ends: [2]int{u - 1, u}, Mbps: [2]float64{2, 0.5}, Radios: &[2]int{1, 1}})
		}
	}
	for _, change := range changes {
		change(m)
	}
	var data bytes.Buffer
	if err := meshmap.Write(&data, m); err != nil {
		t.Fatal(err)
	}
	return data.Bytes()
}

func TestReportAndExportMergeExports(t *testing.T) {
	west, east := filepath.Join(t.TempDir(), "west.json"), filepath.Join(t.TempDir(), "east.json")
	for path, data := range map[string][]byte{west: exportOfLine(t, 0, 3), east: exportOfLine(t, 2, 5)} {
		if err := os.WriteFile(path, data, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	_, stdout, stderr := dfrcactl(t, "export", west, east)
	if m, err := meshmap.Decode([]byte(stdout)); err != nil || len(m.Nodes) != 6 || len(m.Links) != 5 || stderr != "" {
		t.Errorf("export gives %+v, %v: %s", m, err, stderr)
	}
	for _, c := range []struct {
		args []string
		code int
		says string
	}{
		{[]string{"report", west, east, "-o", "-"}, 0, "6 routers · 5 links"},
		{[]string{"report", west, east, "-o", east}, exitFailure, "the map itself"},
		{[]string{"export", west, village}, exitFailure, "village.json is not an export"},
	} {
		if code, stdout, stderr := dfrcactl(t, c.args...); code != c.code || !strings.Contains(stdout+stderr, c.says) {
			t.Errorf("%v gives %d and %q, want %d and %q", c.args, code, stderr, c.code, c.says)
		}
	}
}

func TestReportLeadsWithTheGainThatSimulatePrints(t *testing.T) {
	path := filepath.Join(t.TempDir(), "page.html")
	code, _, stderr := dfrcactl(t, "report", village, "-o", path)
	page, err := os.ReadFile(path)
	if code != 0 || err != nil {
		t.Fatalf("exit %d, %v: %s", code, err, stderr)
	}
	s, err := (&simulationFlags{Strategy: "refined", Seed: 1}).simulate(&env{ctx: t.Context(), errOut: newTerminal(new(bytes.Buffer))}, village)
	if err != nil {
		t.Fatal(err)
	}
	if _, first, _ := strings.Cut(string(page), `<dd class="value"><b>`); s.CapacityGain <= 1.1 || !strings.HasPrefix(first, control.DescribeGain(s.CapacityGain)) {
		t.Errorf("the gain is %v, and the first figure %.40s", s.CapacityGain, first)
	}
}

func TestReportOnAMeshThatNeverSettled(t *testing.T) {
	r := simulationReport(simulation{Result: &simulator.Result{After: &meshmap.Map{}}}, "/home/me/town.json")
	if r.Title != "town.json" || r.Figures[0].Name != "Still switching after" {
		t.Errorf("the report is %+v", r)
	}
}

func TestALiveReportShowsTheGainOfThePlanThatItDraws(t *testing.T) {
	home := exportOfLine(t, 0, 3)
	spread := exportOfLine(t, 0, 3, func(m *meshmap.Map) { // each link has a channel of its own
		m.Links[0].Radios, m.Links[2].Radios = &[2]int{0, 0}, &[2]int{0, 0}
		m.Nodes[2].Channels[0], m.Nodes[3].Channels[0] = 11, 11
	})
	const gains = "about 1.3 times the traffic"
	for _, c := range []struct {
		status          protocol.Status
		onAir, proposed []byte
		headline, name  string
		radio           int
	}{
		{protocol.Status{}, spread, nil, gains, "On the air", 0},
		{protocol.Status{}, home, nil, "no gain", "On the air", 1},
		{protocol.Status{Observe: true}, home, spread, gains, "Proposed plan", 0},
		{protocol.Status{Observe: true}, home, nil, "no plan yet", "On the air", 1},
		{protocol.Status{Observe: true, Prediction: &protocol.Prediction{}}, home, nil, "not known", "On the air", 1},
	} {
		r, err := liveReport(&control.Response{Topology: c.onAir, Home: home, Proposed: c.proposed}, &control.Status{Status: c.status}, nil)
		if err != nil {
			t.Fatal(err)
		}
		if radio := r.After.Links[0].Radios[0]; r.Headline.Value != c.headline || r.AfterName != c.name || radio != c.radio {
			t.Errorf("got %q and %q on radio %d, want %q and %q on %d", r.Headline.Value, r.AfterName, radio, c.headline, c.name, c.radio)
		}
	}
}

func TestALiveReportShowsWhatStatusSaysIsSent(t *testing.T) {
	line := exportOfLine(t, 0, 2)
	status := protocol.Status{ID: "n1", Neighbours: []protocol.NeighbourStatus{{ID: "n0", SentBps: 700_000}, {ID: "n2", SentBps: 3_000_000}}}
	r, err := liveReport(&control.Response{Topology: line, Home: line}, &control.Status{Status: status}, nil)
	if err != nil {
		t.Fatal(err)
	}
	for _, m := range []*meshmap.Map{r.Before, r.After} {
		if m.Links[0].Mbps != [2]float64{2, 0.7} || m.Links[1].Mbps != [2]float64{3, 0.5} {
			t.Errorf("the links are %+v", m.Links)
		}
	}
}
