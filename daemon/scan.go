package daemon

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"go.uber.org/zap"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol"
	"github.com/dfrca/dfrca/radio"
)

func (d *daemon) scan(action protocol.Scan) {
	r, report := d.radio(action.Radio), d.call
	rate := d.wirelessOf(r).MulticastRate
	d.workers.Go(func() {
		var found []radio.Sighting
		var dwell radio.Dwell
		var err error
		switch {
		case action.Visit:
			d.system.KeepMulticastRate(r.Instance, rate)
			found, err = d.visit(r, action.Channels[0])
			report = d.deliver
		case action.Brief:
			dwell, err = d.system.Dwell(d.ctx, r.Ifindex, action.Channels[0])
			found = dwell.Sightings
		default:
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
			if action.Brief && err == nil {
				d.machine.Dwelt(d.now(), action.Radio, forMachine(dwell))
			}
			d.machine.Scanned(d.now(), action.Radio, sightings, err)
		})
	})
}

func forMachine(found radio.Dwell) protocol.Dwell {
	dwell := protocol.Dwell{Active: found.Active, Busy: found.Busy}
	for _, n := range found.Networks {
		dwell.Networks = append(dwell.Networks, protocol.Network{BSSID: protocol.MAC(n.BSSID), Name: strings.ToValidUTF8(n.Name, "\ufffd"), Signal: n.Signal, Load: n.Load})
	}
	return dwell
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
