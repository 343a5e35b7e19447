package daemon

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/dfrca/dfrca/daemon/control"
	"github.com/dfrca/dfrca/daemon/internal/config"
	"github.com/dfrca/dfrca/protocol"
)

const (
	// hearNeighboursFor is how long a lease outlasts a crash of the daemon. In that time the
	// neighbours report any later order, which the end of the lease must not replace.
	hearNeighboursFor = 30 * time.Second
	// spreadOrderFor is how long a daemon that is told to stop runs on after it has ended a
	// lease, so that its neighbours hear the order.
	spreadOrderFor = 3 * time.Second
)

// lease is a trial's temporary order to the mesh. The daemon takes it back, so that the
// mesh returns to its earlier mode however the trial's process ends.
type lease struct {
	holder        uint64        // 0 after a crash, so that no one can renew it
	mode, earlier protocol.Mode // earlier is empty while there is no lease
	expired       <-chan time.Time
}

// leaseFile holds the earlier mode while there is a lease. Its name gives the format's version.
func (d *daemon) leaseFile() string { return filepath.Join(d.config.StateDir, "mode-before-trial.v1") }

// setLease begins, renews or ends a lease.
func (d *daemon) setLease(request control.Lease) error {
	switch {
	case d.machine == nil:
		return errNoInterface
	case request.Seconds > 0 && !leasable(request.Mode):
		return fmt.Errorf("a trial cannot use the mode %q", request.Mode)
	case request.Begin:
		if err := d.beginLease(request.Holder); err != nil {
			return err
		}
	case request.Holder != d.lease.holder || d.leaseOverruled():
		return errors.New("dfrcad has ended the trial, because someone gave another order, the trial stalled, or dfrcad restarted")
	}
	if request.Seconds == 0 {
		d.endLease()
		return nil
	}
	d.lease.expired = time.After(time.Duration(request.Seconds) * time.Second)
	if request.Mode != d.lease.mode {
		d.lease.mode = request.Mode
		d.order(request.Mode, true)
	}
	return nil
}

// leasable reports whether a lease may begin in a mode, or set it. No order could return
// a paused mesh to the channels that it was paused on.
func leasable(mode protocol.Mode) bool { return mode == protocol.Running || mode == protocol.Restored }

func (d *daemon) beginLease(holder uint64) error {
	mode := d.status().Mode
	switch {
	case d.lease.earlier != "":
		return errors.New("another trial is running: end it, or wait half a minute if it was killed")
	case d.config.Mode == config.Observe:
		return errors.New("this router is in observe mode, so it has no plan to measure")
	case !leasable(mode) || d.state.Router.LocalMode != "":
		return errors.New(`a trial could not leave the mesh as it is now, because it is paused or this router has an order of its own: run "dfrcactl resume --mesh" first`)
	}
	f, err := os.OpenFile(d.leaseFile(), os.O_WRONLY|os.O_CREATE|os.O_TRUNC|os.O_SYNC, 0o600)
	if err == nil {
		_, err = f.Write([]byte(mode))
		f.Close()
	}
	if err != nil {
		return fmt.Errorf("cannot store the mode to return to after the trial: %w", err)
	}
	d.lease = lease{holder: holder, earlier: mode}
	return nil
}

// leaseOverruled reports whether another router has given a later order than the lease's.
func (d *daemon) leaseOverruled() bool { return d.state.Router.OrderOrigin != d.state.Node }

// endLease returns the mesh to its earlier mode, and reports whether that took an order.
func (d *daemon) endLease() (ordered bool) {
	if d.lease.earlier == "" {
		return false
	}
	if d.machine == nil {
		d.lease.expired = time.After(waitEvery)
		return false
	}
	ordered = !d.leaseOverruled() && d.status().Mode != d.lease.earlier
	if ordered {
		d.order(d.lease.earlier, true)
	}
	d.forgetLease()
	return ordered
}

func (d *daemon) forgetLease() {
	d.lease = lease{}
	os.Remove(d.leaseFile())
}

// loadLease takes over the lease of a daemon that crashed during a trial.
func (d *daemon) loadLease() {
	if mode, err := os.ReadFile(d.leaseFile()); err == nil && leasable(protocol.Mode(mode)) {
		d.lease = lease{earlier: protocol.Mode(mode), expired: time.After(hearNeighboursFor)}
	}
}

func closedAfter(d time.Duration) <-chan struct{} {
	done := make(chan struct{})
	time.AfterFunc(d, func() { close(done) })
	return done
}
