package daemon

import (
	"errors"
	"fmt"
	"io/fs"
	"strings"

	"go.uber.org/zap/zapcore"

	"github.com/dfrca/dfrca/daemon/internal/config"
	"github.com/dfrca/dfrca/protocol"
	"github.com/dfrca/dfrca/protocol/notice"
)

// DefaultConfigFile is where the config is, except on OpenWrt.
const DefaultConfigFile = config.DefaultFile

// settings are the config and the keys that it names.
type settings struct {
	config     *config.Config
	keys       []config.Key
	keyWarning string
}

// ErrSettings marks an error in the config or the key file.
var ErrSettings = errors.New("bad settings")

func loadSettings(path string) (s settings, err error) {
	switch s.config, err = config.Load(path); {
	case errors.Is(err, fs.ErrNotExist):
		err = fmt.Errorf("%w: write a config there, which needs only key_file, or name another with --config", err)
	case err == nil:
		s.keys, s.keyWarning, err = config.LoadKeys(s.config.KeyFile)
	}
	if err != nil {
		return s, fmt.Errorf("%w: %w", ErrSettings, err)
	}
	return s, nil
}

// Check reads a config and its keys, as Run would. The warning may be empty.
func Check(configFile string) (warning string, err error) {
	s, err := loadSettings(configFile)
	return s.keyWarning, err
}

// StartupSettings returns the settings that only a restart takes up, as lines of key=value.
func StartupSettings(configFile string) (string, error) {
	s, err := loadSettings(configFile)
	if err != nil {
		return "", err
	}
	c := s.config
	return fmt.Sprintf("port=%d\nstate_dir=%s\ncontrol_socket=%s\ncontrol_group=%s\nmetrics_listen=%s\n", c.Port, c.StateDir, c.ControlSocket, c.ControlGroup, c.MetricsListen), nil
}

// GenerateKey returns a new key, as a line of the key file holds it.
func GenerateKey() string { return config.GenerateKey() }

func (d *daemon) adopt(s settings) {
	d.settings, d.wireless, d.chores = s, map[string]wireless{}, map[chore]nextTry{}
	if level, err := zapcore.ParseLevel(s.config.LogLevel); err == nil {
		d.level.SetLevel(level)
	}
	d.warnings.setIf(s.keyWarning != "", notice.KeyFile, s.keyWarning)
}

// reload takes up a new config, whole or not at all. The keys that need a restart
// keep their old values.
func (d *daemon) reload() {
	next, err := loadSettings(d.ConfigFile)
	if err == nil {
		err = d.checkPrivileges(next.config)
	}
	d.warnings.set(notice.ReloadFailed, err)
	if err != nil {
		return
	}
	keys := next.config.KeepUntilRestart(d.config)
	d.warnings.setIf(len(keys) > 0, notice.NeedsRestart, strings.Join(keys, ", "))
	if d.config.Mode == config.Observe && next.config.Mode != config.Observe {
		d.resumeLater()
	}
	d.adopt(next)
	if d.machine != nil {
		d.machine.Configure(d.now(), d.machineConfig())
	}
	d.read()
	d.log.Info("reloaded the config")
}

func (d *daemon) machineConfig() protocol.Config {
	s := d.settings
	c := protocol.Config{
		Name: s.config.Name, Strategy: s.config.Strategy, Scan: s.config.Scan,
		Observe: s.config.Mode == config.Observe, KeepAllLinks: s.config.KeepAllLinks, Steering: s.config.Steering,
		Model: s.config.Model, Position: s.config.Location, Slowdown: new(s.config.MaxSlowdown / 100),
		KeepOneHome: s.config.KeepOneHome, Hours: d.hours,
	}
	for _, key := range s.keys {
		secret := key.Bytes()
		c.Keys = append(c.Keys, secret[:])
	}
	return c
}
