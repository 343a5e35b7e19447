// Command demo runs six real daemons on fake radios, and shows their mesh before and
// after they have planned it. It needs no privileges and no radios.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"text/tabwriter"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/control"
	"github.com/dfrca/dfrca/daemon/sim"
	"github.com/dfrca/dfrca/daemon/sim/meshmap"
	"github.com/dfrca/dfrca/radio/radiotest"
	"github.com/dfrca/dfrca/test/internal/fakemesh"
)

const (
	settledAfter = 10 * time.Second // with no switch
	stayFor      = time.Hour
	limit        = 40 * time.Second
)

func main() {
	stay := flag.Bool("stay", false, "leave the daemons running, so that dfrcactl can be tried on them")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	err := demo(ctx, *stay)
	if stop(); err != nil {
		fmt.Fprintln(os.Stderr, "demo:", err)
		os.Exit(1)
	}
}

func demo(ctx context.Context, stay bool) (err error) {
	mesh, err := fakemesh.Line(6, 2e6, radiotest.Config{}, radiotest.Config{})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, mesh.Close()) }()
	fmt.Print("Six routers stand in a line, each with two fake 2.4 GHz radios, and carry 2 Mbit/s\nfrom end to end.\n\nBefore:\n\n")
	show(mesh)

	fmt.Print("\nA real dfrcad starts on each. They measure their traffic and agree on a plan,\nwhich takes about 20 seconds.\n\n")
	mesh.Start()
	start, last := time.Now(), time.Time{}
	for ctx.Err() == nil && time.Since(start) < limit && (last.IsZero() || time.Since(last) < settledAfter) {
		time.Sleep(200 * time.Millisecond)
		for _, r := range mesh.Routers {
			for _, line := range r.Logs.TakeAll() {
				if f := line.ContextMap(); line.Message == "switched" {
					last = time.Now()
					fmt.Printf("  %3.0f s  %s %s: channel %s to %s\n", time.Since(start).Seconds(), r.Name(), f["radio"], f["from"], f["to"])
				}
			}
		}
	}
	fmt.Print("\nAfter:\n\n")
	channels := show(mesh)
	if !mesh.Whole() || channels < 2 {
		return errors.New("the mesh did not reach a plan that keeps every link")
	}
	middle := mesh.Routers[len(mesh.Routers)/2].Socket()
	gain, err := predictGain(ctx, middle)
	if err != nil {
		return err
	}
	fmt.Printf("\nEvery link is up, and they use %d channels where they used one.\nPredicted capacity: %s.\n", channels, control.DescribeGain(gain))
	if !stay {
		fmt.Println("\nTo try dfrcactl on this mesh, run `make demo-stay`.")
		return nil
	}
	fmt.Printf("\nThe daemons now run for an hour, or until Ctrl-C. In another terminal, try:\n\n  export DFRCA_SOCKET=%s\n", middle)
	for _, command := range []string{"status", "explain", "history", "report", "restore --mesh", "resume --mesh"} {
		fmt.Println("  bin/dfrcactl", command)
	}
	select {
	case <-ctx.Done():
	case <-time.After(stayFor):
	}
	return nil
}

// predictGain gives the figure that `dfrcactl status` does.
func predictGain(ctx context.Context, socket string) (float64, error) {
	response, err := control.Call(ctx, socket, control.Request{Command: control.GetTopology})
	if err != nil {
		return 0, err
	}
	home, errHome := meshmap.Decode(response.Home)
	now, errNow := meshmap.Decode(response.Topology)
	if err := errors.Join(errHome, errNow); err != nil {
		return 0, err
	}
	return sim.CapacityGain(sim.Couple(home), now), nil
}

// show prints the mesh as the fake radios have it, and counts the links' channels.
func show(mesh *fakemesh.Mesh) int {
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
	w := tabwriter.NewWriter(os.Stdout, 9, 0, 2, ' ', 0)
	fmt.Fprintf(w, "%s\n%s\n%s\n", routers, radios, links)
	w.Flush()
	return len(used)
}
