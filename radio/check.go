package radio

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/radio/internal/nl80211"
)

const (
	// checkSlack is how much longer than its time a check may take to end.
	checkSlack = 15 * time.Second
	// roundMargin is how long before the kernel's end of a check we restart it, to make it longer.
	roundMargin = 5 * time.Second
)

var errCheckFailed = errors.New("the check for radar was aborted, as it is when there is radar")

// Evacuate takes a radio away from radar, even if it is pinned. It first stops the access points on its
// phy, and starts them again on the new channel. With no channel, or if the move fails, all stay off the
// air until the next Retune or Evacuate.
func (s *System) Evacuate(ctx context.Context, ifindex int, to spectrum.Channel) (Method, error) {
	return s.move(ctx, ifindex, to, func(ctx context.Context, j *job) (Method, error) { return j.evacuate(ctx, to) })
}

func (j *job) evacuate(ctx context.Context, to spectrum.Channel) (Method, error) {
	j.stopAccessPoints()
	if to.Primary != 0 && j.lawful(to) && j.Joined && j.Kind == Mesh && to.Width == j.Chandef.Width && !j.needsCheck(to) {
		if j.Channel == to || j.switchChannel(ctx, j.chandefOf(to)) == nil {
			j.afterSwitch(to)
			return switched, j.startAccessPoints(ctx, to)
		}
	}
	err := j.goOffAir()
	if err == nil && j.Supplicant != nil {
		// It has begun a countdown to a channel of its own choice. That outlives leaving, and would end the next join.
		err = j.host.Restart(j.Ifindex)
	}
	if err != nil || to.Primary == 0 {
		return left, err
	}
	if !j.lawful(to) {
		return "", fmt.Errorf("%w, so the radio is off the air", errForbidden)
	}
	return rejoined, j.enter(ctx, j.chandefOf(to))
}

// checkAndJoin moves the radio to a channel that must be checked. If that fails, it goes back, unless that
// would take another check, or another move is waiting.
func (j *job) checkAndJoin(ctx context.Context, to nl80211.Chandef) error {
	if err := j.learnNetwork(ctx, to.Channel); err != nil {
		return err
	}
	j.stopAccessPoints()
	err := j.goOffAir()
	if err == nil {
		err = j.enter(ctx, to)
	}
	if err == nil || vanished(err) || errors.Is(context.Cause(ctx), errBusy) {
		return err
	}
	j.refreshPhy()
	if !j.lawful(j.Chandef.Channel) || j.needsCheck(j.Chandef.Channel) {
		return fmt.Errorf("%w; it is off the air, because it may not go back to channel %v at once", err, j.Chandef.Channel)
	}
	return errors.Join(err, j.leave(), j.enter(context.WithoutCancel(ctx), j.Chandef))
}

// goOffAir leaves the network, by force if wpa_supplicant does not obey.
func (j *job) goOffAir() error {
	if err := j.writeJournal(); err != nil {
		j.options.Warn(fmt.Errorf("a crash now would leave %s off the air: %w", j.Name, err))
	}
	defer j.claimJoins()
	if j.Supplicant != nil && j.leave() == nil {
		if got, err := j.poll(context.Background(), j.Ifindex, switchTimeout, func(c spectrum.Channel) bool { return c.Primary == 0 }); err == nil && got.Primary == 0 {
			return nil
		}
	}
	err := j.wifi.Leave(j.ifi)
	if !errors.Is(err, unix.ENOTCONN) && !errors.Is(err, unix.ENOLINK) {
		return err
	}
	if got, err := j.wifi.Channel(j.Ifindex); err != nil || got.Primary == 0 {
		return err
	}
	return j.host.Restart(j.Ifindex) // it is in a check, which nothing else ends
}

// enter puts a radio that is off the air on a channel, after a check if need be, and then its access points.
func (j *job) enter(ctx context.Context, at nl80211.Chandef) error {
	if !j.canRejoin() {
		return errors.New("it is off the air, and its mesh id is unknown: let wpa_supplicant run the interface")
	}
	j.refreshPhy()
	if j.needsCheck(at.Channel) {
		if err := j.check(ctx, at.Channel); err != nil {
			return err
		}
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), retuneTimeout)
	defer cancel()
	defer j.claimJoins()
	if err := j.join(ctx, at); err != nil {
		return err
	}
	j.system.clearJournal(j.Instance)
	return errors.Join(j.restoreMasters(), j.startAccessPoints(ctx, at.Channel))
}

// refreshPhy reads the states of the channels again. If that fails, the kernel still enforces them.
func (j *job) refreshPhy() {
	if phys, err := j.wifi.Phys(); err == nil && phys[j.ifi.PHY].Channels != nil {
		j.phy = phys[j.ifi.PHY]
	}
}

// check listens for radar on all that the radio and its access points will occupy. The kernel ends most checks
// after a minute, and never repeats one. So a longer one is made of rounds, of which all but the last are cut short.
func (j *job) check(ctx context.Context, c spectrum.Channel) error {
	for _, own := range j.occupied(c) {
		if own.Width > c.Width {
			c = own
		}
	}
	j.setChecking(true)
	defer j.setChecking(false)
	round, needed := cmp.Or(j.phy.CheckTime[c.Primary], time.Minute), c.CheckTime()
	if j.phy.Region != unix.NL80211_DFS_ETSI {
		needed = round
	}
	for ; ; needed -= round - roundMargin {
		limit := round + checkSlack
		if needed > round {
			limit = round - roundMargin
		}
		err := j.listen(ctx, c, limit)
		if needed <= round || !errors.Is(err, context.DeadlineExceeded) {
			return err
		}
	}
}

// listen runs one check of the kernel's, and aborts it after a time.
func (j *job) listen(ctx context.Context, c spectrum.Channel, limit time.Duration) error {
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	events, err := j.host.Subscribe(unix.NETLINK_GENERIC, j.wifi.Groups(unix.NL80211_MULTICAST_GROUP_MLME)...)
	if err != nil {
		return err
	}
	defer events.Close()
	defer context.AfterFunc(ctx, func() { events.Close() })()
	if err := j.despiteScan(ctx, func() error { return j.wifi.StartCheck(j.Ifindex, nl80211.HighThroughput(c), false) }); err != nil {
		j.refreshPhy()
		if !j.anyPart(c, nl80211.Unchecked|nl80211.Struck) { // another radio has just checked it
			return nil
		}
		return fmt.Errorf("starting the check for radar: %w", err)
	}
	for {
		messages, err := events.Receive()
		if err != nil {
			return errors.Join(cmp.Or(context.Cause(ctx), err), j.host.Restart(j.Ifindex))
		}
		for _, m := range messages {
			isRadar, abortedOn := nl80211.ParseRadarEvent(m)
			if !isRadar {
				continue
			}
			// Another radio's result on that channel ends our check too, with no event for our interface.
			j.refreshPhy()
			switch {
			case abortedOn == j.Ifindex, j.anyPart(c, nl80211.Struck):
				return errCheckFailed
			case !j.needsCheck(c):
				return nil
			}
		}
	}
}

// setChecking marks the time in which the kernel reports a channel for an interface that is not on the air.
func (j *job) setChecking(checking bool) {
	j.system.mu.Lock()
	j.record.checking, j.record.interrupt = checking, nil
	if checking {
		j.record.interrupt = j.cancel
	}
	j.system.mu.Unlock()
	j.system.outdate(stalePhys)
}

// CheckInBackground starts to check a primary with the chip's spare receiver, while the radio stays on the air.
// Changes tells when the result is in.
func (s *System) CheckInBackground(ifindex int, primary spectrum.MHz) error {
	d, err := s.find(ifindex)
	if err != nil {
		return err
	}
	c := spectrum.Fit(primary, d.Chandef.Width)
	if !d.DFS.Background || !d.lawful(c) || c.CheckTime() > cmp.Or(d.phy.CheckTime[primary], time.Minute) {
		return fmt.Errorf("%s cannot check channel %v in the background", d.Name, c)
	}
	wifi, err := s.dial()
	if err != nil {
		return err
	}
	defer wifi.Close()
	return explain(wifi.StartCheck(ifindex, nl80211.HighThroughput(c), true))
}
