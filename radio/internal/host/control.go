package host

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/sys/unix"
)

// ControlSockets implements Host. The kernel's own table finds the sockets in
// any directory, and leaves out dead ones and those of other network namespaces.
func (l Linux) ControlSockets(ifname string) []string {
	return shortlist(socketsNamed(l.NetTable("unix"), ifname))
}

// shortlist picks the sockets that are worth asking. Those in a directory that is
// closed to us come last: dialling one fails, with an error that says what to mend.
func shortlist(paths []string) []string {
	const maxSockets = 4
	var trusted, hidden []string
	for _, path := range slices.Compact(slices.Sorted(slices.Values(paths))) {
		if socket, err := vet(path); err == nil {
			socket.Close()
			trusted = append(trusted, path)
		} else if errors.Is(err, fs.ErrPermission) {
			hidden = append(hidden, path)
		}
	}
	all := slices.Concat(trusted, hidden)
	return all[:min(len(all), maxSockets)]
}

// vet returns a handle on path, if that is itself a socket, of an owner who may
// speak for a radio.
func vet(path string) (*os.File, error) {
	socket, err := os.OpenFile(path, unix.O_PATH|unix.O_NOFOLLOW, 0)
	if err != nil {
		return nil, err
	}
	var stat unix.Stat_t
	if unix.Fstat(int(socket.Fd()), &stat) != nil || stat.Mode&unix.S_IFMT != unix.S_IFSOCK || !trusts(stat.Uid, uint32(os.Geteuid())) {
		socket.Close()
		return nil, fmt.Errorf("%s is not a socket of root, of a system user or of ours", path)
	}
	return socket, nil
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
	socket, err := vet(path)
	if err != nil {
		return nil, err
	}
	defer socket.Close()
	return connect(socket)
}

// connect reaches the very socket that was vetted, whatever its path names by now.
func connect(socket *os.File) (net.Conn, error) {
	const network = "unixgram"
	handle := fmt.Sprint("/proc/thread-self/fd/", socket.Fd())
	conn, err := net.DialUnix(network, &net.UnixAddr{Net: network, Name: "@dfrca-" + rand.Text()}, &net.UnixAddr{Net: network, Name: handle})
	if err != nil {
		return nil, &fs.PathError{Op: "dial", Path: socket.Name(), Err: errors.Unwrap(err)} // err names the handle
	}
	return conn, nil
}
