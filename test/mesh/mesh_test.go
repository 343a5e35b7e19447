// Package mesh tests whole daemons on fake radios. They run in real time, so the
// tests run side by side, and wait for conditions and never for a time.
package mesh

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon"
	"github.com/dfrca/dfrca/daemon/control"
	"github.com/dfrca/dfrca/daemon/meshmap"
	"github.com/dfrca/dfrca/protocol"
	"github.com/dfrca/dfrca/radio"
	"github.com/dfrca/dfrca/radio/radiotest"
	"github.com/dfrca/dfrca/test/internal/fakemesh"
)

func TestMain(m *testing.M) {
	if err := flag.Set("test.parallel", "32"); err != nil {
		panic(err)
	}
	goleak.VerifyTestMain(m)
}

var two = []radiotest.Config{{}, {}}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func line(t *testing.T, n int, radios ...radiotest.Config) *fakemesh.Mesh {
	t.Parallel()
	m, err := fakemesh.Line(n, 2e6, radios...)
	must(t, err)
	t.Cleanup(func() {
		if err := m.Close(); err != nil {
			t.Error(err)
		}
		for _, r := range m.Routers {
			for _, entry := range r.Logs.All() {
				if t.Failed() {
					t.Log(r.Name(), entry.Time.Format(time.TimeOnly), entry.Message, entry.ContextMap())
				}
			}
		}
	})
	return m
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(150 * time.Second); !holds(); time.Sleep(100 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("never true:", what)
		}
	}
}

func status(t *testing.T, r *fakemesh.Router) (s *control.Status) {
	t.Helper()
	eventually(t, r.Name()+" answers", func() bool {
		s, _ = r.Status()
		return s != nil
	})
	return s
}

func call(t *testing.T, r *fakemesh.Router, request control.Request) *control.Response {
	t.Helper()
	response, err := control.Call(t.Context(), r.Socket(), request)
	must(t, err)
	return response
}

func warns(t *testing.T, r *fakemesh.Router, text string) func() bool {
	return func() bool { return strings.Contains(strings.Join(status(t, r).Warnings, "\n"), text) }
}

// planned waits until the middle router's two links are on different channels.
func planned(t *testing.T, m *fakemesh.Mesh) {
	t.Helper()
	eventually(t, "a plan stands", func() bool {
		s := status(t, m.Routers[1])
		n := s.Neighbours
		return s.Change == nil && len(n) == 2 && n[0].Measured != nil && n[1].Measured != nil && n[0].Measured.Channel != n[1].Measured.Channel && m.Whole()
	})
}

func channels(m *fakemesh.Mesh) (all []spectrum.Channel) {
	for _, r := range m.Routers {
		for _, radio := range r.Radios() {
			all = append(all, radio.Channel())
		}
	}
	return all
}

func TestSetUps(t *testing.T) {
	t.Parallel()
	wide := radiotest.Config{Channel: spectrum.Fit(5180, 80)}
	for name, config := range map[string]radiotest.Config{
		"plain": {}, "80 MHz": wide, "IBSS": {Kind: radio.IBSS}, "batman-adv": {Master: radio.Batman},
		"wpa_supplicant": {Supplicant: radiotest.Socket}, "access point": {AccessPoint: radiotest.Socket},
	} {
		t.Run(name, func(t *testing.T) {
			m := line(t, 3, config, config)
			width := channels(m)[0].Width
			m.Start()
			planned(t, m)
			for _, r := range m.Routers {
				must(t, r.Stop())
			}
			for _, r := range m.Routers {
				for _, radio := range r.Radios() {
					if !radio.Intact() || radio.Channel().Width != width || !m.Whole() || len(r.Redirects()) > 0 {
						t.Errorf("%s: a setting, a link or a redirect is wrong after the stop", r.Name())
					}
					if config.AccessPoint != radiotest.None && radio.AccessPointChannel() != radio.Channel() {
						t.Errorf("%s has left its access point behind", r.Name())
					}
				}
			}
		})
	}
}

// A bridge has one radio in each band, so no loop can form. The config rules the first one's channel out.
func TestBridgeMovesOnlyAsAWhole(t *testing.T) {
	t.Parallel()
	for _, stp := range []bool{true, false} {
		t.Run(fmt.Sprint("STP ", stp), func(t *testing.T) {
			m := line(t, 3, radiotest.Config{}, radiotest.Config{Channel: spectrum.Fit(5180, 20)})
			for _, r := range m.Routers {
				must(t, r.Configure("channels = [6, 36]"))
				for _, port := range r.Radios() {
					port.SetStack(radio.Stack{Forwarding: true, Layers: []radio.Layer{{Kind: radio.LayerBridge, STP: stp}}})
				}
			}
			want := slices.Repeat([]spectrum.Channel{spectrum.Fit(2437, 20), spectrum.Fit(5180, 20)}, 3)
			m.Start()
			eventually(t, "a manager has planned, and the radios are in place", func() bool {
				plans := uint64(0)
				for _, r := range m.Routers {
					plans += status(t, r).Counters.Plans
				}
				return plans > 0 && slices.Equal(channels(m), want)
			})
			if s := status(t, m.Routers[1]); !strings.Contains(s.Radios[0].Limit, "br-lan") || m.Switches() != 3 {
				t.Errorf("after %d switches, the radio is %+v", m.Switches(), s.Radios[0])
			}
		})
	}
}

func TestTrialFromPlanToRestore(t *testing.T) {
	m := line(t, 3, two...)
	home, middle := channels(m), m.Routers[1]
	m.Start()
	planned(t, m)

	eventually(t, "the topology has both links, with their traffic", func() bool {
		now, err := meshmap.Decode(call(t, middle, control.Request{Command: control.GetTopology}).Topology)
		must(t, err)
		return len(now.Nodes) == 3 && len(now.Links) == 2 && now.Links[0].Total() > 0 && now.Links[1].Total() > 0
	})
	if x := call(t, middle, control.Request{Command: control.Explain}).Explanations; len(x) != 2 || len(x[0].Options) != 10 || len(x[0].Subgraph) == 0 {
		t.Errorf("the explanation is %+v", x)
	}

	must(t, middle.Stop())
	middle.Reboot()
	middle.Start()
	planned(t, m)
	history := call(t, middle, control.Request{Command: control.GetHistory}).History
	if len(history) == 0 || history[0].Cause != protocol.CausePlan || history[0].Outage == nil {
		t.Errorf("after a reboot the history is %+v", history)
	}

	call(t, m.Routers[0], control.Request{Command: control.SetMode, Mode: protocol.Restored, WholeMesh: true})
	eventually(t, "every radio is home", func() bool { return slices.Equal(channels(m), home) })
}

func TestNewcomerIsFound(t *testing.T) {
	t.Parallel()
	for name, driver := range map[string]string{"by scanning": "", "by visiting, on MT7981": "mt798x-wmac"} {
		t.Run(name, func(t *testing.T) {
			m := line(t, 2, radiotest.Config{Driver: driver})
			must(t, m.Routers[0].Configure("scan = \"never\""))
			m.Routers[0].Radios()[0].SetChannel(spectrum.Fit(2422, 20))
			m.Start()
			eventually(t, "the routers are neighbours", func() bool {
				return len(status(t, m.Routers[0]).Neighbours) == 1 && status(t, m.Routers[1]).Change == nil && m.Whole()
			})
		})
	}
}

func TestObserveChangesNothing(t *testing.T) {
	m := line(t, 3, two...)
	for _, r := range m.Routers {
		r.SetLack(radiotest.NoPrivileges)
		must(t, r.Configure(`mode = "observe"`))
	}
	m.Start()
	eventually(t, "a plan is shown", func() bool {
		p := status(t, m.Routers[1]).Prediction
		return p != nil && p.Gain > 1.5
	})
	x := call(t, m.Routers[1], control.Request{Command: control.Explain}).Explanations[0]
	if len(x.Subgraph) != 3 || !slices.ContainsFunc(x.Options, func(o protocol.Option) bool { return o.Possible && o.Speeds != x.Speeds }) {
		t.Errorf("the busy radio is alone, or no move changes a speed: %+v", x)
	}
	if m.Switches() > 0 {
		t.Error("a radio has switched")
	}
}

func TestOperatorsRulesHold(t *testing.T) {
	m := line(t, 3, radiotest.Config{}, radiotest.Config{}, radiotest.Config{Channel: spectrum.Fit(5260, 20)}, radiotest.Config{})
	for _, r := range m.Routers {
		must(t, r.Configure("steering = true\nchannels = [1, 6, 10]\n[[radio]]\ninterface = \"mesh0\"\npin = true\n[[radio]]\ninterface = \"mesh3\"\nexclude = true"))
	}
	m.Routers[2].Forbid(2457)
	m.Start()
	planned(t, m)
	for i, c := range channels(m) {
		if want := [][]spectrum.MHz{{2412}, {2412, 2437, 2457}, {5260}, {2412}}[i%4]; !slices.Contains(want, c.Primary) || i == 9 && c.Primary == 2457 {
			t.Errorf("radio %d is on channel %v", i, c)
		}
	}
	if radios := status(t, m.Routers[0]).Radios; len(radios) != 3 || radios[0].Pinned == "" || radios[2].Pinned == "" {
		t.Errorf("status gives %+v", radios)
	}
}

func TestRadiosLeaveAChannelThatBecomesIllegal(t *testing.T) {
	m := line(t, 2, radiotest.Config{})
	m.Start()
	eventually(t, "the routers meet", func() bool { return len(status(t, m.Routers[0]).Neighbours) == 1 })
	m.Routers[0].Forbid(2412)
	eventually(t, "both have moved", func() bool { return channels(m)[0].Primary > 2412 && m.Whole() })
}

func TestRadiosGoHomeWhenEveryListedChannelBecomesIllegal(t *testing.T) {
	m := line(t, 2, radiotest.Config{})
	for _, r := range m.Routers {
		must(t, r.Configure("channels = [11]"))
	}
	m.Start()
	eventually(t, "both have moved", func() bool {
		return channels(m)[0].Primary == 2462 && m.Whole() && status(t, m.Routers[0]).Change == nil && status(t, m.Routers[1]).Change == nil
	})
	for _, r := range m.Routers {
		r.Forbid(2462)
	}
	eventually(t, "both are home", func() bool { return channels(m)[0].Primary == 2412 && m.Whole() })
}

func TestOpenWrtRecoversAfterWiFiReload(t *testing.T) {
	m := line(t, 3, two...)
	middle := m.Routers[1]
	uci := "config dfrca 'main'\n\toption key_file 'key'\n\toption state_dir '" + middle.Dir + "'\n\toption control_socket '" + middle.Socket() + "'\n"
	wireless := "config wifi-device 'radio0'\n\toption band '2g'\n\toption channel '6'\n" +
		"config wifi-iface\n\toption device 'radio0'\n\toption mode 'mesh'\n\toption ifname 'mesh0'\n"
	must(t, errors.Join(os.WriteFile(middle.ConfigFile(), []byte(uci), 0o600), os.WriteFile(filepath.Join(middle.Dir, "wireless"), []byte(wireless), 0o600)))
	m.Start()
	planned(t, m)
	if got := status(t, middle).Radios[0].HomeChannel; got != 6 {
		t.Errorf("the home channel is %d, and the wireless config says 6", got)
	}
	for _, radio := range middle.Radios() {
		radio.Recreate()
	}
	eventually(t, "the mesh is whole again", m.Whole)
	planned(t, m)
}

func TestStartUpErrorsSayWhatToDo(t *testing.T) {
	r := line(t, 1, two...).Routers[0]
	for want, spoil := range map[string]func() error{
		"load the Wi-Fi driver": func() error { r.SetLack(radiotest.NoWiFi); return nil },
		"CAP_NET_ADMIN":         func() error { r.SetLack(radiotest.NoPrivileges); return nil },
		"dfrcactl keygen":       func() error { return r.SetKeys("hunter2") },
		"strategy":              func() error { return r.Configure(`stratgy = "paper"`) },
		"--config":              func() error { return os.Remove(r.ConfigFile()) },
		"create the group":      func() error { return r.Configure(`control_group = "no-such-group"`) },
	} {
		r.SetLack(0)
		must(t, errors.Join(r.Configure(""), r.SetKeys(daemon.GenerateKey()), spoil()))
		if err := r.Run(t.Context()); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestDaemonWaitsForAnInterface(t *testing.T) {
	r := line(t, 1).Routers[0]
	r.Start()
	eventually(t, "it says that it waits", warns(t, r, "waiting for a mesh-point"))
	r.AddRadio(radiotest.Config{})
	eventually(t, "it takes the radio", func() bool { return len(status(t, r).Radios) == 1 && len(status(t, r).Warnings) == 0 })
}

func TestReload(t *testing.T) {
	m := line(t, 1, two...)
	r := m.Routers[0]
	r.Start()
	status(t, r)
	must(t, r.Configure("strategy = \"paper\"\nport = 7000"))
	must(t, os.Chmod(filepath.Join(r.Dir, "key"), 0o644))
	r.Reload()
	eventually(t, "it asks for a restart", warns(t, r, "restart dfrcad to take up port"))
	eventually(t, "it reports the key's mode", warns(t, r, "chmod"))

	must(t, r.Configure(`strategy = "best"`))
	r.Reload()
	eventually(t, "it refuses the config", warns(t, r, "the old config still runs"))
	s := status(t, r)
	if s.Strategy != protocol.Paper {
		t.Errorf("the strategy is %s", s.Strategy)
	}
	for _, entry := range r.Logs.All() {
		if strings.Contains(entry.Message, m.Key) || bytes.Contains(s.Metrics(), []byte(m.Key)) {
			t.Error("the key shows")
		}
	}
}

func TestDaemonCarriesOnWithoutItsState(t *testing.T) {
	m := line(t, 3, two...)
	must(t, os.WriteFile(filepath.Join(m.Routers[0].Dir, "state.json"), []byte("\x00\x00"), 0o600))
	must(t, os.MkdirAll(filepath.Join(m.Routers[1].Dir, "state.json.new", "in the way"), 0o700))
	m.Start()
	planned(t, m)
	if !warns(t, m.Routers[1], "cannot store the state")() || m.Routers[0].Logs.FilterMessageSnippet("no stored state").Len() != 1 {
		t.Error("a warning is missing")
	}
}

func TestBadPacketsMakeOneLogLine(t *testing.T) {
	m := line(t, 2, radiotest.Config{})
	m.Start()
	victim, host := m.Routers[0], m.Routers[1]
	eventually(t, "the routers meet", func() bool { return len(status(t, victim).Neighbours) == 1 })
	must(t, host.SetKeys(daemon.GenerateKey()))
	host.Reload()
	eventually(t, "many are counted, and their sender is named", func() bool {
		s := status(t, victim)
		return s.Counters.Dropped.BadKey > 20 && len(s.Strangers) == 1 && s.Strangers[0].Reason == protocol.StrangeWrongKey
	})
	if lines := victim.Logs.FilterMessageSnippet("ignoring packets").Len(); lines != 1 {
		t.Errorf("they made %d lines", lines)
	}
}

// The config leaves two primaries in one block of 80 MHz, and other networks crowd the channels between them.
func TestRadiosNarrowAndRestoreWidens(t *testing.T) {
	m := line(t, 3, radiotest.Config{Channel: spectrum.Fit(5180, 80)}, radiotest.Config{Channel: spectrum.Fit(5240, 80)})
	home := channels(m)
	m.SetForeign(radiotest.Foreign{Primary: 5200, Busy: 0.9, BSSLoad: true}, radiotest.Foreign{Primary: 5220, Busy: 0.9, BSSLoad: true})
	for _, r := range m.Routers {
		must(t, r.Configure("steering = true\n[[radio]]\ninterface = \"mesh0\"\nchannels = [36]\n[[radio]]\ninterface = \"mesh1\"\nchannels = [48]"))
	}
	m.Start()
	eventually(t, "a radio has narrowed", func() bool {
		return slices.ContainsFunc(channels(m), func(c spectrum.Channel) bool { return c.Width == 20 || c.Width == 40 })
	})
	planned(t, m)
	call(t, m.Routers[0], control.Request{Command: control.SetMode, Mode: protocol.Restored, WholeMesh: true})
	eventually(t, "every radio is home, and wide", func() bool { return slices.Equal(channels(m), home) && m.Whole() })
}
