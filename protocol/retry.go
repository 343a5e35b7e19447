package protocol

import (
	"time"

	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// retry spaces out the changes that pursue one goal.
type retry struct {
	refusals, failures int
	at                 time.Duration
}

func (m *Machine) note(r *retry, outcome wire.Stage) {
	var d time.Duration
	switch outcome {
	case wire.Confirmed:
		*r = retry{}
		return
	case wire.Refused:
		d = backoff(time.Second, r.refusals, 5*time.Minute)
		r.refusals++
	default:
		d = backoff(15*time.Second, r.failures, forgetAfter)
		r.refusals, r.failures = 0, r.failures+1
	}
	r.at = m.now + d/2 + m.upTo(d)
}
