package radio

import (
	"context"
	"errors"
	"fmt"
	"time"

	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/radio/internal/nl80211"
)

const (
	// retuneTimeout bounds the way to the new channel. The way back has its own.
	retuneTimeout = 3 * time.Second
	// switchTimeout is how long a driver may take over a switch that it accepted.
	switchTimeout = 500 * time.Millisecond
	// busyTimeout is how long a switch waits for an aborted scan to end.
	busyTimeout  = 300 * time.Millisecond
	pollInterval = 10 * time.Millisecond
)

// Method names, for a log, how Retune moved a radio.
type Method string

// The methods, cheapest first.
const (
	stayed   Method = "stay"   // the radio was there already
	switched Method = "switch" // peerings and counters carry on
	rejoined Method = "rejoin" // the radio left its network and joined again
)

// Retune moves one radio, with any access point on its phy and with none of its
// peers, to a channel of its present band. Only a Resizable radio may change its width,
// and the access point keeps its own. Retune also rejoins an interface that has dropped
// off its network. A scan on the radio is aborted.
//
// When Retune returns nil, the kernel has reported the new channel. After an error
// the radio is on the old one, unless the error says otherwise. It gives up after
// 3 s; if it has left the network by then, it first rejoins whatever ctx says:
// on the old channel, or else on that of an access point that will not come back.
func (s *System) Retune(ctx context.Context, ifindex int, to spectrum.Channel) (Method, error) {
	return s.move(ctx, ifindex, to, false)
}

// Rejoin is Retune for a radio whose peers follow its switches. It leaves and joins,
// unless the radio shares its phy or too little is known of its network.
func (s *System) Rejoin(ctx context.Context, ifindex int, to spectrum.Channel) (Method, error) {
	return s.move(ctx, ifindex, to, true)
}

func (s *System) move(ctx context.Context, ifindex int, to spectrum.Channel, drags bool) (Method, error) {
	ctx, cancel := context.WithTimeout(ctx, retuneTimeout)
	defer cancel()
	j, err := s.seize(ctx, ifindex)
	if err != nil {
		return "", err
	}
	defer j.finish()
	method, err := j.retune(ctx, to, drags)
	if err != nil {
		return "", fmt.Errorf("retuning %s to channel %v: %w", j.Name, to, explain(err))
	}
	return method, nil
}

func (j *job) retune(ctx context.Context, channel spectrum.Channel, drags bool) (Method, error) {
	switch {
	case j.Joined && j.Channel == channel:
		return stayed, nil
	case j.Pinned != "":
		return "", fmt.Errorf("%w: %s", errPinned, j.Pinned)
	case channel.Width != j.Chandef.Width && !j.Resizable && !j.Unidentified:
		return "", fmt.Errorf("%w: the radio keeps its width of %d MHz", errForbidden, j.Chandef.Width)
	case !j.permits(channel):
		return "", fmt.Errorf("%w: the radio keeps its band, and avoids disabled, DFS and no-IR channels", errForbidden)
	case ctx.Err() != nil:
		return "", ctx.Err()
	}
	to := j.chandefOf(channel)
	if j.Kind == IBSS || !j.Joined || channel.Width != j.Chandef.Width || drags && len(j.sharers) == 0 && j.learnNetwork(ctx, channel) == nil {
		return rejoined, j.rejoin(ctx, to)
	}

	if err := j.prepareToFollow(ctx, channel); err != nil {
		return "", err
	}
	// The kernel moves a phy when all its interfaces have asked for the same
	// channel. Ours asks last: it could not withdraw if hostapd refused.
	if err := j.announce(ctx, channel); err != nil {
		return "", err
	}
	refusal := j.switchChannel(ctx, to)
	switch {
	case refusal == nil:
		j.refused = false
		j.greet(channel)
		if j.Supplicant != nil {
			if err := j.prefer(channel); err != nil {
				j.options.Warn(fmt.Errorf("%s is on channel %v, but wpa_supplicant may go back when it next joins: %w", j.Name, channel, err))
			}
		}
		return switched, nil
	case errors.Is(refusal, unix.EPERM), vanished(refusal), ctx.Err() != nil:
		return "", refusal
	}
	j.refused = j.refused || len(j.announced) > 0 && !errors.Is(refusal, unix.EBUSY)
	if err := j.rejoin(ctx, to); err != nil {
		return "", fmt.Errorf("the switch failed (%s), and so did rejoining: %w", refusal.Error(), err)
	}
	return rejoined, nil
}

func (j *job) switchChannel(ctx context.Context, to nl80211.Chandef) error {
	if err := j.despiteScan(ctx, func() error { return j.wifi.Switch(j.Ifindex, to) }); err != nil {
		return err
	}
	// The switch cannot be called off, so see it through.
	return j.await(context.WithoutCancel(ctx), j.Ifindex, to.Channel, switchTimeout+2*j.Lag)
}

// despiteScan makes a request, aborting any scan that stands in its way.
func (j *job) despiteScan(ctx context.Context, request func() error) error {
	for deadline := time.Now().Add(busyTimeout); ; {
		err := request()
		if !errors.Is(err, unix.EBUSY) || time.Now().After(deadline) {
			return err
		}
		// If it was not a scan that made the radio busy, this fails harmlessly.
		_ = j.wifi.AbortScan(j.Ifindex)
		if err := sleep(ctx, pollInterval); err != nil {
			return err
		}
	}
}

// await reads an interface's primary, centre and width back until all are right.
func (j *job) await(ctx context.Context, ifindex int, want spectrum.Channel, patience time.Duration) error {
	got, err := j.poll(ctx, ifindex, patience, func(got spectrum.Channel) bool { return got == want })
	if err == nil && got != want {
		return elsewhere(got, want)
	}
	return err
}

// poll returns an interface's channel as soon as it is right, or else the last one read.
func (j *job) poll(ctx context.Context, ifindex int, patience time.Duration, right func(spectrum.Channel) bool) (spectrum.Channel, error) {
	for deadline := time.Now().Add(patience); ; {
		got, err := j.wifi.Channel(ifindex)
		if err != nil || right(got) || time.Now().After(deadline) {
			return got, err
		}
		if sleep(ctx, pollInterval) != nil {
			return got, err
		}
	}
}

func elsewhere(got, want spectrum.Channel) error {
	return fmt.Errorf("the kernel reports channel %v around %d MHz, instead of %v around %d MHz", got, got.Centre, want, want.Centre)
}

// greet asks the mesh radios on a new channel to show themselves. If it fails,
// peering waits for their next beacon.
func (j *job) greet(c spectrum.Channel) {
	_ = j.wifi.Probe(j.ifi, c.Primary)
}
