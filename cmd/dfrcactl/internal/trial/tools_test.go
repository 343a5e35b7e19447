package trial

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

const (
	iperf3Works = `echo '{"end":{"sum_sent":{"bits_per_second":9e6},"sum_received":{"bits_per_second":8e6}}}'`
	iputils     = `echo '5 packets transmitted, 4 received, +1 duplicates, 20% packet loss, time 803ms
rtt min/avg/max/mdev = 1.000/2.500/4.000/0.500 ms'`
	busyBox = `echo '5 packets transmitted, 4 packets received, 20% packet loss
round-trip min/avg/max = 1.000/2.500/4.000 ms'`
	allLost = `echo '5 packets transmitted, 0 packets received, 100% packet loss'; exit 1`
)

// standIns makes shell scripts the only iperf3 and ping. An empty one is not installed.
func standIns(t *testing.T, iperf3, ping string) {
	dir := t.TempDir()
	t.Setenv("PATH", dir)
	for name, script := range map[string]string{"iperf3": iperf3, "ping": ping} {
		if script == "" {
			continue
		}
		if err := os.WriteFile(filepath.Join(dir, name), []byte("#!/bin/sh\n"+script+"\n"), 0o700); err != nil {
			t.Fatal(err)
		}
	}
}

func TestTools(t *testing.T) {
	const measured = "8.00 Mbit/s busy, delay 2.5 ms, loss 20.0%"
	for name, c := range map[string]struct{ iperf3, ping, want string }{
		"iputils":            {iperf3Works, iputils, measured},
		"BusyBox":            {iperf3Works, busyBox, measured},
		"whole seconds only": {iperf3Works, `case "$*" in *-i*) echo 'invalid number' >&2; exit 1; esac; ` + busyBox, measured},
		"loss under load":    {iperf3Works, `case "$*" in "-c 10 -i 0.2"*) ` + allLost + "; esac; " + busyBox, "8.00 Mbit/s busy, delay -, loss 100.0%"},
		"port and direction": {`case "$*" in *"--port 99"*--reverse) ` + iperf3Works + "; esac", busyBox, measured},
		"no iperf3":          {"", busyBox, "needs iperf3"},
		"no ping":            {iperf3Works, "", "needs ping"},
		"no answer":          {iperf3Works, allLost, "far does not answer ping"},
		"no such host":       {iperf3Works, `echo "ping: bad address 'far'" >&2; exit 1`, "bad address"},
		"no server":          {`echo '{"end":{},"error":"unable to connect"}'`, busyBox, `unable to connect: run "iperf3 --server --port 99"`},
		"no result":          {`echo '{"end":{}}'`, busyBox, "printed no result"},
	} {
		t.Run(name, func(t *testing.T) {
			standIns(t, c.iperf3, c.ping)
			tools := &Tools{Port: 99, Reverse: true}
			var m Measurement
			err := tools.Check(t.Context(), []string{"far"})
			if err == nil {
				m, err = tools.Measure(t.Context(), "far", 2*time.Second)
			}
			if got := fmt.Sprint(m, err); !strings.Contains(got, c.want) {
				t.Errorf("got %q, want %q", got, c.want)
			}
		})
	}
}
