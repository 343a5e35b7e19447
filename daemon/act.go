package daemon

import (
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/dfrca/dfrca/daemon/internal/store"
	"github.com/dfrca/dfrca/protocol"
	"github.com/dfrca/dfrca/protocol/notice"
	"github.com/dfrca/dfrca/radio"
)

// act carries out what the machine wants done.
func (d *daemon) act() {
	a := d.machine.Actions()
	d.system.ExpectRetune(a.SwitchPending)
	for _, e := range a.Log {
		d.record(e)
	}
	if a.Store != nil {
		d.state.Router = *a.Store
		d.save()
	}
	for _, p := range a.Send {
		d.send(p)
	}
	if a.Redirect != nil {
		d.redirects.wanted = *a.Redirect
		d.redirect()
		d.retract(*a.Redirect)
	}
	d.retract(a.Retract)
	for _, entry := range a.Forget {
		d.forgetEntry(entry)
	}
	for _, r := range a.Retune {
		d.retune(r)
	}
	for _, s := range a.Scan {
		d.scan(s)
	}
	if job := a.Job; job != nil {
		d.work(func() func() {
			job.Run()
			return func() { d.machine.Finished(d.now(), job) }
		})
	}
	if a.Read {
		d.read()
	}
}

// radio returns the radio with a key. One that has gone has no Ifindex.
func (d *daemon) radio(key string) radio.Radio {
	if i := slices.IndexFunc(d.radios, func(r radio.Radio) bool { return r.Key == key }); i >= 0 {
		return d.radios[i]
	}
	return radio.Radio{}
}

// saveAgainAfter is the gap between tries to store the state, while that fails.
const saveAgainAfter = 10 * time.Second

func (d *daemon) save() {
	err := store.Save(d.config.StateDir, d.state)
	d.unsaved, d.saveAt = err != nil, 0
	if err != nil {
		d.saveAt = d.now() + saveAgainAfter
	}
	d.warnings.set(notice.StateUnsaved, err)
}

// send drops what cannot go at once. The protocol repeats what matters.
func (d *daemon) send(p protocol.Packet) {
	var err error
	if ifindex := d.radio(p.Radio).Ifindex; p.Multicast {
		err = d.conn.Multicast(ifindex, p.Data)
	} else {
		err = d.conn.Unicast(ifindex, p.Peer, radio.MAC(p.PeerMAC), p.Data)
	}
	if err != nil {
		d.log.Debug("cannot send", zap.Error(err))
	}
}

func (d *daemon) retune(action protocol.Retune) {
	r, move := d.radio(action.Radio), d.system.Retune
	if action.Cause == protocol.CauseRadar && r.Channel != action.Channel {
		move = d.system.Evacuate
	} else if action.Rejoin {
		move = d.system.Rejoin
	}
	redirected, rate := d.redirects.installed, d.wirelessOf(r).MulticastRate
	d.workers.Go(func() {
		wait(redirected)
		d.system.KeepMulticastRate(r.Instance, rate)
		method, err := move(d.ctx, r.Ifindex, action.Channel)
		d.deliver(func() {
			fields := []zap.Field{name("radio", r.Name), zap.Stringer("channel", action.Channel), zap.String("cause", string(action.Cause))}
			if err != nil {
				d.log.Warn("cannot retune", append(fields, zap.Error(err))...)
			} else {
				d.log.Debug("retuned", append(fields, zap.String("method", string(method)))...)
			}
			d.machine.Retuned(d.now(), action.Radio, err)
		})
	})
}
