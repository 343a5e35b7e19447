package daemon

import (
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/control"
	"github.com/dfrca/dfrca/protocol"
)

const (
	maxHistory = 100
	// answersWithin is how long a question to the mesh waits for the slowest router.
	answersWithin = 4 * time.Second
)

func switchOf(e protocol.Event) control.Switch {
	s := control.Switch{
		Time: time.Now().Add(-e.Ago).Round(time.Millisecond), Radio: e.Radio, From: e.From.Primary.Number(), To: e.To.Primary.Number(),
		FromMHz: e.From.Primary, ToMHz: e.To.Primary, Cause: e.Cause, Manager: e.Manager, Detail: e.Detail, OfTraffic: e.OfTraffic, Failed: e.Failed,
	}
	if e.From.Width != e.To.Width && e.From.Width != 0 && e.To.Width != 0 {
		s.FromWidth, s.ToWidth = e.From.Width, e.To.Width
	}
	if e.Outage >= 0 {
		s.Outage = new(e.Outage.Round(time.Millisecond).Seconds())
	}
	return s
}

func eventOf(s control.Switch) protocol.Event {
	e := protocol.Event{
		Ago: time.Since(s.Time), Radio: s.Radio, From: spectrum.Channel{Primary: s.FromMHz, Width: s.FromWidth}, To: spectrum.Channel{Primary: s.ToMHz, Width: s.ToWidth},
		Cause: s.Cause, Manager: s.Manager, Outage: -1, Detail: s.Detail, OfTraffic: s.OfTraffic, Failed: s.Failed,
	}
	if s.Outage != nil {
		e.Outage = time.Duration(*s.Outage * float64(time.Second))
	}
	return e
}

func (d *daemon) addToHistory(e protocol.Event) {
	d.state.History, d.unsaved = append(d.state.History[max(0, len(d.state.History)-maxHistory+1):], switchOf(e)), true
}

// recallHistory hands the machine the stored moves. One that lies ahead shows that the clock is not set yet.
func (d *daemon) recallHistory() {
	for _, s := range d.state.History {
		if e := eventOf(s); e.Ago >= 0 {
			d.machine.Recall(d.now(), e)
		}
	}
}

// awaitHistories runs off the event loop, after the machine has asked the routers in view.
func (d *daemon) awaitHistories() *control.MeshHistory {
	var routers []protocol.History
	silent := func(h protocol.History) bool { return !h.Answered }
	for began := time.Now(); time.Since(began) < answersWithin && (routers == nil || slices.ContainsFunc(routers, silent)); {
		time.Sleep(answersWithin / 40)
		d.call(func() { routers = d.machine.Histories(d.now()) })
	}
	history := &control.MeshHistory{Switches: []control.RouterSwitch{}, Silent: []string{}}
	for _, h := range routers {
		if silent(h) {
			history.Silent = append(history.Silent, h.Router)
		}
		for _, e := range h.Events {
			history.Switches = append(history.Switches, control.RouterSwitch{Router: h.Router, Switch: switchOf(e)})
		}
	}
	slices.SortStableFunc(history.Switches, func(a, b control.RouterSwitch) int { return a.Time.Compare(b.Time) })
	return history
}
