package merge

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/meshmap"
)

// stretch returns the export of some routers of a line, which stand 50 m apart. As
// in a real export, positions count from one of them.
func stretch(first, last int) Export {
	m := &meshmap.Map{Model: algo.DefaultModel(), Channels: map[spectrum.Band][]spectrum.Number{"2g": {1}, "5g": {36}}}
	for u := range last - first + 1 {
		m.Nodes = append(m.Nodes, meshmap.Node{
			ID: fmt.Sprint("r", first+u), Position: &algo.Point{X: 50 * float64(u)},
			Radios: []spectrum.Band{"2g", "5g"}, Channels: []spectrum.Number{1, 36},
		})
		if u > 0 {
			m.Links = append(m.Links, meshmap.Link{Ends: [2]int{u, u - 1}, Mbps: [2]float64{2, 1}, Radios: &[2]int{1, 1}})
		}
	}
	return Export{fmt.Sprintf("r%d.json", first), m}
}

func TestOverlappingExportsGiveTheWholeMeshInAnyOrder(t *testing.T) {
	far := stretch(12, 19)
	far.Channels["5g"] = []spectrum.Number{36, 149}
	m, warnings, err := Exports([]Export{stretch(0, 6), far, stretch(4, 14)})
	if err != nil || warnings != nil {
		t.Fatal(err, warnings)
	}
	if len(m.Nodes) != 20 || len(m.Links) != 19 || !slices.Equal(m.Channels["5g"], []spectrum.Number{36, 149}) {
		t.Fatalf("%d routers, %d links, channels %v", len(m.Nodes), len(m.Links), m.Channels)
	}
	for _, l := range m.Links {
		a, b := m.Nodes[l.Ends[0]], m.Nodes[l.Ends[1]]
		if a.Position.X-b.Position.X != 50 || l.Mbps != [2]float64{2, 1} || *l.Radios != [2]int{1, 1} {
			t.Errorf("%s at %v and %s at %v have the link %+v", a.ID, a.Position, b.ID, b.Position, l)
		}
	}
}

func TestALinkFollowsTheRadiosOfTheEarlierExport(t *testing.T) {
	earlier := stretch(0, 1)
	earlier.Nodes[1].Radios, earlier.Nodes[1].Channels, earlier.Links[0].Radios = []spectrum.Band{"5g"}, []spectrum.Number{36}, &[2]int{0, 1}
	m, warnings, err := Exports([]Export{earlier, stretch(1, 2)})
	if err != nil || *m.Links[1].Radios != [2]int{1, 0} || len(warnings) != 1 || !strings.Contains(warnings[0], "other channels than an earlier export for r1.") {
		t.Errorf("got %+v, %q, %v", m, warnings, err)
	}
}

func TestExportsThatDoNotFitTogetherAreNamed(t *testing.T) {
	apart := stretch(5, 6)
	apart.Model.InterferenceRange++
	m, warnings, err := Exports([]Export{stretch(0, 1), apart})
	if err != nil || m.Nodes[2].Position != nil {
		t.Fatalf("got %+v, %v", m, err)
	}
	for _, want := range []string{"r5.json has other interference settings", "r5.json shares no router that has a position", "2 separate parts"} {
		if !strings.Contains(strings.Join(warnings, "\n"), want) {
			t.Errorf("%q lacks %q", warnings, want)
		}
	}
}
