//go:build lab

package trial

import (
	"encoding/json"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/dfrca/dfrca/daemon/control"
	"github.com/dfrca/dfrca/protocol"
	"github.com/dfrca/dfrca/test/lab/guest"
)

// Routers with a release and with today's dfrcad plan together, and then the old
// ones are upgraded. Two meshes run side by side, old-new-old and new-old-new, so that
// each kind of daemon is once in the middle, where the busiest router leads the changes.
func TestUpgrade(t *testing.T) {
	for _, release := range []string{firstRelease, lastRelease} {
		t.Run(release, func(t *testing.T) {
			if release != lastRelease {
				guest.SkipIfShort(t)
			}
			planTogetherAndUpgrade(t, release)
		})
	}
}

func planTogetherAndUpgrade(t *testing.T, release string) {
	lab := guest.New(t)
	var routers []*guest.Router
	for i := range 6 {
		r := lab.Router(fmt.Sprint("r", i), 3<<(i+i/3)) // r2 does not hear r3
		r.AddRadio("mp").Join(2412, "HT20")
		r.AddRadio("mp").Join(2412, "HT20")
		r.Babeld()
		routers = append(routers, r)
	}
	meshes := [][]*guest.Router{routers[:3], routers[3:]}
	for _, mesh := range meshes {
		mesh[0].Traffic(mesh[2], 400)
	}
	home := channels(routers...)
	trafficFlows := func(when string) {
		t.Helper()
		for _, mesh := range meshes {
			guest.Eventually(t, 30*time.Second, "traffic passes from end to end "+when, func() bool { return mesh[0].Reaches(mesh[2].IPv6) })
		}
	}

	old := map[*guest.Router]*guest.Process{}
	for i, r := range routers {
		if i%2 == 0 {
			old[r] = startReleased(r, release, named(r))
		} else {
			start(r, named(r))
		}
	}
	for _, r := range routers {
		if runsRelease(t, r) != (old[r] != nil) {
			t.Fatalf("%s runs the wrong dfrcad", r.Name)
		}
	}
	// Announcements expire, and once a plan stands the routers' rounds no longer come together.
	apart := [][2]*guest.Router{{routers[1], routers[0]}, {routers[1], routers[2]}, {routers[4], routers[3]}, {routers[4], routers[5]}}
	guest.Eventually(t, 2*time.Minute, "old and new routers have agreed on a CS announcement", func() bool {
		time.Sleep(time.Second)
		apart = slices.DeleteFunc(apart, func(pair [2]*guest.Router) bool { return agree(t, pair[0], pair[1]) })
		return len(apart) == 0
	})
	for _, mesh := range meshes {
		guest.Eventually(t, 2*time.Minute, mesh[1].Name+" and a neighbour of the other kind retune in one change", func() bool {
			time.Sleep(time.Second)
			return retunedTogether(t, mesh[1], mesh[0]) || retunedTogether(t, mesh[1], mesh[2])
		})
	}
	settle(t, routers, 20*time.Second)
	trafficFlows("on the plan")
	plan := channels(routers...)
	for _, r := range routers {
		t.Logf("%s is on %v, and its history is:\n%s", r.Name, channels(r), ctl(r, "history"))
	}

	for _, r := range routers {
		if old[r] != nil {
			upgrade(t, r, old[r])
		}
	}
	for _, mesh := range meshes {
		guest.Eventually(t, time.Minute, "the upgraded routers have met their neighbours", func() bool {
			return !slices.ContainsFunc(mesh, func(r *guest.Router) bool { return status(t, r).RoutersInView < len(mesh) })
		})
	}
	// The restarted routers measure their traffic and plan anew in this time.
	for end := time.Now().Add(30 * time.Second); time.Now().Before(end); time.Sleep(time.Second) {
		if now := channels(routers...); !slices.Equal(now, plan) {
			t.Fatalf("after the upgrade the radios went from %v to %v", plan, now)
		}
	}
	trafficFlows("after the upgrade")

	// Only the stored state can tell an upgraded router where its radios began.
	for _, mesh := range meshes {
		ctl(mesh[0], "restore", "--mesh")
	}
	guest.Eventually(t, time.Minute, "every radio is home", func() bool { return slices.Equal(channels(routers...), home) })
}

// agree reports whether two routers have taken one manager's selection for a radio each.
func agree(t *testing.T, a, b *guest.Router) bool {
	t.Helper()
	selections := func(r *guest.Router) (all []string) {
		var radios []protocol.Explanation
		if err := json.Unmarshal([]byte(ctl(r, "explain", "--json")), &radios); err != nil {
			t.Fatal(err)
		}
		for _, radio := range radios {
			if radio.Selected != 0 {
				all = append(all, fmt.Sprint(radio.Manager, " ", radio.Selected))
			}
		}
		return all
	}
	theirs := selections(b)
	return slices.ContainsFunc(selections(a), func(s string) bool { return slices.Contains(theirs, s) })
}

// named is a config that gives a router its own name; all have the same host name.
func named(r *guest.Router) string { return fmt.Sprintf("name = %q", r.Name) }

// retunedTogether reports whether one planned change moved a radio of each router to the
// same channel. Two changes of one manager are further apart than the time allowed here.
func retunedTogether(t *testing.T, a, b *guest.Router) bool {
	t.Helper()
	theirs := history(t, b)
	return slices.ContainsFunc(history(t, a), func(x control.Switch) bool {
		return x.Cause == protocol.CausePlan && slices.ContainsFunc(theirs, func(y control.Switch) bool {
			return y.Cause == x.Cause && y.Manager == x.Manager && y.ToMHz == x.ToMHz && y.Time.Sub(x.Time).Abs() < 2*time.Second
		})
	})
}

// upgrade replaces a router's released daemon with today's, which must keep the router's
// id and history.
func upgrade(t *testing.T, r *guest.Router, released *guest.Process) {
	t.Helper()
	id, switches := status(t, r).ID, history(t, r)
	if code := released.Stop(); code != 0 {
		t.Errorf("the released dfrcad on %s exited with %d", r.Name, code)
	}
	start(r, named(r))
	if runsRelease(t, r) {
		t.Fatalf("%s still runs the release", r.Name)
	}
	if now := status(t, r).ID; now != id {
		t.Errorf("the upgrade changed the id of %s from %s to %s", r.Name, id, now)
	}
	if diff := cmp.Diff(switches, history(t, r)); diff != "" {
		t.Errorf("the upgrade changed the history of %s (-before +after):\n%s", r.Name, diff)
	}
}
