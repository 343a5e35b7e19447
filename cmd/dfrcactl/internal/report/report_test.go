package report

import (
	"bytes"
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/meshmap"
)

const hostile = "</title></svg><script>document.title='run'</script><img src=x>\"'\u202e\x1b"

func same[T any](t *testing.T, want, got T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("-want +got:\n%s", diff)
	}
}

// planned returns a mesh on channels 1 and 36. If spread, every third router
// takes channel 11 in place of 1, and the links between the two sets use 36.
func planned(t *testing.T, layout meshmap.Layout, n int, spread bool) side {
	t.Helper()
	m, err := meshmap.Generate(layout, n, []spectrum.Band{"2g", "5g"}, 1)
	if err != nil {
		t.Fatal(err)
	}
	for u := range m.Nodes {
		m.Nodes[u].Channels = []spectrum.Number{1, 36}
		if spread && u%3 == 0 {
			m.Nodes[u].Channels[0] = 11
		}
	}
	return side{Map: m}
}

func example(t *testing.T) Report {
	t.Helper()
	r := Report{
		Title: hostile, Source: hostile, Notes: []string{hostile, strings.Repeat("long", 80)},
		Before: planned(t, meshmap.Random, 48, false).Map, After: planned(t, meshmap.Random, 48, true).Map,
		Figures: []Figure{{Name: hostile, Value: 5, Unit: hostile}, {Name: "time to settle", Value: 94, Unit: "s"}},
	}
	r.Headline = Headline{hostile, hostile, []string{hostile}}
	r.After.Nodes[7].Name = hostile
	for i := range 30 {
		r.Events = append(r.Events, Event{
			At: time.Duration(30-i) * time.Second, Router: hostile, Radio: hostile, Cause: hostile,
			From: spectrum.Fit(2412, 20), To: spectrum.Fit(2462, 20), Outage: 80 * time.Millisecond, Undo: i == 3,
		})
	}
	return r
}

func render(t *testing.T, r Report) string {
	t.Helper()
	var page bytes.Buffer
	if err := Write(&page, r); err != nil {
		t.Fatal(err)
	}
	return page.String()
}

func TestPageIsTextOnlyAndRepeatable(t *testing.T) {
	page := render(t, example(t))
	same(t, 1, strings.Count(page, "<script"))
	for _, banned := range []string{"<img", "\u202e", "\x1b", "http:", "https:", "url(", "ZgotmplZ", "NaN"} {
		if strings.Contains(page, banned) {
			t.Errorf("the page has %q", banned)
		}
	}
	if page != render(t, example(t)) {
		t.Error("two renderings differ")
	}
}

func TestSparseReports(t *testing.T) {
	down := planned(t, meshmap.Line, 2, false).Map
	down.Nodes[0].Channels, down.Nodes[1].Channels = nil, nil
	for want, m := range map[string]*meshmap.Map{
		"0 routers · 0 links": {},
		"1 router · 0 links":  planned(t, meshmap.Line, 1, false).Map,
		"2 routers · 1 link":  down,
	} {
		if page := render(t, Report{Before: m, After: m}); !strings.Contains(page, want) || !strings.Contains(page, "No radio switched") || strings.Contains(page, "NaN") {
			t.Errorf("the page of %q is wrong", want)
		}
	}
}

func TestLinksShowTheirState(t *testing.T) {
	s := planned(t, meshmap.Line, 4, false)
	s.Nodes[3].Channels = []spectrum.Number{6, 40}
	s.Links[0].Mbps, s.Links[0].Radios = [2]float64{3, 1}, &[2]int{1, 1}
	s.Links[1].Mbps, s.Links[2].Mbps = [2]float64{}, [2]float64{}
	var got []string
	for _, l := range draw([]side{s}, newPens([]side{s})).Panels[0].Links {
		got = append(got, fmt.Sprintf("%s | %g | %s", l.Class, l.Weight, l.Title))
	}
	same(t, []string{
		"c1 d0 idle | 0 | n1 – n2 · channel 1 · idle",
		"dormant | 0 | n2 – n3 · dormant, with no shared channel",
		"c0 d0 | 8 | n0 – n1 · channel 36 · 4 Mbit/s (n0 sends 3, n1 sends 1)",
	}, got)
}

func TestSpectrumFollowsWidthsAndClosesGaps(t *testing.T) {
	s := planned(t, meshmap.Line, 2, false)
	s.Channels = map[spectrum.Band][]spectrum.Number{"5g": {36, 149}}
	s.Nodes[0].Widths, s.Links[0].Radios = []spectrum.MHz{20, 40}, &[2]int{1, 1}
	chart := newUsage([]side{s}, newPens([]side{s})).Sides[0].Bands[1]
	// The axis has 40 MHz, a gap of 12, and 20 MHz.
	same(t, []tick{{"36", 13.89, true}, {"149", 86.11, false}}, chart.Ticks)
	same(t, []float64{0, 55.56, 100}, []float64{chart.Bars[0].Left, chart.Bars[0].Width, chart.Bars[0].Height})
}

func TestTimeline(t *testing.T) {
	line := newTimeline(example(t).Events, time.Time{})
	same(t, "30 switches on 1 router, of which 1 to undo another. The longest outage was 80 ms.", line.Summary)
	same(t, []string{"0:00", "0:12", "0:24", "0:36"}, line.Ticks)
	same(t, column{From: "0:27", Undos: 1, UndoHeight: 100}, line.Columns[27])
	same(t, []string{"0:01", "0:30"}, []string{line.Rows[0].When, line.More[19].When})

	line = newTimeline([]Event{{At: 48 * time.Hour}, {At: -time.Hour}}, time.Date(2026, 5, 1, 12, 0, 0, 0, time.UTC))
	same(t, []string{"2 h", "1 May 11:00", "3 May 12:00:00"}, []string{line.Step, line.Ticks[0], line.Rows[1].When})
}

func TestNumbers(t *testing.T) {
	same(t, []string{"12,346", "3.14", "–"}, []string{number(12345.6), number(math.Pi), number(math.NaN())})
}

// legible checks that routers stand apart and within the frame, and that no link
// is far longer than the rest.
func legible(t *testing.T, s side) *layout {
	t.Helper()
	l := newLayout(s.Map)
	for u, n := range s.Nodes {
		p := l.at[u]
		if !(real(p) > 0 && imag(p) > 0 && real(p) < real(l.size) && imag(p) < imag(l.size)) {
			t.Fatalf("%s is at %v, outside %v", n.ID, p, l.size)
		}
		for v, other := range s.Nodes[:u] {
			if d := cmplx.Abs(p - l.at[v]); d < elbowRoom/2 {
				t.Fatalf("%s and %s are %.1f apart", n.ID, other.ID, d)
			}
		}
	}
	for _, link := range s.Links {
		if d := cmplx.Abs(l.at[link.Ends[0]] - l.at[link.Ends[1]]); d > 3*linkLength {
			t.Fatalf("link %v is %.0f long", link.Ends, d)
		}
	}
	return l
}

func TestLayout(t *testing.T) {
	for name, change := range map[string]func(u int, n *meshmap.Node){
		"no positions": func(_ int, n *meshmap.Node) { n.Position = nil },
		"one roof":     func(_ int, n *meshmap.Node) { n.Position = &algo.Point{X: 5} },
		"some positions": func(u int, n *meshmap.Node) {
			if u%4 == 0 {
				n.Position = nil
			}
		},
		"one misplaced": func(u int, n *meshmap.Node) {
			if u == 9 {
				n.Position.X = 1e6
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := planned(t, meshmap.Random, 150, false)
			for u := range s.Nodes {
				change(u, &s.Nodes[u])
			}
			legible(t, s)
		})
	}
}

func TestLayoutKeepsNorthUp(t *testing.T) {
	s := planned(t, meshmap.Grid, 4, false)
	l := legible(t, s)
	same(t, 1, l.metresPerUnit)
	same(t, 40-40i, l.at[3]-l.at[0])
}

func TestLabelsWaitForRoom(t *testing.T) {
	d := drawing{Width: narrowestPanel, Zoom: 1}
	got := d.layers(nil, []label{{Text: "36", Key: 5180}, {X: 10, Text: "40", Key: 5200}})
	if len(got) != 2 || !got[0].Shown || got[1].Shown || got[1].Zoom*10 < 2*letterWidth {
		t.Errorf("got %+v", got)
	}
}

func TestNamesThatWouldMeetOnZoomingInCollide(t *testing.T) {
	below, above := label{Text: "inn", offset: nameOffsets[0]}, label{Y: 5, Text: "mill", offset: nameOffsets[1]}
	same(t, []bool{true, false}, []bool{below.collides(above, 1), below.collides(above, 9)})
}

func TestTheLongestOutageIsTheTablesLargest(t *testing.T) {
	r := example(t)
	r.Events[20].Outage = 390 * time.Millisecond
	page := render(t, r)
	for _, want := range []string{`<b>390</b> <span class="muted">ms</span>`, "The longest outage was 390 ms.", "<td>390 ms</td>"} {
		if !strings.Contains(page, want) {
			t.Errorf("the page lacks %s", want)
		}
	}
}

// archipelago returns a report on three islands of 5, 2 and 4 routers in a line.
// Only the last changes: each of its links gets a channel of its own.
func archipelago(t *testing.T) Report {
	t.Helper()
	var plans [2]*meshmap.Map
	for i := range plans {
		m := planned(t, meshmap.Line, 11, false).Map
		m.Routes = []meshmap.Route{{Path: []int{7, 8, 9, 10}, Mbps: 1}}
		m.Links = slices.DeleteFunc(m.Links, func(l meshmap.Link) bool { return slices.Contains([]int{4, 6}, min(l.Ends[0], l.Ends[1])) })
		for e := range m.Links {
			m.Links[e].Mbps, m.Links[e].Radios = [2]float64{1, 0}, &[2]int{0, 0}
		}
		plans[i] = m
	}
	after := plans[1]
	after.Nodes[9].Channels[0], after.Nodes[10].Channels[0], after.Links[6].Radios = 11, 11, &[2]int{1, 1}
	return Report{Before: plans[0], After: after}
}

func TestIslandsAreRankedByGainAndThenBySize(t *testing.T) {
	r := archipelago(t)
	var got []string
	for _, is := range newIslands(r, "", "") {
		got = append(got, fmt.Sprintf("%d %s, %s, gains: %v, drawn: %d×%d", is.Rank, is.Name, is.Size, is.Gain != "no gain", len(is.Maps.Panels), len(is.Maps.Panels[0].Routers)))
	}
	same(t, []string{
		"1 n8, 4 routers · 3 links, gains: true, drawn: 2×4",
		"2 n1, 5 routers · 4 links, gains: false, drawn: 1×5",
		"3 n5, 2 routers · 1 link, gains: false, drawn: 1×2",
	}, got)
}

func TestAnIslandKeepsItsRoutesAndItsAir(t *testing.T) {
	m := archipelago(t).After
	m.Air = &meshmap.Air{Foreign: []meshmap.Foreign{{ID: "cafe"}}, Paths: []meshmap.Path{{Ends: [2]int{0, 1}}, {Ends: [2]int{6, 7}}, {Ends: [2]int{8, 7}}, {Ends: [2]int{11, 9}}}}
	last := m.Split()[2]
	same(t, []meshmap.Route{{Path: []int{0, 1, 2, 3}, Mbps: 1}}, last.Routes)
	same(t, []meshmap.Path{{Ends: [2]int{1, 0}}, {Ends: [2]int{4, 2}}}, last.Air.Paths)
	same(t, []int{7, 8, 9, 10}, m.Routes[0].Path)
}

func TestThePageSaysWhyIslandsDifferFromTheHeadline(t *testing.T) {
	if page := render(t, archipelago(t)); !strings.Contains(page, "The gain above is the mean over the whole map") {
		t.Error("the islands' gains stand beside the headline with no explanation")
	}
}
