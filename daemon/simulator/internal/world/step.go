package world

import (
	"sync"
	"sync/atomic"
	"time"
)

// Packets and timers reach the daemons in steps. Within a step no daemon can affect
// another, so they all run at once. What they ask for is then done in a fixed order,
// so the result does not depend on the number of processors.
const (
	stepTime = 10 * time.Millisecond
	// routersPerWorker is how many make it worth waking another processor.
	routersPerWorker = 8
)

// wake has the router take part in the next step.
func (r *Router) wake() {
	if r.awake {
		return
	}
	w := r.world
	if len(w.awake) == 0 {
		w.queue.push(w.Now().Truncate(stepTime)+stepTime, w.step)
	}
	r.awake, w.awake = true, append(w.awake, r)
}

func (w *World) step() {
	routers := w.awake
	w.awake = nil
	var taken atomic.Int64
	var left sync.WaitGroup
	left.Add(len(routers))
	work := func() {
		for i := taken.Add(1) - 1; i < int64(len(routers)); i = taken.Add(1) - 1 {
			routers[i].run()
			left.Done()
		}
	}
	for range min(w.processors, len(routers)/routersPerWorker) - 1 {
		go work()
	}
	work()
	left.Wait()
	for _, r := range routers {
		r.Act()
	}
}

// run hands the daemon what has come for it. It touches nothing outside the router.
func (r *Router) run() {
	if r.world.Now() < r.stalledUntil {
		r.awake = false
		return
	}
	inbox, due := r.inbox, r.due
	r.awake, r.inbox, r.due = false, r.inbox[:0], false
	m := r.Machine
	if m == nil {
		return
	}
	for _, p := range inbox {
		m.Receive(r.Clock(), p)
		r.asked = append(r.asked, m.Actions())
	}
	clear(inbox)
	if due || m.Deadline() <= r.Clock() {
		m.Tick(r.Clock())
		r.tickAt = never
		if m.Deadline() <= r.Clock() {
			r.Spins++
		} else {
			r.Spins = 0
		}
	}
}
