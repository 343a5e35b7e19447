package radio

import (
	"bytes"
	"cmp"
	"slices"
	"sync"
	"time"
)

// Read returns the state of every radio. What changes seldom is kept until an event
// outdates it, so it is cheap unless a driver asks its firmware for the counters. That
// can take seconds, and holds up no other method. A radio on which the kernel will not
// report is pinned, and does not make Read fail.
func (s *System) Read() (Snapshot, error) {
	s.mu.Lock()
	devices, err := s.inventory()
	var dumps sync.WaitGroup
	for _, d := range devices {
		s.startDumps(&dumps, d)
	}
	s.mu.Unlock()
	dumps.Wait()
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.snapshot(devices), err
}

// Latest is Read without asking the drivers for counters. Stations, Survey and
// HasClients are those that Read last got, with Inactive counted on.
func (s *System) Latest() (Snapshot, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	devices, err := s.inventory()
	return s.snapshot(devices), err
}

// snapshot needs s.mu.
func (s *System) snapshot(devices []*device) Snapshot {
	snapshot := Snapshot{Country: s.country}
	for _, phy := range s.phys {
		snapshot.Phys = append(snapshot.Phys, phy.Address)
	}
	slices.SortFunc(snapshot.Phys, func(a, b MAC) int { return bytes.Compare(a[:], b[:]) })
	for _, d := range devices {
		if d.Joined {
			d.fillCounters()
		}
		snapshot.Radios = append(snapshot.Radios, d.Radio)
	}
	return snapshot
}

func (d *device) fillCounters() {
	c := &d.record.counters
	d.Stations = slices.Clone(c.stations.value)
	for i := range d.Stations {
		d.Stations[i].Inactive += time.Since(c.stations.ended)
	}
	if c.survey.value.primary == d.Channel.Primary {
		d.Survey = c.survey.value.Survey
	}
	d.HasClients = c.clients.value
	if err := cmp.Or(c.stations.err, c.clients.err); err != nil && !vanished(err) {
		d.pin(unreadable("stations", err))
	}
}
