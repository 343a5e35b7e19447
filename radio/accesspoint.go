package radio

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/algo/spectrum"
)

// prepareToFollow comes before an access point's countdown, which cannot be called
// off. If the mesh then neither switches nor leaves, the kernel stops one of the two.
func (j *job) prepareToFollow(ctx context.Context, to spectrum.Channel) error {
	if len(j.owners.accessPoints) == 0 {
		return nil
	}
	// A scan would make hostapd fail; usually there is none to abort.
	if err := j.wifi.AbortScan(j.Ifindex); errors.Is(err, unix.EPERM) {
		return err
	}
	if !j.canRejoin() {
		// A driver that switches needs no mesh id, and only trying tells which do.
		if err := j.learnNetwork(ctx, to); err != nil && j.refused {
			return err
		}
	}
	return ctx.Err()
}

// announce has hostapd count down to a channel, unless it is there or on its way.
func (j *job) announce(ctx context.Context, to spectrum.Channel) error {
	for _, ap := range j.owners.accessPoints {
		target := beside(to, ap.ifi.Chandef.Width)
		if now, err := j.wifi.Channel(ap.ifi.Index); err == nil && now == target || j.announced[ap.ifi.Index] == target {
			continue
		}
		if err := ap.Switch(ctx, target); err != nil {
			return fmt.Errorf("hostapd did not move %s: %w", ap.ifi.Name, err)
		}
		j.announced[ap.ifi.Index] = target
	}
	return nil
}

// moveAccessPoints returns once the access points on the phy are on a channel.
// One that has gone holds the phy no longer. Call it once the radio has left.
func (j *job) moveAccessPoints(ctx context.Context, to spectrum.Channel) error {
	if j.owners.hooked { // they have stopped, take no orders, and follow the join
		clear(j.announced)
		j.restarted = cmp.Or(j.restarted, time.Now())
		return nil
	}
	if err := j.announce(ctx, to); err != nil {
		return err
	}
	for _, ap := range j.owners.accessPoints {
		if err := j.await(ctx, ap.ifi.Index, beside(to, ap.ifi.Chandef.Width), switchTimeout+2*j.Lag); err != nil && !vanished(err) {
			return fmt.Errorf("access point %s: %w", ap.ifi.Name, err)
		}
	}
	return nil
}

// recallAccessPoints tries to bring the access points back to the radio's old
// channel. The mesh matters more than they do, so their failures stop nothing.
func (j *job) recallAccessPoints(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, retuneTimeout)
	defer cancel()
	for ifindex, target := range j.announced {
		// hostapd takes no order during a countdown.
		_ = j.await(ctx, ifindex, target, switchTimeout+2*j.Lag)
	}
	_ = j.moveAccessPoints(ctx, j.Chandef.Channel)
}
