//go:build lab

package trial

import (
	"slices"
	"testing"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/test/lab/guest"
)

// radarCase is three routers whose one radio may join channel 100. It runs alone, because the country
// and the channels' states are the whole machine's.
func radarCase(t *testing.T, country string) (*operatorCase, []*guest.Router) {
	t.Helper()
	guest.SkipIfShort(t)
	c := &operatorCase{guest.New(t), t, map[*guest.Router]*guest.Process{}}
	c.SetCountry(country)
	line := c.Line(3)
	for _, r := range line {
		r.AddRadio("mp")
	}
	line[0].Radios[0].Check(5500)
	return c, line
}

// onAir returns the channels on which some interfaces send, with 0 for one that is silent.
func onAir(radios []*guest.Radio) (on []spectrum.MHz) {
	for _, radio := range radios {
		if on = append(on, 0); radio.Sends() {
			on[len(on)-1] = radio.Channel().Primary
		}
	}
	return on
}

// survivesRadar wants the mesh and its access points off channel 100 within 10 s, and then together on another.
// It calls supervise twice a second meanwhile.
func (c *operatorCase) survivesRadar(line []*guest.Router, config string, mostLost time.Duration, supervise func(), accessPoints ...*guest.Radio) {
	c.t.Helper()
	first, last, radios := line[0], line[len(line)-1], accessPoints
	c.awaitSteady(first, last)
	for _, r := range line {
		c.startWith(r, config)
		radios = append(radios, r.Radios[0])
	}
	time.Sleep(30 * time.Second)
	flow := first.Flow(last.IPv6)
	line[1].Radios[0].Radar()
	guest.Eventually(c.t, 10*time.Second, "nothing sends on channel 100", func() bool { return !slices.Contains(onAir(radios), 5500) })
	guest.Eventually(c.t, mostLost+time.Minute, "all send on one channel, and traffic is back", func() bool {
		for range 4 {
			supervise()
			time.Sleep(time.Second / 2)
		}
		on := slices.Compact(onAir(radios))
		return len(on) == 1 && on[0] != 0 && on[0] != 5500 && flow.AnsweredSince(time.Now().Add(-time.Second))
	})
	lost := flow.Stop()
	if c.t.Logf("on %v after %v without traffic", onAir(radios), lost.Total); lost.Total > mostLost {
		c.t.Errorf("more than %v of traffic was lost", mostLost)
	}
}

// afterACheck is the traffic that radar may cost where the fallback has to be checked.
const afterACheck = 95 * time.Second

func TestCaseRadarBesideAccessPointsUnderBatman(t *testing.T) {
	c, line := radarCase(t, "DE")
	var accessPoints []*guest.Radio
	for _, r := range line {
		accessPoints = append(accessPoints, r.Radios[0].AccessPoint(5500, true))
		r.Radios[0].JoinDFS(5500)
		r.Batman()
	}
	c.survivesRadar(line, "channels = [100, 108, 132]", afterACheck, func() {}, accessPoints...)
}

func TestCaseRadarWithSAE(t *testing.T) {
	c, line := radarCase(t, "DE")
	supplicants := map[*guest.Radio]*guest.Process{}
	for _, r := range line {
		supplicants[r.Radios[0]] = r.Radios[0].SAE(5500)
		r.Radios[0].IW("set mesh_param mesh_fwding=0")
		r.Babeld()
	}
	c.survivesRadar(line, "channels = [100, 108, 132]", afterACheck, func() {
		for radio, p := range supplicants {
			if p.Ended() { // version 2.10 often crashes after radar
				t.Log("starting wpa_supplicant again on", radio.Router.Name)
				supplicants[radio] = radio.StartSupplicant()
			}
		}
	})
}

func TestCaseRadarInAmerica(t *testing.T) {
	c, line := radarCase(t, "US")
	for _, r := range line {
		r.Radios[0].JoinDFS(5500)
	}
	for _, r := range line {
		r.Babeld()
	}
	c.survivesRadar(line, "", 15*time.Second, func() {})
}
