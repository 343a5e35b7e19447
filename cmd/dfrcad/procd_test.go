package main

import (
	"log/syslog"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"go.uber.org/zap"
)

func TestSyslogHasEachLineAtItsOwnPriority(t *testing.T) {
	path := filepath.Join(t.TempDir(), "log")
	logd, err := net.ListenPacket("unixgram", path)
	if err != nil {
		t.Fatal(err)
	}
	defer logd.Close()
	w, err := syslog.Dial("unixgram", path, syslog.LOG_DAEMON, "dfrcad")
	if err != nil {
		t.Fatal(err)
	}
	defer w.Close()
	log := zap.New(logToSyslog(w))
	for priority, write := range map[string]func(string, ...zap.Field){"<30>": log.Info, "<28>": log.Warn, "<27>": log.Error} {
		write("switched")
		buffer := make([]byte, 512)
		n, _, err := logd.ReadFrom(buffer)
		if line := string(buffer[:n]); err != nil || !strings.HasPrefix(line, priority) || !strings.HasSuffix(line, "]: switched\n") {
			t.Errorf("got %q and %v, want the priority %s and the bare message", line, err, priority)
		}
	}
}

// A script stands in for ubus.
func TestOnlyTheEventLoopFeedsProcd(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("PATH", dir)
	if err := os.WriteFile(filepath.Join(dir, "ubus"), []byte("#!/bin/sh\necho \"$@\" >>\"$0.calls\"\n"), 0o700); err != nil {
		t.Fatal(err)
	}
	feedProcd("READY=1")
	feedProcd("WATCHDOG=1")
	var calls []byte
	for began := time.Now(); len(calls) == 0 && time.Since(began) < time.Minute; time.Sleep(50 * time.Millisecond) {
		calls, _ = os.ReadFile(filepath.Join(dir, "ubus.calls"))
	}
	if want := `call service watchdog {"name":"dfrca","instance":"dfrcad"}` + "\n"; string(calls) != want {
		t.Errorf("ubus was run with %q, want %q", calls, want)
	}
}
