package daemon

import (
	"slices"
	"testing"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/radio/radiotest"
)

func TestPlansDespiteTheDriver(t *testing.T) {
	for name, c := range map[string]struct {
		config radiotest.Config
		faults radiotest.Faults
	}{
		"deaf after a switch":                     {faults: radiotest.Faults{DeafAfterSwitch: true}},
		"answers no probe, and cannot switch":     {faults: radiotest.Faults{IgnoreProbes: true, RefuseSwitch: true}},
		"reports the power of its channel":        {radiotest.Config{Driver: "ath11k_pci"}, radiotest.Faults{Power: 14}},
		"has only wpa_supplicant's global socket": {radiotest.Config{Supplicant: radiotest.Socket}, radiotest.Faults{OnlyGlobalSocket: true, RefuseSwitch: true}},
		"dumps slowly beside an access point":     {radiotest.Config{Survey: true, AccessPoint: radiotest.Socket}, radiotest.Faults{SlowDumps: time.Second}},
	} {
		onLine(t, name, c.config, func(t *testing.T, l *line) {
			for _, r := range l.radios {
				r.Inject(c.faults)
			}
			l.start(toml)
			for minute := 0; minute < 30 && !l.planStands(); minute++ { // the first changes show what the driver cannot do
				time.Sleep(time.Minute)
			}
			l.isPlanned()
			if overlaps := l.radios[2].OverlappingDumps(); overlaps > 0 {
				t.Errorf("%d dumps began during another", overlaps)
			}
		})
	}
}

func TestAccessPointThatRestartsComesBack(t *testing.T) {
	for name, dropped := range map[string]bool{"hostapd keeps it disabled": false, "hostapd gives it up": true} {
		onLine(t, name, radiotest.Config{AccessPoint: radiotest.Socket}, func(t *testing.T, l *line) {
			l.start(toml)
			time.Sleep(5 * time.Minute)
			r := l.radios[slices.IndexFunc(l.radios, func(r *radiotest.Radio) bool { return r.Channel().Primary != 2412 })]
			if r.RestartAccessPoint(dropped); r.AccessPointChannel().Primary != 0 {
				t.Fatal("the access point has started on another channel than the mesh")
			}
			if time.Sleep(30 * time.Second); r.AccessPointChannel() != r.Channel() || !l.whole() {
				t.Errorf("the access point is on %v, and the mesh on %v", r.AccessPointChannel(), r.Channel())
			}
		})
	}
}

func TestMeshAndAccessPointsLeaveRadar(t *testing.T) {
	home := spectrum.Fit(5500, 20)
	for name, config := range map[string]radiotest.Config{
		"kernel": {Channel: home}, "wpa_supplicant and hostapd": {Channel: home, Supplicant: radiotest.Socket, AccessPoint: radiotest.Socket},
	} {
		onLine(t, name, config, func(t *testing.T, l *line) {
			for _, r := range l.routers {
				r.Detect(radiotest.Detection{Widest: 80}, home.Primary)
			}
			l.start(toml + "indoor = true\n[[radio]]\ninterface = 'mesh*'\npin = true\n")
			time.Sleep(2 * time.Minute)
			l.radios[0].Radar()
			if time.Sleep(10 * time.Second); l.uses(100) || !l.whole() {
				t.Errorf("a radio is still there: %v; the line is whole: %v", l.uses(100), l.whole())
			}
			for _, r := range l.radios {
				if config.AccessPoint != radiotest.None && r.AccessPointChannel() != r.Channel() {
					t.Errorf("the access point is on %v, and the mesh on %v", r.AccessPointChannel(), r.Channel())
				}
			}
		})
	}
}

// The kernel refuses to scan there, so a search would have to visit.
func TestNoSearchCostsARadioItsCheckInAmerica(t *testing.T) {
	onLine(t, "on channel 100", radiotest.Config{Channel: spectrum.Fit(5500, 20)}, func(t *testing.T, l *line) {
		for _, r := range l.routers {
			r.Detect(radiotest.Detection{Widest: 80, Lapses: true}, 5500)
		}
		for i := range 2 {
			l.world.Offer(l.routers[i], l.routers[i+1], 0)
			l.world.Offer(l.routers[i+1], l.routers[i], 0)
		}
		l.start(toml)
		time.Sleep(10 * time.Minute)
		if slices.ContainsFunc(l.radios, func(r *radiotest.Radio) bool { return r.Switches() > 0 }) {
			t.Error("a radio has left the channel")
		}
	})
}
