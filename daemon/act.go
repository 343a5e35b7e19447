package daemon

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/internal/store"
	"github.com/dfrca/dfrca/protocol"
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

func (d *daemon) save() {
	err := store.Save(d.config.StateDir, d.state)
	if d.unsaved = err != nil; err != nil {
		err = fmt.Errorf("%w: free some space, or set state_dir; until then a restart searches for its neighbours", err)
	}
	d.warnings.set(aboutState, err)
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
	if action.Rejoin {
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

func (d *daemon) scan(action protocol.Scan) {
	r, report := d.radio(action.Radio), d.call
	rate := d.wirelessOf(r).MulticastRate
	d.workers.Go(func() {
		var found []radio.Sighting
		var err error
		if action.Visit {
			d.system.KeepMulticastRate(r.Instance, rate)
			found, err = d.visit(r, action.Channels[0])
			report = d.deliver
		} else {
			found, err = d.system.Scan(d.ctx, r.Ifindex, action.Channels)
		}
		var sightings []protocol.Sighting
		for _, s := range found {
			sightings = append(sightings, protocol.Sighting{
				MAC: protocol.MAC(s.MAC), Frequency: s.Frequency, Signal: s.Signal, Unsure: s.Unsure, Cell: r.Kind == radio.IBSS && !action.Visit,
			})
		}
		report(func() {
			d.log.Debug("scanned", name("radio", r.Name), zap.Int("found", len(found)), zap.Error(err))
			d.machine.Scanned(d.now(), action.Radio, sightings, err)
		})
	})
}

// visit stands in for a scan where the driver has none that is safe. The radio
// comes back even if the daemon is stopping.
func (d *daemon) visit(r radio.Radio, f spectrum.MHz) (found []radio.Sighting, err error) {
	ctx := context.WithoutCancel(d.ctx)
	if _, err := d.system.Retune(ctx, r.Ifindex, spectrum.Fit(f, r.Channel.Width)); err != nil {
		return nil, err
	}
	arrived := time.Now()
	time.Sleep(protocol.VisitTime)
	snapshot, err := d.system.Read()
	for _, now := range snapshot.Radios {
		for _, s := range now.Stations {
			own := slices.ContainsFunc(snapshot.Radios, func(o radio.Radio) bool { return o.MAC == s.MAC })
			if now.Ifindex == r.Ifindex && s.Inactive < time.Since(arrived) && !own {
				found = append(found, radio.Sighting{MAC: s.MAC, Frequency: f, Signal: s.Signal})
			}
		}
	}
	_, backErr := d.system.Retune(ctx, r.Ifindex, r.Channel)
	return found, errors.Join(err, backErr)
}
