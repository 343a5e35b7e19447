//go:build lab

package trial

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/dfrca/dfrca/test/lab/guest"
)

// BenchmarkFootprint measures a daemon's memory among 20 neighbours. They hear only
// it, because the emulated processors cannot deliver every frame 20 times.
func BenchmarkFootprint(b *testing.B) {
	const neighbours = 20
	lab := guest.New(b)
	routers := []*guest.Router{lab.Router("hub", 1<<neighbours-1)}
	for i := range neighbours {
		routers = append(routers, lab.Router(fmt.Sprint("r", i), 1<<i))
	}
	for _, r := range routers {
		for _, f := range []int{2412, 5180} {
			r.AddRadio("mp").IW(fmt.Sprintf("mesh join %s freq %d HT20 mesh_fwding=0", guest.MeshID, f))
		}
	}
	d := startAll(routers, "")[0]
	guest.Eventually(b, 5*time.Minute, "all have met", func() bool {
		time.Sleep(time.Second)
		return len(status(b, routers[0]).Neighbours) == neighbours
	})
	for b.Loop() {
		for _, minute := range []int{2, 4, 6} {
			time.Sleep(2 * time.Minute)
			b.ReportMetric(float64(memory(b, d, "VmRSS"))*1024/1e6, fmt.Sprintf("MB-resident-at-%dm", minute))
		}
		b.ReportMetric(float64(memory(b, d, "VmHWM"))*1024/1e6, "MB-peak")
	}
}

func memory(t testing.TB, p *guest.Process, kind string) (kB int) {
	t.Helper()
	text, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.PID()))
	if err == nil {
		_, rest, _ := strings.Cut(string(text), kind+":")
		_, err = fmt.Sscan(rest, &kB)
	}
	if err != nil {
		t.Fatal(err)
	}
	return kB
}
