// Package fakemesh runs a mesh of real daemons on fake radios, in real time.
package fakemesh

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"syscall"

	"go.uber.org/zap/zapcore"
	"go.uber.org/zap/zaptest/observer"

	"github.com/dfrca/dfrca/daemon"
	"github.com/dfrca/dfrca/daemon/control"
	"github.com/dfrca/dfrca/daemon/daemontest"
	"github.com/dfrca/dfrca/radio/radiotest"
)

// Mesh is some routers that share a key.
type Mesh struct {
	*radiotest.World
	Routers []*Router
	Key     string
	dir     string
}

// Router is a fake router, and the daemon on it.
type Router struct {
	*radiotest.Router
	Dir  string
	Logs *observer.ObservedLogs

	core   zapcore.Core
	reload chan os.Signal
	stop   func() error
}

// Line makes routers r1 to rn, each in range of the next, with the given radios and
// traffic from end to end. No daemon runs yet.
func Line(n int, bitsPerSecond float64, radios ...radiotest.Config) (*Mesh, error) {
	dir, err := os.MkdirTemp("", "dfrca")
	if err != nil {
		return nil, err
	}
	m := &Mesh{World: radiotest.NewWorld(), Key: daemon.GenerateKey(), dir: dir}
	for i := range n {
		name := fmt.Sprint("r", i+1)
		r := &Router{Router: m.AddRouter(name), Dir: filepath.Join(dir, name), reload: make(chan os.Signal, 1)}
		r.core, r.Logs = observer.New(zapcore.DebugLevel)
		for _, radio := range radios {
			r.AddRadio(radio)
		}
		if err := errors.Join(os.Mkdir(r.Dir, 0o700), r.Configure(""), r.SetKeys(m.Key)); err != nil {
			return nil, errors.Join(err, m.Close())
		}
		if i > 0 {
			m.Connect(m.Routers[i-1].Router, r.Router, -72)
			m.Offer(m.Routers[i-1].Router, r.Router, bitsPerSecond)
			m.Offer(r.Router, m.Routers[i-1].Router, bitsPerSecond/5)
		}
		m.Routers = append(m.Routers, r)
	}
	return m, nil
}

// Start starts every daemon.
func (m *Mesh) Start() {
	for _, r := range m.Routers {
		r.Start()
	}
}

// Close stops every daemon, and removes its files.
func (m *Mesh) Close() (err error) {
	for _, r := range m.Routers {
		err = errors.Join(err, r.Stop())
	}
	return errors.Join(err, os.RemoveAll(m.dir))
}

// Whole reports whether each router can talk to the next.
func (m *Mesh) Whole() bool {
	for i, r := range m.Routers[1:] {
		if !m.Linked(m.Routers[i].Router, r.Router) {
			return false
		}
	}
	return true
}

// Switches counts the switches of all radios.
func (m *Mesh) Switches() (n int) {
	for _, r := range m.Routers {
		for _, radio := range r.Radios() {
			n += radio.Switches()
		}
	}
	return n
}

// ConfigFile returns the path of the router's config.
func (r *Router) ConfigFile() string { return filepath.Join(r.Dir, "dfrcad.toml") }

// Socket returns the path of the router's control socket.
func (r *Router) Socket() string { return filepath.Join(r.Dir, "control.sock") }

// Configure writes a config that ends with the given lines.
func (r *Router) Configure(lines string) error {
	config := fmt.Sprintf("name = %q\nkey_file = \"key\"\nstate_dir = %q\ncontrol_socket = %q\n%s\n", r.Name(), r.Dir, r.Socket(), lines)
	return os.WriteFile(r.ConfigFile(), []byte(config), 0o600)
}

// SetKeys writes the key file.
func (r *Router) SetKeys(lines string) error {
	return os.WriteFile(filepath.Join(r.Dir, "key"), []byte(lines+"\n"), 0o600)
}

// Run runs the daemon until ctx ends.
func (r *Router) Run(ctx context.Context) error {
	return daemontest.Run(ctx, r.Router, daemon.Options{ConfigFile: r.ConfigFile(), Version: "test", Log: r.core, Reload: r.reload})
}

// Start runs the daemon until Stop.
func (r *Router) Start() {
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan error)
	go func() { done <- r.Run(ctx) }()
	r.stop = func() error {
		cancel()
		return <-done
	}
}

// Stop ends the daemon, if it runs, and returns its error.
func (r *Router) Stop() (err error) {
	if r.stop != nil {
		err, r.stop = r.stop(), nil
	}
	return err
}

// Reload has the daemon read its files again.
func (r *Router) Reload() { r.reload <- syscall.SIGHUP }

// Status asks the daemon.
func (r *Router) Status() (*control.Status, error) {
	response, err := control.Call(context.Background(), r.Socket(), control.Request{Command: control.GetStatus})
	if err != nil {
		return nil, err
	}
	return response.Status, nil
}
