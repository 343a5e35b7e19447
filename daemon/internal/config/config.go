// Package config reads dfrcad's settings: its config in TOML or in OpenWrt's UCI
// syntax, its key file, and the channels that OpenWrt's wireless config sets.
package config

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/speed"
	"github.com/dfrca/dfrca/daemon/internal/text"
	"github.com/dfrca/dfrca/protocol"
)

// Where the packages put the config, and where the control socket is unless the
// config says otherwise.
const (
	DefaultFile      = "/etc/dfrca/dfrcad.toml"
	DefaultUCIFile   = "/etc/config/dfrca"
	DefaultSocket    = "/run/dfrca/control.sock"
	DefaultUCISocket = "/var/run/dfrca/control.sock"
)

const (
	defaultPort        = 6737
	defaultStateDir    = "/var/lib/dfrca"
	defaultUCIStateDir = "/var/run/dfrca" // in RAM, to spare a router's flash

	maxBytes       = 64 << 10
	maxNameBytes   = 63
	maxSocketBytes = 107 // what a Unix socket's address holds
)

// Mode says whether the daemon retunes radios.
type Mode string

// The modes.
const (
	Active  Mode = "active"
	Observe Mode = "observe" // plan, but change nothing
)

// Config is a checked config with its defaults filled in and its paths absolute.
// docs/reference/config.md describes each key.
type Config struct {
	UCI bool // the file is in OpenWrt's syntax

	KeyFile       string
	StateDir      string
	ControlSocket string
	ControlGroup  string // empty for root alone
	Name          string
	Mode          Mode
	Strategy      protocol.Strategy
	Port          uint16
	LogLevel      string // debug, info, warn or error
	KeepAllLinks  bool
	Steering      bool
	Indoor        bool
	MaxSlowdown   float64 // in percent
	Scan          protocol.ScanPolicy
	KeepOneHome   bool
	QuietHours    []Period           // nil for none
	MetricsListen string             // host:port, or empty for no metrics
	Location      *protocol.Position // nil if not given
	Model         algo.Model

	everyRadio Radio // what the top level says of radios
	rules      []rule
}

// Load reads and checks a config of at most 64 KiB. It does not open the key
// file. An error gives the file, the line and the likely fix.
func Load(path string) (*Config, error) {
	data, err := text.ReadFile(path, maxBytes)
	if err != nil {
		return nil, err
	}
	dir, err := filepath.Abs(filepath.Dir(path))
	if err != nil {
		return nil, err
	}
	c, err := parse(data, dir)
	if err != nil {
		return nil, text.InFile(path, err)
	}
	if c.Name == "" {
		c.Name = hostName()
	}
	return c, nil
}

// parse reads a config whose relative paths start from dir.
func parse(data []byte, dir string) (*Config, error) {
	// A legacy code page does no harm in a comment. In a value, it is refused.
	data = bytes.ToValidUTF8(data, []byte(undecodable))
	c := &Config{
		UCI: isUCI(data), StateDir: defaultStateDir, ControlSocket: DefaultSocket,
		Mode: Active, Strategy: protocol.Refined, Port: defaultPort, LogLevel: "info", Scan: protocol.ScanBrief,
		Model: algo.DefaultModel(), MaxSlowdown: 100 * speed.DefaultSlowdown,
	}
	read := readTOML
	if c.UCI {
		read, c.StateDir, c.ControlSocket = readUCI, defaultUCIStateDir, DefaultUCISocket
	}
	doc, err := read(data)
	if err != nil {
		return nil, err
	}
	if err := c.setMain(doc.main, dir); err != nil {
		return nil, err
	}
	for _, s := range doc.radios {
		if err := c.addRule(s); err != nil {
			return nil, err
		}
	}
	return c, c.requireKeyFile()
}

// hostName returns what it can of the host's name. A router needs none.
func hostName() string {
	name, _ := os.Hostname()
	if name == "(none)" { // the kernel's word for it
		return ""
	}
	name = text.Printable(name)
	return strings.ToValidUTF8(name[:min(len(name), maxNameBytes)], "")
}

// KeepUntilRestart gives c the running config's value for each key that a running
// daemon cannot take up, and names those that differed.
func (c *Config) KeepUntilRestart(running *Config) (keys []string) {
	keep(&keys, "state_dir", &c.StateDir, running.StateDir)
	keep(&keys, "control_socket", &c.ControlSocket, running.ControlSocket)
	keep(&keys, "control_group", &c.ControlGroup, running.ControlGroup)
	keep(&keys, "port", &c.Port, running.Port)
	keep(&keys, "metrics_listen", &c.MetricsListen, running.MetricsListen)
	return keys
}

func keep[T comparable](changed *[]string, key string, field *T, running T) {
	if *field != running {
		*field, *changed = running, append(*changed, key)
	}
}
