// Command dfrcactl shows and controls a running dfrcad, and predicts what it would
// do on a mesh.
package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/alecthomas/kong"

	"github.com/dfrca/dfrca/cmd/internal/version"
	"github.com/dfrca/dfrca/daemon"
	"github.com/dfrca/dfrca/daemon/control"
)

// Exit codes.
const (
	exitFailure  = 1
	exitUsage    = 2
	exitNoDaemon = 3
	exitProblems = 4
)

// errProblems ends a command that has already said what is wrong.
var errProblems = errors.New("problems found")

type cli struct {
	Socket  string           `help:"The daemon's control socket." default:"${socket}" env:"DFRCA_SOCKET" placeholder:"PATH"`
	Version kong.VersionFlag `help:"Print the version, and exit."`

	Simulate simulateCmd `cmd:"" group:"Before a trial" help:"Predict what dfrcad would gain on a mesh."`
	Doctor   doctorCmd   `cmd:"" group:"Before a trial" help:"Check that this router is ready."`
	Keygen   keygenCmd   `cmd:"" group:"Before a trial" help:"Print a new key for key_file."`

	Status   statusCmd   `cmd:"" group:"During a trial" help:"Show radios, neighbours and any change under way."`
	Channels channelsCmd `cmd:"" group:"During a trial" help:"Show how busy each channel is, and which is best."`
	Explain  explainCmd  `cmd:"" group:"During a trial" help:"Say why a radio is on its channel."`
	History  historyCmd  `cmd:"" group:"During a trial" help:"List each switch, undo, repair and radar, with its cause."`
	Move     moveCmd     `cmd:"" group:"During a trial" help:"Move a radio's whole subgraph to a channel, and hold it there."`
	Trial    trialCmd    `cmd:"" group:"During a trial" help:"Measure the gain with iperf3 and ping, on the home channels and on the plan."`
	Report   reportCmd   `cmd:"" group:"During a trial" help:"Write an HTML page on the live mesh, or on a simulation."`
	Export   exportCmd   `cmd:"" group:"During a trial" help:"Print the mesh in view as NetJSON, or merge several routers' exports."`
	Metrics  metricsCmd  `cmd:"" group:"During a trial" help:"Print metrics for Prometheus."`

	Pause   pauseCmd   `cmd:"" group:"Stopping" help:"Leave the radios where they are."`
	Restore restoreCmd `cmd:"" group:"Stopping" help:"Take the radios back to their home channels, and leave them there."`
	Resume  resumeCmd  `cmd:"" group:"Stopping" help:"Plan again after pause, restore or move."`

	Rpcd rpcdCmd `cmd:"" hidden:"" help:"Serve OpenWrt's rpcd as a plugin."`
}

// env is what every command runs in.
type env struct {
	ctx         context.Context
	socket      string
	out, errOut *terminal
}

func (e *env) call(command control.Command) (*control.Response, error) {
	return control.Call(e.ctx, e.socket, control.Request{Command: command})
}

func main() { os.Exit(run(context.Background(), os.Args[1:], os.Stdout, os.Stderr)) }

func run(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	var c cli
	done := false // --help or --version has answered
	parser := kong.Must(&c,
		kong.Name("dfrcactl"), kong.Description("Shows and controls dfrcad, the channel planner for Wi-Fi meshes."),
		kong.Vars{"socket": control.DefaultSocket, "version": "dfrcactl " + version.String()},
		kong.ConfigureHelp(kong.HelpOptions{Compact: true}), kong.Writers(stdout, stderr), kong.Exit(func(int) { done = true }))
	if len(args) == 0 {
		args = []string{"--help"}
	} else if args[0] == "help" {
		args = append(slices.Clone(args[1:]), "--help")
	}
	command, err := parser.Parse(args)
	if done {
		return 0
	} else if err != nil {
		name := "dfrcactl"
		if parse, ok := errors.AsType[*kong.ParseError](err); ok && parse.Context.Selected() != nil {
			name += " " + parse.Context.Selected().Name
		}
		fmt.Fprintf(stderr, "dfrcactl: %v\nSee \"%s --help\".\n", err, name)
		return exitUsage
	}
	e := &env{ctx, c.Socket, newTerminal(stdout), newTerminal(stderr)}
	err = cmp.Or(command.Run(e), e.out.err)
	switch {
	case err == nil:
		return 0
	case errors.Is(err, errProblems):
		return exitProblems
	}
	fmt.Fprintln(stderr, "dfrcactl:", err)
	if errors.Is(err, control.ErrNoDaemon) {
		return exitNoDaemon
	}
	return exitFailure
}

type keygenCmd struct{}

func (keygenCmd) Run(e *env) error {
	_, err := fmt.Fprintln(e.out, daemon.GenerateKey())
	return err
}
