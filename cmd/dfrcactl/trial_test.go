package main

import (
	"bufio"
	"encoding/json"
	"io"
	"net"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/dfrca/dfrca/daemon/control"
	"github.com/dfrca/dfrca/protocol"
)

// TestTrialProcess is dfrcactl for the tests that need a process of its own.
func TestTrialProcess(t *testing.T) {
	args := os.Getenv("DFRCA_TEST_ARGS")
	if args == "" {
		t.Skip("other tests run this")
	}
	os.Exit(run(t.Context(), strings.Fields(args), os.Stdout, os.Stderr))
}

// trialProcess prepares a trial with stand-ins for dfrcad, iperf3 and ping. The daemon calls
// onLease before it answers a request for a lease.
func trialProcess(t *testing.T, flags string, onLease func(control.Lease)) *exec.Cmd {
	dir := t.TempDir()
	listener, err := net.Listen("unix", filepath.Join(dir, "s"))
	if err != nil {
		t.Fatal(err)
	}
	var serving sync.WaitGroup
	t.Cleanup(func() { listener.Close(); serving.Wait() })
	serving.Go(func() {
		status := &control.Status{Status: protocol.Status{Mode: protocol.Running, Neighbours: []protocol.NeighbourStatus{{State: protocol.LinkUp}}}}
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			var request control.Request
			if json.NewDecoder(conn).Decode(&request) == nil && request.Command == control.SetMode {
				onLease(request.Lease)
			}
			_ = json.NewEncoder(conn).Encode(control.Response{Status: status, Topology: []byte("{}"), Home: []byte("{}")})
			conn.Close()
		}
	})
	for name, says := range map[string]string{"iperf3": `{"end":{"sum_received":{"bits_per_second":1}}}`, "ping": "1 packets transmitted, 1 received"} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte("#!/bin/sh\necho '"+says+"'\n"), 0o700); err != nil {
			t.Fatal(err)
		}
	}
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	cmd := exec.CommandContext(t.Context(), self, "-test.run=^TestTrialProcess$")
	cmd.Dir, cmd.Env = dir, []string{"PATH=" + dir, "DFRCA_TEST_ARGS=--socket s trial far " + flags}
	return cmd
}

func TestTrialGivesUpItsLease(t *testing.T) {
	// Under nohup the trial would inherit an ignored SIGHUP. It does not inherit a handler.
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	defer signal.Stop(hangups)

	for _, sig := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGPIPE} {
		t.Run(sig.String(), func(t *testing.T) {
			begun, goOn, ended := make(chan struct{}), make(chan struct{}), make(chan struct{}, 1)
			cmd := trialProcess(t, "", func(l control.Lease) {
				if l.Begin {
					close(begun)
					<-goOn
				} else if l.Seconds == 0 {
					ended <- struct{}{}
				}
			})
			cmd.Stdin = strings.NewReader("y\n")
			progress, err := cmd.StderrPipe()
			if err != nil || cmd.Start() != nil {
				t.Fatal("cannot start the trial")
			}
			for lines := bufio.NewScanner(progress); !strings.Contains(lines.Text(), "Checking"); {
				if !lines.Scan() {
					t.Fatal("the trial has ended")
				}
			}
			<-begun
			if sig == syscall.SIGPIPE {
				progress.Close()
			} else if err := cmd.Process.Signal(sig); err != nil {
				t.Error(err)
			}
			close(goOn)
			if err := cmd.Wait(); cmd.ProcessState.ExitCode() != exitFailure || len(ended) == 0 {
				t.Errorf("it ended with %v, and gave up %d leases", err, len(ended))
			}
		})
	}
}

func TestTrialAsksFirst(t *testing.T) {
	for _, answer := range []string{"", "\n", "no\n"} {
		cmd := trialProcess(t, "", func(control.Lease) { t.Errorf("%q began the trial", answer) })
		cmd.Stdin = strings.NewReader(answer)
		output, _ := cmd.CombinedOutput()
		for _, says := range []string{"loads the mesh", "Access points", "--yes"} {
			if !strings.Contains(string(output), says) || strings.Contains(string(output), "Checking") {
				t.Errorf("after %q it prints:\n%s", answer, output)
			}
		}
	}
	if !confirmed(newTerminal(io.Discard), strings.NewReader(" Yes\n")) {
		t.Error("yes is not taken")
	}
}

func TestTrialKeepsEarlierResults(t *testing.T) {
	for flags, says := range map[string]string{"-y -o .": "another trial", "-y -o trial.json/below": "cannot write"} {
		cmd := trialProcess(t, flags, func(control.Lease) { t.Error("the trial began") })
		if err := os.WriteFile(filepath.Join(cmd.Dir, "trial.json"), nil, 0o600); err != nil {
			t.Fatal(err)
		}
		if output, _ := cmd.CombinedOutput(); !strings.Contains(string(output), says) {
			t.Errorf("with %s it prints:\n%s", flags, output)
		}
	}
}

func TestTrialRefusesBadInput(t *testing.T) {
	nowhere := filepath.Join(t.TempDir(), "none")
	for args, says := range map[string]string{
		"": "<router>", "a --rounds 1": "--rounds", "a --duration 1500ms": "whole seconds", "a --settle 0s": "--settle",
		"a --port 0": "--port", "a a": "named twice", "-- -f": "not an address",
	} {
		if code, _, stderr := dfrcactl(t, append([]string{"--socket", nowhere, "trial"}, strings.Fields(args)...)...); code != exitUsage || !strings.Contains(stderr, says) {
			t.Errorf("trial %s gives %d and %q", args, code, stderr)
		}
	}
	for says, s := range map[string]protocol.Status{"observe mode": {Observe: true}, "is paused": {Mode: protocol.Paused}, "no neighbour": {}} {
		if err := readyForTrial(&control.Status{Status: s}); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("got %v, want %q", err, says)
		}
	}
}
