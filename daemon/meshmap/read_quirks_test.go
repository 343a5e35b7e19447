package meshmap

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

func TestQuirksOfRealMaps(t *testing.T) {
	const abc = `"nodes": [{"id": "a"}, {"id": "b"}, {"id": "c"}]`
	for name, c := range map[string]struct{ content, want, fault string }{
		"olsrd2 lists prefixes as nodes": {`{"nodes": [{"id": "a"}, {"id": "b"}, {"id": "a_10.1.0.0/24", "properties": {"type": "attached"}}, {"id": "b_::/0", "properties": {"type": "attached"}}],
			"links": [{"source": "a", "target": "b"}, {"source": "a", "target": "a_10.1.0.0/24"}, {"source": "b", "target": "b_::/0", "properties": {"type": "attached"}}]}`, "a 2g; b* 2g; 0-1 0.6", ""},
		"olsrd marks a broken link": {`{"metric": "ETX", ` + abc + `, "links": [{"source": "a", "target": "b", "cost": 1},
			{"source": "b", "target": "c", "cost": 4096, "properties": {"link_quality": 0.5}}]}`, "a* 2g; b 2g; 0-1 0.6", ""},
		"a quality in percent":  {`{` + abc + `, "links": [{"source": "a", "target": "b", "link_quality": 50}]}`, "a* 2g; b 2g; 0-1 1.2", qualityInPercent},
		"a quality that is not": {`{` + abc + `, "links": [{"source": "a", "target": "b", "link_quality": "good"}]}`, "a* 2g; b 2g; 0-1 0.6", unusableQuality},
		"bat_links_info has cables": {`{"a": [{"src_mac": "0a", "dst_mac": "0b", "tq": 128, "iface": "wlan0-mesh_29"}],
			"b": [{"src_mac": "0b", "dst_mac": "0a", "tq": 128, "iface": "wlan0-mesh_29"}, {"src_mac": "1b", "dst_mac": "1c", "tq": 255, "iface": "eth0_29"}],
			"c": [{"src_mac": "1c", "dst_mac": "1b", "tq": 255, "iface": "eth0_29"}]}`, "a 2g; b* 2g; 0-1 1.2", ""},
		"Yanic calls a radio other": {`{"batadv": {"nodes": [{"node_id": "a"}, {"node_id": "b"}], "links": [{"source": 0, "target": 1, "tq": 2}]}}
			{"nodes": [{"nodeinfo": {"node_id": "a", "network": {"mesh": {"bat0": {"interfaces": {"wireless": ["0a"]}}}}}},
			{"nodeinfo": {"node_id": "b", "network": {"mesh": {"bat0": {"interfaces": {"other": ["0b"]}}}}}}]}`, "a* 2g; b 2g; 0-1 1.2", ""},
		"OpenWifiMap": {`{"JSON": {"rows": [{"id": "a.olsr", "value": {"hostname": "a", "latlng": [52.5, 13.3], "links": [{"id": "b.olsr", "ifname": "wlan0-adhoc-2", "quality": "0.5", "signal": -70}]}},
			{"id": "b.olsr", "value": {"hostname": "b", "links": [{"id": "c.olsr", "ifname": "bbbdigger", "quality": 1}]}}, {"id": "c.olsr", "value": {"hostname": "c"}}]}}`, "a 2g; b* 2g; 0-1 1.2", ""},
	} {
		got, fault := mustLoad(t, c.content, Options{}).OneRadio, ""
		if i := slices.IndexFunc(got.Notes, Note.IsFault); i >= 0 {
			fault = got.Notes[i].Text
		}
		if outline(got.Map) != c.want || fault != c.fault {
			t.Errorf("%s: got %s and %q, want %s and %q", name, outline(got.Map), fault, c.want, c.fault)
		}
	}
}

func TestTooManyNeighboursAreNoted(t *testing.T) {
	nodes, links := []string{`{"id": "hub"}`}, []string{}
	for u := range MaxNeighbours + 1 {
		nodes, links = append(nodes, fmt.Sprintf(`{"id": "n%d"}`, u)), append(links, fmt.Sprintf(`{"source": "hub", "target": "n%d"}`, u))
	}
	notes := mustLoad(t, fmt.Sprintf(`{"nodes": [%s], "links": [%s]}`, strings.Join(nodes, ","), strings.Join(links, ",")), Options{}).OneRadio.Notes
	if i := slices.IndexFunc(notes, Note.IsFault); i < 0 || !strings.HasSuffix(notes[i].String(), fmt.Sprint(MaxNeighbours, " neighbours, which is dfrcad's limit: hub")) {
		t.Errorf("the notes are %v", notes.Lines())
	}
}
