//go:build lab

package guest

import (
	"os"
	"os/exec"
	"strings"
	"syscall"
	"time"
)

// Process is a program that runs in the background.
type Process struct {
	lab    *Lab
	cmd    *exec.Cmd
	output string // the path of its log
	done   chan struct{}
}

// Start runs a command until it is stopped or the test ends. If the test fails,
// the end of the command's output is logged.
func (r *Router) Start(command ...string) *Process {
	r.lab.t.Helper()
	log, err := os.CreateTemp("", "process")
	r.lab.check(err)
	defer log.Close()
	p := &Process{lab: r.lab, cmd: r.Command(command...), output: log.Name(), done: make(chan struct{})}
	p.cmd.Stdout, p.cmd.Stderr = log, log
	r.lab.check(p.cmd.Start())
	go func() {
		_ = p.cmd.Wait() // Stop reports the status
		close(p.done)
	}()
	r.lab.t.Cleanup(func() {
		p.Kill()
		if output := p.Output(); r.lab.t.Failed() && output != "" {
			r.lab.t.Logf("%s: %s\n%s", r.Name, strings.Join(command, " "), output[max(len(output)-6000, 0):])
		}
		r.lab.check(os.Remove(p.output))
	})
	return p
}

// PID returns the process id.
func (p *Process) PID() int { return p.cmd.Process.Pid }

// Output returns what the process has written so far.
func (p *Process) Output() string {
	p.lab.t.Helper()
	output, err := os.ReadFile(p.output)
	p.lab.check(err)
	return string(output)
}

// Signal sends a signal, unless the process has ended.
func (p *Process) Signal(signal syscall.Signal) { _ = p.cmd.Process.Signal(signal) }

// Ended reports whether the process is over.
func (p *Process) Ended() bool {
	select {
	case <-p.done:
		return true
	default:
		return false
	}
}

// Kill is kill -9, and waits for the process to end.
func (p *Process) Kill() {
	p.Signal(syscall.SIGKILL)
	<-p.done
}

// Stop asks the process to end, and returns its exit status.
func (p *Process) Stop() int {
	p.lab.t.Helper()
	p.Signal(syscall.SIGTERM)
	select {
	case <-p.done:
	case <-time.After(30 * time.Second):
		p.lab.t.Fatalf("%v ignores SIGTERM", p.cmd.Args)
	}
	return p.cmd.ProcessState.ExitCode()
}
