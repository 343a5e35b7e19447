package daemon

import (
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/control"
	"github.com/dfrca/dfrca/daemon/internal/config"
	"github.com/dfrca/dfrca/daemon/internal/site"
	"github.com/dfrca/dfrca/protocol"
	"github.com/dfrca/dfrca/radio"
)

// chore is work on one radio that takes no part in the protocol, and is tried less and less often while it is needed.
type chore struct {
	radio string // its Key
	name  string
}

type nextTry struct {
	at  time.Time
	gap time.Duration
}

// longestChoreGap bounds the gap between two tries, which doubles.
const longestChoreGap = time.Hour

// try runs a chore off the event loop, if it is needed and due.
func (d *daemon) try(c chore, needed bool, firstGap time.Duration, do func() error) {
	next := d.chores[c]
	if !needed {
		delete(d.chores, c)
	} else if !time.Now().Before(next.at) {
		next.gap = min(max(2*next.gap, firstGap), longestChoreGap)
		d.chores[c] = nextTry{time.Now().Add(next.gap), next.gap}
		d.workers.Go(func() { d.log.Debug(c.name, zap.String("radio", c.radio), zap.Error(do())) })
	}
}

func (d *daemon) keepUp(r radio.Radio, reading protocol.Reading, home spectrum.MHz) {
	if d.config.Mode == config.Observe {
		return
	}
	d.identifyMesh(r, reading)
	d.checkInBackground(r, reading)
	atHome := r.Channel.Primary == home
	for name, here := range map[string]bool{"revived an access point": !atHome, "revived an access point at home": atHome} {
		d.try(chore{r.Key, name}, here && r.Joined && r.AccessPoint != radio.AccessPointsRun, 5*time.Second, func() error {
			defer d.read()
			return d.system.Revive(d.ctx, r.Ifindex, atHome)
		})
	}
}

// identifyMesh has a radio learn its mesh id from a peer's beacon. It needs that to change its width, to check a
// channel, or if it cannot switch. By then its peers may have gone elsewhere, so it listens beforehand, on its own channel.
func (d *daemon) identifyMesh(r radio.Radio, reading protocol.Reading) {
	wide := slices.ContainsFunc(d.state.Router.Radios, func(s protocol.StoredRadio) bool { return s.Key == r.Key && s.Home.Width > 20 })
	mayCheck := slices.Contains(r.DFS.Primaries, r.Channel.Primary) || slices.ContainsFunc(reading.Allowed, func(f spectrum.MHz) bool { return slices.Contains(r.DFS.Primaries, f) })
	hasFailed := slices.ContainsFunc(d.state.History, func(s control.Switch) bool { return s.Failed && s.Radio == r.Name })
	needed := r.Unidentified && (mayCheck || hasFailed || wide && site.MayNarrow(r, d.config.Radio(r.Name)))
	d.try(chore{r.Key, "listened for the mesh id"}, needed, 2*time.Second, func() error {
		_, err := d.system.Scan(d.ctx, r.Ifindex, []spectrum.MHz{r.Channel.Primary})
		return err
	})
}

// checkInBackground checks one allowed channel after another, where the chip has a spare receiver.
func (d *daemon) checkInBackground(r radio.Radio, reading protocol.Reading) {
	first := true
	for _, f := range r.DFS.Primaries {
		c := spectrum.Fit(f, r.Channel.Width)
		needed := first && r.DFS.Background && r.Joined && slices.Contains(reading.Allowed, f) && !slices.Contains(r.DFS.Checked, f) && !c.Weather()
		first = first && !needed
		d.try(chore{r.Key, "began to check channel " + c.String()}, needed, 2*c.CheckTime(), func() error { return d.system.CheckInBackground(r.Ifindex, f) })
	}
}
