package doctor

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/control"
	"github.com/dfrca/dfrca/daemon/internal/config"
	"github.com/dfrca/dfrca/protocol"
	"github.com/dfrca/dfrca/radio"
	"github.com/dfrca/dfrca/radio/radiotest"
)

func (x *examination) expect(t *testing.T, check string, level Level, says string) {
	t.Helper()
	if !slices.ContainsFunc(x.findings, func(f Finding) bool {
		return f.Check == check && f.Level == level && strings.Contains(f.Text, says) && (f.Fix != "") == (level != OK)
	}) {
		t.Errorf("no %s on %s says %q among %+v", level, check, says, x.findings)
	}
}

func TestRadios(t *testing.T) {
	router := radiotest.NewWorld().AddRouter("r")
	router.AddRadio(radiotest.Config{})
	router.AddRadio(radiotest.Config{Supplicant: radiotest.Unreachable})
	router.AddRadio(radiotest.Config{Channel: spectrum.Fit(5260, 20)})
	router.AddRadio(radiotest.Config{}).Leave()
	router.SetLack(radiotest.NoPrivileges)
	system, err := router.Open(radio.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer system.Close()

	var x examination
	x.checkSystem(system)
	x.expect(t, "privileges", Problem, "CAP_NET_ADMIN")
	x.expect(t, "country", OK, "US")
	x.expect(t, "radios", OK, "mesh0 is on channel 1, of 11 allowed")
	x.expect(t, "owner", Warning, "mesh1 cannot move")
	x.expect(t, "radios", Warning, "mesh2 cannot move")
	x.expect(t, "radios", Problem, "mesh3 has joined no mesh")
}

func TestRadioOnARuledOutChannel(t *testing.T) {
	router := radiotest.NewWorld().AddRouter("r")
	router.AddRadio(radiotest.Config{})
	system, err := router.Open(radio.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer system.Close()

	file := filepath.Join(t.TempDir(), "dfrcad.toml")
	if err := os.WriteFile(file, []byte("key_file = \"key\"\nchannels = [6, 11]\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	var x examination
	if x.config, err = config.Load(file); err != nil {
		t.Fatal(err)
	}
	x.checkSystem(system)
	x.expect(t, "radios", Warning, "mesh0 is on channel 1, which it should leave")
}

func TestStacks(t *testing.T) {
	examine := func(radios ...radiotest.Config) *examination {
		router := radiotest.NewWorld().AddRouter("r")
		for _, config := range radios {
			router.AddRadio(config)
		}
		system, err := router.Open(radio.Options{})
		if err != nil {
			t.Fatal(err)
		}
		defer system.Close()
		x := &examination{running: []protocol.RadioStatus{{Name: "mesh1", Limit: "traffic did not come back. Restart."}}}
		x.checkSystem(system)
		return x
	}
	alike := examine(radiotest.Config{}, radiotest.Config{})
	alike.expect(t, "stack", OK, "mesh0 carries Babel on mesh0")
	alike.expect(t, "stack", Warning, "did not come back")
	unlike := examine(radiotest.Config{}, radiotest.Config{Master: radio.Bridge})
	unlike.expect(t, "stack", Warning, "mesh1 cannot take over")
	unlike.expect(t, "stack", Warning, "only with its whole mesh")
}

func TestIndoors(t *testing.T) {
	for says, c := range map[string]struct {
		channel spectrum.MHz
		examination
	}{
		"assumed to be outdoors, unless you set indoor = true; it may use: 149, 153, 157, 161, 165": {channel: 5745},
		"its home channel 36 is indoor-only; it may use: 36, 40, 44, 48, 149":                       {channel: 5180},
		"as the config says; it may use: 36,":                                                       {5745, examination{config: &config.Config{Indoor: true}}},
		"its home channel 40 is indoor-only":                                                        {5745, examination{running: []protocol.RadioStatus{{Name: "mesh0", HomeChannel: 40}}}},
		"no indoor-only channels":                                                                   {channel: 2412},
	} {
		router := radiotest.NewWorld().AddRouter("r")
		router.RestrictToIndoors(5180, 5200, 5220, 5240)
		router.AddRadio(radiotest.Config{Channel: spectrum.Fit(c.channel, 20)})
		system, err := router.Open(radio.Options{})
		if err != nil {
			t.Fatal(err)
		}
		c.checkSystem(system)
		system.Close()
		c.expect(t, "indoor", OK, says)
	}
}

func TestNeighbours(t *testing.T) {
	var x examination
	x.checkDaemon(&control.Status{Status: protocol.Status{
		Neighbours: []protocol.NeighbourStatus{{Name: "mill", State: protocol.LinkLost}, {State: protocol.LinkUp}},
		Strangers:  []protocol.Stranger{{MAC: "a", Reason: protocol.StrangeWrongKey}, {MAC: "b", Reason: protocol.StrangeSilent}},
	}})
	x.expect(t, "neighbours", Warning, "mill is lost")
	x.expect(t, "neighbours", Problem, "another key")
	x.expect(t, "neighbours", Warning, "no dfrcad is heard from b")
	x.expect(t, "neighbours", OK, "1 up")
}
