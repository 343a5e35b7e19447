package radiotest

import "time"

// after runs do under the world's lock, unless *timer is cancelled first.
func (w *World) after(timer **time.Timer, d time.Duration, do func()) {
	var t *time.Timer
	t = time.AfterFunc(d, func() {
		defer w.lock()()
		if *timer == t {
			*timer = nil
			do()
		}
	})
	*timer = t
}

func cancel(timer **time.Timer) {
	if *timer != nil {
		(*timer).Stop()
		*timer = nil
	}
}
