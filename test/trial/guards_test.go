//go:build lab

package trial

import (
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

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
