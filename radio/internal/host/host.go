// Package host is everything that package radio asks of the operating system,
// so that a fake can stand in for it.
package host

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/mdlayher/genetlink"
	"github.com/mdlayher/netlink"
	"github.com/mdlayher/wifi"
)

// Host is a kernel and the programs that run on it.
type Host interface {
	Routing
	// DialWiFi opens an nl80211 socket for the requests that package wifi makes.
	DialWiFi() (WiFi, error)
	// DialGeneric opens a generic netlink socket for requests.
	DialGeneric() (*genetlink.Conn, error)
	// Dial opens a socket of another netlink protocol for requests.
	Dial(protocol int) (*netlink.Conn, error)
	// Subscribe opens a socket that receives multicast groups.
	Subscribe(protocol int, groups ...uint32) (*netlink.Conn, error)
	// BootID returns a text that is new after every boot.
	BootID() (string, error)
	// NetTable returns a file of /proc/net, or "" if it cannot be read.
	NetTable(name string) string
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

// WiFi is the part of a wifi.Client that is used.
type WiFi interface {
	GetRegulatoryDomain() (*wifi.RegulatoryDomain, error)
	SurveyInfo(*wifi.Interface) ([]*wifi.SurveyInfo, error)
	Close() error
}

// Linux is the running system.
type Linux struct{}

// The kernel puts at most 32 KiB into one datagram of a dump. Reading with a
// buffer of that size spares a peek before every read.
var requests = netlink.Config{MessageBufferSize: 32 << 10}

// DialWiFi implements Host.
func (Linux) DialWiFi() (WiFi, error) { return wifi.New() }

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

// NetTable implements Host.
func (Linux) NetTable(name string) string {
	table, _ := os.ReadFile("/proc/thread-self/net/" + name)
	return string(table)
}

// Driver implements Host.
func (Linux) Driver(ifname string) string {
	link, err := os.Readlink(filepath.Join("/sys/class/net", ifname, "device/driver"))
	if err != nil {
		return ""
	}
	return filepath.Base(link)
}

// Ubus implements Host.
func (Linux) Ubus(ctx context.Context, object, method, arguments string) error {
	output, err := exec.CommandContext(ctx, "ubus", "call", object, method, arguments).CombinedOutput()
	if err != nil {
		return fmt.Errorf("ubus call %s %s: %w %s", object, method, err, strings.TrimSpace(string(output)))
	}
	return nil
}
