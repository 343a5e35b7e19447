package radio

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/radio/internal/nl80211"
)

// joinTimeout is how long a join may take. wpa_supplicant scans first.
const joinTimeout = 2 * time.Second

func (j *job) leave() error {
	if j.Supplicant != nil {
		// It knows only the mesh parameters in its own configuration.
		j.unrestored = j.Kind == Mesh
		return j.Supplicant.Leave(j.host)
	}
	if err := j.wifi.Leave(j.ifi); !errors.Is(err, unix.ENOTCONN) && !errors.Is(err, unix.ENOLINK) {
		return err
	}
	return nil
}

// join puts the interface, which is off the air, on a channel.
func (j *job) join(ctx context.Context, at nl80211.Chandef) error {
	if j.Kind == IBSS && j.CanScan {
		j.chooseCell(ctx, at.Primary)
	}
	if err := j.startJoin(ctx, at); err != nil {
		return err
	}
	// wpa_supplicant picks the width itself, and may swap the primary and the secondary.
	arrived := func(got spectrum.Channel) bool { return got == at.Channel || j.Supplicant != nil && got.Primary != 0 }
	got, err := j.poll(ctx, j.Ifindex, joinTimeout, arrived)
	if err != nil {
		return err
	}
	if !arrived(got) {
		return elsewhere(got, at.Channel)
	}
	if err := j.restoreParameters(j.wifi, j.Ifindex); err != nil {
		return err
	}
	if j.MulticastRate != 0 {
		if err := j.wifi.SetMulticastRate(j.Ifindex, j.MulticastRate); err != nil {
			j.options.Warn(fmt.Errorf("%s has rejoined, but refuses its multicast rate of %d kbit/s: %w", j.Name, j.MulticastRate, err))
		}
	}
	if got != at.Channel { // no switch corrects it: one right after a join has crashed Linux 6.1
		return fmt.Errorf("wpa_supplicant chose otherwise: %w", elsewhere(got, at.Channel))
	}
	j.seekPeers(ctx, at.Channel)
	return nil
}

func (j *job) startJoin(ctx context.Context, at nl80211.Chandef) error {
	if j.Supplicant == nil {
		return j.despiteScan(ctx, func() error { return j.wifi.Join(j.ifi, j.Network, at, j.phy.Any(at.Channel, nl80211.Radar)) })
	}
	if j.Kind == IBSS {
		if err := j.Supplicant.PreferCell(j.host, j.Network.BSSID); err != nil {
			return err
		}
	}
	if err := j.prefer(at.Channel); err != nil {
		return err
	}
	j.resized = j.resized || at.Width != j.Chandef.Width
	if j.resized {
		if err := j.Supplicant.PreferWidth(j.host, at.Width); err != nil {
			return err
		}
	}
	return j.Supplicant.Join(j.host)
}

// prefer makes every later join of wpa_supplicant's go to a channel's primary, and succeed there.
func (j *job) prefer(c spectrum.Channel) error {
	if err := j.Supplicant.Prefer(j.host, c.Primary); err != nil {
		return err
	}
	if j.phy.Any(c, nl80211.Radar) {
		if err := j.Supplicant.AllowDFS(j.host, j.country); err != nil {
			return err
		}
	}
	off := j.breaksSupplicantVHT(c)
	if !off && !j.vhtOff && c.Width < 80 {
		return nil
	}
	if disabled, known := j.Supplicant.VHTDisabled(j.host); !known || disabled == off {
		return nil
	}
	j.vhtOff = off
	return j.Supplicant.DisableVHT(j.host, off)
}

// breaksSupplicantVHT reports whether wpa_supplicant 2.10 fails to set up VHT on a channel. It works
// from the block of 80 MHz, which must be usable, and takes its lower half for any channel of 40 MHz.
// Where that fails, a radio with HE cannot join at all unless VHT is disabled.
func (d *device) breaksSupplicantVHT(c spectrum.Channel) bool {
	block := spectrum.Fit(c.Primary, 80)
	return d.Kind == Mesh && c.Primary.Band() == spectrum.Band5G && c.Width < 80 &&
		(d.phy.Restrictions(block)&^nl80211.Radar != 0 || d.phy.Any(block, nl80211.Unchecked|nl80211.Struck) || c.Width == 40 && c.Centre > block.Centre)
}

// chooseCell adopts the BSSID of a cell with our SSID that is on the channel
// already. With none, the radio brings its own, as do the others from its cell.
func (j *job) chooseCell(ctx context.Context, primary spectrum.MHz) {
	heard, _ := j.scan(ctx, []spectrum.MHz{primary})
	heard = slices.DeleteFunc(heard, func(cell nl80211.BSS) bool {
		return cell.IsMesh || cell.IsAccessPoint || !bytes.Equal(cell.Name, j.Network.Name)
	})
	if len(heard) > 0 && !slices.ContainsFunc(heard, func(cell nl80211.BSS) bool { return cell.BSSID == j.Network.BSSID }) {
		j.Network.BSSID = slices.MinFunc(heard, func(a, b nl80211.BSS) int { return bytes.Compare(a.BSSID[:], b.BSSID[:]) }).BSSID
	}
}

// seekPeers greets a few times, or until a peering is open. Peers that rejoin at
// the same moment, or still hold the old peering, miss the first greeting.
func (j *job) seekPeers(ctx context.Context, c spectrum.Channel) {
	const greetings, interval = 4, 120 * time.Millisecond
	for i := 0; i < greetings && j.Kind == Mesh; i++ {
		j.greet(c)
		if j.slowStations {
			return
		}
		stations, err := j.wifi.Stations(j.Ifindex)
		if err != nil || slices.ContainsFunc(stations, func(s nl80211.Station) bool { return s.Established }) || sleep(ctx, interval) != nil {
			return
		}
	}
}

// restoreParameters gives a joined interface the mesh parameters that it is owed.
func (m *memory) restoreParameters(wifi *nl80211.Client, ifindex int) error {
	if !m.unrestored {
		return nil
	}
	if err := wifi.SetMeshConfig(ifindex, m.Network.Mesh); err != nil {
		return fmt.Errorf("restoring the mesh parameters: %w", err)
	}
	m.unrestored = false
	return nil
}

// finishLateJoin completes a rejoin that wpa_supplicant made after its job had given
// up. The caller holds s.mu.
func (s *System) finishLateJoin(d *device, r *record) {
	err := s.insist(func() error { return r.restoreParameters(s.wifi, d.Ifindex) })
	if vanished(err) || errors.Is(err, unix.ENOLINK) {
		return // it is off the air again
	}
	if err != nil {
		s.options.Warn(fmt.Errorf("%s has rejoined with wpa_supplicant's settings alone: %w", d.Name, err))
	}
	r.unrestored = false
	s.clearJournal(d.Instance)
}
