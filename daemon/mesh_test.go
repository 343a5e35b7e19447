package daemon

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/zap/zaptest"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/control"
	"github.com/dfrca/dfrca/daemon/internal/transport"
	"github.com/dfrca/dfrca/daemon/internal/transport/transporttest"
	"github.com/dfrca/dfrca/protocol"
	"github.com/dfrca/dfrca/radio"
	"github.com/dfrca/dfrca/radio/radiotest"
)

// line is three routers with traffic from end to end. Their daemons have no control
// socket, so they run on a virtual clock.
type line struct {
	t       *testing.T
	world   *radiotest.World
	routers []*radiotest.Router
	radios  []*radiotest.Radio
	dirs    []string
	daemons []*daemon
	stops   []func()
}

func onLine(t *testing.T, name string, config radiotest.Config, body func(*testing.T, *line)) {
	t.Run(name, func(t *testing.T) {
		synctest.Test(t, func(t *testing.T) {
			l, key := &line{t: t, world: radiotest.NewWorld()}, GenerateKey()
			for i := range 3 {
				r := l.world.AddRouter(fmt.Sprint("r", i))
				l.routers, l.dirs = append(l.routers, r), append(l.dirs, t.TempDir())
				l.radios = append(l.radios, r.AddRadio(config), r.AddRadio(config))
				if i > 0 {
					l.world.Connect(l.routers[i-1], r, -72)
					l.world.Offer(l.routers[i-1], r, 2e6)
					l.world.Offer(r, l.routers[i-1], 4e5)
				}
			}
			l.write("key", key)
			defer l.stop()
			body(t, l)
		})
	})
}

func (l *line) write(name, content string) {
	for _, dir := range l.dirs {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
			l.t.Fatal(err)
		}
	}
}

const toml = "key_file = 'key'\nstate_dir = '.'\ncontrol_socket = 'sock'\n"

func (l *line) options(router int) Options {
	r := l.routers[router]
	return Options{
		ConfigFile: filepath.Join(l.dirs[router], "config"), Log: zaptest.NewLogger(l.t).Core(),
		OpenRadios: r.Open, Listen: func(uint16) (transport.Conn, error) { return transporttest.Listen(r), nil },
	}
}

// start runs the daemons with a config, and returns once they are ready.
func (l *line) start(config string) {
	l.write("config", config)
	l.daemons, l.stops = make([]*daemon, len(l.routers)), make([]func(), len(l.routers))
	for i := range l.routers {
		l.startOne(i)
	}
}

func (l *line) startOne(i int) {
	ctx, cancel := context.WithCancel(l.t.Context())
	ready, done := make(chan string, 2), make(chan struct{})
	options := l.options(i)
	options.Notify = func(s string) { ready <- s }
	go func() {
		defer close(done)
		if err := run(ctx, options, func(d *daemon) error { l.daemons[i] = d; return nil }); err != nil {
			l.t.Error(err)
		}
	}()
	l.stops[i] = func() { cancel(); <-done }
	<-ready
}

func (l *line) stop() {
	for _, stop := range l.stops {
		stop()
	}
}

// watch looks at the line ten times a second.
func (l *line) watch(d time.Duration, look func()) {
	for end := time.Now().Add(d); time.Now().Before(end); time.Sleep(100 * time.Millisecond) {
		look()
	}
}

func (l *line) middle() *control.Status {
	return l.daemons[1].answer(control.Request{Command: control.GetStatus}).Status
}

func (l *line) whole() bool {
	return l.world.Linked(l.routers[0], l.routers[1]) && l.world.Linked(l.routers[1], l.routers[2])
}

func (l *line) isPlanned() {
	l.t.Helper()
	if !l.planStands() {
		l.t.Errorf("no plan stands: %+v", l.middle().Neighbours)
	}
}

func (l *line) planStands() bool {
	s := l.middle()
	n := s.Neighbours
	return s.Change == nil && len(n) == 2 && n[0].Measured != nil && n[1].Measured != nil && n[0].Measured.Channel != n[1].Measured.Channel && l.whole()
}

// uses reports whether any radio is on one of some channels.
func (l *line) uses(numbers ...spectrum.Number) bool {
	return slices.ContainsFunc(l.radios, func(r *radiotest.Radio) bool { return slices.Contains(numbers, r.Channel().Primary.Number()) })
}

func TestDaemonRunsOnAContextThatNeverEnds(t *testing.T) {
	onLine(t, "Background", radiotest.Config{}, func(t *testing.T, l *line) {
		l.write("config", toml)
		started, returned := make(chan *daemon), make(chan error, 1)
		go func() {
			returned <- run(context.Background(), l.options(0), func(d *daemon) error { started <- d; return nil })
		}()
		d := <-started
		select {
		case err := <-returned:
			t.Errorf("it has returned %v", err)
		case <-time.After(time.Minute):
			d.calls <- runtime.Goexit
		}
	})
}

func TestSlowDriverHoldsUpNothing(t *testing.T) {
	for name, c := range map[string]struct {
		config radiotest.Config
		second spectrum.MHz
	}{
		"alone":                {radiotest.Config{Survey: true}, 2412},
		"beside access points": {radiotest.Config{Survey: true, AccessPoint: radiotest.Socket}, 2412},
		// Only a dump after the switch can show a pair that has never met.
		"on two channels": {radiotest.Config{Survey: true}, 2462},
	} {
		onLine(t, name, c.config, func(t *testing.T, l *line) {
			for i, r := range l.radios {
				if i%2 == 1 && c.second != 2412 {
					r.SetChannel(spectrum.Fit(c.second, 20))
				}
				r.Inject(radiotest.Faults{SlowDumps: 3 * time.Second})
			}
			l.start(toml)
			var waited, cut time.Duration
			l.watch(2*time.Minute, func() {
				asked := time.Now()
				l.middle()
				if waited += time.Since(asked); !l.whole() {
					cut += 100 * time.Millisecond
				}
			})
			l.isPlanned()
			if undone := l.middle().Counters.Undos; waited > 0 || cut > 300*time.Millisecond || undone > 0 {
				t.Errorf("the event loop stalled for %v, the line was cut for %v, and %d changes were undone", waited, cut, undone)
			}
		})
	}
}

func TestIndoorOnlyChannels(t *testing.T) {
	indoor := []spectrum.Number{36, 40, 44, 48}
	// The list leaves one channel for outdoors, so any plan needs an indoor one.
	const few = toml + "channels = [36, 40, 44, 48, 149]\n"
	prepare := func(l *line) {
		for _, r := range l.routers {
			r.RestrictToIndoors(5180, 5200, 5220, 5240)
		}
	}
	onLine(t, "are for a radio whose home is one", radiotest.Config{Channel: spectrum.Fit(5180, 20)}, func(_ *testing.T, l *line) {
		prepare(l)
		l.start(toml + "channels = [36, 40, 44, 48]\n")
		time.Sleep(time.Minute)
		l.isPlanned()
	})
	outdoors := radiotest.Config{Channel: spectrum.Fit(5745, 20)}
	onLine(t, "are for no other", outdoors, func(t *testing.T, l *line) {
		prepare(l)
		l.start(few)
		l.watch(time.Minute, func() {
			if l.uses(indoor...) {
				t.Fatal("an outdoor radio is on one")
			}
		})
	})
	onLine(t, "are for an indoor router, until it is moved outdoors", outdoors, func(t *testing.T, l *line) {
		prepare(l)
		l.start(few + "indoor = true")
		time.Sleep(time.Minute)
		l.isPlanned()
		l.stop()
		l.start(few)
		if time.Sleep(5 * time.Second); l.uses(indoor...) || !l.whole() {
			t.Error("the radios have not gone home")
		}
	})
}

func TestRejoinKeepsOpenWrtsMulticastRate(t *testing.T) {
	onLine(t, "IBSS", radiotest.Config{Kind: radio.IBSS}, func(t *testing.T, l *line) {
		wireless := "config wifi-device radio0\noption channel 1\n"
		for i := range 2 {
			wireless += fmt.Sprintf("config wifi-iface\noption device radio0\noption mode adhoc\noption ifname mesh%d\noption mcast_rate 12000\n", i)
		}
		l.write("wireless", wireless)
		l.start("config dfrca\noption key_file key\noption state_dir .\noption control_socket sock\n")
		time.Sleep(time.Minute)
		l.isPlanned()
		for _, r := range l.radios {
			if r.Switches() > 0 && r.MulticastRate() != 12000 {
				t.Errorf("a radio of %s has the rate %d", r.Router().Name(), r.MulticastRate())
			}
		}
	})
}

func TestStatusShowsOnlyRedirectsInForce(t *testing.T) {
	for name, c := range map[string]struct {
		config radiotest.Config
		lacks  radiotest.Lack
		want   bool
	}{
		"under Babel":      {want: true},
		"on bridge ports":  {config: radiotest.Config{Master: radio.Bridge}},
		"without nftables": {lacks: radiotest.NoRedirects},
	} {
		onLine(t, name, c.config, func(t *testing.T, l *line) {
			l.routers[1].SetLack(c.lacks)
			l.start(toml + "steering = true")
			shown := false
			l.watch(time.Minute, func() {
				s := l.middle()
				shown = shown || slices.ContainsFunc(s.Neighbours, func(n protocol.NeighbourStatus) bool { return n.Steered })
				if c.lacks == 0 && len(s.Warnings) > 0 {
					t.Fatal(strings.Join(s.Warnings, "\n"))
				}
			})
			if shown != c.want {
				t.Errorf("shown: %v", shown)
			}
		})
	}
}
