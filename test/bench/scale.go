package main

import (
	"context"
	"fmt"
	"time"

	"github.com/dfrca/dfrca/daemon/sim"
	"github.com/dfrca/dfrca/daemon/sim/meshmap"
	"github.com/dfrca/dfrca/protocol"
)

func scale() error {
	heading("routers", "packet loss", "contention, fixed", "refined", "settled after", "switches", "longest outage", "control traffic", "time to simulate")
	for _, c := range []struct {
		routers int
		loss    float64
	}{{100, 0}, {100, 0.3}, {1000, 0}} {
		m, err := recipe{meshmap.Random, c.routers, "2g,5g", 1}.generate()
		if err != nil {
			return err
		}
		began := time.Now()
		r, err := sim.Run(context.Background(), m, sim.Options{Strategy: protocol.Refined, Seed: 1, Loss: c.loss})
		if err != nil {
			return err
		}
		if !r.Converged {
			return fmt.Errorf("%d routers did not settle", c.routers)
		}
		row(fmt.Sprint(c.routers), fmt.Sprintf("%.0f%%", 100*c.loss), fmt.Sprintf("%.1f", r.ContentionBefore), fmt.Sprintf("%.1f", r.ContentionAfter),
			fmt.Sprintf("%.0f s", r.ConvergedAfter), fmt.Sprint(r.ChannelSwitches), fmt.Sprintf("%.1f s", r.LongestLinkOutage),
			fmt.Sprintf("%.0f bytes/s", r.SteadyBytesPerNode), fmt.Sprintf("%.1f s", time.Since(began).Seconds()))
	}
	fmt.Println()
	return nil
}
