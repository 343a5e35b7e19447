//go:build lab

package radio_test

import (
	"context"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/radio"
	"github.com/dfrca/dfrca/test/lab/guest"
)

// replan is a line of routers with their radios on channels 1 and 11, about to
// move each link to a pair that has never met: from one router's second radio to
// the next one's first. That cuts every pair that routing knows.
type replan struct {
	t       testing.TB
	line    []*guest.Router
	systems []*radio.System
	radios  [][]radio.Radio
}

func newReplan(t testing.TB, length int) *replan {
	b := newKernelBench(t)
	p := &replan{t: t, line: b.lab.Line(length, 2412, 2462)}
	for _, router := range p.line {
		system := b.open(router)
		snapshot, err := system.Read()
		if err != nil {
			t.Fatal(err)
		}
		p.systems, p.radios = append(p.systems, system), append(p.radios, snapshot.Radios)
	}
	return p
}

func (p *replan) redirects(i int) (all []radio.Redirect) {
	for own, neighbour := range []int{i - 1, i + 1} {
		if neighbour < 0 || neighbour == len(p.line) {
			continue
		}
		for old := range 2 {
			all = append(all, radio.Redirect{
				FromIfindex: p.radios[i][old].Ifindex, FromMAC: p.radios[neighbour][old].MAC,
				ToIfindex: p.radios[i][own].Ifindex, ToMAC: p.radios[neighbour][1-own].MAC,
			})
		}
	}
	return all
}

func (p *replan) carryOut(ctx context.Context, redirect bool) {
	var moves sync.WaitGroup
	for i, system := range p.systems {
		moves.Go(func() {
			if redirect {
				if err := system.Redirect(p.redirects(i)); err != nil {
					p.t.Error(err)
				}
			}
			for n, r := range p.radios[i] {
				if _, err := system.Retune(ctx, r.Ifindex, spectrum.Fit(spectrum.Number(2+i+n).Frequency(), 20)); err != nil {
					p.t.Error(err)
				}
			}
		})
	}
	moves.Wait()
}

func BenchmarkReplanUnderRouting(b *testing.B) {
	// The redirects outlast the 53 s that an unconfirmed neighbour entry can.
	const redirectsLast = 60 * time.Second
	for name, route := range map[string]func(*guest.Router){
		"babeld":     func(r *guest.Router) { r.Babeld() },
		"batman-adv": (*guest.Router).Batman,
	} {
		start := func(b *testing.B) (p *replan, first, last *guest.Router) {
			p = newReplan(b, 6)
			for _, router := range p.line {
				route(router)
			}
			first, last = p.line[0], p.line[len(p.line)-1]
			guest.Eventually(b, 3*time.Minute, "the ends reach each other", func() bool { return first.Reaches(last.IPv4) && first.Reaches(last.IPv6) })
			time.Sleep(5 * time.Second)
			return p, first, last
		}
		b.Run(name+" alone", func(b *testing.B) {
			p, first, last := start(b)
			pings := first.Ping(last.IPv6)
			p.carryOut(b.Context(), false)
			guest.Eventually(b, 3*time.Minute, "routing recovers", func() bool { return first.Reaches(last.IPv6) })
			b.ReportMetric(pings.Stop().Total.Seconds(), "s-lost")
		})
		b.Run(name+" redirected", func(b *testing.B) {
			p, first, last := start(b)
			pings := map[string]*guest.Pinger{"IPv4": first.Ping(last.IPv4), "IPv6": first.Ping(last.IPv6)}
			time.Sleep(time.Second)
			p.carryOut(b.Context(), true)
			time.Sleep(redirectsLast)
			for _, system := range p.systems {
				if err := system.Redirect(nil); err != nil {
					b.Error(err)
				}
			}
			time.Sleep(5 * time.Second)
			for family, pinger := range pings {
				b.ReportMetric(pinger.Stop().Total.Seconds(), "s-lost-"+family)
			}
		})
	}
}

// The second router reaches the first by the same interface as before, and at the same
// IPv4 address, so only its ARP entry has to change.
func TestLiftedRedirectLeavesNoStaleARPEntry(t *testing.T) {
	p := newReplan(t, 2)
	a, b := p.line[0], p.line[1]
	for _, router := range p.line {
		router.Run("ip", "addr", "add", router.IPv4.String()+"/16", "dev", "m0")
	}
	eventually(t, "the routes work", func() bool { return b.Reaches(a.IPv4) })
	p.carryOut(t.Context(), true)
	eventually(t, "the redirects work", func() bool { return b.Reaches(a.IPv4) })
	if err := p.systems[1].Redirect(nil); err != nil {
		t.Fatal(err)
	}
	// Left alone, a confirmed entry lasts for 15 s at the least.
	guest.Eventually(t, 8*time.Second, "IPv4 passes with no redirect", func() bool { return b.Reaches(a.IPv4) })
}

// With static routes nothing reconverges, so all rests on the redirects.
func TestRedirectOutlastsNeighbourEntries(t *testing.T) {
	guest.SkipIfShort(t)
	p := newReplan(t, 2)
	for i, router := range p.line {
		router.Run("ip", "addr", "add", router.IPv4.String()+"/16", "dev", "m0")
		router.Run("ip", "addr", "add", router.IPv6.String(), "dev", "lo")
		router.Run("ip", "route", "add", p.line[1-i].IPv6.String(), "via", p.line[1-i].Radios[0].LinkLocal().String(), "dev", "m0")
		// Unconfirmed, an entry now fails within 12 s.
		router.Run("sysctl", "-w", "net.ipv4.neigh.m0.base_reachable_time_ms=2000", "net.ipv6.neigh.m0.base_reachable_time_ms=2000")
	}
	a, b := p.line[0], p.line[1]
	cut := a.Radios[0].AddressOf(b.Radios[0])
	eventually(t, "the routes work", func() bool { return a.Reaches(b.IPv4) && a.Reaches(b.IPv6) && a.Reaches(cut) })
	v4, v6 := a.Ping(b.IPv4), a.Ping(b.IPv6)
	p.carryOut(t.Context(), true)
	time.Sleep(15 * time.Second)
	if lost4, lost6 := v4.Stop(), v6.Stop(); *timed && max(lost4.Total, lost6.Total) > time.Second || !a.Reaches(b.IPv4) || !a.Reaches(b.IPv6) {
		t.Errorf("IPv4 lost %+v, and IPv6 %+v", lost4, lost6)
	}
	if a.Reaches(cut) {
		t.Error("link-local traffic hides that the pair is cut")
	}
	if err := p.systems[0].Redirect(p.redirects(0)[:1]); err != nil || !a.Reaches(b.IPv6) {
		t.Errorf("after replacing the redirects: %v", err)
	}
	if rules := a.Run("nft", "list", "ruleset"); strings.Count(rules, "fwd to") != 3 {
		t.Errorf("want the three rules of one redirect:\n%s", rules)
	}
	if err := p.systems[0].Redirect(nil); err != nil || a.Reaches(b.IPv6) {
		t.Errorf("the redirects did not lift: %v", err)
	}
}
