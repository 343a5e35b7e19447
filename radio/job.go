package radio

import (
	"context"
	"errors"
	"fmt"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/radio/internal/host"
	"github.com/dfrca/dfrca/radio/internal/nl80211"
)

// job is a retune or a scan. It has its radio to itself, and a socket of its own
// so that a slow driver holds up nothing else.
type job struct {
	*device
	system    *System
	host      host.Host
	options   Options
	wifi      *nl80211.Client
	announced map[int]spectrum.Channel // where each access point was last sent
	resized   bool                     // wpa_supplicant has been given another width
	cancel    context.CancelCauseFunc  // ends the job
	lonely    bool                     // no peer and no client would notice a long scan
}

// seize waits for a radio's turn, and ends a scan or a check that has it.
func (s *System) seize(ctx context.Context, ifindex int) (*job, error) {
	d, err := s.find(ifindex)
	if err != nil {
		return nil, err
	}
	for {
		s.mu.Lock()
		if d.record.interrupt != nil {
			d.record.interrupt(errBusy)
		}
		s.mu.Unlock()
		select {
		case d.record.turn <- struct{}{}:
			return s.begin(d)
		default:
		}
		if err := sleep(ctx, pollInterval); err != nil {
			return nil, fmt.Errorf("%s: %w", d.Name, errors.Join(errBusy, err))
		}
	}
}

// begin starts a job on a radio whose turn the caller has taken. It looks at the
// radio again, which the job before may have changed.
func (s *System) begin(taken *device) (*job, error) {
	d, err := s.find(taken.Ifindex)
	if err == nil && d.record != taken.record {
		err = fmt.Errorf("%s: %w", taken.Name, errGone)
	}
	var wifi *nl80211.Client
	if err == nil {
		wifi, err = s.dial()
	}
	if err != nil {
		<-taken.record.turn
		return nil, err
	}
	return &job{device: d, system: s, host: s.host, options: s.options, wifi: wifi, announced: map[int]spectrum.Channel{}}, nil
}

// finish keeps what the job learnt of the network, and frees the radio.
func (j *job) finish() {
	j.wifi.Close()
	j.system.stale.Or(staleInterfaces)
	j.system.mu.Lock()
	j.record.Network, j.record.joins, j.record.refused, j.record.vhtOff = j.Network, j.joins, j.refused, j.vhtOff
	j.record.unrestored, j.record.restarted, j.record.Stopped, j.record.interrupt = j.unrestored, j.restarted, j.Stopped, nil
	j.system.mu.Unlock()
	<-j.record.turn
}
