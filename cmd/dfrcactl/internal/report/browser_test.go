package report

import (
	"encoding/json"
	"html"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/dfrca/dfrca/daemon/control"
	"github.com/dfrca/dfrca/daemon/meshmap"
	"github.com/dfrca/dfrca/daemon/simulator"
)

// harness shows three reports at a phone's width and a desktop's, uses their
// controls, and leaves what it saw in its own body.
const harness = `<!doctype html><link rel="icon" href="data:,">
<iframe src="/report" width="340" height="700"></iframe><iframe src="/report" width="1280" height="700"></iframe>
<iframe src="/village" width="340" height="700"></iframe><iframe src="/village" width="1280" height="700"></iframe>
<iframe src="/islands#island-3" width="340" height="700"></iframe><iframe src="/islands#island-3" width="1280" height="700"></iframe>
<iframe src="/unlinked" width="340" height="700"></iframe>
<script>
const frames = path => [...document.querySelectorAll("iframe[src^='" + path + "']")];
onload = () => document.body.textContent = JSON.stringify({
  Report: frames("/report").map(controls), Village: frames("/village").map(frame => legibleNames(frame.contentDocument)), Islands: frames("/islands").map(islands),
  DrawnAtOnce: frames("/unlinked").map(followLink),
});

// legibleNames counts the names that lie within their map, are 9 pixels high, and touch no other label.
function legibleNames(root) {
  const map = [...root.querySelectorAll(".map")].at(-1), edge = map.getBoundingClientRect();
  const texts = [...map.querySelectorAll(".labels:not(.off) text")];
  return texts.filter(text => {
    const a = text.getBoundingClientRect();
    const touches = b => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
    return text.matches(".name") && a.height >= 9 && a.left >= edge.left && a.right <= edge.right && a.top >= edge.top && a.bottom <= edge.bottom &&
      !texts.some(other => other !== text && touches(other.getBoundingClientRect()));
  }).length;
}

function islands(frame) {
  const page = frame.contentDocument, all = s => [...page.querySelectorAll(s)], one = s => page.querySelector(s);
  const open = () => all(".island[open]:not([hidden])").map(island => island.id).join();
  const seen = { Linked: open(), Names: legibleNames(one("#island-3")), Overflows: page.documentElement.scrollWidth > page.documentElement.clientWidth };
  const views = () => all(".map").map(map => map.getAttribute("viewBox")), whole = views();
  one("#island-3 [aria-label='Zoom in']").click();
  seen.Zoomed = views().flatMap((view, i) => view === whole[i] ? [] : [i]);
  one("input").value = "n2";
  one("input").dispatchEvent(new Event("input", { bubbles: true }));
  seen.Found = open() + " " + one("#island-2 .detail").textContent;
  return seen;
}

// followLink looks at a linked island before the browser can deliver any event of its own.
function followLink(frame) {
  const view = frame.contentWindow, map = () => view.document.querySelector("#island-1 .map"), undrawn = map().style.getPropertyValue("--zoom");
  view.location.hash = "#island-1";
  view.dispatchEvent(new Event("hashchange"));
  return map().style.getPropertyValue("--zoom") !== undrawn;
}

function controls(frame) {
  const page = frame.contentDocument, all = s => [...page.querySelectorAll(s)], one = s => page.querySelector(s);
  const [before, after] = all(".map"), labels = () => all(".labels:not(.off) text").length;
  all("details").forEach(d => d.open = true);
  const seen = {
    Heading: one("h1").textContent,
    Injected: all("img").length + all("script").length - 1,
    Overflows: page.documentElement.scrollWidth > page.documentElement.clientWidth,
    SideBySide: before.getBoundingClientRect().top === after.getBoundingClientRect().top,
    Colours: new Set(all(".links path:not(.dormant)").map(p => frame.contentWindow.getComputedStyle(p).stroke)).size,
  };
  const whole = after.viewBox.baseVal.width, few = labels();
  one("[aria-label='Zoom in']").click();
  seen.Zooms = after.viewBox.baseVal.width < whole && before.viewBox.baseVal.width < whole && labels() > few;
  one("[data-pick='5180']").click();
  seen.Picked = [...new Set(all(".links path:not(.dim)").map(p => p.dataset.key))];
  one("input").value = "N12";
  one("input").dispatchEvent(new Event("input", { bubbles: true }));
  seen.Found = all(".detail")[1].textContent;
  return seen;
}
</script>`

func TestInChromium(t *testing.T) {
	chromium, err := exec.LookPath("chromium")
	if err != nil {
		t.Skip("chromium is not on PATH")
	}
	village, _, err := meshmap.Read("../../../../docs/village.json", nil)
	if err != nil {
		t.Fatal(err)
	}
	village = simulator.Fixed(village)
	pages := map[string]string{
		"/": harness, "/report": render(t, example(t)), "/village": render(t, Report{Before: village, After: village}), "/islands": render(t, archipelago(t)),
	}
	pages["/unlinked"] = pages["/islands"]
	var otherRequests atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if pages[r.URL.Path] == "" {
			otherRequests.Add(1)
		}
		w.Header().Set("Content-Type", "text/html; charset=utf-8")
		_, _ = io.WriteString(w, pages[r.URL.Path]) // a short page fails the comparison below
	}))
	defer server.Close()

	args := []string{
		"--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
		"--disable-component-update", "--disable-sync", "--user-data-dir=" + t.TempDir(), "--dump-dom", server.URL,
	}
	if os.Geteuid() == 0 {
		args = append(args, "--no-sandbox") // Chromium's sandbox refuses root
	}
	var log strings.Builder
	browser := exec.CommandContext(t.Context(), chromium, args...)
	browser.Stderr = &log
	dom, err := browser.Output()
	if err != nil {
		t.Fatalf("%v\n%s", err, &log)
	}

	type seen struct {
		Heading, Found               string
		Injected, Colours            int
		Overflows, SideBySide, Zooms bool
		Picked                       []string
	}
	type islands struct {
		Linked, Found string
		Names         int
		Overflows     bool
		Zoomed        []int
	}
	_, body, _ := strings.Cut(string(dom), "<body>")
	var got struct {
		Report      []seen
		Village     []int
		Islands     []islands
		DrawnAtOnce []bool
	}
	if err := json.NewDecoder(strings.NewReader(html.UnescapeString(body))).Decode(&got); err != nil {
		t.Fatalf("%v in %s\n%s", err, dom, &log)
	}
	phone := seen{Heading: control.Printable(hostile), Found: "n12 · channel 11 · channel 36", Colours: 3, Zooms: true, Picked: []string{"5180"}}
	desktop := phone
	desktop.SideBySide = true
	same(t, []seen{phone, desktop}, got.Report)
	same(t, []int{len(village.Nodes), len(village.Nodes)}, got.Village)
	opened := islands{Linked: "island-3", Names: 2, Zoomed: []int{3}, Found: "island-2 n2 · channel 1 · channel 36"}
	same(t, []islands{opened, opened}, got.Islands)
	same(t, []bool{true}, got.DrawnAtOnce)
	same(t, 0, otherRequests.Load())
}
