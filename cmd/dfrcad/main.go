// Command dfrcad plans and retunes the radios of a Wi-Fi mesh router, together
// with its neighbours.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log/syslog"
	"os"
	"os/signal"
	"runtime/debug"
	"syscall"

	systemd "github.com/coreos/go-systemd/v22/daemon"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"github.com/dfrca/dfrca/cmd/internal/version"
	"github.com/dfrca/dfrca/daemon"
)

const usage = `Usage: dfrcad [--config FILE] [--check]

Plans and retunes this router's mesh radios, together with its neighbours.

  --config FILE   the config, in TOML or UCI (default ` + daemon.DefaultConfigFile + `)
  --check         check the config and its keys, and exit
  --startup       check them, print the settings that need a restart, and exit
  --procd         log to syslog, and feed the watchdog of OpenWrt's procd
  --version       print the version, and exit
  --help          print this, and exit

SIGHUP reloads the config and the keys. SIGTERM stops the daemon, and leaves the
radios where they are. To see what it does, run "dfrcactl status".
`

// exitConfig is EX_CONFIG. It tells a service manager that no restart would help.
const exitConfig = 78

// gcPercent keeps the heap small. The daemon idles so much that collecting costs little.
const gcPercent = 40

func main() {
	flags := flag.NewFlagSet("dfrcad", flag.ContinueOnError)
	flags.Usage = func() {}
	configFile := flags.String("config", daemon.DefaultConfigFile, "")
	check := flags.Bool("check", false, "")
	startup := flags.Bool("startup", false, "")
	underProcd := flags.Bool("procd", false, "")
	showVersion := flags.Bool("version", false, "")
	err := flags.Parse(os.Args[1:])
	switch {
	case errors.Is(err, flag.ErrHelp):
		fmt.Print(usage)
		return
	case err != nil || flags.NArg() > 0:
		fmt.Fprint(os.Stderr, usage)
		os.Exit(2)
	case *showVersion:
		fmt.Println("dfrcad", version.String())
	case *check:
		err = checkConfig(*configFile)
	case *startup:
		var settings string
		settings, err = daemon.StartupSettings(*configFile)
		fmt.Print(settings)
	default:
		err = run(*configFile, *underProcd)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "dfrcad:", err)
		if errors.Is(err, daemon.ErrSettings) {
			os.Exit(exitConfig)
		}
		os.Exit(1)
	}
}

func checkConfig(path string) error {
	warning, err := daemon.Check(path)
	if err != nil {
		return err
	}
	if warning != "" {
		fmt.Fprintln(os.Stderr, "dfrcad: warning:", warning)
	}
	fmt.Println(path, "is valid")
	return nil
}

func run(configFile string, underProcd bool) error {
	debug.SetGCPercent(gcPercent)
	ctx, stop := signal.NotifyContext(context.Background(), syscall.SIGINT, syscall.SIGTERM)
	defer stop()
	reload := make(chan os.Signal, 1)
	signal.Notify(reload, syscall.SIGHUP)
	watchdog, err := systemd.SdWatchdogEnabled(false)
	if err != nil {
		return err
	}
	o := daemon.Options{
		ConfigFile: configFile, Version: version.String(), Log: logToStderr(), Reload: reload, Watchdog: watchdog / 3,
		Notify: func(state string) { _, _ = systemd.SdNotify(false, state) }, // systemd acts on its absence
	}
	if underProcd {
		o.Watchdog, o.Notify = feedEvery, feedProcd
		if w, err := syslog.New(syslog.LOG_DAEMON, "dfrcad"); err == nil { // with no logd, standard error must do
			o.Log = logToSyslog(w)
		}
	}
	return daemon.Run(ctx, o)
}

func logToStderr() zapcore.Core {
	format := zapcore.EncoderConfig{
		TimeKey: "time", LevelKey: "level", MessageKey: "message", ConsoleSeparator: " ",
		EncodeTime: zapcore.ISO8601TimeEncoder, EncodeLevel: zapcore.CapitalLevelEncoder, EncodeDuration: zapcore.StringDurationEncoder,
	}
	if os.Getenv("JOURNAL_STREAM") != "" { // the journal adds its own
		format.TimeKey = ""
	}
	return zapcore.NewCore(zapcore.NewConsoleEncoder(format), zapcore.Lock(os.Stderr), zap.DebugLevel)
}
