package radio

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/radio/internal/nl80211"
)

const (
	// scanPasses is more than one because a probe request is sent only once.
	scanPasses  = 2
	scanTimeout = 15 * time.Second
	// beaconWithin is a little more than the kernel's interval between a mesh's beacons.
	beaconWithin = 1200 * time.Millisecond
	// ageSlack covers the coarse clock by which the kernel ages its scan table.
	ageSlack = 20 * time.Millisecond
)

// scanBreaks names the drivers of the MT7981 and MT7986. Operators report that a
// scan stops unicast on an MT7981 mesh.
var scanBreaks = []string{"mt798x-wmac", "mt7986-wmac"}

// Sighting is proof that the radio's network is on the air on some channel.
type Sighting struct {
	// MAC is one of the radios there, or for IBSS the cell's BSSID. The kernel
	// folds mesh radios whose beacons are alike into one entry, so a radio that is
	// not listed may be there all the same.
	MAC       MAC
	Frequency spectrum.MHz
	Signal    int // dBm
	// Unsure means that this may be another mesh. The kernel does not report the
	// id of a mesh that it runs, so it is unknown until a peer has been heard.
	Unsure bool
}

// Scan probes the given primaries for the radio's own mesh or IBSS, and returns
// what answers now, by frequency. It skips those that are disabled, and leaves out
// this router's own radios. The radio is off its channel for most of the 0.2 s that
// each primary takes. It fails if a retune was running or has begun.
func (s *System) Scan(ctx context.Context, ifindex int, frequencies []spectrum.MHz) (sightings []Sighting, err error) {
	err = s.look(ctx, ifindex, func(ctx context.Context, j *job) error {
		var heard []nl80211.BSS
		for range scanPasses {
			pass, err := j.scan(ctx, frequencies)
			if err != nil {
				return err
			}
			heard = append(heard, pass...)
		}
		for _, f := range frequencies {
			for start := time.Now(); j.mustListen(f, heard) && time.Since(start) < beaconWithin; {
				pass, err := j.scan(ctx, []spectrum.MHz{f})
				if err != nil {
					return err
				}
				heard = append(heard, pass...)
			}
		}
		sightings = j.sightings(heard)
		return nil
	})
	return sightings, err
}

// mustListen reports whether a radio should wait on a channel for a mesh's beacon, where that costs nothing. On a DFS
// channel it may send no probe. On its own it seeks the mesh id, and an ath9k with no access point may answer none.
func (j *job) mustListen(f spectrum.MHz, heard []nl80211.BSS) bool {
	if rule, exists := j.phy.Channels[f]; !exists || rule&nl80211.Disabled != 0 || slices.ContainsFunc(meshes(heard), func(bss nl80211.BSS) bool { return bss.Frequency == f }) {
		return false
	}
	return f == j.Channel.Primary && !j.canRejoin() && j.canAskPeers() || j.phy.Channels[f]&nl80211.Radar != 0 && j.lonely
}

// look runs a job that scans, unless a retune is running. One that begins ends it.
func (s *System) look(ctx context.Context, ifindex int, run func(context.Context, *job) error) (err error) {
	d, err := s.find(ifindex)
	if err != nil {
		return err
	}
	defer func() {
		if err != nil {
			err = fmt.Errorf("scanning on %s: %w", d.Name, explain(err))
		}
	}()
	if !d.CanScan {
		return errScanUnsafe
	}
	select {
	case d.record.turn <- struct{}{}:
	default:
		return errBusy
	}
	j, err := s.begin(d)
	if err != nil {
		return err
	}
	defer j.finish()
	ctx, j.cancel = context.WithCancelCause(ctx)
	defer j.cancel(nil)
	s.mu.Lock()
	j.record.interrupt = j.cancel
	counters := &j.record.counters
	j.lonely = !counters.clients.value && !slices.ContainsFunc(counters.stations.value, func(s Station) bool { return s.Inactive < 2*beaconWithin })
	s.mu.Unlock()
	return run(ctx, j)
}

// isOwn reports whether an address is that of one of this router's interfaces.
func (j *job) isOwn(address MAC) bool {
	j.system.mu.Lock()
	defer j.system.mu.Unlock()
	for _, link := range j.system.links {
		if link.MAC == address {
			return true
		}
	}
	return false
}

// sightings picks the radio's own network out of what it has heard, and may learn its name from that.
func (j *job) sightings(heard []nl80211.BSS) (sightings []Sighting) {
	_ = j.identify(heard) // if the peers disagree, every sighting is unsure
	name := j.Network.Name
	if j.Supplicant != nil {
		name = j.Supplicant.Name
	}
	for _, bss := range meshes(heard) {
		if bss.IsMesh == (j.Kind == Mesh) && !j.isOwn(bss.BSSID) && (len(name) == 0 || bytes.Equal(bss.Name, name)) {
			sightings = append(sightings, Sighting{bss.BSSID, bss.Frequency, bss.Signal, len(name) == 0})
		}
	}
	order := func(a, b Sighting) int {
		return cmp.Or(cmp.Compare(a.Frequency, b.Frequency), bytes.Compare(a.MAC[:], b.MAC[:]))
	}
	slices.SortStableFunc(sightings, order)
	return slices.CompactFunc(sightings, func(a, b Sighting) bool { return order(a, b) == 0 })
}

// scan makes one pass over some frequencies, and returns what it heard.
func (j *job) scan(ctx context.Context, frequencies []spectrum.MHz) ([]nl80211.BSS, error) {
	return j.scanWithin(ctx, frequencies, scanTimeout)
}

// scanWithin aborts the pass after a time. It then returns what it has heard so far, with context.DeadlineExceeded.
func (j *job) scanWithin(ctx context.Context, frequencies []spectrum.MHz, limit time.Duration) ([]nl80211.BSS, error) {
	frequencies = slices.DeleteFunc(slices.Compact(slices.Sorted(slices.Values(frequencies))), func(f spectrum.MHz) bool {
		rule, exists := j.phy.Channels[f]
		return !exists || rule&nl80211.Disabled != 0
	})
	if len(frequencies) == 0 {
		return nil, nil
	}
	events, err := j.host.Subscribe(unix.NETLINK_GENERIC, j.wifi.Groups(unix.NL80211_MULTICAST_GROUP_SCAN)...)
	if err != nil {
		return nil, err
	}
	defer events.Close()

	// Reading the table expires its old entries. One that stayed could be renewed
	// by another radio of the same mesh, and keep the first one's address.
	if _, err := j.wifi.ScanTable(j.Ifindex); err != nil {
		return nil, err
	}
	start := time.Now()
	if err := j.wifi.StartScan(j.Ifindex, frequencies); errors.Is(err, unix.EBUSY) {
		return nil, errBusy
	} else if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	defer context.AfterFunc(ctx, func() { events.Close() })()
	var cutShort error
	if err := awaitScan(events, j.Ifindex); err != nil {
		// This fails only if the scan has ended by itself.
		_ = j.wifi.AbortScan(j.Ifindex)
		cutShort = cmp.Or(context.Cause(ctx), err)
		if !errors.Is(cutShort, context.DeadlineExceeded) {
			return nil, cutShort
		}
	}
	table, err := j.wifi.ScanTable(j.Ifindex)
	return slices.DeleteFunc(table, func(bss nl80211.BSS) bool {
		return bss.Ours || bss.Age > time.Since(start)+ageSlack || !slices.Contains(frequencies, bss.Frequency)
	}), cmp.Or(err, cutShort)
}

func awaitScan(events *netlink.Conn, ifindex int) error {
	for {
		messages, err := events.Receive()
		if err != nil {
			return err
		}
		for _, m := range messages {
			switch command, index := nl80211.ParseEvent(m); {
			case index != ifindex:
			case command == unix.NL80211_CMD_NEW_SCAN_RESULTS:
				return nil
			case command == unix.NL80211_CMD_SCAN_ABORTED:
				return errBusy
			}
		}
	}
}
