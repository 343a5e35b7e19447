// Command demo runs six real daemons on fake radios, and shows their mesh before and
// after they have planned it. It needs no privileges and no radios.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"text/tabwriter"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/radio/radiotest"
	"github.com/dfrca/dfrca/test/internal/fakemesh"
)

const (
	settledAfter = 10 * time.Second // with no switch
	stayFor      = time.Hour
	limit        = 2 * time.Minute // leaves a busy computer time for a second try
)

func main() {
	stay := flag.Bool("stay", false, "leave the daemons running, so that dfrcactl can be tried on them")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	err := demo(ctx, os.Stdout, *stay)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "demo:", err)
		os.Exit(1)
	}
}

func demo(ctx context.Context, out io.Writer, stay bool) (err error) {
	mesh, err := fakemesh.Line(6, 2e6, radiotest.Config{}, radiotest.Config{Channel: spectrum.Fit(5180, 20)})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, mesh.Close()) }()
	fmt.Fprint(out, "Six routers stand in a line, each with a fake 2.4 GHz and a fake 5 GHz radio, and\ncarry 2 Mbit/s from end to end.\n\nBefore:\n\n")
	before := show(out, mesh)

	fmt.Fprint(out, "\nA real dfrcad starts on each. They measure their traffic and agree on a plan,\nwhich takes about 20 seconds.\n\n")
	mesh.Start()
	start, last := time.Now(), time.Time{}
	for ctx.Err() == nil && time.Since(start) < limit && (last.IsZero() || time.Since(last) < settledAfter) {
		time.Sleep(200 * time.Millisecond)
		for _, r := range mesh.Routers {
			for _, line := range r.Logs.TakeAll() {
				if f := line.ContextMap(); line.Message == "switched" {
					last = time.Now()
					fmt.Fprintf(out, "  %3.0f s  %s %s: channel %s to %s\n", time.Since(start).Seconds(), r.Name(), f["radio"], f["from"], f["to"])
				}
			}
		}
	}
	if ctx.Err() != nil {
		return errors.New("interrupted")
	}
	fmt.Fprint(out, "\nAfter:\n\n")
	channels := show(out, mesh)
	if !mesh.Whole() || channels <= before {
		return errors.New("the mesh did not reach a plan that keeps every link")
	}
	middle := mesh.Routers[len(mesh.Routers)/2]
	s, err := middle.Status()
	if err != nil {
		return err
	}
	fmt.Fprintf(out, "\nEvery link is up, and they use %d channels where they used %d.\n", channels, before)
	fmt.Fprintf(out, "A download is predicted to go from %.0f to %.0f Mbit/s alone, and from %.1f to %.1f while all download.\n",
		s.SpeedsBefore.Alone, s.SpeedsAfter.Alone, s.SpeedsBefore.Busy, s.SpeedsAfter.Busy)
	if !stay {
		fmt.Fprintln(out, "\nTo try dfrcactl on this mesh, run `make demo-stay`.")
		return nil
	}
	fmt.Fprintf(out, "\nThe daemons now run for an hour, or until Ctrl-C. In another terminal, try:\n\n  export DFRCA_SOCKET=%s\n", middle.Socket())
	for _, command := range []string{"status", "channels", "explain", "history --mesh", "report", "export", "metrics", "pause", "restore --mesh", "resume --mesh"} {
		fmt.Fprintln(out, "  bin/dfrcactl", command)
	}
	fmt.Fprintln(out, "\nOnly doctor and trial need real routers: doctor checks this computer's own radios,\nand trial sends real traffic.")
	select {
	case <-ctx.Done():
	case <-time.After(stayFor):
	}
	return nil
}

// show prints the mesh as the fake radios have it, and counts the links' channels.
func show(out io.Writer, mesh *fakemesh.Mesh) int {
	routers, radios, links := "  router", "  radios on", "  link to next on"
	used := map[spectrum.Channel]bool{}
	for i, r := range mesh.Routers {
		var own, shared []string
		for _, radio := range r.Radios() {
			channel := radio.Channel()
			own = append(own, channel.String())
			if i+1 == len(mesh.Routers) || len(shared) > 0 && shared[0] == channel.String() {
				continue
			}
			for _, other := range mesh.Routers[i+1].Radios() {
				if mesh.Hears(radio, other) {
					shared, used[channel] = append(shared, channel.String()), true
					break
				}
			}
		}
		routers, radios, links = routers+"\t"+r.Name(), radios+"\t"+strings.Join(own, ", "), links+"\t"+strings.Join(shared, ", ")
	}
	w := tabwriter.NewWriter(out, 9, 0, 2, ' ', 0)
	fmt.Fprintf(w, "%s\n%s\n%s\n", routers, radios, links)
	w.Flush()
	return len(used)
}
