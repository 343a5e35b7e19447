//go:build lab

package radio_test

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/mdlayher/genetlink"
	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/radio"
	"github.com/dfrca/dfrca/radio/internal/host"
	"github.com/dfrca/dfrca/test/lab/guest"
)

// childEnv is set when a test runs in a second process, to play a daemon there.
const childEnv = "RADIO_TEST_CHILD"

func child(t *testing.T, value string) []string {
	return []string{"env", childEnv + "=" + value, os.Args[0], "-test.run", "^" + t.Name() + "$"}
}

func mustRead(t *testing.T, h host.Host, options radio.Options) (*radio.System, []radio.Radio) {
	t.Helper()
	system, err := radio.OpenHost(h, options)
	if err != nil {
		t.Fatal(err)
	}
	snapshot, err := system.Read()
	if err != nil {
		t.Fatal(err)
	}
	return system, snapshot.Radios
}

// doomed is a kernel that cannot switch, in a process that dies before it joins.
type doomed struct{ host.Linux }

type killOnJoin struct{ noSwitch }

func (h doomed) DialGeneric() (*genetlink.Conn, error) {
	conn, err := h.Dial(unix.NETLINK_GENERIC)
	if err != nil {
		return nil, err
	}
	return genetlink.NewConn(netlink.NewConn(killOnJoin{noSwitch{conn}}, conn.PID())), nil
}

func (s killOnJoin) Send(m netlink.Message) error {
	if m.Data[0] == unix.NL80211_CMD_JOIN_MESH {
		return unix.Kill(os.Getpid(), unix.SIGKILL)
	}
	return s.noSwitch.Send(m)
}

func TestKillBetweenLeaveAndJoin(t *testing.T) {
	if dir := os.Getenv(childEnv); dir != "" {
		system, radios := mustRead(t, doomed{}, radio.Options{JournalDir: dir})
		_, err := system.Retune(t.Context(), radios[0].Ifindex, ch6)
		t.Fatalf("still alive: %v", err)
	}
	b := newKernelBench(t)
	a, peer := b.add(mesh(ch1)), b.add(mesh(ch1))
	a.meets(peer)
	output, err := a.lab().Router.Command(child(t, a.lab().Router.Dir)...).CombinedOutput()
	if a.channel().Primary != 0 {
		t.Fatalf("the radio is still joined: %v\n%s", err, output)
	}
	if err := b.open(a.lab().Router).Resume(t.Context()); err != nil {
		t.Fatal(err)
	}
	a.isOn(ch1)
	a.meets(peer)
	if !a.intact() {
		t.Error("settings were lost")
	}
}

func TestKillLiftsRedirects(t *testing.T) {
	if os.Getenv(childEnv) != "" {
		system, radios := mustRead(t, host.Linux{}, radio.Options{})
		fmt.Println(system.Redirect([]radio.Redirect{{FromIfindex: radios[0].Ifindex, FromMAC: radio.MAC{2, 1}, ToIfindex: radios[1].Ifindex, ToMAC: radio.MAC{2, 2}}}))
		time.Sleep(time.Minute)
		return
	}
	router := guest.New(t).Line(1, 2412, 2462)[0]
	daemon := router.Start(child(t, "yes")...)
	redirects := func() bool { return strings.Contains(router.Run("nft", "list", "ruleset"), "fwd to") }
	eventually(t, "the rules are in", redirects)
	if router.Run("nft", "flush", "ruleset"); !redirects() {
		t.Error("reloading the firewall lifted the redirects")
	}
	if daemon.Kill(); redirects() {
		t.Error("the redirects outlived their process")
	}
}

func TestWithoutPrivileges(t *testing.T) {
	if os.Getenv(childEnv) != "" {
		system, radios := mustRead(t, host.Linux{}, radio.Options{})
		_, err := system.Retune(t.Context(), radios[0].Ifindex, ch6)
		if check := system.CheckPrivileges(); !errors.Is(check, radio.ErrPrivilege) || !errors.Is(err, radio.ErrPrivilege) {
			t.Errorf("CheckPrivileges() = %v, Retune() = %v", check, err)
		}
		return
	}
	router := guest.New(t).Line(1, 2412)[0]
	words := child(t, "yes")
	command := exec.Command(words[0], words[1:]...)
	command.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: 65534, Gid: 65534}}
	if output, err := within(router, command.CombinedOutput); err != nil {
		t.Errorf("%v\n%s", err, output)
	}
}

// deaf is a kernel whose events are not read until gate is closed, and that keeps
// only a few of them.
type deaf struct {
	inRouter
	gate     chan struct{}
	overruns chan error
}

type gated struct {
	noSwitch
	deaf
}

func (h deaf) Subscribe(protocol int, groups ...uint32) (*netlink.Conn, error) {
	conn, err := h.inRouter.Subscribe(protocol, groups...)
	if err != nil {
		return nil, err
	}
	return netlink.NewConn(gated{noSwitch{conn}, h}, conn.PID()), conn.SetReadBuffer(0)
}

func (s gated) ReceiveIter() iter.Seq2[netlink.Message, error] {
	<-s.gate
	return func(yield func(netlink.Message, error) bool) {
		for m, err := range s.Conn.ReceiveIter() {
			if errors.Is(err, unix.ENOBUFS) && len(s.overruns) == 0 {
				s.overruns <- err
			}
			if !yield(m, err) {
				return
			}
		}
	}
}

func TestOverrun(t *testing.T) {
	b := newKernelBench(t)
	k := b.add(mesh(ch36)).outside.(*kernelRadio)
	h := deaf{inRouter{router: k.Router}, make(chan struct{}), make(chan error, 2)}
	system, _ := mustRead(t, h, radio.Options{})
	defer system.Close()
	a := &router{system, t, k}
	a.notices("rules whose event was lost", func() {
		defer close(h.gate)
		for range 5 {
			k.recreate()
		}
		k.forbidUpper5GHz()
	}, func(r radio.Radio) bool { return len(r.Allowed) == 4 })
	eventually(t, "the kernel reported an overrun", func() bool { return len(h.overruns) > 0 })
	a.notices("a later switch", func() { k.setChannel(ch40) }, func(r radio.Radio) bool { return r.Channel == ch40 })
}

// stalled is a kernel whose link events pile up until gate is closed.
type stalled struct {
	inRouter
	gate   chan struct{}
	causes chan error
}

func (h stalled) WatchLinks(ctx context.Context, changed func()) (func() error, error) {
	wait, err := h.inRouter.WatchLinks(ctx, func() { <-h.gate; changed() })
	return func() error {
		cause := wait()
		if len(h.causes) == 0 {
			h.causes <- cause
		}
		return cause
	}, err
}

func TestLinkEventsResumeAfterAnOverrun(t *testing.T) {
	k := newKernelBench(t).add(mesh(ch36)).outside.(*kernelRadio)
	h := stalled{inRouter{router: k.Router}, make(chan struct{}), make(chan error, 1)}
	system, _ := mustRead(t, h, radio.Options{Warn: func(err error) { t.Error(err) }})
	defer system.Close()
	k.Router.Run("ip", "-batch", k.Router.WriteFile("batch", strings.Repeat("link set m0 mtu 1400\nlink set m0 mtu 1500\n", 300)))
	close(h.gate)
	eventually(t, "the overrun ends the subscription", func() bool { return len(h.causes) > 0 })
	if cause := <-h.causes; !errors.Is(cause, unix.ENOBUFS) {
		t.Errorf("it ended with %v", cause)
	}
	(&router{system, t, k}).notices("a new master", func() {
		k.Router.Run("ip", "link", "add", "br0", "type", "bridge")
		k.Router.Run("ip", "link", "set", "m0", "master", "br0")
	}, func(r radio.Radio) bool { return r.Master.Name == "br0" })
}
