package daemon

import (
	"context"
	"slices"
	"time"

	"github.com/dfrca/dfrca/daemon/internal/transport"
	"github.com/dfrca/dfrca/protocol"
	"github.com/dfrca/dfrca/radio"
)

const (
	// stopWithin outlasts a change and its undo, and a countdown to home.
	stopWithin = 25 * time.Second
	// waitEvery is how often to look for a first radio, in case an event is missed.
	waitEvery = 5 * time.Second
)

func (d *daemon) now() time.Duration { return time.Since(d.started) }

func (d *daemon) loop(ctx context.Context) {
	var watchdog, giveUp <-chan time.Time
	if d.Watchdog > 0 {
		watchdog = time.Tick(d.Watchdog)
	}
	stop := ctx.Done()
	if stop == nil { // such a context never ends
		stop = make(chan struct{})
	}
	timer := time.NewTimer(0)
	defer timer.Stop()
	for deadline := time.Duration(0); stop != nil || d.machine != nil && d.machine.Busy(); {
		select {
		case p := <-d.conn.Packets():
			d.receive(p)
		case <-timer.C:
			deadline = -1
			d.tick()
		case call := <-d.calls:
			call()
		case <-d.Reload:
			d.reload()
		case <-watchdog:
			d.notify("WATCHDOG=1")
		case <-d.lease.expired:
			d.endLease()
		case <-stop:
			if d.endLease() {
				stop = closedAfter(spreadOrderFor)
				break
			}
			stop, giveUp = nil, time.After(stopWithin)
			d.notify("STOPPING=1")
			if d.machine != nil {
				d.machine.Stop()
			}
		case <-giveUp:
			return
		}
		next := d.now() + waitEvery
		if d.machine != nil {
			d.act()
			next = d.machine.Deadline()
		}
		if deadline < 0 || next < deadline {
			deadline = next
			timer.Reset(next - d.now())
		}
	}
}

func (d *daemon) tick() {
	if d.machine == nil {
		d.read()
		return
	}
	d.machine.Tick(d.now())
	if d.saveAt != 0 && d.now() >= d.saveAt {
		d.save()
	}
	d.reportDrops()
}

func (d *daemon) receive(p transport.Packet) {
	if d.machine == nil {
		return
	}
	packet := protocol.Packet{Peer: p.Source, Multicast: p.Multicast, OffLink: p.OffLink, Data: p.Data}
	if i := slices.IndexFunc(d.radios, func(r radio.Radio) bool { return r.Ifindex == p.Ifindex }); i >= 0 {
		packet.Radio = d.radios[i].Key
	}
	d.machine.Receive(d.now(), packet)
}

// call runs f on the event loop, and waits for it. If the loop has ended, f does not run.
func (d *daemon) call(f func()) {
	done := make(chan struct{})
	select {
	case d.calls <- func() { f(); close(done) }:
		<-done
	case <-d.ctx.Done():
	}
}

// work runs f off the event loop, and then what f returns on it.
func (d *daemon) work(f func() func()) {
	d.workers.Go(func() { d.call(f()) })
}
