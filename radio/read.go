package radio

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/mdlayher/wifi"

	"github.com/dfrca/dfrca/radio/internal/attr"
)

// Read returns the state of every radio. It is cheap enough to call every second:
// what changes seldom is kept until an event outdates it. A radio on which the
// kernel will not report is pinned, and does not make Read fail.
func (s *System) Read() (Snapshot, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	devices, err := s.inventory()
	if err != nil {
		return Snapshot{}, err
	}
	snapshot := Snapshot{Country: s.country}
	for _, phy := range s.phys {
		snapshot.Phys = append(snapshot.Phys, phy.Address)
	}
	slices.SortFunc(snapshot.Phys, func(a, b MAC) int { return bytes.Compare(a[:], b[:]) })
	for _, d := range devices {
		if err := s.insist(func() error { return s.measure(d) }); err != nil && !vanished(err) {
			d.Pinned = cmp.Or(d.Pinned, unreadable("stations", err))
		}
		snapshot.Radios = append(snapshot.Radios, d.Radio)
	}
	return snapshot, nil
}

// measure fills in a radio's counters.
func (s *System) measure(d *device) error {
	if !d.Joined {
		return nil
	}
	stations, err := s.wifi.Stations(d.Ifindex)
	if err != nil {
		return err
	}
	d.record.remember(stations)
	d.Stations = make([]Station, len(stations))
	for i, station := range stations {
		d.Stations[i] = Station{
			MAC:         attr.MAC(station.HardwareAddr),
			Established: station.Established,
			Inactive:    station.Inactive,
			Signal:      cmp.Or(station.SignalAverage, station.Signal),
			TxBytes:     station.TxBytes,
			TxBitrate:   uint64(uint(station.TransmitBitrate)), // negative above 2.1 Gbit/s on 32-bit machines
		}
	}
	d.Survey = s.survey(d)
	for _, other := range d.sharers {
		if other.Type == wifi.InterfaceTypeAP && !d.HasClients {
			clients, err := s.wifi.Stations(other.Index)
			if err != nil {
				return err
			}
			d.HasClients = len(clients) > 0
		}
	}
	return nil
}

// survey returns the counters of a radio's channel. Drivers refuse a survey in many
// ways, and all of them mean "unknown". So does a counter that is zero.
func (s *System) survey(d *device) Survey {
	client, err := s.host.DialWiFi()
	if err != nil {
		return Survey{}
	}
	defer client.Close()
	channels, _ := client.SurveyInfo(&d.ifi.Interface)
	for _, c := range channels {
		if c.Frequency == int(d.Channel.Primary) {
			return Survey{Counter{c.ChannelTime, c.ChannelTime > 0}, Counter{c.ChannelTimeBusy, c.ChannelTimeBusy > 0}}
		}
	}
	return Survey{}
}
