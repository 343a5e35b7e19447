package daemon

import (
	"cmp"
	"crypto/rand"
	"errors"
	"slices"
	"strings"

	"go.uber.org/zap"

	"github.com/dfrca/dfrca/daemon/internal/site"
	"github.com/dfrca/dfrca/protocol"
	"github.com/dfrca/dfrca/protocol/notice"
	"github.com/dfrca/dfrca/radio"
)

var errNoInterface = errors.New(notice.NoInterface.With().String())

// take hands the machine the radios that we manage, and starts it on the first.
func (d *daemon) take(snapshot radio.Snapshot, err error) {
	d.warnings.set(notice.ReadingFails, err)
	if err != nil {
		return
	}
	before, names := d.radios, []string{}
	for _, r := range snapshot.Radios {
		names = append(names, r.Name)
	}
	unmatched := d.config.Unmatched(names)
	d.warnings.setIf(len(unmatched) > 0 && len(names) > 0, notice.UnusedSection, strings.Join(unmatched, ", "))
	d.radios = slices.DeleteFunc(snapshot.Radios, func(r radio.Radio) bool { return d.config.Radio(r.Name).Exclude })
	d.warnings.set(notice.SocketFails, d.conn.Sync(d.radios))
	d.warnings.setIf(len(d.radios) == 0, notice.NoInterface)
	if d.machine == nil {
		if len(d.radios) == 0 {
			return
		}
		d.start(snapshot.Phys)
	}
	d.renewPeerings()
	readings := make([]protocol.Reading, len(d.radios))
	for i, r := range d.radios {
		readings[i] = d.reading(r)
	}
	d.followClock()
	d.machine.Read(d.now(), readings)
	for i, r := range d.radios {
		d.keepUp(r, readings[i], cmp.Or(readings[i].Home, d.observedHome(r)))
	}
	d.warnOfLostHomes()
	d.warnings.follow(d.machine.Notices())
	if len(d.redirects.wanted) > 0 && !slices.EqualFunc(before, d.radios, sameLayers) {
		d.redirect()
	}
}

// start keeps the stored id while its radio is still here, so that adding a radio
// does not make us another router. State that was copied from another router is void.
func (d *daemon) start(phys []radio.MAC) {
	if !slices.ContainsFunc(phys, func(a radio.MAC) bool { return protocol.MAC(a).NodeID() == d.state.Node }) || d.state.Node == 0 {
		i := slices.IndexFunc(phys, func(a radio.MAC) bool { return a != radio.MAC{} })
		address := d.radios[0].MAC
		if i >= 0 {
			address = phys[i]
		}
		d.state.Node = protocol.MAC(address).NodeID()
		d.state.Router.Radios = slices.DeleteFunc(d.state.Router.Radios, func(r protocol.StoredRadio) bool { return d.radio(r.Key).Ifindex == 0 })
	}
	var seed [32]byte
	rand.Read(seed[:])
	d.machine = protocol.New(d.now(), d.state.Node, d.machineConfig(), d.state.Router, seed)
	d.recallHistory()
	d.log.Info("managing radios", zap.Stringer("id", d.state.Node), zap.Int("radios", len(d.radios)))
}

func (d *daemon) reading(r radio.Radio) protocol.Reading {
	chosen := d.config.Radio(r.Name)
	home := cmp.Or(chosen.Home, d.wirelessOf(r).Channel)
	channels := site.ChannelsOf(r, d.config, cmp.Or(home, d.observedHome(r)))
	rule := site.RuleOf(r, d.radios)
	reading := protocol.Reading{
		Key: r.Key, Instance: r.Instance, Name: r.Name, MAC: protocol.MAC(r.MAC), Address: r.LinkLocal,
		Channel: r.Channel, Home: home, Legal: channels.Legal, Barred: channels.Barred, Pin: r.Pin,
		Allowed: channels.Allowed, Serving: r.HasClients, NoScan: !r.CanScan, Lag: r.Lag, Rule: rule.Rule, Limit: rule.String(),
		Spans: channels.Spans, Narrowest: channels.Narrowest,
		DFS: protocol.DFS{Primaries: r.DFS.Primaries, Checked: r.DFS.Checked, Struck: r.DFS.Struck, Narrow: channels.Narrow, Lapses: r.DFS.Lapses},
	}
	if chosen.Pin {
		reading.Pin = notice.ConfigPin.With()
	}
	for _, bssid := range r.AccessPoints {
		reading.AccessPoints = append(reading.AccessPoints, protocol.MAC(bssid))
	}
	if r.Survey.Active.Known && r.Survey.Busy.Known {
		reading.Survey = protocol.Survey{Active: r.Survey.Active.Time, Busy: r.Survey.Busy.Time, Sending: r.Survey.Sending.Time, FromClients: r.Survey.FromClients.Time}
	}
	for _, s := range r.Stations {
		if s.Established {
			reading.Stations = append(reading.Stations, protocol.Station{
				MAC: protocol.MAC(s.MAC), Inactive: s.Inactive, Connected: s.Connected, Signal: s.Signal, Sent: s.TxBytes, Bitrate: float64(s.TxBitrate), PHY: s.PHY,
			})
		}
	}
	return reading
}
