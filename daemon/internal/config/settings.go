package config

import (
	"errors"
	"fmt"
	"net"
	"path/filepath"
	"slices"
	"strings"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/daemon/internal/text"
	"github.com/dfrca/dfrca/protocol"
)

// mainSetters has a setter for each top-level key.
func (c *Config) mainSetters(dir string, at *protocol.Position) map[string]setter {
	return map[string]setter{
		"key_file":             scalar(&c.KeyFile, pathFrom(dir)),
		"state_dir":            scalar(&c.StateDir, pathFrom(dir)),
		"control_socket":       scalar(&c.ControlSocket, pathFrom(dir)),
		"control_group":        scalar(&c.ControlGroup, printable),
		"name":                 scalar(&c.Name, routerName),
		"mode":                 scalar(&c.Mode, oneOf(Active, Observe)),
		"strategy":             scalar(&c.Strategy, oneOf(protocol.Refined, protocol.Paper)),
		"port":                 scalar(&c.Port, port),
		"log_level":            scalar(&c.LogLevel, oneOf("debug", "info", "warn", "error")),
		"channels":             channelList(&c.everyRadio.channels),
		"min_width_mhz":        scalar(&c.everyRadio.MinWidth, width),
		"narrow_beside_ap":     scalar(&c.everyRadio.NarrowBesideAP, text.Bool),
		"indoor":               scalar(&c.Indoor, text.Bool),
		"keep_all_links":       scalar(&c.KeepAllLinks, text.Bool),
		"max_slowdown_percent": scalar(&c.MaxSlowdown, between(0, 100)),
		"keep_one_radio_home":  scalar(&c.KeepOneHome, text.Bool),
		"quiet_hours":          periodList(&c.QuietHours),
		"dfs":                  scalar(&c.everyRadio.DFS, dfsChoice),
		"steering":             scalar(&c.Steering, text.Bool),
		"scan":                 scalar(&c.Scan, oneOf(protocol.ScanBrief, protocol.ScanQuiet, protocol.ScanAlways, protocol.ScanNever)),
		"metrics_listen":       scalar(&c.MetricsListen, listenAddress),
		"latitude":             scalar(&at.Latitude, between(-90, 90)),
		"longitude":            scalar(&at.Longitude, between(-180, 180)),
		"interference_range_m": scalar(&c.Model.InterferenceRange, metres(1)),
		"delegation_range_m":   scalar(&c.Model.DelegationRange, metres(0)),
		"path_loss_exponent":   scalar(&c.Model.PathLossExponent, between(1, 10)),
	}
}

func (c *Config) setMain(s section, dir string) error {
	var at protocol.Position
	setters := c.mainSetters(dir, &at)
	if c.UCI {
		setters["enabled"] = scalar(new(bool), text.Bool) // the init script's
	}
	err := s.apply(setters, func(key string) string {
		switch {
		case new(rule).setters()[key] == nil:
			return ""
		case c.UCI:
			return "is a radio's setting; move it into a 'config radio' section"
		}
		return "is a radio's setting; move it below a [[radio]] line"
	})
	if err != nil {
		return err
	}
	if s.find("delegation_range_m").line == 0 {
		c.Model.DelegationRange = algo.DefaultDelegationRange(c.Model.InterferenceRange)
	}
	if len(c.ControlSocket) > maxSocketBytes {
		return text.Errorf(s.find("control_socket").line, "control_socket: the path has %d bytes, and Linux allows %d; choose a shorter one",
			len(c.ControlSocket), maxSocketBytes)
	}
	switch latitude, longitude := s.find("latitude").line, s.find("longitude").line; {
	case latitude != 0 && longitude != 0:
		c.Location = &at
	case latitude != 0 || longitude != 0:
		return text.Errorf(max(latitude, longitude), "give both latitude and longitude, or neither")
	}
	return nil
}

func (c *Config) requireKeyFile() error {
	if c.KeyFile != "" {
		return nil
	}
	example := `key_file = "/etc/dfrca/key"`
	if c.UCI {
		example = "option key_file '/etc/dfrca/key'"
	}
	return fmt.Errorf("key_file is missing; add %s, and put the mesh's key from `dfrcactl keygen` in that file", example)
}

func printable(s string) (string, error) {
	if text.Printable(s) != s {
		return "", fmt.Errorf("%s has control characters; remove them", text.Quote(s))
	}
	return s, nil
}

func routerName(s string) (string, error) {
	if len(s) > maxNameBytes {
		return "", fmt.Errorf("it has %d bytes; shorten it to %d", len(s), maxNameBytes)
	}
	return printable(s)
}

func pathFrom(dir string) func(string) (string, error) {
	return func(s string) (string, error) {
		// A path appears in logs, and a key must not.
		if _, err := decodeKey(s); err == nil && strings.HasSuffix(s, "=") {
			return "", errors.New("this is a key; save it in a file, and give that file's path here")
		}
		if !filepath.IsAbs(s) {
			s = filepath.Join(dir, s)
		}
		return printable(filepath.Clean(s))
	}
}

func oneOf[T ~string](allowed ...T) func(string) (T, error) {
	return func(s string) (T, error) {
		if word := T(text.Keyword(s)); slices.Contains(allowed, word) {
			return word, nil
		}
		words := make([]string, len(allowed))
		for i, word := range allowed {
			words[i] = string(word)
		}
		return "", fmt.Errorf("unknown value %s; %s", text.Quote(s), suggest(text.Keyword(s), words))
	}
}

func between(low, high float64) func(string) (float64, error) {
	return func(s string) (float64, error) {
		x, err := text.Number(s)
		if err == nil && (x < low || x > high) {
			err = fmt.Errorf("%g is not from %g to %g", x, low, high)
		}
		return x, err
	}
}

// metres refuses a number such as 1.500, which is 1500 in much of the world.
func metres(least float64) func(string) (float64, error) {
	return func(s string) (float64, error) {
		if i := strings.IndexAny(s, ".,"); i > 0 && i <= 3 && len(s) == i+4 && s[0] != '0' && !strings.ContainsAny(s[i+1:], "eE") {
			return 0, fmt.Errorf("%s could have a decimal point or a thousands separator; write %s, or give fewer decimals", text.Quote(s), s[:i]+s[i+1:])
		}
		return between(least, 100_000)(s)
	}
}

func port(s string) (uint16, error) {
	n, err := text.Integer(s, 1, 65535)
	return uint16(n), err
}

func listenAddress(s string) (string, error) {
	if text.Keyword(s) == "off" {
		return "", nil
	}
	host, service, err := net.SplitHostPort(s)
	if err != nil {
		return "", fmt.Errorf("%s is not host:port; write it like 127.0.0.1:9737 or [::1]:9737", text.Quote(s))
	}
	n, err := text.Integer(service, 0, 65535)
	if err != nil {
		return "", fmt.Errorf("the port %w", err)
	}
	return printable(net.JoinHostPort(text.Trim(host), fmt.Sprint(n)))
}
