package main

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/dfrca/dfrca/daemon/meshmap"
	"github.com/dfrca/dfrca/daemon/simulator"
	"github.com/dfrca/dfrca/protocol"
)

// rowOfRouters writes a meshviewer map of routers 30 m apart, each linked to the next unless
// that starts a new island.
func rowOfRouters(t *testing.T, routers, islandSize int, model string) string {
	t.Helper()
	var nodes, links []string
	for u := range routers {
		nodes = append(nodes, fmt.Sprintf(`{"node_id": "n%d", "model": %q, "location": {"latitude": %f, "longitude": 9}}`, u, model, 48+0.00027*float64(u)))
		if u%islandSize > 0 {
			links = append(links, fmt.Sprintf(`{"type": "wifi", "source": "n%d", "target": "n%d"}`, u-1, u))
		}
	}
	path := filepath.Join(t.TempDir(), "meshviewer.json")
	if err := os.WriteFile(path, fmt.Appendf(nil, `{"nodes": [%s], "links": [%s]}`, strings.Join(nodes, ","), strings.Join(links, ",")), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func simulateAsJSON(t *testing.T, args ...string) (s simulation) {
	t.Helper()
	code, stdout, stderr := dfrcactl(t, append([]string{"simulate", "--json"}, args...)...)
	if err := json.Unmarshal([]byte(stdout), &s); code != 0 || err != nil {
		t.Fatalf("exit %d, %v: %s", code, err, stderr)
	}
	return s
}

func TestOneRadioPromisesNothing(t *testing.T) {
	for _, islandSize := range []int{6, 3} {
		_, stdout, _ := dfrcactl(t, "simulate", rowOfRouters(t, 6, islandSize, "TP-Link TL-WR842N v3"))
		if !strings.HasPrefix(stdout, "No gain is predicted.") || !strings.Contains(stdout, "has one radio") || strings.Count(stdout, "\n") > 14 {
			t.Errorf("islands of %d give:\n%s", islandSize, stdout)
		}
	}
}

func TestUnknownRadiosGiveTheGainBothWays(t *testing.T) {
	unknown := rowOfRouters(t, 6, 6, "")
	s, dual := simulateAsJSON(t, unknown), simulateAsJSON(t, rowOfRouters(t, 6, 6, "TP-Link Archer C7"))
	want := unknownRadios{Routers: 6, Assumed: 1, GainWithOne: s.CapacityGain, GainWithTwo: dual.CapacityGain}
	if s.UnknownRadios == nil || *s.UnknownRadios != want || s.CapacityGain > 1 || dual.CapacityGain < 1.05 || dual.UnknownRadios != nil {
		t.Errorf("got %+v, want %+v", s.UnknownRadios, want)
	}
	if _, stdout, _ := dfrcactl(t, "simulate", unknown); !strings.Contains(stdout, "The map does not say how many radios 6 of its 6 routers have.") {
		t.Errorf("the summary is:\n%s", stdout)
	}
}

func TestASketchHasTwoRadios(t *testing.T) {
	if s := simulateAsJSON(t, village); s.UnknownRadios.Assumed != 2 || s.CapacityGain != s.UnknownRadios.GainWithTwo {
		t.Errorf("the gain is %v, with %+v", s.CapacityGain, s.UnknownRadios)
	}
}

func TestMapFlags(t *testing.T) {
	row := rowOfRouters(t, 3, 3, "TP-Link Archer C7")
	for flags, says := range map[string]string{
		"--country de --channels 1,6 --plan -": `"channels":{"2g":[1,6],"5g":[36,40,44,48,52,56,60,64,100,104,108,112,116,132,136,140]}`,
		"--width 40 --notes":                   "wide radios",
		"--width 30":                           "20, 40, 80 or 160",
		"--country Germany":                    "two-letter code",
		"--channels 1,37":                      `"37" is not a channel`,
		"--country US --channels 13":           "channel 13 is forbidden",
	} {
		if _, stdout, stderr := dfrcactl(t, append([]string{"simulate", row}, strings.Fields(flags)...)...); !strings.Contains(stdout+stderr, says) {
			t.Errorf("%s gives %q, want %q", flags, stdout+stderr, says)
		}
	}
}

func TestTooManyRoutersAreRefused(t *testing.T) {
	code, _, stderr := dfrcactl(t, "simulate", rowOfRouters(t, maxRouters+1, maxRouters+1, ""))
	if code != exitFailure || !strings.Contains(stderr, "limit of 3000") {
		t.Errorf("exit %d: %s", code, stderr)
	}
}

// A process with 3 GB of address space ran out of it with a heap of 1,400 MiB.
func TestTheLimitsLeaveAddressSpace(t *testing.T) {
	const tablesAtTheEnd, room = 4, 1200 << 20
	if need := heapLimit + tablesAtTheEnd*maxRouters*maxRouters*8; need > room || liveLimit >= heapLimit {
		t.Errorf("a simulation may need %d MiB, and hold %d MiB", need>>20, liveLimit>>20)
	}
}

func TestTheSizeLimitCountsWhatRoutersSee(t *testing.T) {
	line, star := &meshmap.Map{Nodes: make([]meshmap.Node, maxRouters)}, &meshmap.Map{Nodes: make([]meshmap.Node, maxRouters)}
	for u := 1; u < maxRouters; u++ {
		line.Links, star.Links = append(line.Links, meshmap.Link{Ends: [2]int{u - 1, u}}), append(star.Links, meshmap.Link{Ends: [2]int{0, u}})
	}
	if errLine, errStar := checkSize(line), checkSize(star); errLine != nil || errStar == nil {
		t.Errorf("a line gives %v, and a star %v", errLine, errStar)
	}
}

func TestSimulateAndReportNameTheBaseline(t *testing.T) {
	export := filepath.Join(t.TempDir(), "export.json")
	if err := os.WriteFile(export, exportOfLine(t, 0, 2), 0o600); err != nil {
		t.Fatal(err)
	}
	for path, want := range map[string]string{export: "against the channels that the map gives", village: "against one fixed channel"} {
		for _, args := range [][]string{{"simulate", path}, {"report", path, "-o", "-"}} {
			if _, stdout, stderr := dfrcactl(t, args...); !strings.Contains(stdout, want) {
				t.Errorf("%v does not say %q: %s", args, want, stderr)
			}
		}
	}
}

func TestSimulateGivesTheReportsLongestOutage(t *testing.T) {
	s := simulation{Result: &simulator.Result{Before: &meshmap.Map{}, After: &meshmap.Map{}, LongestLinkOutage: 0.08, ChannelSwitches: 3}}
	for _, outage := range []time.Duration{-1, 370 * time.Millisecond, 90 * time.Millisecond} {
		s.Timeline = append(s.Timeline, simulator.Event{Event: protocol.Event{Outage: outage}})
	}
	var out strings.Builder
	if printSimulation(newTerminal(&out), s); !strings.Contains(out.String(), "0.37 s after a switch; no link was down for over 0.08 s") {
		t.Errorf("the summary is:\n%s", &out)
	}
}

func TestAdviceIsPrintedAndMarkedOnTheMap(t *testing.T) {
	row := rowOfRouters(t, 5, 5, "TP-Link TL-WR842N v3")
	if _, stdout, _ := dfrcactl(t, "simulate", row, "--advise"); !strings.Contains(stdout, "a cable to n") || !strings.Contains(stdout, "a 2.4 GHz radio") {
		t.Errorf("the summary is:\n%s", stdout)
	}
	if s := simulateAsJSON(t, row, "--advise"); len(s.Advice) == 0 || s.Advice[0].SpeedsBefore != s.SpeedsBefore || simulateAsJSON(t, row).Advice != nil {
		t.Errorf("the advice is %+v", s.Advice)
	}
	_, page, _ := dfrcactl(t, "report", row, "--advise", "-o", "-")
	if strings.Count(page, `<svg class="map"`) != 1 || !strings.Contains(page, "<title>Bottleneck: ") || !strings.Contains(page, "<title>At n") {
		t.Error("the report draws an unchanged island twice, or lacks a mark")
	}
}
