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
	left     Method = "leave"  // the radio is off the air
)

// Retune moves one radio, with any access point on its phy and with none of its
// peers, to a channel of its present band. Only a Resizable radio may change its width,
// and the access point keeps its own. Retune also rejoins an interface that has dropped
// off its network. A scan or a check on the radio is aborted.
//
// On a DFS channel that is not checked, the radio and its access points are first off the air for a minute,
// or for ten beside weather radar. The caller must answer radar there with Evacuate.
//
// When Retune returns nil, the kernel has reported the new channel. After an error
// the radio is on the old one, unless the error says otherwise. It gives up after
// 3 s; if it has left the network by then, it first rejoins whatever ctx says:
// on the old channel, or else on that of an access point that will not come back.
func (s *System) Retune(ctx context.Context, ifindex int, to spectrum.Channel) (Method, error) {
	return s.move(ctx, ifindex, to, func(ctx context.Context, j *job) (Method, error) { return j.retune(ctx, to, false) })
}

// Rejoin is Retune for a radio whose peers follow its switches. It leaves and joins, unless the radio
// shares its phy or too little is known of its network. On the radio's own channel it leaves and joins
// too, which mends a driver that has failed to tune there.
func (s *System) Rejoin(ctx context.Context, ifindex int, to spectrum.Channel) (Method, error) {
	return s.move(ctx, ifindex, to, func(ctx context.Context, j *job) (Method, error) { return j.retune(ctx, to, true) })
}

// move runs a job that may take the radio to a channel.
func (s *System) move(ctx context.Context, ifindex int, to spectrum.Channel, run func(context.Context, *job) (Method, error)) (Method, error) {
	start := time.Now()
	waiting, stopWaiting := context.WithTimeout(ctx, retuneTimeout)
	defer stopWaiting()
	j, err := s.seize(waiting, ifindex)
	if err != nil {
		return "", err
	}
	defer j.finish()
	limit := retuneTimeout
	if to.Primary != 0 && j.needsCheck(to) {
		limit += spectrum.Fit(to.Primary, 160).CheckTime() + 2*checkSlack // an access point may be that wide
	}
	ctx, j.cancel = context.WithCancelCause(ctx)
	defer j.cancel(nil)
	ctx, cancel := context.WithDeadline(ctx, start.Add(limit))
	defer cancel()
	method, err := run(ctx, j)
	if err != nil && to.Primary != 0 {
		err = fmt.Errorf("retuning %s to channel %v: %w", j.Name, to, explain(err))
	}
	if err != nil {
		return "", explain(err)
	}
	return method, nil
}

func (j *job) retune(ctx context.Context, channel spectrum.Channel, rejoin bool) (Method, error) {
	there := j.Joined && j.Channel == channel
	switch {
	case there && (!rejoin || j.owners.hooked):
		return stayed, nil
	case j.Pinned != "":
		return "", fmt.Errorf("%w: %s", errPinned, j.Pinned)
	case channel.Width != j.Chandef.Width && !j.Resizable && !j.Unidentified:
		return "", fmt.Errorf("%w: the radio keeps its width of %d MHz", errForbidden, j.Chandef.Width)
	case !j.lawful(channel):
		return "", fmt.Errorf("%w: the radio keeps its band, and avoids disabled and no-IR channels, and radar", errForbidden)
	case ctx.Err() != nil:
		return "", ctx.Err()
	}
	to := j.chandefOf(channel)
	if j.needsCheck(channel) || !j.Joined && len(j.Stopped) > 0 {
		return rejoined, j.checkAndJoin(ctx, to)
	}
	if there || j.Kind == IBSS || !j.Joined || channel.Width != j.Chandef.Width || rejoin && len(j.sharers) == 0 && j.learnNetwork(ctx, channel) == nil {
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
		j.afterSwitch(channel)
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

func (j *job) afterSwitch(c spectrum.Channel) {
	j.greet(c)
	if j.Supplicant == nil {
		return
	}
	if err := j.prefer(c); err != nil {
		j.options.Warn(fmt.Errorf("%s is on channel %v, but wpa_supplicant may go back when it next joins: %w", j.Name, c, err))
	}
}

func (j *job) switchChannel(ctx context.Context, to nl80211.Chandef) error {
	if err := j.despiteScan(ctx, func() error { return j.wifi.Switch(j.Ifindex, to, j.phy.Any(to.Channel, nl80211.Radar)) }); err != nil {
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
		news := j.system.news() // ath11k asks its firmware at each reading, so wait for an event between two
		got, err := j.wifi.Channel(ifindex)
		if err != nil || right(got) || time.Now().After(deadline) {
			return got, err
		}
		if awaitNews(ctx, news) != nil {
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
