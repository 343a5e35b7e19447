// Package trial measures what the channel plan gains on a live mesh. Each round measures
// first on the home channels and then on the plan.
package trial

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/dfrca/dfrca/daemon/control"
	"github.com/dfrca/dfrca/protocol"
)

// attempts is how often a measurement is tried before the trial gives up.
const attempts = 3

// Phase is the half of a round: the channels that the mesh is on.
type Phase string

// The phases, in their order.
const (
	Home Phase = "home"
	Plan Phase = "plan"
)

func (p Phase) mode() protocol.Mode {
	if p == Home {
		return protocol.Restored
	}
	return protocol.Running
}

func (p Phase) words() string {
	if p == Home {
		return "the home channels"
	}
	return "the plan"
}

// Prober sends test traffic to a router.
type Prober interface {
	// Reaches reports whether the router answers a ping.
	Reaches(ctx context.Context, router string) bool
	// Measure loads the path to the router for a time.
	Measure(ctx context.Context, router string, duration time.Duration) (Measurement, error)
}

// Trial is one run's settings.
type Trial struct {
	Routers  []string
	Rounds   int
	Duration time.Duration // of one measurement
	Settle   time.Duration // how long no radio must have moved before a measurement

	Call     func(context.Context, control.Request) (*control.Response, error)
	Prober   Prober
	Progress func(string)
	// Save takes the result so far after each round, so that a killed trial leaves its rounds.
	Save func(*Result) error
}

// Estimate is about how long the trial takes.
func (t *Trial) Estimate() time.Duration {
	return time.Duration(t.Rounds) * (homeCountdown + usualPlanDelay + 2*(t.Settle+t.Load()))
}

// Load is for how long each half of a round loads the mesh.
func (t *Trial) Load() time.Duration {
	if len(t.Routers) == 1 {
		return t.Duration
	}
	return time.Duration(1+len(t.Routers)) * t.Duration
}

// Run runs the trial, and then returns the mesh to the mode that it was in. Even with an
// error, the result has the rounds that were finished.
func (t *Trial) Run(ctx context.Context) (result *Result, err error) {
	result = &Result{
		Started: time.Now().Truncate(time.Second), RoundsPlanned: t.Rounds, Seconds: t.Duration.Seconds(),
		Routers: t.Routers, Samples: []Sample{}, Notes: []string{},
	}
	r := &run{Trial: t, lease: newLease(t.Call), result: result, told: time.Now()}
	result.summarise()
	defer func() { t.Progress(r.lease.end(ctx)) }()
	for round := 1; round <= t.Rounds; round++ {
		if err := r.round(ctx, round); ctx.Err() != nil {
			return result, errors.New("the trial was interrupted")
		} else if err != nil {
			return result, err
		}
		if err := t.Save(result); err != nil {
			return result, err
		}
	}
	return result, nil
}

// run is a trial under way. Only its own goroutine renews the lease, so that a trial that
// hangs, as on a write to a dead terminal, loses the lease.
type run struct {
	*Trial
	lease  *lease
	result *Result
	last   map[Phase]channels // on which each phase was last measured
	told   time.Time          // of the last setback that has been reported
}

func (r *run) round(ctx context.Context, round int) error {
	var samples []Sample
	for _, phase := range []Phase{Home, Plan} {
		say := func(text string) { r.Progress(fmt.Sprintf("Round %d of %d, %s: %s", round, r.Rounds, phase, text)) }
		if err := r.lease.hold(ctx, phase.mode()); err != nil {
			return err
		}
		say("waiting for the mesh to settle on " + phase.words())
		measurements, err := r.phase(ctx, phase, say)
		if err != nil {
			return fmt.Errorf("round %d, on %s: %w", round, phase.words(), err)
		}
		for i, m := range measurements {
			samples = append(samples, Sample{round, phase, time.Now().Truncate(time.Second), r.Routers[i], m})
			say(r.Routers[i] + ": " + m.String())
		}
	}
	r.result.Samples = append(r.result.Samples, samples...)
	r.result.summarise()
	return nil
}

// phase measures once the mesh has settled, and again if that fails or a radio moves meanwhile.
func (r *run) phase(ctx context.Context, phase Phase, say func(string)) ([]Measurement, error) {
	for attempt := 1; ; attempt++ {
		before, err := r.settle(ctx, phase, say)
		if err != nil {
			return nil, err
		}
		say(fmt.Sprint("measuring for ", r.Load()))
		measurements, failure, err := r.measure(ctx, say)
		if err != nil {
			return nil, err
		}
		after, err := r.look(ctx)
		if err != nil {
			return nil, err
		}
		if err = errors.Join(failure...); err == nil && (after.changing || after.onAir.differences(before) > 0) {
			err = errors.New("a radio moved during the measurement")
		}
		if err == nil {
			r.remember(phase, before)
			return measurements, nil
		} else if attempt == attempts {
			return nil, err
		}
		say("trying again: " + err.Error())
		r.note(fmt.Sprintf("A measurement on %s was repeated: %v.", phase.words(), err))
	}
}

// measure loads all routers at once, and then each alone. A failure spoils only this attempt, and err the trial.
func (r *run) measure(ctx context.Context, say func(string)) (all []Measurement, failure []error, err error) {
	all, failure = make([]Measurement, len(r.Routers)), make([]error, len(r.Routers))
	err = r.forEachRouter(ctx, func(ctx context.Context, i int) {
		all[i], failure[i] = r.Prober.Measure(ctx, r.Routers[i], r.Duration)
		all[i].AloneMbps = all[i].Mbps
	})
	for turn := 0; len(all) > 1 && turn < len(all) && err == nil && errors.Join(failure...) == nil; turn++ {
		say(r.Routers[turn] + " alone")
		err = r.forEachRouter(ctx, func(ctx context.Context, i int) {
			if i == turn {
				var alone Measurement
				alone, failure[i] = r.Prober.Measure(ctx, r.Routers[i], r.Duration)
				all[i].AloneMbps = alone.Mbps
			}
		})
	}
	return all, failure, err
}

func (r *run) remember(phase Phase, onAir channels) {
	if phase == Plan && onAir.differences(r.last[Plan]) > 0 {
		r.note("The plan was not the same in every round.")
	}
	if r.last == nil {
		r.last = map[Phase]channels{}
	}
	r.last[phase] = onAir
}

func (r *run) note(text string) {
	if !slices.Contains(r.result.Notes, text) {
		r.result.Notes = append(r.result.Notes, text)
	}
}

// forEachRouter runs work for all routers at once, and renews the lease until it is done.
func (r *run) forEachRouter(ctx context.Context, work func(context.Context, int)) (err error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	done := make(chan struct{})
	for i := range r.Routers {
		go func() { work(ctx, i); done <- struct{}{} }()
	}
	renew := time.Tick(pollEvery)
	for left := len(r.Routers); left > 0; {
		select {
		case <-done:
			left--
		case <-renew:
			if _, err = r.lease.renew(ctx); err != nil {
				renew = nil
				cancel()
			}
		}
	}
	if err != nil {
		return err
	}
	return ctx.Err()
}
