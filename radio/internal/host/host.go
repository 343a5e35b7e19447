// Package host is everything that package radio asks of the operating system,
// so that a fake can stand in for it.
package host

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mdlayher/genetlink"
	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"
)

// Host is a kernel and the programs that run on it.
type Host interface {
	// DialGeneric opens a generic netlink socket for requests.
	DialGeneric() (*genetlink.Conn, error)
	// Dial opens a socket of another netlink protocol for requests.
	Dial(protocol int) (*netlink.Conn, error)
	// Subscribe opens a socket that receives multicast groups.
	Subscribe(protocol int, groups ...uint32) (*netlink.Conn, error)
	// BootID returns a text that is new after every boot.
	BootID() (string, error)
	// Driver names an interface's driver, or returns "" if that is unknown.
	Driver(ifname string) string
	// ControlSockets lists the Unix datagram sockets that are named after an
	// interface, as those of wpa_supplicant and hostapd are: at most four, and
	// none that is known to belong to an ordinary user.
	ControlSockets(ifname string) []string
	// DialControl connects to one of ControlSockets.
	DialControl(path string) (net.Conn, error)
	// Ubus calls a method on OpenWrt's message bus.
	Ubus(ctx context.Context, object, method, arguments string) error
}

// Linux is the running system.
type Linux struct{}

// The kernel puts at most 32 KiB into one datagram of a dump. Reading with a
// buffer of that size spares a peek before every read.
var requests = netlink.Config{MessageBufferSize: 32 << 10}

// DialGeneric implements Host.
func (Linux) DialGeneric() (*genetlink.Conn, error) { return genetlink.Dial(&requests) }

// Dial implements Host.
func (Linux) Dial(protocol int) (*netlink.Conn, error) { return netlink.Dial(protocol, &requests) }

// Subscribe implements Host.
func (Linux) Subscribe(protocol int, groups ...uint32) (*netlink.Conn, error) {
	conn, err := netlink.Dial(protocol, nil)
	if err != nil {
		return nil, err
	}
	for _, group := range groups {
		if err := conn.JoinGroup(group); err != nil {
			return nil, errors.Join(err, conn.Close())
		}
	}
	return conn, nil
}

// BootID implements Host.
func (Linux) BootID() (string, error) {
	id, err := os.ReadFile("/proc/sys/kernel/random/boot_id")
	return strings.TrimSpace(string(id)), err
}

// Driver implements Host.
func (Linux) Driver(ifname string) string {
	link, err := os.Readlink(filepath.Join("/sys/class/net", ifname, "device/driver"))
	if err != nil {
		return ""
	}
	return filepath.Base(link)
}

// ControlSockets implements Host. The kernel's own table finds the sockets in
// any directory, and leaves out dead ones and those of other network namespaces.
func (Linux) ControlSockets(ifname string) []string {
	table, err := os.ReadFile("/proc/thread-self/net/unix")
	if err != nil {
		return nil
	}
	return shortlist(socketsNamed(string(table), ifname))
}

// shortlist picks the sockets that are worth asking. Those in a directory that is
// closed to us come last: dialling one fails, with an error that says what to mend.
func shortlist(paths []string) []string {
	const maxSockets = 4
	var trusted, hidden []string
	for _, path := range slices.Compact(slices.Sorted(slices.Values(paths))) {
		if err := vet(path); err == nil {
			trusted = append(trusted, path)
		} else if errors.Is(err, fs.ErrPermission) {
			hidden = append(hidden, path)
		}
	}
	all := slices.Concat(trusted, hidden)
	return all[:min(len(all), maxSockets)]
}

// vet fails unless path is itself a socket, of an owner who may speak for a radio.
func vet(path string) error {
	var stat unix.Stat_t
	if err := unix.Lstat(path, &stat); err != nil {
		return &fs.PathError{Op: "lstat", Path: path, Err: err}
	}
	if stat.Mode&unix.S_IFMT != unix.S_IFSOCK || !trusts(stat.Uid, uint32(os.Geteuid())) {
		return fmt.Errorf("%s is not a socket of root, of a system user or of ours", path)
	}
	return nil
}

// trusts accepts root, ourselves, and system users such as OpenWrt's network.
func trusts(owner, self uint32) bool {
	const firstOrdinaryUID = 1000
	return owner < firstOrdinaryUID || owner == self
}

func socketsNamed(table, name string) []string {
	const typeColumn, pathColumn, datagram = 4, 7, "0002"
	var paths []string
	for line := range strings.Lines(table) {
		columns := strings.Fields(line)
		if len(columns) != pathColumn+1 || columns[typeColumn] != datagram {
			continue
		}
		if path := columns[pathColumn]; filepath.IsAbs(path) && filepath.Base(path) == name {
			paths = append(paths, path)
		}
	}
	return paths
}

// DialControl implements Host. Replies come to an abstract address. Unlike a file,
// it needs no directory that both sides can see and write, so it works from a
// systemd sandbox and with a jailed peer.
func (Linux) DialControl(path string) (net.Conn, error) {
	if err := vet(path); err != nil {
		return nil, err
	}
	const network = "unixgram"
	conn, err := net.DialUnix(network, &net.UnixAddr{Net: network, Name: "@dfrca-" + rand.Text()}, &net.UnixAddr{Net: network, Name: path})
	if err != nil {
		return nil, err
	}
	return conn, nil
}

// Ubus implements Host.
func (Linux) Ubus(ctx context.Context, object, method, arguments string) error {
	output, err := exec.CommandContext(ctx, "ubus", "call", object, method, arguments).CombinedOutput()
	if err != nil {
		return fmt.Errorf("ubus call %s %s: %w %s", object, method, err, strings.TrimSpace(string(output)))
	}
	return nil
}
