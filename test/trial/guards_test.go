//go:build lab

package trial

import (
	"crypto/rand"
	"fmt"
	"net"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/net/ipv6"

	"github.com/dfrca/dfrca/protocol"
	"github.com/dfrca/dfrca/test/lab/guest"
)

func TestStartUp(t *testing.T) {
	r := guest.New(t).Router("r", 1)
	d := start(r, "")
	guest.Eventually(t, 30*time.Second, "it says that it waits", func() bool { return strings.Contains(d.Output(), "iw phy") })
	r.AddRadio("mp").Join(2412, "HT20")
	guest.Eventually(t, 30*time.Second, "it takes the radio", func() bool { return len(status(t, r).Radios) == 1 })

	if out := ctl(r, "doctor", "--config", configure(r, "")); !strings.Contains(out, "UDP port 6737 is open") {
		t.Errorf("with no firewall, doctor says:\n%s", out)
	}
	r.Run("nft", "-f", r.WriteFile("rules", "table inet t {\nchain in {\ntype filter hook input priority 0\nudp dport 6737 drop\n}\n}\n"))
	out, err := r.Command("dfrcactl", "doctor", "--config", configure(r, "")).CombinedOutput()
	if err == nil || !strings.Contains(string(out), "UDP port 6737 is dropped on m0") {
		t.Errorf("behind a firewall, doctor gives %v:\n%s", err, out)
	}

	asNobody := func(command ...string) string {
		cmd := exec.Command(command[0], command[1:]...)
		cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: 65534, Gid: 65534}}
		var out []byte
		_ = r.Do(func() (err error) { out, err = cmd.CombinedOutput(); return err }) // the output tells
		return string(out)
	}
	for _, path := range []string{r.Dir, r.Dir + "/..", r.Dir + "/key", r.Dir + "/dfrcad.toml"} {
		if err := os.Chmod(path, 0o755); err != nil {
			t.Fatal(err)
		}
	}
	for want, command := range map[string][]string{
		"CAP_NET_ADMIN":     {"dfrcad", "--config", r.Dir + "/dfrcad.toml"},
		"permission denied": {"dfrcactl", "--socket", socket(r), "pause"},
		"running":           {"dfrcactl", "--socket", socket(r), "status"},
	} {
		if out := asNobody(command...); !strings.Contains(out, want) {
			t.Errorf("without root, %v lacks %q:\n%s", command, want, out)
		}
	}
}

func memory(t testing.TB, p *guest.Process, kind string) (kB int) {
	t.Helper()
	text, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.PID()))
	if err == nil {
		_, rest, _ := strings.Cut(string(text), kind+":")
		_, err = fmt.Sscan(rest, &kB)
	}
	if err != nil {
		t.Fatal(err)
	}
	return kB
}

// The bad packets come from the router itself, to its radio's address, because
// simulated radios cannot carry so many.
func TestFlood(t *testing.T) {
	const rate, seconds = 10_000, 20
	line := guest.New(t).Line(2, 2412)
	victim := line[0]
	daemons := startAll(line, "")
	up := func(r *guest.Router) bool {
		n := status(t, r).Neighbours
		return len(n) == 1 && n[0].State == protocol.LinkUp
	}
	guest.Eventually(t, time.Minute, "the routers meet", func() bool { return up(victim) && up(line[1]) })

	var conn net.Conn
	target := net.UDPAddr{IP: victim.Radios[0].LinkLocal().AsSlice(), Port: 6737, Zone: fmt.Sprint(victim.Radios[0].Interface().Index)}
	if err := victim.Do(func() (err error) { conn, err = net.DialUDP("udp6", nil, &target); return err }); err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	if err := ipv6.NewConn(conn).SetHopLimit(255); err != nil {
		t.Fatal(err)
	}
	packet := make([]byte, 120)
	rand.Read(packet)
	packet[0] = 1
	var early, sent int
	began := time.Now()
	for second := range seconds {
		for end := began.Add(time.Duration(second+1) * time.Second); time.Now().Before(end); {
			if sent >= int(time.Since(began).Seconds()*rate) {
				time.Sleep(time.Millisecond)
			} else if _, err := conn.Write(packet); err == nil {
				sent++
			}
		}
		if second == seconds/2 {
			early = memory(t, daemons[0], "RssAnon")
		}
		if !up(victim) || !up(line[1]) {
			t.Fatalf("after %d s the link is down", second+1)
		}
	}
	late, dropped := memory(t, daemons[0], "RssAnon"), status(t, victim).Counters.Dropped
	t.Logf("%d packets a second; dropped %+v; %d kB, then %d kB", sent/seconds, dropped, early, late)
	if late > early+3000 || dropped.BadKey < 1000 || strings.Count(daemons[0].Output(), "ignoring") != 1 {
		t.Errorf("memory grew, or the packets were not counted once:\n%s", daemons[0].Output())
	}
}
