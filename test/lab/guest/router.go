//go:build lab

package guest

import (
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"sync/atomic"

	"golang.org/x/sys/unix"
)

// Router is a network namespace that forwards IPv4 and IPv6.
type Router struct {
	Name string
	// Dir is for the router's files. Its path is short enough for sockets.
	Dir    string
	Radios []*Radio
	// IPv4 and IPv6 are the router's own addresses, which Babeld and Batman make
	// reachable.
	IPv4, IPv6 netip.Addr

	lab    *Lab
	groups uint64
}

// routers counts the routers made so far, to give each its own addresses.
var routers atomic.Uint32

// Router adds a router. Two are in range when their groups share a bit.
func (l *Lab) Router(name string, groups uint64) *Router {
	l.t.Helper()
	if l.share > 0 {
		if groups >= 1<<groupsPerShare {
			l.t.Fatalf("%s is in groups %b, but a parallel lab has only %d", name, groups, groupsPerShare)
		}
		name = fmt.Sprintf("%s-%d", name, l.share)
	}
	number := routers.Add(1)
	high, low := byte(number>>8), byte(number)
	r := &Router{
		Name:   name,
		Dir:    filepath.Join("/run/lab", name),
		IPv4:   netip.AddrFrom4([4]byte{10, 0, high, low}),
		IPv6:   netip.AddrFrom16([16]byte{0xfd, 14: high, low}),
		lab:    l,
		groups: groups,
	}
	l.check(os.MkdirAll(r.Dir, 0o755))
	l.run("ip", "netns", "add", name)
	l.t.Cleanup(func() {
		l.run("ip", "netns", "delete", name)
		l.check(os.RemoveAll(r.Dir))
	})
	for setting, value := range map[string]string{
		"ipv4/ip_forward": "1", "ipv6/conf/all/forwarding": "1", "ipv6/conf/default/accept_dad": "0",
	} {
		l.check(r.Do(func() error { return os.WriteFile("/proc/sys/net/"+setting, []byte(value), 0) }))
	}
	r.Run("ip", "link", "set", "lo", "up")
	return r
}

// Run runs a command in the router, and returns its output.
func (r *Router) Run(command ...string) string {
	r.lab.t.Helper()
	return r.lab.run(r.Command(command...).Args...)
}

// Command prepares a command in the router, for a test that expects it to fail.
func (r *Router) Command(command ...string) *exec.Cmd {
	return exec.Command("ip", append([]string{"netns", "exec", r.Name}, command...)...)
}

// WriteFile puts a private file into Dir, and returns its path.
func (r *Router) WriteFile(name, content string) string {
	r.lab.t.Helper()
	path := filepath.Join(r.Dir, name)
	r.lab.check(os.WriteFile(path, []byte(content), 0o600))
	return path
}

// Do runs a function on a thread in the router. Sockets that it opens stay there.
func (r *Router) Do(f func() error) error {
	result := make(chan error)
	go func() {
		// Left locked, the thread ends with the goroutine.
		runtime.LockOSThread()
		namespace, err := os.Open("/run/netns/" + r.Name)
		if err == nil {
			defer namespace.Close()
			err = unix.Setns(int(namespace.Fd()), unix.CLONE_NEWNET)
		}
		if err != nil {
			result <- fmt.Errorf("entering router %s: %w", r.Name, err)
			return
		}
		result <- f()
	}()
	return <-result
}

// Go may park its main thread but never ends it, so Do must not be given that one.
func init() { runtime.LockOSThread() }
