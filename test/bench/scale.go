package main

import (
	"context"
	"fmt"
	"time"

	"github.com/dfrca/dfrca/daemon/meshmap"
	"github.com/dfrca/dfrca/daemon/simulator"
	"github.com/dfrca/dfrca/protocol"
)

func scale() error {
	heading("routers", "packet loss", "predicted busy gain", "settled after", "switches", "longest outage", "control traffic", "time to simulate")
	for _, c := range []struct {
		routers, largest int
		loss             float64
	}{{100, 100, 0}, {100, 100, 0.3}, {1000, 1000, 0}, {2000, 200, 0}} {
		m, err := islands(c.routers, c.largest)
		if err != nil {
			return err
		}
		began := time.Now()
		r, err := simulator.Run(context.Background(), m, simulator.Options{Strategy: protocol.Refined, Seed: 1, Loss: c.loss})
		if err != nil {
			return err
		}
		took, size := time.Since(began), fmt.Sprint(c.routers)
		if n := len(m.Islands()); n > 1 {
			size += fmt.Sprintf(", in %d islands", n)
		}
		if !r.Converged {
			return fmt.Errorf("%d routers did not settle", c.routers)
		}
		row(size, fmt.Sprintf("%.0f%%", 100*c.loss), fmt.Sprintf("%.2f", r.CapacityGain),
			fmt.Sprintf("%.0f s", r.ConvergedAfter), fmt.Sprint(r.ChannelSwitches), fmt.Sprintf("%.1f s", r.LongestLinkOutage),
			fmt.Sprintf("%.0f bytes/s", r.SteadyBytesPerNode), fmt.Sprintf("%.1f s", took.Seconds()))
	}
	fmt.Println()
	return nil
}

// islands makes a map as communities have them. The k-th island has a k-th of the
// routers of the largest, and at least four.
func islands(routers, largest int) (*meshmap.Map, error) {
	const apart = 10_000 // metres
	var all meshmap.Map
	for k := 1; len(all.Nodes) < routers; k++ {
		first := len(all.Nodes)
		m, err := recipe{meshmap.Random, min(max(largest/k, 4), routers-first), "2g,5g", uint64(k)}.generate()
		if err != nil {
			return nil, err
		}
		all.Model, all.Channels = m.Model, m.Channels
		for _, n := range m.Nodes {
			n.ID = fmt.Sprint("n", len(all.Nodes))
			n.Position.X += float64((k - 1) * apart)
			all.Nodes = append(all.Nodes, n)
		}
		for _, l := range m.Links {
			l.Ends = [2]int{first + l.Ends[0], first + l.Ends[1]}
			all.Links = append(all.Links, l)
		}
	}
	return &all, nil
}
