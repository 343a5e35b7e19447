//go:build lab

package trial

import (
	"fmt"
	"testing"
	"time"

	"github.com/dfrca/dfrca/test/lab/guest"
)

// BenchmarkFootprint measures a daemon's memory among 20 neighbours.
func BenchmarkFootprint(b *testing.B) {
	lab := guest.New(b)
	var routers []*guest.Router
	for i := range 21 {
		r := lab.Router(fmt.Sprint("r", i), 1)
		for _, f := range []int{2412, 5180} {
			r.AddRadio("mp").IW(fmt.Sprintf("mesh join %s freq %d HT20 mesh_fwding=0", guest.MeshID, f))
		}
		routers = append(routers, r)
	}
	d := startAll(routers, "")[0]
	guest.Eventually(b, 5*time.Minute, "all have met", func() bool { return len(status(b, routers[0]).Neighbours) == 20 })
	for b.Loop() {
		for _, minute := range []int{1, 2, 3} {
			time.Sleep(time.Minute)
			b.ReportMetric(float64(memory(b, d, "VmRSS"))/1000, fmt.Sprintf("MB-resident-at-%dm", minute))
		}
	}
}
