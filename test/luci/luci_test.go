// Package luci runs the LuCI views in Chromium on a stand-in loader, through the real rpcd plugin,
// against real daemons on fake radios.
package luci

import (
	"encoding/json"
	"flag"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon"
	"github.com/dfrca/dfrca/protocol"
	"github.com/dfrca/dfrca/radio/radiotest"
	"github.com/dfrca/dfrca/test/internal/fakemesh"
)

var screenshots = flag.String("screenshots", "", "a folder for pictures of the pages")

const (
	root    = "../../configs/luci/root"
	hostile = `<img src=x>`
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// rights returns the methods that the package's ACL grants with read and with write access.
func rights(t *testing.T) (read, write []string) {
	type grant struct{ Ubus struct{ Dfrca []string } }
	var acl map[string]struct{ Read, Write grant }
	data, err := os.ReadFile(root + "/usr/share/rpcd/acl.d/luci-app-dfrca.json")
	must(t, err)
	must(t, json.Unmarshal(data, &acl))
	return acl["luci-app-dfrca"].Read.Ubus.Dfrca, acl["luci-app-dfrca"].Write.Ubus.Dfrca
}

// router stands in for uhttpd and rpcd.
type router struct {
	*testing.T
	url, programs, socket string
}

func newRouter(t *testing.T, socket string) router {
	if _, err := exec.LookPath("chromium"); err != nil || testing.Short() {
		t.Skip("it needs chromium, and builds dfrcactl")
	}
	r := router{T: t, programs: t.TempDir(), socket: socket}
	if out, err := exec.Command("go", "build", "-o", r.programs, "../../cmd/dfrcactl").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	read, write := rights(t)
	mux := http.NewServeMux()
	mux.Handle("/", http.FileServer(http.Dir("testdata")))
	mux.Handle("/luci-static/", http.FileServer(http.Dir(root+"/www")))
	mux.HandleFunc("/ubus/dfrca/{method}", func(w http.ResponseWriter, request *http.Request) {
		method := request.PathValue("method")
		if !slices.Contains(read, method) && (request.URL.Query().Get("access") != "write" || !slices.Contains(write, method)) {
			http.Error(w, "access denied", http.StatusForbidden)
			return
		}
		plugin := r.plugin("call", method)
		plugin.Stdin, plugin.Stdout = request.Body, w
		if err := plugin.Run(); err != nil {
			t.Error(err)
		}
	})
	server := httptest.NewServer(mux)
	t.Cleanup(server.Close)
	r.url = server.URL
	return r
}

func (r router) plugin(args ...string) *exec.Cmd {
	cmd := exec.Command(root+"/usr/libexec/rpcd/dfrca", args...)
	cmd.Env = []string{"PATH=" + r.programs, "DFRCA_SOCKET=" + r.socket}
	return cmd
}

// page returns the document once the loader is done.
func (r router) page(query string, want ...string) string {
	r.Helper()
	args := []string{
		"--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
		"--user-data-dir=" + r.TempDir(), "--virtual-time-budget=60000", "--dump-dom",
	}
	if *screenshots != "" {
		args = append(args, "--window-size=1100,1700", "--screenshot="+filepath.Join(*screenshots, regexp.MustCompile(`\W`).ReplaceAllString(query, "-")+".png"))
	}
	out, err := exec.CommandContext(r.Context(), "chromium", append(args, r.url+"/?"+query)...).Output()
	must(r.T, err)
	for _, text := range append(want, `data-outcome="done"`) {
		if !strings.Contains(string(out), text) {
			r.Fatalf("%s lacks %s:\n%s", query, text, out)
		}
	}
	return string(out)
}

func TestStatusPageShowsAndOrdersALiveMesh(t *testing.T) {
	mesh, err := fakemesh.Line(3, 2e6, radiotest.Config{}, radiotest.Config{Channel: spectrum.Fit(5180, 20)})
	must(t, err)
	t.Cleanup(func() { must(t, mesh.Close()) })
	middle := mesh.Routers[1]
	r := newRouter(t, middle.Socket())
	r.page("view=status&access=read", "dfrcad is not running")

	const notAtHome = "channels = [6, 36, 149]\n" // so that the history has an entry
	for _, each := range mesh.Routers {
		must(t, each.Configure(notAtHome))
	}
	config, err := os.ReadFile(mesh.Routers[0].ConfigFile())
	must(t, err)
	must(t, os.WriteFile(mesh.Routers[0].ConfigFile(), []byte(strings.Replace(string(config), `"r1"`, `"`+hostile+`"`, 1)), 0o600))
	must(t, middle.Configure(notAtHome+"[[radio]]\ninterface = \"typo0\"\npin = true"))
	mesh.Start()
	await := func(what string, holds func(protocol.Status) bool) {
		for deadline := time.Now().Add(3 * time.Minute); ; time.Sleep(200 * time.Millisecond) {
			if s, err := middle.Status(); err == nil && holds(s.Status) {
				return
			} else if time.Now().After(deadline) {
				t.Fatal("never true:", what)
			}
		}
	}
	await("the routers have met", func(s protocol.Status) bool {
		return len(s.Neighbours) == 2 && s.Neighbours[0].Name == hostile && s.Counters.Switches > 0 && s.Change == nil
	})

	page := r.page("view=status&access=read&press=Pause", "&lt;img src=x&gt;", "cbi-progressbar", "Channels of mesh1", "correct its spelling", "Mbit/s", " → ", "r2: running")
	if strings.Contains(page, "<img") || strings.Contains(page, "undefined") || strings.Contains(page, "NaN") {
		t.Errorf("a name has become markup, or a field is missing:\n%s", page)
	}
	r.page("view=status&access=write&press=Pause&press=Check+this+router", "r2: paused", "planning is paused", "config: ")
	r.page("view=status&access=write&press=Restore+home+channels", "r2: keeping the home channels")
	r.page("view=status&access=write&press=Resume", "r2: running")
}

func TestSettingsPageWritesOnlyWhatTheDaemonTakes(t *testing.T) {
	dir, config := t.TempDir(), "config dfrca 'main'\n"
	options := regexp.MustCompile(`data-option="(\w+)=([^"]*)"`).FindAllStringSubmatch(newRouter(t, "").page("view=settings"), -1)
	for _, option := range options {
		config += fmt.Sprintf("\toption %s '%s'\n", option[1], option[2])
	}
	must(t, os.WriteFile(filepath.Join(dir, "dfrca"), []byte(config), 0o600))
	must(t, os.WriteFile(filepath.Join(dir, "1"), []byte(daemon.GenerateKey()), 0o600))
	if _, err := daemon.Check(filepath.Join(dir, "dfrca")); err != nil || len(options) < 10 {
		t.Errorf("%v in:\n%s", err, config)
	}
}

func TestPluginOffersWhatTheRightsName(t *testing.T) {
	r := newRouter(t, filepath.Join(t.TempDir(), "none"))
	var methods map[string]json.RawMessage
	list, err := r.plugin("list").Output()
	must(t, err)
	must(t, json.Unmarshal(list, &methods))
	read, write := rights(t)
	if got, want := slices.Sorted(maps.Keys(methods)), slices.Sorted(slices.Values(slices.Concat(read, write))); !slices.Equal(got, want) {
		t.Errorf("the plugin has %v, and the ACL %v", got, want)
	}
	for _, c := range [][3]string{{"status", "", "not running"}, {"move", `{"channel": "1; reboot"}`, "bad arguments"}, {"reboot", "{}", "no method"}} {
		var answer struct{ Error string }
		call := r.plugin("call", c[0])
		call.Stdin = strings.NewReader(c[1])
		if out, err := call.Output(); err != nil || json.Unmarshal(out, &answer) != nil || !strings.Contains(answer.Error, c[2]) {
			t.Errorf("%v gives %s, %v", c, out, err)
		}
	}
}
