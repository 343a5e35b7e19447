package meshmap

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"unicode"

	"github.com/google/go-cmp/cmp"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
)

var dualBand = []spectrum.Band{spectrum.Band2G, spectrum.Band5G}

func sample(t testing.TB, name string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("testdata", name))
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func readText(t *testing.T, content string, radios []spectrum.Band) (*Map, Notes, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "map.json")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return Read(path, radios)
}

func mustRead(t *testing.T, content string, radios []spectrum.Band) (*Map, Notes) {
	t.Helper()
	m, notes, err := readText(t, content, radios)
	if err != nil {
		t.Fatal(err)
	}
	return m, notes
}

func same[T any](t *testing.T, want, got T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("-want +got:\n%s", diff)
	}
}

func roundTrip(t *testing.T, m *Map) {
	t.Helper()
	var file bytes.Buffer
	if err := Write(&file, m); err != nil {
		t.Fatal(err)
	}
	again, _, err := parse(file.Bytes(), nil)
	if err != nil {
		t.Fatal(err)
	}
	same(t, m, again)
}

func TestReadPlan(t *testing.T) {
	m, _ := mustRead(t, sample(t, "plan.json"), nil)
	same(t, &Map{
		Label:    "three roofs",
		Model:    algo.Model{InterferenceRange: 90.5, DelegationRange: 135.75, PathLossExponent: 2.7},
		Channels: map[spectrum.Band][]spectrum.Number{"2g": {1, 6, 11}, "5g": {36, 40}},
		Routes:   []Route{{Path: []int{0, 1, 2}, Mbps: 1.5}},
		Nodes: []Node{
			{
				ID: "b", Name: "Café", Position: &algo.Point{Y: 12.5}, Gateway: true,
				Radios: dualBand, Channels: []spectrum.Number{6, 40}, Widths: []spectrum.MHz{20, 40},
			},
			{ID: "a", Position: &algo.Point{X: 40, Y: -3}, Radios: dualBand, Channels: []spectrum.Number{1, 40}},
			{ID: "c", Radios: dualBand[:1], Channels: []spectrum.Number{1}},
		},
		Links: []Link{
			{Ends: [2]int{1, 0}, Mbps: [2]float64{0, 1.5}, Radios: &[2]int{1, 1}},
			{Ends: [2]int{1, 2}, Mbps: [2]float64{1.5, 0}, Radios: &[2]int{0, 0}, Signal: -71},
		},
	}, m)
	same(t, spectrum.Channel{Primary: 5200, Centre: 5190, Width: 40}, m.Nodes[0].Channel(1))
	roundTrip(t, m)
}

func TestLiveExportRoundTrips(t *testing.T) {
	m := &Map{
		Model:    algo.Model{InterferenceRange: 200, PathLossExponent: 2},
		Channels: map[spectrum.Band][]spectrum.Number{"5g": {36}, "6g": {5}},
		Nodes: []Node{
			{ID: "A", Name: "</script>\"\x1b", Radios: []spectrum.Band{"5g", "6g"}, Channels: []spectrum.Number{52, 5}},
			{ID: "a", Radios: []spectrum.Band{"5g"}, Channels: []spectrum.Number{0}, Widths: []spectrum.MHz{0}},
			{ID: "no radios yet"},
		},
		Links: []Link{{Ends: [2]int{0, 1}}},
	}
	roundTrip(t, m)
	same(t, 5975, m.Nodes[0].Channel(1).Primary)
	same(t, spectrum.Channel{}, m.Nodes[1].Channel(0))
}

func TestReadMeshviewer(t *testing.T) {
	m, notes := mustRead(t, sample(t, "meshviewer.json"), nil)
	same(t, []Node{
		{ID: "01", Name: "church", Position: &algo.Point{}, Gateway: true, Radios: dualBand},
		{ID: "02", Name: "school", Position: &algo.Point{X: 55.6}, Radios: dualBand},
		{ID: "03", Name: "barn", Position: &algo.Point{Y: 111.19}, Radios: dualBand},
		{ID: "05", Name: "pier", Radios: dualBand},
		{ID: "06", Name: "boat", Gateway: true, Radios: dualBand},
		{ID: "07", Name: "buoy", Radios: dualBand},
	}, m.Nodes)
	same(t, []Link{
		{Ends: [2]int{0, 1}, Mbps: [2]float64{1, 0.2}},
		{Ends: [2]int{2, 1}, Mbps: [2]float64{0.1, 0.5}},
		{Ends: [2]int{3, 4}, Mbps: [2]float64{0.1, 0.5}},
		{Ends: [2]int{4, 5}, Mbps: [2]float64{0.5, 0.1}},
	}, m.Links)
	same(t, []string{
		`skipped routers that are offline: mill\x1b[31m`,
		"skipped positions at 0°, 0° or off the globe: pier",
		"skipped nodes that repeat an earlier id: cellar again",
		"skipped VPN links: cellar – server",
		"skipped cable links: cellar – church",
		"skipped links that repeat an earlier one: school – church",
		"skipped links from a router to itself: barn – barn",
		`skipped links to offline routers: barn – mill\x1b[31m`,
		"skipped links to nodes that the map does not have: barn – 99",
		"assumed that links of no known type are wireless: boat – buoy",
		"skipped routers with no wireless link: cellar, server",
		"assumed distances from links alone for routers with no position: pier, boat, buoy",
		"assumed radios 2g,5g on: church, school, barn and 3 more",
		"assumed an interference range of 110 m",
		"assumed a path loss exponent of 3",
		"assumed channels 1,2,3,4,5,6,7,8,9,10,11 on 2g",
		"assumed channels 36,40,44,48,149,153,157,161,165 on 5g",
		"assumed gateways at routers with a VPN, or a cable to a gateway: church",
		"assumed a gateway, on islands with none, at the router with most links: boat",
		"assumed that each router downloads 0.5 Mbit/s from its nearest gateway, and uploads 0.1",
	}, notes.Lines())
	roundTrip(t, m)
}

func TestReadRoutingDaemonExport(t *testing.T) {
	m, _ := mustRead(t, `{"type": "NetworkCollection", "collection": [{"type": "DeviceConfiguration"}, {
		"type": "NetworkGraph", "protocol": "olsr",
		"nodes": [
			{"id": "AA:BB", "local_addresses": ["10.0.0.1"], "location": {"lat": 1, "lng": 179.9995}},
			{"id": 7, "properties": {"name": "mast", "location": {"lat": 1, "lng": -179.9995}, "channel": 6}}],
		"links": [
			{"source": "aa:bb", "target": "7", "properties": {"load_mbps": 2}},
			{"source": 7, "target": "10.0.0.1", "properties": {"load_mbps": 3}}]}]}`, nil)
	same(t, []Link{{Ends: [2]int{0, 1}, Mbps: [2]float64{2, 3}}}, m.Links)
	same(t, Node{ID: "7", Name: "mast", Position: &algo.Point{X: 111.18}, Radios: dualBand}, m.Nodes[1])
}

func TestOtherPeoplesKeysAreNoMistakes(t *testing.T) {
	m, _ := mustRead(t, `{"nodes": [
			{"id": "a", "gateway": 1, "properties": {"radius": 30, "nodeId": 7, "gateway6": "fe80::1"}},
			{"id": "b", "gateway": true}],
		"links": [{"source": "a", "target": "b", "radio": "wlan0"}]}`, nil)
	same(t, []Node{{ID: "a", Radios: dualBand}, {ID: "b", Gateway: true, Radios: dualBand}}, m.Nodes)
}

func TestLinkTypes(t *testing.T) {
	for medium, want := range map[string]string{
		"Mesh-VPN":     "skipped VPN links: a – b",
		"vpn.":         "skipped VPN links: a – b",
		"Ethernet 1G":  "skipped cable links: a – b",
		"Wi-Fi 5":      "",
		"wireless LAN": "",
		"":             "",
		"powerline":    "assumed that links of no known type are wireless: a – b",
	} {
		_, notes := mustRead(t, `{"nodes": [{"id": "a", "radios": ["2g"]}, {"id": "b", "radios": ["2g"]}],
			"links": [{"source": "a", "target": "b", "type": "`+medium+`"}]}`, nil)
		got := ""
		if slices.Contains(notes[0].Items, "a – b") {
			got = notes[0].String()
		}
		if got != want {
			t.Errorf("a link of type %q gives %q, want %q", medium, got, want)
		}
	}
}

func TestRoutesLoadLinks(t *testing.T) {
	m, notes := mustRead(t, `{"nodes": [{"id": "a"}, {"id": "b"}, {"id": "c"}],
		"links": [{"source": "a", "target": "b"}, {"source": "c", "target": "b"}],
		"routes": [{"path": ["a", "b", "c"], "mbps": 2}, {"path": ["a", "c"], "mbps": 1}, {"path": ["a", "z"], "mbps": 1}]}`, nil)
	same(t, []Link{{Ends: [2]int{0, 1}, Mbps: [2]float64{2, 0}}, {Ends: [2]int{2, 1}, Mbps: [2]float64{0, 2}}}, m.Links)
	same(t, []string{"route 2", "route 3"}, notes[len(notes)-2].Items)
}

func TestTrafficStopsAtTheHopLimit(t *testing.T) {
	nodes, links := `{"id": 0, "is_gateway": true}`, `{"source": 0, "target": 0}`
	for u := range maxHops + 1 {
		nodes += fmt.Sprintf(`, {"id": %d}`, u+1)
		links += fmt.Sprintf(`, {"source": %d, "target": %d}`, u, u+1)
	}
	m, notes := mustRead(t, `{"nodes": [`+nodes+`], "links": [`+links+`]}`, nil)
	same(t, 2*maxHops, len(m.Routes))
	same(t, "assumed no traffic for routers more than 64 hops from a gateway: 65", notes[len(notes)-1].String())
}

func TestRadiosOptionReplacesThePlan(t *testing.T) {
	radios, err := ParseRadios("5G, 5 GHz")
	if err != nil {
		t.Fatal(err)
	}
	m, _ := mustRead(t, sample(t, "plan.json"), radios)
	same(t, Node{ID: "c", Radios: []spectrum.Band{"5g", "5g"}}, m.Nodes[2])
	same(t, nil, m.Links[0].Radios)
}

func TestSavedAnotherWay(t *testing.T) {
	clean := sample(t, "plan.json")
	want, _ := mustRead(t, clean, nil)
	utf16 := "\xff\xfe"
	for _, r := range clean {
		utf16 += string([]byte{byte(r), 0})
	}
	for name, saved := range map[string]string{
		"byte-order mark": "\ufeff" + clean,
		"CRLF":            strings.ReplaceAll(clean, "\n", "\r\n"),
		"UTF-16":          utf16,
		"letter case":     strings.NewReplacer(`"nodes"`, `"Nodes"`, `"5g"`, `"5G"`, "load_mbps", "Load_Mbps", "true", `"True"`).Replace(clean),
		"stray spaces":    strings.NewReplacer(`"x"`, `"x "`, `"source": "a"`, `"source": " a"`).Replace(clean),
		"quoted numbers":  strings.NewReplacer("12.5", `"12.5"`, "[6, 40]", `["6", 40.0]`).Replace(clean),
	} {
		t.Run(name, func(t *testing.T) {
			got, _ := mustRead(t, saved, nil)
			same(t, want, got)
		})
	}
}

func TestMistakes(t *testing.T) {
	plan := sample(t, "plan.json")
	edit := func(from, to string) string { return strings.Replace(plan, from, to, 1) }
	for _, c := range []struct{ content, where, fix string }{
		{edit("90.5", "90,5"), ":5:", "decimal comma"},
		{edit("90.5", `"90,5"`), ":5:", "write 90.5"},
		{edit("2.7", "NaN"), ":6:", "write null"},
		{"```json\n" + plan, ":1:", "Markdown fence"},
		{edit("2.7", "0"), ":6:", "from 1 to 10"},
		{edit("[1, 6, 11]", "[1, 6, 36]"), ":7:", "no channel 36 on 2g"},
		{edit("[36, 40]", "[36, 40,]"), ":7:", "remove the comma"},
		{edit(`"nodes"`, `"ndoes"`), ":10:", `did you mean "nodes"`},
		{edit(`"x": 40`, `"x": 40, "X": 41`), ":12:", "twice"},
		{edit(`["2g"]`, `["3g"]`), ":13:", "write 2g, 5g or 6g"},
		{edit(`"channels": [1]`, `"channels": [1, 6]`), ":13:", "one for each radio"},
		{edit(`"id": "c", `, ""), ":13:", `no "id"`},
		{edit("load_mbps", "load_mpbs"), ":16:", `did you mean "load_mbps"`},
		{edit("[1, 1]", "[1, 2]"), ":16:", "from 0 to 1"},
		{edit(`"gateway"`, `"gatway"`), ":11:", `did you mean "gateway"`},
		{edit(`"radios": ["2g"]`, `"radio": ["2g"]`), ":13:", `did you mean "radios"`},
		{edit(`"id": "c"`, `"nodeid": "c"`), ":13:", `did you mean "node_id"`},
		{edit(`"mbps"`, `"mpbs"`), ":8:", `did you mean "mbps"`},
		{edit(`"cost": 1`, `"tpye": "vpn"`), ":16:", `did you mean "type"`},
		{edit(`"x": 40`, `"is_online": "flase"`), ":12:", "neither true nor false"},
		{strings.NewReplacer(`"a"`, "\"K\xe4se\"", `"c"`, "\"K\xf6se\"").Replace(plan), ":13:", "save the file as UTF-8"},
		{`{"nodes": [{"id": "a"}, {"id": "b"}], "links": [{"source": 0, "target": 1}]}`, ":1:", "nodes that the map does not have: 0 – 1"},
		{plan[:100], ":5:", "cut short"},
		{"<html>", ":1:", "NetJSON"},
		{"[]", ":1:", "NetJSON"},
		{" \n", ":", "empty"},
		{`{"nodes": [{"id": "a"}], "links": []}`, ":1:", "nothing to plan"},
		{strings.Repeat("[", 33) + strings.Repeat("]", 33), ":1:", "limit of 32"},
		{strings.Repeat("[", 100_000), ":1:", "limit of 32"},
		{`{"links": [], "nodes": [` + strings.Repeat("{},", maxNodes) + `{}]}`, ":1:", "limit of 20000"},
	} {
		_, _, err := readText(t, c.content, nil)
		if err == nil || !strings.Contains(err.Error(), "map.json"+c.where) || !strings.Contains(err.Error(), c.fix) {
			t.Errorf("got %v, want %q at %s", err, c.fix, c.where)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, name := range []string{"plan", "meshviewer", "hopglass/graph", "ffmap-d3", "vis", "vis-lines", "olsr", "libremesh"} {
		f.Add([]byte(sample(f, name+".json")))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		m, notes, err := parse(data, nil)
		messages := notes.Lines()
		if err != nil {
			messages = []string{err.Error()}
		} else {
			roundTrip(t, m)
		}
		if slices.ContainsFunc(messages, func(s string) bool { return strings.ContainsFunc(s, unicode.IsControl) }) {
			t.Errorf("control characters in %q", messages)
		}
	})
}
