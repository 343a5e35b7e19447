package meshmap

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
)

func writeMap(t *testing.T, folder, name, content string) string {
	t.Helper()
	path := filepath.Join(folder, name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func mustLoad(t *testing.T, content string, o Options) *Survey {
	t.Helper()
	s, err := Load(writeMap(t, t.TempDir(), "map.json", content), o)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// outline gives each router with its radios and a star if it is a gateway, and then each link with its load.
func outline(m *Map) string {
	var parts []string
	for _, n := range m.Nodes {
		parts = append(parts, n.Title()+map[bool]string{true: "*"}[n.Gateway]+" "+join(n.Radios))
	}
	for _, l := range m.Links {
		parts = append(parts, fmt.Sprintf("%d-%d %.1f", l.Ends[0], l.Ends[1], l.Total()))
	}
	return strings.ReplaceAll(strings.Join(parts, "; "), "02:00:00:00:00:", "")
}

const hopglassOutline = "Hall* 2g,5g; Barn 2g,5g; Shed 2g; 0-1 1.2; 1-2 1.2"

// In each sample, the second link delivers half of its packets, which doubles its load.
func TestFormats(t *testing.T) {
	for name, want := range map[string]string{
		"hopglass/graph.json": hopglassOutline,
		"hopglass/nodes.json": hopglassOutline,
		"ffmap-d3.json":       "Hall* 2g; Barn 2g; Shed* 2g; 0-1 0.6; 1-2 0.0",
		"vis.json":            "0a 2g; 0b* 2g; 0c 2g; 0-1 0.6; 1-2 1.2",
		"vis-lines.json":      "0a 2g; 0b* 2g; 0c 2g; 0-1 0.6; 1-2 1.2",
		"olsr.json":           "10.0.0.1* 2g; 10.0.0.2 2g; 10.0.0.3 2g; 0-1 1.2; 1-2 1.2",
		"libremesh.json":      "LiMe-Barn* 2g,5g; LiMe-Hall 2g,5g; 0-1 0.6",
	} {
		t.Run(name, func(t *testing.T) {
			s, err := Load(filepath.Join("testdata", name), Options{})
			if err != nil {
				t.Fatal(err)
			}
			same(t, want, outline(s.OneRadio.Map))
			same(t, false, s.Sketch)
			roundTrip(t, s.OneRadio.Map)
		})
	}
}

func TestFFMapBackend(t *testing.T) {
	s := mustLoad(t, `{"version": 1, "nodes": {
			"0a": {"nodeinfo": {"node_id": "0a", "hostname": "Hall"}, "flags": {"online": true}},
			"0b": {"nodeinfo": {"node_id": "0b", "hostname": "Barn"}, "flags": {"online": true}}}}
		{"batadv": {"nodes": [{"node_id": "0a"}, {"node_id": "0b"}, {"id": "ff"}], "links": [
			{"source": 0.0, "target": 1, "tq": 1, "vpn": false}, {"source": 1, "target": 2, "tq": 1, "vpn": true}]}}`, Options{})
	same(t, "Hall 2g; Barn* 2g; 0-1 0.6", outline(s.OneRadio.Map))
}

func TestHalfAHopglassMap(t *testing.T) {
	nodes, graph, folder := sample(t, "hopglass/nodes.json"), sample(t, "hopglass/graph.json"), t.TempDir()
	same(t, "0b 2g; 0a* 2g; 0c 2g; 1-0 1.2; 0-2 1.2", outline(mustLoad(t, graph, Options{}).OneRadio.Map))
	if _, err := Load(writeMap(t, folder, "nodes.json", strings.Replace(nodes, "10.001", `"east"`, 1)), Options{}); err == nil || !strings.Contains(err.Error(), "graph.json") {
		t.Errorf("nodes.json alone gives %v", err)
	}
	if _, err := Load(writeMap(t, folder, "graph.json", graph), Options{}); err == nil || !strings.Contains(err.Error(), "nodes.json:4:") {
		t.Errorf("a mistake in nodes.json gives %v", err)
	}
}

func TestLibreMesh(t *testing.T) {
	m := mustLoad(t, sample(t, "libremesh.json"), Options{}).OneRadio.Map
	same(t, Node{ID: "LiMe-Hall", Position: &algo.Point{}, Radios: dualBand, Channels: []spectrum.Number{13, 48}}, m.Nodes[1])
	same(t, -63, m.Links[0].Signal)
	same(t, "1,2,3,4,5,6,7,8,9,10,11,13", join(m.Channels[spectrum.Band2G]))

	const a, b = `[{"src_mac": "aa", "dst_mac": "bb", "freq": 5180}]`, `[{"src_mac": "bb", "dst_mac": "aa", "freq": 5180}]`
	for _, older := range []string{
		`{"A": ` + a + `, "B": ` + b + `}`,
		`{"A": {"author": "A", "data": ` + a + `}, "B": {"author": "B", "data": ` + b + `}}`,
		`{"error": 0, "data": {"A": ` + a + `, "B": ` + b + `}}`,
	} {
		same(t, "A* 5g; B 5g; 0-1 0.6", outline(mustLoad(t, older, Options{}).TwoRadios.Map))
	}
}

func TestStandardInput(t *testing.T) {
	both := "\ufeff" + sample(t, "hopglass/graph.json") + sample(t, "hopglass/nodes.json")
	stdin, err := os.Open(writeMap(t, t.TempDir(), "in", both))
	if err != nil {
		t.Fatal(err)
	}
	defer func(was *os.File) { os.Stdin = was; stdin.Close() }(os.Stdin)
	os.Stdin = stdin
	s, err := Load("-", Options{})
	if err != nil {
		t.Fatal(err)
	}
	same(t, hopglassOutline, outline(s.OneRadio.Map))
}

func TestOtherFormatsAreToldWhatIsRead(t *testing.T) {
	for content, want := range map[string]string{
		`{"type": "FeatureCollection", "features": []}`: expectedFormats,
		"digraph {\n}":      expectedFormats,
		`{"a": 1} {"b": 2}`: expectedFormats,
		"{\"primary\": \"a\"}\n{\"primary\": \"b\"}\n{\"primary\": x}": "map.json:3: not JSON",
	} {
		if _, _, err := readText(t, content, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gives %v", content, err)
		}
	}
}

func TestALinkWithOneEndIsSkipped(t *testing.T) {
	m, notes := mustRead(t, `{"nodes": [{"id": "a"}, {"id": "b"}], "links": [{"source": "a", "target": "b"}, {"source": "b"}]}`, nil)
	same(t, 1, len(m.Links))
	same(t, `skipped links with no "source" or no "target": b on line 1`, notes[1].String())
}

func TestANextHopOffTheMapIsAnUplink(t *testing.T) {
	for nextHop, want := range map[string]string{
		"a":                 "a* 2g; b 2g; c 2g; 0-1 1.2; 1-2 0.6",
		"02:00:00:00:01:0a": "a 2g; b* 2g; c 2g; 0-1 0.6; 1-2 0.6", // no next hop is looked up
	} {
		s := mustLoad(t, `{"nodes": [
			{"node_id": "a", "gateway_nexthop": "02:00:00:00:00:ff"}, {"node_id": "b", "gateway_nexthop": "`+nextHop+`"}, {"node_id": "c"}],
			"links": [{"source": "a", "target": "b", "type": "wifi"}, {"source": "b", "target": "c", "type": "wifi"}]}`, Options{})
		same(t, want, outline(s.OneRadio.Map))
	}
}

func TestDeadLinksAreLeftOut(t *testing.T) {
	graph := func(cost string) string {
		return `{"batadv": {"nodes": [{"id": "a"}, {"id": "b"}, {"id": "c"}], "links": [
			{"source": 0, "target": 1, "tq": 1}, {"source": 1, "target": 2, "tq": ` + cost + `}]}}`
	}
	for name, content := range map[string]string{
		"Yanic":    graph("0"),
		"hopglass": graph("255"),
		"OLSR": `{"topology": [{"lastHopIP": "a", "destinationIP": "b", "linkQuality": 1, "neighborLinkQuality": 1, "tcEdgeCost": 1024},
			{"lastHopIP": "b", "destinationIP": "c", "linkQuality": 0.05, "neighborLinkQuality": 0.9, "tcEdgeCost": 4194304}]}`,
	} {
		t.Run(name, func(t *testing.T) {
			same(t, "a* 2g; b 2g; 0-1 0.6", outline(mustLoad(t, content, Options{}).OneRadio.Map))
		})
	}
}

func TestARouterWithoutRadiosIsCabled(t *testing.T) {
	node := func(id, kind string) string {
		return `{"nodeinfo": {"node_id": "` + id + `", "network": {"mesh": {"bat-town": {"interfaces": {"` + kind + `": ["` + id + `1"]}}}}}}`
	}
	for kind, want := range map[string]string{
		"wireless": "a* 2g; b 2g; 0-1 0.6",
		"other":    "a* 2g,5g; b 2g,5g; pc 2g,5g; 0-1 0.6; 0-2 0.6", // the firmware labels no radio
	} {
		s := mustLoad(t, `{"nodes": [`+node("a", kind)+`,`+node("b", kind)+`,`+node("pc", "other")+`]}
			{"batadv": {"nodes": [{"node_id": "a"}, {"node_id": "b"}, {"node_id": "pc"}], "links": [
				{"source": 0, "target": 1, "tq": 1, "vpn": false}, {"source": 0, "target": 2, "tq": 1, "vpn": false}]}}`, Options{})
		same(t, want, outline(s.TwoRadios.Map))
	}
}

func TestHopglassLinksOfTheTypeOther(t *testing.T) {
	for back, want := range map[string]string{
		"1":    "a 2g; b* 2g; 0-1 0.6",
		"1.25": "a 2g; b* 2g; c 2g; 0-1 0.6; 1-2 1.2",
	} {
		s := mustLoad(t, `{"batadv": {"nodes": [{"id": "a"}, {"id": "b"}, {"id": "c"}, {"id": "gone", "unseen": true}], "links": [
			{"source": 0, "target": 1, "tq": 1, "type": "wireless"}, {"source": 3, "target": 0, "tq": 1, "type": "wireless"},
			{"source": 1, "target": 2, "tq": 2, "type": "other"}, {"source": 2, "target": 1, "tq": `+back+`, "type": "other"}]}}`, Options{})
		same(t, want, outline(s.OneRadio.Map))
	}
}

func TestFFMapD3LinkThatWasReportedThreeTimes(t *testing.T) {
	s := mustLoad(t, `{"nodes": [{"id": "a", "flags": {}}, {"id": "b", "flags": {}}],
		"links": [{"source": 0, "target": 1, "quality": "1.000, 1.000, 2.000"}]}`, Options{})
	same(t, "a* 2g; b 2g; 0-1 1.2", outline(s.OneRadio.Map))
}

func TestLibreMeshRadios(t *testing.T) {
	link := func(from, to, more string) string {
		return `{"src_mac": "` + from + `", "dst_mac": "` + to + `", ` + more + `}`
	}
	const wlan1, wlan2 = `"freq": 5180, "iface": "wlan1-mesh"`, `"freq": 5180, "iface": "wlan2-mesh"`
	for name, c := range map[string]struct{ a, b, want string }{
		"a channel but no frequency": {link("a1", "b1", `"channel": 48`), link("b1", "a1", `"channel": 48`), "[48] [48] 1"},
		"two radios on one channel": {
			link("a1", "b1", wlan1) + "," + link("a2", "b1", wlan2), link("b1", "a1", wlan1) + "," + link("b1", "a2", wlan1), "[36 36] [36] 1",
		},
		"a report from before a move": {link("a1", "b1", `"freq": 5180`), link("b1", "a1", `"freq": 5240`), "[36] [48] 0"},
	} {
		t.Run(name, func(t *testing.T) {
			m := mustLoad(t, `{"A": [`+c.a+`], "B": [`+c.b+`]}`, Options{}).TwoRadios.Map
			same(t, c.want, fmt.Sprintf("%d %d %d", m.Nodes[0].Channels, m.Nodes[1].Channels, len(m.Links)))
		})
	}
	m := mustLoad(t, `{"A": [`+link("a1", "b1", `"signal": 2`)+`], "B": [`+link("b1", "a1", `"signal": -70`)+`]}`, Options{}).OneRadio.Map
	same(t, -70, m.Links[0].Signal)
}

func TestTheOrderOfLibreMeshKeysDoesNotMatter(t *testing.T) {
	const (
		first  = `"1": {"src_mac": "a1", "dst_mac": "b1", "signal": -50}`
		second = `"2": {"src_mac": "a2", "dst_mac": "b1", "signal": -80}`
	)
	for _, links := range []string{first + "," + second, second + "," + first} {
		s := mustLoad(t, `{"A": {"links": {`+links+`}}, "B": [{"src_mac": "b1", "dst_mac": "a1"}]}`, Options{})
		same(t, -50, s.OneRadio.Map.Links[0].Signal)
	}
}
