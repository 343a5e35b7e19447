// Package daemon is dfrcad: the event loop that joins radios, sockets, stored state
// and the clock to one router's state machine.
package daemon

import (
	"context"
	"net"
	"os"
	"path/filepath"
	"sync"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"github.com/dfrca/dfrca/daemon/internal/config"
	"github.com/dfrca/dfrca/daemon/internal/server"
	"github.com/dfrca/dfrca/daemon/internal/store"
	"github.com/dfrca/dfrca/daemon/internal/transport"
	"github.com/dfrca/dfrca/protocol"
	"github.com/dfrca/dfrca/protocol/notice"
	"github.com/dfrca/dfrca/radio"
)

// Options are what a daemon takes from its process.
type Options struct {
	ConfigFile string
	Version    string
	Log        zapcore.Core     // at debug level; the config raises that
	Reload     <-chan os.Signal // each value re-reads the config and the keys
	// Notify, if set, takes the messages of sd_notify(3). The event loop sends
	// WATCHDOG=1 at the interval Watchdog, if that is not zero.
	Notify   func(string)
	Watchdog time.Duration

	// Package daemontest sets these two. By default they use the running kernel.
	OpenRadios func(radio.Options) (*radio.System, error)
	Listen     func(port uint16) (transport.Conn, error)
}

// daemon belongs to the goroutine of its event loop.
type daemon struct {
	Options
	settings
	log   *zap.Logger
	level zap.AtomicLevel

	system    *radio.System
	reader    reader
	conn      transport.Conn
	radios    []radio.Radio     // that we manage
	machine   *protocol.Machine // nil until there is one
	started   time.Time
	state     store.State
	unsaved   bool          // the state has changed since it was stored
	saveAt    time.Duration // when to try a failed save again, or 0
	stateLost bool

	warnings  warnings
	wireless  map[string]wireless // by Key
	redirects redirects
	peerings  peerings
	chores    map[chore]nextTry
	hours     protocol.Hours
	drops     dropReport
	resuming  bool
	lease     lease

	ctx     context.Context // of the work that the loop starts
	calls   chan func()
	workers sync.WaitGroup
}

// Run runs a daemon until ctx ends. It then sees out any change that is under way,
// and leaves the radios where they are, so the mesh stays connected.
func Run(ctx context.Context, o Options) error { return run(ctx, o, (*daemon).serve) }

// run leaves it to serve to open the control socket and the metrics port.
func run(ctx context.Context, o Options, serve func(*daemon) error) error {
	if o.OpenRadios == nil {
		o.OpenRadios, o.Listen = radio.Open, transport.Listen
	}
	d := &daemon{Options: o, level: zap.NewAtomicLevel(), started: time.Now(), calls: make(chan func())}
	d.log = zap.New(o.Log, zap.IncreaseLevel(d.level))
	d.warnings = warnings{log: d.log, own: map[notice.Code]notice.Notice{}}
	loaded, err := loadSettings(o.ConfigFile)
	if err != nil {
		return err
	}
	d.adopt(loaded)

	d.system, err = o.OpenRadios(radio.Options{
		JournalDir: filepath.Dir(d.config.ControlSocket),
		Warn:       sparingly(d.log),
	})
	if err != nil {
		return err
	}
	defer d.system.Close()
	if err := d.checkPrivileges(d.config); err != nil {
		return err
	}

	var cancel context.CancelFunc
	d.ctx, cancel = context.WithCancel(context.WithoutCancel(ctx))
	defer d.workers.Wait()
	defer cancel()
	if err := serve(d); err != nil {
		return err
	}
	if d.conn, err = o.Listen(d.config.Port); err != nil {
		return err
	}
	defer d.conn.Close()

	if d.state, err = store.Load(d.config.StateDir); err != nil {
		d.stateLost = true
		d.log.Warn("starting with no stored state", zap.Error(err))
	}
	d.loadLease()
	if d.config.Mode != config.Observe {
		d.resume()
	}
	d.log.Info("started", zap.String("version", o.Version), zap.String("mode", string(d.config.Mode)))
	d.take(d.system.Read())
	d.startReading()
	d.notify("READY=1")
	d.loop(ctx)
	if d.unsaved {
		d.save()
	}
	d.log.Info("stopped; the radios stay on their channels")
	return nil
}

func (d *daemon) checkPrivileges(c *config.Config) error {
	if c.Mode == config.Observe {
		return nil
	}
	return d.system.CheckPrivileges()
}

func (d *daemon) serve() error {
	socket, err := server.ListenControl(d.config.ControlSocket, d.config.ControlGroup)
	if err != nil {
		return err
	}
	d.workers.Go(func() { socket.Serve(d.ctx, d.answer) })
	if d.config.MetricsListen == "" {
		return nil
	}
	metrics, err := net.Listen("tcp", d.config.MetricsListen)
	if err != nil { // the mesh matters more than its metrics
		d.warnings.set(notice.MetricsOff, err)
		return nil
	}
	d.workers.Go(func() { server.ServeMetrics(d.ctx, metrics, d.metrics) })
	return nil
}

func (d *daemon) notify(state string) {
	if d.Notify != nil {
		d.Notify(state)
	}
}
