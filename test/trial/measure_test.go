//go:build lab

package trial

import (
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol"
	"github.com/dfrca/dfrca/test/lab/guest"
)

// measuredLine is three routers on a plan. The first runs "dfrcactl trial" to the last,
// with the real iperf3 and BusyBox's ping.
type measuredLine struct {
	routers []*guest.Router
	home    []spectrum.MHz
	trial   *guest.Process
	results string
}

func startTrial(t *testing.T) *measuredLine {
	t.Helper()
	guest.SkipIfShort(t)
	line := guest.Parallel(t).Line(3, 2412, 2412)
	first, last := line[0], line[2]
	for _, r := range line {
		r.Babeld()
	}
	last.Start("iperf3", "--server")
	first.Traffic(last, 200)
	m := &measuredLine{routers: line, home: channels(line...), results: filepath.Join(first.Dir, "results")}
	startAll(line, "")
	m.wantRunningOnAPlan(t)
	m.trial = first.Start("dfrcactl", "--socket", socket(first), "trial", last.IPv6.String(),
		"--yes", "--rounds", "2", "--duration", "2s", "--settle", "5s", "--output", m.results)
	return m
}

func (m *measuredLine) atHome() bool { return slices.Equal(channels(m.routers...), m.home) }

// await waits for a line of the trial's progress.
func (m *measuredLine) await(t *testing.T, text string) {
	t.Helper()
	guest.Eventually(t, 4*time.Minute, "the trial says "+text, func() bool {
		output := m.trial.Output()
		if strings.Contains(output, "dfrcactl: ") {
			t.Fatal("the trial failed")
		}
		return strings.Contains(output, text)
	})
}

func (m *measuredLine) wantRunningOnAPlan(t *testing.T) {
	t.Helper()
	guest.Eventually(t, 3*time.Minute, "every router is running, on a plan that carries traffic", func() bool {
		time.Sleep(time.Second)
		unsettled := slices.ContainsFunc(m.routers, func(r *guest.Router) bool {
			s := status(t, r)
			return s.Mode != protocol.Running || s.Change != nil || len(s.Neighbours) == 0 || s.Neighbours[0].State != protocol.LinkUp
		})
		return !unsettled && !m.atHome() && m.routers[0].Reaches(m.routers[2].IPv6)
	})
}

// Simulated radios do not share airtime, so the size of the gain means nothing here.
func TestTrialMeasures(t *testing.T) {
	m := startTrial(t)
	for _, step := range []string{"1 of 2, home", "1 of 2, plan", "2 of 2, home", "2 of 2, plan"} {
		if m.await(t, step+": measuring"); m.atHome() != strings.HasSuffix(step, "home") {
			t.Errorf("round %s is measured on %v", step, channels(m.routers...))
		}
	}
	m.await(t, "confidence interval")
	t.Log("\n" + m.trial.Output())
	var result struct {
		Samples []struct {
			Mbps    float64 `json:"throughput_mbps"`
			DelayMs float64 `json:"delay_ms"`
		}
	}
	data, err := os.ReadFile(filepath.Join(m.results, "trial.json"))
	if err != nil || json.Unmarshal(data, &result) != nil || len(result.Samples) != 4 {
		t.Fatalf("the result is %s, %v", data, err)
	}
	for _, s := range result.Samples {
		if s.Mbps <= 0 || s.DelayMs <= 0 {
			t.Errorf("a measurement is empty: %+v", s)
		}
	}
	m.wantRunningOnAPlan(t)
}

func TestTrialKilled(t *testing.T) {
	m := startTrial(t)
	if m.await(t, "home: measuring"); !m.atHome() {
		t.Fatalf("the radios are on %v", channels(m.routers...))
	}
	m.trial.Kill()
	killed := time.Now()
	m.wantRunningOnAPlan(t)
	t.Logf("back on a plan %v after kill -9", time.Since(killed).Round(time.Second))
}
