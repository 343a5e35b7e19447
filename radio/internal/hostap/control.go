// Package hostap finds and commands wpa_supplicant and hostapd.
package hostap

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/dfrca/dfrca/radio/internal/host"
)

const (
	// replyTimeout bounds the wait for a program that has hung.
	replyTimeout = time.Second
	// statusTimeout is shorter: a status takes no work, and can be asked for again.
	statusTimeout = 250 * time.Millisecond
)

// globalSocket is the name of the socket that serves all of a program's interfaces.
const globalSocket = "global"

// ErrSilent means that a program did not give its status in time.
var ErrSilent = errors.New("it did not answer in time")

// ErrNotFound means that no program offers to control an interface.
var ErrNotFound = errors.New("it has no control socket")

// socket is the control socket of one interface.
type socket struct {
	host   host.Host
	path   string
	ifname string // if set, path is the program's global socket, which needs it with each command
}

// ask connects anew each time, so that a late reply is never taken for the answer
// to the next command.
func (s socket) ask(command string, deadline time.Time) (string, error) {
	conn, err := s.host.DialControl(s.path)
	if errors.Is(err, fs.ErrNotExist) && s.ifname == "" { // OpenWrt's scripts delete an interface's socket while it runs on
		dir, ifname := filepath.Split(s.path)
		if reply, err := (socket{s.host, dir + globalSocket, ifname}).ask(command, deadline); !errors.Is(err, fs.ErrNotExist) {
			return reply, err
		}
	}
	if s.ifname != "" {
		command = "IFNAME=" + s.ifname + " " + command
	}
	if err != nil {
		return "", err
	}
	defer conn.Close()
	if err := conn.SetDeadline(deadline); err != nil {
		return "", err
	}
	if _, err := conn.Write([]byte(command)); err != nil {
		return "", err
	}
	reply := make([]byte, 4096)
	n, err := conn.Read(reply)
	return string(reply[:n]), err
}

// order sends commands that are answered with OK, and stops at the first failure.
func (s socket) order(commands ...string) error {
	for _, command := range commands {
		reply, err := s.ask(command, time.Now().Add(replyTimeout))
		if err != nil {
			return fmt.Errorf("%s: %w", command, err)
		}
		reply = strings.TrimSpace(reply)
		if reply != "OK" {
			return fmt.Errorf("%s answered %q to %s", s.path, reply, command)
		}
	}
	return nil
}

// find returns the interface's socket whose status has a key, and that status.
func find(h host.Host, ifname, key string, deadline time.Time) (socket, map[string]string, error) {
	failure := ErrNotFound
	paths := h.ControlSockets(ifname)
	for _, global := range h.ControlSockets(globalSocket) {
		if path := filepath.Join(filepath.Dir(global), ifname); !slices.Contains(paths, path) {
			paths = append(paths, path)
		}
	}
	for _, path := range paths {
		s := socket{host: h, path: path}
		reply, err := s.ask("STATUS", time.Now().Add(min(statusTimeout, time.Until(deadline))))
		switch status := parseStatus(reply); {
		case status[key] != "":
			return s, status, nil
		case errors.Is(err, os.ErrDeadlineExceeded):
			failure = ErrSilent
		case err != nil && !errors.Is(failure, ErrSilent):
			failure = err
		}
	}
	return socket{}, nil, failure
}

func parseStatus(reply string) map[string]string {
	status := map[string]string{}
	for line := range strings.Lines(reply) {
		if key, value, ok := strings.Cut(strings.TrimSuffix(line, "\n"), "="); ok {
			status[key] = value
		}
	}
	return status
}
