package main

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/cmd/dfrcactl/internal/trial"
	"github.com/dfrca/dfrca/daemon/control"
	"github.com/dfrca/dfrca/protocol"
)

type trialCmd struct {
	Routers  []string      `arg:"" name:"router" help:"The address or host name of each router to measure to. Each must run \"iperf3 --server\"."`
	Rounds   int           `default:"5" placeholder:"N" help:"How often to measure on the home channels and then on the plan (5)."`
	Duration time.Duration `default:"10s" placeholder:"TIME" help:"How long each measurement loads the mesh (10s)."`
	Settle   time.Duration `default:"30s" placeholder:"TIME" help:"How long the radios must have been still before a measurement (30s)."`
	Port     uint16        `default:"5201" placeholder:"PORT" help:"The port of the iperf3 servers (5201)."`
	Reverse  bool          `help:"Have the routers send to this one. By default this one sends."`
	Output   string        `short:"o" placeholder:"FOLDER" help:"The folder for trial.csv, trial.json and trial.html (trial-DATE-TIME)."`
	Yes      bool          `short:"y" help:"Begin without asking."`
	jsonFlag
}

// Validate refuses settings that could give no result.
func (c *trialCmd) Validate() error {
	switch {
	case c.Rounds < 2 || c.Rounds > 1000:
		return errors.New("--rounds must be from 2 to 1000: one round cannot tell a gain from noise")
	case c.Duration < time.Second || c.Duration > 10*time.Minute || c.Duration%time.Second != 0:
		return errors.New("--duration must be whole seconds, from 1s to 10m")
	case c.Settle < time.Second || c.Settle > time.Hour:
		return errors.New("--settle must be from 1s to 1h")
	case c.Port == 0:
		return errors.New("--port must be from 1 to 65535")
	}
	for i, router := range c.Routers {
		if router == "" || router[0] == '-' {
			return fmt.Errorf("%q is not an address or a host name", router)
		} else if slices.Contains(c.Routers[:i], router) {
			return fmt.Errorf("%q is named twice, but its iperf3 server takes one client at a time", router)
		}
	}
	return nil
}

func (c *trialCmd) Run(e *env) error {
	response, err := e.call(control.GetStatus)
	if err == nil {
		err = readyForTrial(response.Status)
	}
	if err != nil {
		return err
	}
	dir := cmp.Or(c.Output, time.Now().Format("trial-20060102-150405"))
	if _, err := os.Stat(filepath.Join(dir, "trial.json")); err == nil {
		return fmt.Errorf("%s holds the results of another trial: name another folder with --output", dir)
	}
	tools := &trial.Tools{Port: c.Port, Reverse: c.Reverse}
	t := &trial.Trial{
		Routers: c.Routers, Rounds: c.Rounds, Duration: c.Duration, Settle: c.Settle, Prober: tools, Progress: e.errOut.line,
		Save: func(r *trial.Result) error { return r.Write(dir) },
		Call: func(ctx context.Context, request control.Request) (*control.Response, error) {
			return control.Call(ctx, e.socket, request)
		},
	}
	warnOfTrial(e.errOut, t)
	if !c.Yes && !confirmed(e.errOut, os.Stdin) {
		return errors.New(`the trial did not begin: answer "y", or give --yes`)
	}

	e.errOut.line("Checking that ping and iperf3 reach each router.")
	if err := tools.Check(e.ctx, c.Routers); err != nil {
		return err
	}
	if err := cmp.Or(os.MkdirAll(dir, 0o755), unix.Access(dir, unix.W_OK)); err != nil {
		return fmt.Errorf("cannot write the results to %s: %w", dir, err)
	}
	ctx, stop := untilInterrupted(e.ctx)
	defer stop()
	result, err := t.Run(ctx)
	switch {
	case result.Rounds == 0:
		if c.Output == "" {
			os.Remove(dir)
		}
		return err
	case c.JSON:
		return cmp.Or(err, printJSON(e.out, result))
	}
	printTrial(e.out, result, dir)
	return err
}

func readyForTrial(s *control.Status) error {
	switch {
	case s.Observe:
		return errors.New(`this router is in observe mode, so it has no plan to measure: remove mode = "observe" from its config, and reload`)
	case s.Mode == protocol.Paused:
		return errors.New(`this router is paused, and a trial could not return the radios to where they are now: run "dfrcactl resume --mesh" first`)
	case !slices.ContainsFunc(s.Neighbours, func(n protocol.NeighbourStatus) bool { return n.State == protocol.LinkUp }):
		return errors.New("no neighbour is up, so there is no mesh to measure")
	}
	return nil
}

func warnOfTrial(out *terminal, t *trial.Trial) {
	out.styled(yellow, fmt.Sprintf("This trial takes about %.0f minutes, and the mesh's users will notice it.", t.Estimate().Minutes()))
	out.line(fmt.Sprintf("- It loads the mesh fully, %d times for %v. Later plans count that traffic for some hours.", 2*t.Rounds, t.Load()))
	out.line("- It switches the whole mesh between its home channels and the plan twice in each round.")
	out.line("- Access points that share a radio with the mesh move too, and their clients may be disconnected.")
	out.line("- A router that you paused or restored by itself follows the mesh again, and goes on doing so afterwards.")
	out.line("The mesh returns to its present mode when the trial ends, or is interrupted or killed.")
}

func confirmed(out *terminal, in io.Reader) bool {
	fmt.Fprint(out, "Begin? [y/N] ")
	answer, err := bufio.NewReader(in).ReadString('\n')
	if err != nil {
		out.line("")
	}
	return slices.Contains([]string{"y", "yes"}, strings.ToLower(strings.TrimSpace(answer)))
}

// untilInterrupted ends a context on Ctrl-C, kill, a hang-up or a broken pipe. Under nohup a
// hang-up stays ignored.
func untilInterrupted(ctx context.Context) (context.Context, context.CancelFunc) {
	// The last message comes after the context has been stopped, and may meet the same pipe.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	signals := []os.Signal{os.Interrupt, syscall.SIGTERM, syscall.SIGPIPE}
	if !signal.Ignored(syscall.SIGHUP) {
		signals = append(signals, syscall.SIGHUP)
	}
	return signal.NotifyContext(ctx, signals...)
}

func printTrial(out *terminal, r *trial.Result, dir string) {
	out.line("")
	out.table(r.Table())
	out.line("")
	for _, note := range r.Notes {
		out.styled(yellow, note)
	}
	out.line("The results are in " + dir + ": trial.csv, trial.json and trial.html.")
	out.styled(bold, r.Conclusion())
}
