package daemon

import "time"

// countersWithin is how long the news of an event waits for fresh counters. A driver
// that asks its firmware for them may take seconds.
const countersWithin = 50 * time.Millisecond

// reader reads the radios off the event loop. Its channels are safe on any goroutine.
type reader struct {
	asked chan struct{} // holds a request for fresh counters
	turn  chan struct{} // full while a reading is on its way to the loop
}

// read asks for a reading with fresh counters, and does not wait for it.
func (d *daemon) read() {
	select {
	case d.reader.asked <- struct{}{}:
	default:
	}
}

func (d *daemon) startReading() {
	d.reader = reader{make(chan struct{}, 1), make(chan struct{}, 1)}
	d.each(d.reader.asked, func() {
		_, _ = d.system.Read() // Latest has its counters, and meets the same errors
		d.deliver(func() {})
	})
	d.each(d.system.Changes(), func() {
		d.read()
		time.Sleep(countersWithin)
		d.deliver(func() {})
	})
}

// each starts a worker that calls f for each value from c.
func (d *daemon) each(c <-chan struct{}, f func()) {
	d.workers.Go(func() {
		for {
			select {
			case <-d.ctx.Done():
				return
			case <-c:
				f()
			}
		}
	})
}

// deliver runs first on the event loop, and then hands it the radios as they are now,
// with the counters last read. Deliveries take turns, so that the loop never sees a
// channel that is older than one it has seen, or than what first reports.
func (d *daemon) deliver(first func()) {
	d.reader.turn <- struct{}{}
	defer func() { <-d.reader.turn }()
	snapshot, err := d.system.Latest()
	d.call(func() {
		first()
		d.take(snapshot, err)
	})
}
