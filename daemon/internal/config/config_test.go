package config

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"
	"unicode"

	"github.com/google/go-cmp/cmp"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol"
)

const (
	referenceTOML = "../../../configs/dfrcad.toml"
	referenceUCI  = "../../../configs/openwrt/dfrca.config"
	keyLine       = "key_file = '/k'\n"
	uciStart      = "config dfrca\noption key_file /k\n"
)

func same[T any](t *testing.T, want, got T) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmp.AllowUnexported(Config{}, rule{}, Radio{})); diff != "" {
		t.Errorf("-want +got:\n%s", diff)
	}
}

func save(t *testing.T, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func load(t *testing.T, path string) *Config {
	t.Helper()
	c, err := Load(path)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

// everyKey returns a reference config with its commented settings turned on.
func everyKey(t testing.TB, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return regexp.MustCompile(`(?m)^\t?#([a-z\[])`).ReplaceAllString(string(data), "$1")
}

func TestReferenceConfigs(t *testing.T) {
	for _, c := range []struct {
		path, stateDir, socket string
		uci                    bool
	}{
		{referenceTOML, "/var/lib/dfrca", "/run/dfrca/control.sock", false},
		{referenceUCI, "/var/run/dfrca", "/var/run/dfrca/control.sock", true},
	} {
		want := &Config{
			UCI: c.uci, KeyFile: "/etc/dfrca/key", StateDir: c.stateDir, ControlSocket: c.socket, Name: hostName(),
			Mode: Active, Strategy: protocol.Refined, Port: 6737, LogLevel: "info", Scan: protocol.ScanBrief, Model: algo.DefaultModel(), MaxSlowdown: 15,
		}
		same(t, want, load(t, c.path))

		// The commented values are the defaults, but for the examples.
		want.Name, want.ControlGroup, want.MetricsListen = "church-tower", "netdev", "127.0.0.1:9737"
		want.Location, want.everyRadio.channels = &protocol.Position{Latitude: 51.3397, Longitude: 12.3731}, []spectrum.MHz{2412, 2437, 2462}
		want.everyRadio.MinWidth, want.everyRadio.DFS, want.QuietHours = 20, DFSAuto, []Period{{2 * time.Hour, 5 * time.Hour}}
		want.rules = []rule{
			{pattern: "phy1-mesh*", Radio: Radio{Home: 5180, channels: []spectrum.MHz{5180, 5200, 5220, 5240}}},
			{pattern: "mesh-backbone", Radio: Radio{Pin: true}, setsPin: true},
			{pattern: "mesh-guest", Radio: Radio{Exclude: true}, setsExclude: true},
		}
		same(t, want, load(t, save(t, everyKey(t, c.path))))
	}
}

func TestEveryKeyIsDocumented(t *testing.T) {
	for _, path := range []string{referenceTOML, referenceUCI, "../../../docs/reference/config.md"} {
		page := everyKey(t, path)
		for _, setters := range []map[string]setter{new(Config).mainSetters("", new(protocol.Position)), new(rule).setters()} {
			for key := range setters {
				if !regexp.MustCompile("(?m)(^|option |list |`)" + key + "( =| '|`)").MatchString(page) {
					t.Errorf("%s lacks %s", path, key)
				}
			}
		}
	}
}

func TestOtherValues(t *testing.T) {
	path := save(t, `key_file = "key"
		state_dir = "state"
		control_socket = "/tmp/s"
		name = "Küche"
		mode = "observe"
		strategy = "paper"
		port = 7_000
		log_level = "debug"
		keep_all_links = true
		steering = true
		indoor = true
		scan = "never"
		metrics_listen = "[::1]:80"
		latitude = 0
		longitude = -0.5
		interference_range_m = 250
		max_slowdown_percent = 5
		keep_one_radio_home = true
		quiet_hours = ["23:30-01:00"]
		path_loss_exponent = 2.5`)
	dir := filepath.Dir(path)
	same(t, &Config{
		KeyFile: dir + "/key", StateDir: dir + "/state", ControlSocket: "/tmp/s", Name: "Küche",
		Mode: Observe, Strategy: protocol.Paper, Port: 7000, LogLevel: "debug", KeepAllLinks: true, Steering: true, Indoor: true, Scan: protocol.ScanNever,
		MaxSlowdown: 5, KeepOneHome: true, QuietHours: []Period{{23*time.Hour + 30*time.Minute, time.Hour}},
		MetricsListen: "[::1]:80", Location: &protocol.Position{Latitude: 0, Longitude: -0.5},
		Model: algo.Model{InterferenceRange: 250, DelegationRange: 375, PathLossExponent: 2.5},
	}, load(t, path))
}

func TestRadioSettings(t *testing.T) {
	c := load(t, save(t, keyLine+`channels = [1, 6, 36]
		radio = [{interface = "mesh*", pin = true, channels = [40, 5975], home_channel = 40}]
		[[radio]]
		interface = "mesh1"
		pin = false
		exclude = true`))
	same(t, Radio{channels: []spectrum.MHz{2412, 2437, 5180}}, c.Radio("wlan0"))
	same(t, Radio{Pin: true, Home: 5200, channels: []spectrum.MHz{2412, 2437, 5200, 5975}}, c.Radio("mesh0"))
	same(t, Radio{Exclude: true, Home: 5200, channels: []spectrum.MHz{2412, 2437, 5200, 5975}}, c.Radio("mesh1"))
	same(t, []spectrum.MHz{2412, 5180, 5955}, c.Radio("wlan0").Allowed([]spectrum.MHz{2412, 2417, 5180, 5200, 5955}))
}

func TestKeepUntilRestart(t *testing.T) {
	running := load(t, save(t, "key_file = '/key'"))
	same(t, nil, load(t, save(t, "key_file = '/other'\nmode = 'observe'")).KeepUntilRestart(running))
	next := load(t, save(t, "key_file = '/key'\nstate_dir = '/s'\ncontrol_socket = '/c'\ncontrol_group = 'g'\nport = 1\nmetrics_listen = ':1'"))
	same(t, []string{"state_dir", "control_socket", "control_group", "port", "metrics_listen"}, next.KeepUntilRestart(running))
	same(t, running, next)
}

func TestSavedAnotherWay(t *testing.T) {
	for _, path := range []string{referenceTOML, referenceUCI} {
		clean := everyKey(t, path)
		want := load(t, save(t, clean))
		for name, saved := range map[string]string{
			"byte-order mark": "\ufeff" + clean,
			"CRLF":            strings.ReplaceAll(clean, "\n", "\r\n"),
			"UTF-16":          "\xff\xfe" + strings.Join(strings.Split(clean, ""), "\x00") + "\x00",
			"code page":       "# K\xfcche\n" + clean,
			"stray spaces":    strings.NewReplacer("\n", "\u00a0\n\u00a0 ", " = ", "\u00a0=\u00a0", "netdev", " netdev ").Replace(clean),
			"letter case": strings.NewReplacer("key_file", "Key-File", "active", "ACTIVE", "true", "True", "false", "FALSE # no",
				"radio", "Radio", "option", "Option", "config", "CONFIG").Replace(clean),
			"quotes": strings.NewReplacer("= 6737", `= "6737"`, "= 51.3397", `= "51.3397"`, "[1, 6, 11]", `"1,6, 11"`, "= true", `= "yes"`,
				"'6737'", "6737", "'church-tower'", `"church"\-'tower'; #`).Replace(clean),
		} {
			t.Run(filepath.Base(path)+" "+name, func(t *testing.T) { same(t, want, load(t, save(t, saved))) })
		}
	}
}

func TestMistakes(t *testing.T) {
	for _, c := range []struct{ content, where, fix string }{
		{"", ": ", `add key_file = "/etc/dfrca/key"`},
		{"config dfrca", ": ", "add option key_file"},
		{"keyfile = 'k'", ":1:", `did you mean "key_file"?`},
		{"key = 'k'", ":1:", `did you mean "key_file"?`},
		{"key_file = '" + testKey + "'", ":1:", "save it in a file"},
		{testKey, ":1:", "not valid TOML"},
		{keyLine + "colour = 1", ":2:", "use one of channels, control_group"},
		{keyLine + "KEY_FILE = 'k'", ":2:", "already set on line 1"},
		{keyLine + "mode = 'obsreve'", ":2:", `did you mean "observe"?`},
		{keyLine + "mode = observe", ":2:", "put text in quotes"},
		{keyLine + "mode = “observe”", ":2:", "straight quotes"},
		{keyLine + "mode = 'observe", ":2:", "check its quotes"},
		{keyLine + "mode = ['active', 'observe']", ":2:", "not a list"},
		{keyLine + "; mode", ":2:", "comment with #"},
		{keyLine + "latitude = 51,3", ":2:", "write 51.3"},
		{keyLine + "latitude = '51,3'", ":2:", "write 51.3"},
		{keyLine + "latitude = nan", ":2:", "not a number"},
		{keyLine + "latitude = 91", ":2:", "from -90 to 90"},
		{keyLine + "latitude = 51.3", ":2:", "both latitude and longitude"},
		{keyLine + "port = 0", ":2:", "from 1 to 65535"},
		{keyLine + "steering = 'maybe'", ":2:", "neither true nor false"},
		{keyLine + "channels = [1, 15]", ":2:", `"15" is not a channel`},
		{keyLine + "channels = [1, 6", ":2:", "brackets"},
		{keyLine + "channels = [[1]]", ":2:", "nested too deeply"},
		{keyLine + "channels = " + strings.Repeat("[", 20_000), ":2:", "nested"},
		{keyLine + "metrics_listen = 9737", ":2:", "host:port"},
		{keyLine + "metrics_listen = ':web'", ":2:", "the port"},
		{keyLine + "name = 'K\xfcche'", ":2:", "save the file as UTF-8"},
		{keyLine + "name = \"\x83\\\x83t\"", ":2:", "save the file as UTF-8"},
		{"```toml\n" + keyLine, ":1:", "Markdown fence"},
		{keyLine + `name = "a\u001bb"`, ":2:", "control characters"},
		{keyLine + "name = '" + strings.Repeat("é", 32) + "'", ":2:", "shorten it to 63"},
		{keyLine + "control_socket = '/" + strings.Repeat("s", 107) + "'", ":2:", "shorter"},
		{keyLine + "pin = true", ":2:", "below a [[radio]]"},
		{keyLine + "[dfrca]", ":2:", "the only table is [[radio]]"},
		{keyLine + "radio = 'mesh0'", ":2:", "write [[radio]]"},
		{keyLine + "[[radio]]\npin = true", ":2:", "no interface"},
		{keyLine + "[[radio]]\nport = 1", ":3:", "above the first [[radio]]"},
		{keyLine + "[[radio]]\ninterface = 'mesh['", ":3:", "pattern"},
		{keyLine + "channels = [1]\n[[radio]]\ninterface = 'm'\nhome_channel = 6", ":5:", "add it to them"},
		{keyLine + strings.Repeat("#", maxBytes), ": ", "limit of 64 KiB"},
		{"option key_file /k\nconfig dfrca", ":1:", "config line above"},
		{"confg dfrca", ":1:", `did you mean "config"?`},
		{uciStart + "option latitude '51,3'", ":3:", "write 51.3"},
		{uciStart + "option mode = 'active'", ":3:", "no ="},
		{uciStart + "option mode 'active\n\n", ":3:", "never closed"},
		{uciStart + "option", ":3:", "needs a name"},
		{uciStart + "option pin 1", ":3:", "'config radio'"},
		{uciStart + "config radios", ":3:", `did you mean "radio"?`},
		{uciStart + "config dfrca 'two'", ":3:", "merge"},
		{uciStart + "config radio\noption port 1", ":4:", "'config dfrca'"},
	} {
		_, err := Load(save(t, c.content))
		if err == nil || !strings.Contains(err.Error(), "/file"+c.where) || !strings.Contains(err.Error(), c.fix) || strings.Contains(err.Error(), testKey[:8]) {
			t.Errorf("%.60q: got %v, want %q at %s", c.content, err, c.fix, c.where)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(regexp.MustCompile(`(?m)^\s*#.*\n`).ReplaceAllString(everyKey(f, referenceTOML), "")))
	f.Add([]byte(regexp.MustCompile(`(?m)^\s*#.*\n`).ReplaceAllString(everyKey(f, referenceUCI), "")))
	f.Add([]byte(keyLine + `radio = [{interface = "a\tb", channels = [0x1]}]`))
	f.Fuzz(func(t *testing.T, data []byte) {
		c, err := parse(data, "/etc")
		switch {
		case err != nil && strings.ContainsFunc(err.Error(), unicode.IsControl):
			t.Errorf("control characters in %q", err)
		case err == nil && (!filepath.IsAbs(c.KeyFile) || c.Port == 0 || len(c.Name) > maxNameBytes || !(c.Model.InterferenceRange >= 1)):
			t.Errorf("accepted %+v", c)
		}
	})
}
