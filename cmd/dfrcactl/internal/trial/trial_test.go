package trial

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/dfrca/dfrca/daemon/control"
	"github.com/dfrca/dfrca/protocol"
)

// mesh stands in for a daemon and its routers, on a virtual clock. It has one radio, whose
// home is channel 1. It carries 10 Mbit/s there, and 20 on any other channel.
type mesh struct {
	t *testing.T
	sync.Mutex
	planDelay          time.Duration
	plan, channel      int
	mode               protocol.Mode
	orderedAt, movedAt time.Time
	renewedAt          time.Time
	ended              bool
	measured           int
	refusal            error
	stuck, silent      bool
	onMeasure          func(count int) error
	undoneAt           time.Time
	loading            int // how many routers
}

func (m *mesh) move() {
	want, delay := m.plan, m.planDelay
	if m.mode == protocol.Restored && !m.stuck {
		want, delay = 1, homeCountdown
	}
	if want != m.channel && time.Since(m.orderedAt) >= delay {
		m.channel, m.movedAt = want, time.Now()
	}
}

func (m *mesh) call(_ context.Context, r control.Request) (*control.Response, error) {
	m.Lock()
	defer m.Unlock()
	if m.move(); r.Command == control.GetTopology {
		const graph = `{"nodes":[{"id":"a","properties":{"channels":[%d]}}]}`
		return &control.Response{Topology: fmt.Appendf(nil, graph, m.channel), Home: fmt.Appendf(nil, graph, 1)}, nil
	}
	if r.Command == control.GetMeshHistory {
		history := new(control.MeshHistory)
		if !m.undoneAt.IsZero() && m.undoneAt.Before(time.Now()) {
			history.Switches = []control.RouterSwitch{{Router: "mill", Switch: control.Switch{Time: m.undoneAt, From: 6, To: 1, Cause: protocol.CauseUndo, Detail: "farm did not answer"}}}
		}
		return &control.Response{MeshHistory: history}, nil
	}
	if m.refusal != nil {
		return nil, m.refusal
	}
	if r.Mode != "" || !r.Lease.Begin && time.Since(m.renewedAt) > leaseSeconds*time.Second/3 {
		m.t.Errorf("%+v is no lease, or comes late", r)
	}
	if m.renewedAt, m.ended = time.Now(), r.Lease.Seconds == 0; r.Lease.Mode != m.mode {
		m.mode, m.orderedAt = r.Lease.Mode, time.Now()
	}
	return &control.Response{Status: new(control.Status)}, nil
}

func (m *mesh) Reaches(context.Context, string) bool { return !m.silent }

func (m *mesh) Measure(ctx context.Context, _ string, d time.Duration) (result Measurement, err error) {
	m.Lock()
	if still := time.Since(m.movedAt); still < 30*time.Second {
		m.t.Errorf("a measurement begins %v after a move", still)
	}
	result = Measurement{Mbps: 10 * float64(min(m.channel, 2)), PingsSent: 1}
	if m.measured++; m.onMeasure != nil {
		err = m.onMeasure(m.measured)
	}
	m.loading++
	m.Unlock()
	wait := func() {
		select {
		case <-ctx.Done():
		case <-time.After(d / 2):
		}
	}
	wait()
	m.Lock()
	result.Mbps /= float64(m.loading)
	m.Unlock()
	wait()
	m.Lock()
	defer m.Unlock()
	m.loading--
	return result, err
}

// undoAfter has the plan that follows some measurement undone, and the next one come after a delay.
func (m *mesh) undoAfter(measurement int, delay time.Duration) {
	m.onMeasure = func(count int) error {
		if m.planDelay = time.Minute; count == measurement {
			m.undoneAt, m.planDelay = time.Now().Add(90*time.Second), delay
		}
		return nil
	}
}

func TestTrialMeasuresBothSpeeds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m := &mesh{t: t, plan: 6, channel: 6, planDelay: time.Minute, mode: protocol.Running}
		trial := Trial{
			Routers: []string{"far", "near"}, Rounds: 2, Duration: 10 * time.Second, Settle: 30 * time.Second, Call: m.call, Prober: m,
			Save: func(*Result) error { return nil }, Progress: func(string) {},
		}
		r, err := trial.Run(t.Context())
		if far := r.ByRouter[0].Plan; err != nil || far.Mbps != 10 || far.AloneMbps != 20 || r.Total.Plan.AloneMbps != 20 || !strings.Contains(r.Conclusion(), "alone ran 2.00 times") {
			t.Errorf("got %+v, %v: %s", r, err, r.Conclusion())
		}
	})
}

func TestTrial(t *testing.T) {
	at := func(when int, do func()) func(int) error {
		return func(count int) error {
			if count == when {
				do()
			}
			return nil
		}
	}
	for name, c := range map[string]struct {
		prepare          func(m *mesh, interrupt func())
		rounds, measured int
		fails, notes     string
	}{
		"alternates":                              {func(*mesh, func()) {}, 3, 6, "", ""},
		"waits for a slow plan":                   {func(m *mesh, _ func()) { m.planDelay = 150 * time.Second }, 3, 6, "", ""},
		"repeats after a move":                    {func(m *mesh, _ func()) { m.onMeasure = at(4, func() { m.plan = 11 }) }, 3, 7, "", "a radio moved during the measurement. The plan was not the same"},
		"goes on after an undo":                   {func(m *mesh, _ func()) { m.undoAfter(3, 5*time.Minute) }, 3, 6, "", "mill undid a change, from channel 6 to 1: farm did not answer."},
		"keeps its rounds after an undo for good": {func(m *mesh, _ func()) { m.undoAfter(5, time.Hour) }, 2, 5, "since mill undid a change", "farm did not answer"},
		"is interrupted":                          {func(m *mesh, interrupt func()) { m.onMeasure = at(6, interrupt) }, 2, 6, "interrupted", ""},
		"is overruled":                            {func(m *mesh, _ func()) { m.onMeasure = at(3, func() { m.refusal = errors.New("another order") }) }, 1, 3, "another order", ""},
		"meets an old daemon":                     {func(m *mesh, _ func()) { m.refusal = errors.New(`there is no mode ""`) }, 0, 0, "too old", ""},
		"finds no plan":                           {func(m *mesh, _ func()) { m.plan = 1 }, 0, 1, "nothing to compare", ""},
		"cannot get home":                         {func(m *mesh, _ func()) { m.stuck = true }, 0, 1, "nothing to compare", "1 of 1 routers did not go home"},
		"cannot reach a router":                   {func(m *mesh, _ func()) { m.silent = true }, 0, 0, "far does not answer", ""},
		"gives up on iperf3":                      {func(m *mesh, _ func()) { m.onMeasure = func(int) error { return errors.New("busy") } }, 0, attempts, "busy", "repeated: busy"},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				m := &mesh{t: t, plan: 6, channel: 6, planDelay: time.Minute, mode: protocol.Running}
				ctx, interrupt := context.WithCancel(t.Context())
				defer interrupt()
				c.prepare(m, interrupt)
				saved, saidAt := 0, time.Now()
				trial := Trial{
					Routers: []string{"far"}, Rounds: 3, Duration: 50 * time.Second, Settle: 30 * time.Second, Call: m.call, Prober: m,
					Save: func(r *Result) error { saved = r.Rounds; return nil },
					Progress: func(text string) {
						if time.Since(saidAt) > time.Minute {
							t.Errorf("no progress for %v before %q", time.Since(saidAt), text)
						}
						saidAt = time.Now()
					},
				}
				r, err := trial.Run(ctx)
				if (err != nil) != (c.fails != "") || !strings.Contains(fmt.Sprint(err), c.fails) {
					t.Errorf("the error is %v, want %q", err, c.fails)
				}
				if r.Rounds != c.rounds || saved != c.rounds || m.measured != c.measured {
					t.Errorf("%d rounds, %d saved, %d measurements", r.Rounds, saved, m.measured)
				}
				if notes := strings.Join(r.Notes, " "); (notes != "") != (c.notes != "") || !strings.Contains(notes, c.notes) {
					t.Errorf("the notes are %q", notes)
				}
				if c.rounds > 1 && !strings.Contains(r.Conclusion(), "2.00 times") {
					t.Error(r.Conclusion())
				}
				if !m.ended && m.refusal == nil {
					t.Error("the lease was not given up")
				}
			})
		})
	}
}
