package protocol

import "time"

// Job is a computation that is too long for the event loop. It shares nothing
// with its Machine that either changes.
type Job struct {
	work   func() func(*Machine)
	finish func(*Machine)
}

// Run does the work. It may be called from any goroutine.
func (j *Job) Run() { j.finish = j.work() }

// Finished hands back a Job that has Run.
func (m *Machine) Finished(now time.Duration, j *Job) {
	m.advance(now)
	if j == m.planning.job {
		m.planning.job = nil
		j.finish(m)
		m.wake(0)
	}
}

// start issues a Job. What its work returns is then called on the event loop.
func (m *Machine) start(work func() func(*Machine)) {
	m.planning.job = &Job{work: work}
	m.actions.Job = m.planning.job
}

// idle reports whether we are free to start a Job or a change.
func (m *Machine) idle() bool {
	return m.planning.job == nil && m.lead == nil && m.lease == nil && m.orders.homeAt == 0 && m.doubt.change == 0 &&
		!m.stopping && !m.retuning() && !m.visiting()
}
