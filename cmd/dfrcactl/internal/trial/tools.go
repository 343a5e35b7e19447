package trial

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"time"
)

// overrun is how much longer than its measurement a program may run before it is killed.
const overrun = 20 * time.Second

// Tools is a Prober that runs iperf3, and the ping of iputils or BusyBox.
type Tools struct {
	Port    uint16
	Reverse bool // the routers send, and we receive

	fastPing bool // ping takes an interval below a second, which not every BusyBox does
}

// Check tries both programs on each router, so that a trial that cannot work moves no radio.
func (t *Tools) Check(ctx context.Context, routers []string) error {
	for _, program := range []string{"iperf3", "ping"} {
		if _, err := exec.LookPath(program); err != nil {
			return fmt.Errorf("a trial needs %s on this router: install it", program)
		}
	}
	for _, router := range routers {
		if m, err := ping(ctx, router, 3*time.Second, "-c", "3"); err != nil {
			return err
		} else if m.PingsAnswered == 0 {
			return fmt.Errorf("%s does not answer ping: check its address and its firewall", router)
		}
		if _, err := t.throughput(ctx, router, time.Second); err != nil {
			return fmt.Errorf(`%w: run "iperf3 --server --port %d" there, and open that TCP port`, err, t.Port)
		}
	}
	_, err := ping(ctx, routers[0], time.Second, "-c", "1", "-i", "0.2")
	t.fastPing = err == nil
	return nil
}

// Reaches reports whether the router answers a ping.
func (t *Tools) Reaches(ctx context.Context, router string) bool {
	m, err := ping(ctx, router, time.Second, "-c", "1")
	return err == nil && m.PingsAnswered > 0
}

// Measure runs iperf3 and ping side by side, so delay and loss are those under load.
func (t *Tools) Measure(ctx context.Context, router string, duration time.Duration) (m Measurement, err error) {
	seconds := int(duration.Seconds())
	options := []string{"-c", strconv.Itoa(seconds)}
	if t.fastPing {
		options = []string{"-c", strconv.Itoa(5 * seconds), "-i", "0.2"}
	}
	var pinging sync.WaitGroup
	var pingErr error
	pinging.Go(func() { m, pingErr = ping(ctx, router, duration, options...) })
	mbps, err := t.throughput(ctx, router, duration)
	pinging.Wait()
	m.Mbps = mbps
	return m, cmp.Or(err, pingErr)
}

// throughput returns the Mbit/s that arrived over one TCP connection.
func (t *Tools) throughput(ctx context.Context, router string, duration time.Duration) (float64, error) {
	options := []string{"--client", router, "--port", fmt.Sprint(t.Port), "--time", fmt.Sprint(int(duration.Seconds())), "--json"}
	if t.Reverse {
		options = append(options, "--reverse")
	}
	output, err := execute(ctx, duration, "iperf3", options...)
	var report struct {
		Error string
		End   struct {
			Received struct {
				BitsPerSecond *float64 `json:"bits_per_second"`
			} `json:"sum_received"`
		}
	}
	unreadable := json.NewDecoder(bytes.NewReader(output)).Decode(&report) != nil
	switch rate := report.End.Received.BitsPerSecond; {
	case report.Error != "": // some versions exit with 0 all the same
		err = errors.New(report.Error)
	case err != nil:
	case unreadable || rate == nil:
		err = errors.New("it printed no result")
	default:
		return *rate / 1e6, nil
	}
	return 0, fmt.Errorf("iperf3 to %s failed: %w", router, err)
}

var (
	pingCounts = regexp.MustCompile(`(\d+) packets transmitted, (\d+) (?:packets )?received`)
	pingDelay  = regexp.MustCompile(`min/avg/max\S* = [\d.]+/(\d+(?:\.\d+)?)/`)
)

// ping returns delay and loss. That no ping was answered is a result, and no error.
func ping(ctx context.Context, router string, duration time.Duration, options ...string) (m Measurement, err error) {
	output, err := execute(ctx, duration, "ping", append(options, "-q", "-W", "2", router)...)
	if counts := pingCounts.FindSubmatch(output); counts != nil {
		m.PingsSent, _ = strconv.Atoi(string(counts[1]))
		m.PingsAnswered, _ = strconv.Atoi(string(counts[2]))
	}
	if m.PingsSent == 0 {
		return m, fmt.Errorf("ping to %s failed: %w", router, cmp.Or(err, errors.New("it printed no statistics")))
	}
	if delay := pingDelay.FindSubmatch(output); delay != nil {
		ms, _ := strconv.ParseFloat(string(delay[1]), 64)
		m.DelayMs = &ms
	}
	return m, nil
}

// execute returns what a program printed. The program dies with us. It has its own process
// group, so that Ctrl-C does not reach it first and pass for a short measurement.
func execute(ctx context.Context, duration time.Duration, program string, options ...string) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, duration+overrun)
	defer cancel()
	cmd := exec.CommandContext(ctx, program, options...)
	cmd.Env, cmd.WaitDelay = append(os.Environ(), "LC_ALL=C"), time.Second
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
	output, err := cmd.Output()
	if err != nil && errors.Is(ctx.Err(), context.DeadlineExceeded) {
		err = fmt.Errorf("it did not end within %v", duration+overrun)
	} else if exit, ok := errors.AsType[*exec.ExitError](err); ok && len(exit.Stderr) > 0 {
		line, _, _ := strings.Cut(strings.TrimSpace(string(exit.Stderr)), "\n")
		err = errors.New(line)
	}
	return output, err
}
