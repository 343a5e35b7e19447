package server

import (
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"os"
	"os/user"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/daemon/control"
)

func background(t *testing.T, serve func(context.Context)) {
	var running sync.WaitGroup
	running.Go(func() { serve(t.Context()) })
	t.Cleanup(running.Wait)
}

func TestOnlyRootOwnerAndGroupMayOrder(t *testing.T) {
	const nobody = 61234
	for _, c := range []struct {
		group    string
		uid, gid uint32
		want     bool
	}{
		{"", 0, 0, true}, {"", 900, nobody, true}, {"", nobody, 0, false}, {"", nobody, nobody, false},
		{"77", nobody, 77, true}, {"77", nobody, 78, false},
	} {
		if got := (&Control{owner: 900, group: c.group}).allows(c.uid, c.gid); got != c.want {
			t.Errorf("with group %q, user %d:%d may order: %v", c.group, c.uid, c.gid, got)
		}
	}
}

func TestMemberOfTheGroupMayOrderUnderAnotherGroupID(t *testing.T) {
	member, err := user.Lookup("nobody")
	if err != nil {
		t.Skip(err)
	}
	uid, err := strconv.ParseUint(member.Uid, 10, 32)
	if err != nil {
		t.Fatal(err)
	}
	for group, want := range map[string]bool{member.Gid: true, "61234": false, "": false} {
		if got := (&Control{group: group}).allows(uint32(uid), 61235); got != want {
			t.Errorf("with group %q, it may order: %v", group, got)
		}
	}
}

func TestControlSocket(t *testing.T) {
	path := filepath.Join(t.TempDir(), "s")
	stale, err := net.ListenUnix("unix", &net.UnixAddr{Name: path})
	if err != nil {
		t.Fatal(err)
	}
	stale.SetUnlinkOnClose(false)
	stale.Close()

	c, err := ListenControl(path, "")
	if err != nil {
		t.Fatalf("a dead daemon's socket is in the way: %v", err)
	}
	background(t, func(ctx context.Context) {
		c.Serve(ctx, func(r control.Request) control.Response { return control.Response{Error: "got " + string(r.Command)} })
	})
	if _, err := control.Call(t.Context(), path, control.Request{Command: control.SetMode}); err == nil || err.Error() != "got set_mode" {
		t.Errorf("the owner's order gives %v", err)
	}
	if _, err := ListenControl(path, ""); err == nil || !strings.Contains(err.Error(), "another dfrcad") {
		t.Errorf("a second daemon gets %v", err)
	}
	long := control.Request{Command: control.Command(strings.Repeat("x", maxRequest))}
	if _, err := control.Call(t.Context(), path, long); err == nil || strings.HasPrefix(err.Error(), "got") {
		t.Errorf("a request past the limit gives %.40v", err)
	}
}

func TestOthersMayOnlyAsk(t *testing.T) {
	for name, peerOf := range map[string]func(net.Conn) (*unix.Ucred, error){
		"another user":   func(net.Conn) (*unix.Ucred, error) { return &unix.Ucred{Uid: 61234, Gid: 61234}, nil },
		"an unknown one": func(net.Conn) (*unix.Ucred, error) { return new(unix.Ucred), errors.New("no credentials") },
	} {
		path := filepath.Join(t.TempDir(), "s")
		c, err := ListenControl(path, "")
		if err != nil {
			t.Fatal(err)
		}
		c.peerOf = peerOf
		background(t, func(ctx context.Context) {
			c.Serve(ctx, func(control.Request) control.Response { return control.Response{} })
		})
		for command, allowed := range map[control.Command]bool{control.GetStatus: true, control.GetChannels: true, control.SetMode: false, control.Move: false} {
			_, err := control.Call(t.Context(), path, control.Request{Command: command})
			if (err == nil) != allowed || err != nil && !strings.Contains(err.Error(), "permission denied") {
				t.Errorf("%s sends %s, and gets %v", name, command, err)
			}
		}
	}
}

func TestGuestsCannotKeepOutTheOwner(t *testing.T) {
	path := filepath.Join(t.TempDir(), "s")
	c, err := ListenControl(path, "")
	if err != nil {
		t.Fatal(err)
	}
	var uid atomic.Uint32
	c.peerOf = func(net.Conn) (*unix.Ucred, error) { return &unix.Ucred{Uid: uid.Load(), Gid: uid.Load()}, nil }
	held, release := make(chan struct{}), make(chan struct{})
	background(t, func(ctx context.Context) {
		c.Serve(ctx, func(r control.Request) control.Response {
			if r.Command == control.GetChannels {
				held <- struct{}{}
				<-release
			}
			return control.Response{}
		})
	})
	defer close(release)
	uid.Store(61234)
	for range maxGuests {
		background(t, func(ctx context.Context) {
			_, _ = control.Call(ctx, path, control.Request{Command: control.GetChannels})
		})
		<-held
	}
	if _, err := control.Call(t.Context(), path, control.Request{Command: control.GetStatus}); err == nil {
		t.Error("one guest too many is answered")
	}
	uid.Store(c.owner)
	if _, err := control.Call(t.Context(), path, control.Request{Command: control.SetMode}); err != nil {
		t.Errorf("the owner's order gives %v", err)
	}
}

func TestUnknownControlGroupIsNamed(t *testing.T) {
	if _, err := ListenControl(filepath.Join(t.TempDir(), "s"), "no-such-group"); err == nil || !strings.Contains(err.Error(), "no-such-group") {
		t.Errorf("got %v", err)
	}
}

func TestControlSocketSparesOtherFiles(t *testing.T) {
	path := filepath.Join(t.TempDir(), "notes")
	if err := os.WriteFile(path, []byte("mine"), 0o600); err != nil {
		t.Fatal(err)
	}
	_, err := ListenControl(path, "")
	if data, _ := os.ReadFile(path); err == nil || string(data) != "mine" {
		t.Errorf("got %v, and the file holds %q", err, data)
	}
}

func TestMetricsOverHTTP(t *testing.T) {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	background(t, func(ctx context.Context) { ServeMetrics(ctx, l, func() []byte { return []byte("up 1\n") }) })
	for path, want := range map[string]int{"/metrics": 200, "/metrics?a=b": 200, "/": 404} {
		response, err := http.Get("http://" + l.Addr().String() + path)
		if err != nil {
			t.Fatal(err)
		}
		body, err := io.ReadAll(response.Body)
		response.Body.Close()
		if err != nil || response.StatusCode != want || (string(body) == "up 1\n") != (want == 200) {
			t.Errorf("%s gives %s, %q, %v", path, response.Status, body, err)
		}
	}
}

func FuzzRoute(f *testing.F) {
	f.Add("GET /metrics HTTP/1.1\r\nHost: a\r\n\r\n")
	f.Add("POST /metrics HTTP/1.1\r\n\r\n")
	f.Fuzz(func(t *testing.T, request string) {
		if route(strings.NewReader(request)) == statusOK && (!strings.Contains(request, "GET") || !strings.Contains(request, "/metrics")) {
			t.Errorf("%q is served", request)
		}
	})
}
