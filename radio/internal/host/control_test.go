package host

import (
	"errors"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
)

func TestControlSocketIsFoundAndCanReply(t *testing.T) {
	path := filepath.Join(t.TempDir(), "mesh0")
	server, err := net.ListenPacket("unixgram", path)
	if err != nil {
		t.Fatal(err)
	}
	defer server.Close()
	if found := (Linux{}).ControlSockets("mesh0"); !slices.Contains(found, path) {
		t.Errorf("found %q, want %q", found, path)
	}
	client, err := Linux{}.DialControl(path)
	if err != nil {
		t.Fatal(err)
	}
	defer client.Close()
	if _, err := client.Write([]byte("PING")); err != nil {
		t.Fatal(err)
	}
	_, from, err := server.ReadFrom(make([]byte, 4))
	if err != nil || from == nil {
		t.Fatalf("the request came from %v: %v", from, err)
	}
	if _, err := server.WriteTo([]byte("PONG"), from); err != nil {
		t.Errorf("replying: %v", err)
	}
}

func listen(t *testing.T) (path string) {
	t.Helper()
	path = filepath.Join(t.TempDir(), "mesh0")
	server, err := net.ListenPacket("unixgram", path)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { server.Close() })
	return path
}

func TestTrustedOwners(t *testing.T) {
	const self = 61234
	for owner, want := range map[uint32]bool{0: true, 101: true, 999: true, self: true, 1000: false, 65534: false} {
		if got := trusts(owner, self); got != want {
			t.Errorf("trusts(%d) = %v", owner, got)
		}
	}
}

func TestShortlist(t *testing.T) {
	link := filepath.Join(t.TempDir(), "mesh0")
	if err := os.Symlink(listen(t), link); err != nil {
		t.Fatal(err)
	}
	untrusted := []string{link}
	// Only root can give a socket away.
	if foreign := listen(t); os.Geteuid() == 0 && os.Chown(foreign, 1000, 1000) == nil {
		untrusted = append(untrusted, foreign)
	}
	for _, path := range untrusted {
		if conn, err := (Linux{}).DialControl(path); err == nil {
			conn.Close()
			t.Errorf("dialled %s", path)
		}
	}
	ours := []string{listen(t), listen(t), listen(t), listen(t), listen(t)}
	slices.Sort(ours)
	if got := shortlist(slices.Concat(untrusted, ours, ours)); !slices.Equal(got, ours[:4]) {
		t.Errorf("got %q, want %q", got, ours[:4])
	}
}

func TestSocketCannotBeSwappedOnceVetted(t *testing.T) {
	path := listen(t)
	socket, err := vet(path)
	if err != nil {
		t.Fatal(err)
	}
	defer socket.Close()
	if err := os.Rename(listen(t), path); err != nil {
		t.Fatal(err)
	}
	conn, err := connect(socket)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	if got := conn.RemoteAddr().String(); got != path {
		t.Errorf("reached the socket that was bound to %s, want %s", got, path)
	}
}

func TestDeadSocketIsNamedInTheError(t *testing.T) {
	path := filepath.Join(t.TempDir(), "mesh0")
	server, err := net.ListenPacket("unixgram", path)
	if err != nil {
		t.Fatal(err)
	}
	server.Close()
	if _, err := (Linux{}).DialControl(path); !errors.Is(err, syscall.ECONNREFUSED) || !strings.Contains(err.Error(), path) {
		t.Errorf("got %v, want a refusal that names %s", err, path)
	}
}
