package daemon_test

import (
	"context"
	"os"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon"
	"github.com/dfrca/dfrca/daemon/daemontest"
	"github.com/dfrca/dfrca/radio"
	"github.com/dfrca/dfrca/radio/radiotest"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// stranded returns a radio that an earlier process has left off the air.
func stranded(t *testing.T, journalDir string) *radiotest.Radio {
	t.Helper()
	fake := radiotest.NewWorld().AddRouter("r").AddRadio(radiotest.Config{Kind: radio.IBSS})
	system, err := fake.Router().Open(radio.Options{JournalDir: journalDir})
	must(t, err)
	defer system.Close()
	fake.Inject(radiotest.Faults{RefuseJoin: []spectrum.MHz{2412, 2437}})
	defer fake.Inject(radiotest.Faults{})
	if _, err := system.Retune(t.Context(), fake.Ifindex(), spectrum.Fit(2437, 20)); err == nil {
		t.Fatal("the retune worked")
	}
	return fake
}

func TestReloadOutOfObserveModeResumes(t *testing.T) {
	dir := t.TempDir()
	fake, file := stranded(t, dir), filepath.Join(dir, "dfrcad.toml")
	const config = "key_file = 'key'\nstate_dir = '.'\ncontrol_socket = 'sock'\n"
	must(t, os.WriteFile(filepath.Join(dir, "key"), []byte(daemon.GenerateKey()), 0o600))
	must(t, os.WriteFile(file, []byte(config+"mode = 'observe'"), 0o600))

	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	reload, notices, done := make(chan os.Signal, 1), make(chan string, 2), make(chan error, 1)
	go func() {
		done <- daemontest.Run(ctx, fake.Router(), daemon.Options{ConfigFile: file, Reload: reload, Notify: func(s string) { notices <- s }})
	}()
	select {
	case <-notices:
	case err := <-done:
		t.Fatal("the daemon did not start:", err)
	}
	defer func() { stop(); must(t, <-done) }()
	if fake.Intact() {
		t.Fatal("observe mode has joined the radio")
	}

	must(t, os.WriteFile(file, []byte(config), 0o600))
	reload <- syscall.SIGHUP
	for deadline := time.Now().Add(30 * time.Second); !fake.Intact(); time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("the radio is still off the air")
		}
	}
}
