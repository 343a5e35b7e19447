package radio

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sort"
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
func (s *System) Scan(ctx context.Context, ifindex int, frequencies []spectrum.MHz) ([]Sighting, error) {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	d, err := s.find(ifindex)
	if err != nil {
		return nil, err
	}
	sightings, err := s.search(ctx, cancel, d, frequencies)
	if err != nil {
		return nil, fmt.Errorf("scanning on %s: %w", d.Name, explain(err))
	}
	return sightings, nil
}

func (s *System) search(ctx context.Context, cancel context.CancelCauseFunc, d *device, frequencies []spectrum.MHz) ([]Sighting, error) {
	if !d.CanScan {
		return nil, errScanUnsafe
	}
	select {
	case d.record.turn <- struct{}{}:
	default:
		return nil, errBusy
	}
	j, err := s.begin(d)
	if err != nil {
		return nil, err
	}
	defer j.finish()
	s.mu.Lock()
	j.record.cancelScan = cancel
	own := map[MAC]bool{}
	for _, link := range s.links {
		own[link.MAC] = true
	}
	s.mu.Unlock()

	var heard []nl80211.BSS
	for range scanPasses {
		pass, err := j.scan(ctx, frequencies)
		if err != nil {
			return nil, err
		}
		heard = append(heard, pass...)
	}
	_ = j.identify(heard) // if the peers disagree, every sighting is unsure
	name := j.Network.Name
	if j.Supplicant != nil {
		name = j.Supplicant.Name
	}
	var sightings []Sighting
	for _, bss := range heard {
		if bss.IsMesh == (j.Kind == Mesh) && !own[bss.BSSID] && (len(name) == 0 || bytes.Equal(bss.Name, name)) {
			sightings = append(sightings, Sighting{bss.BSSID, bss.Frequency, bss.Signal, len(name) == 0})
		}
	}
	order := func(a, b Sighting) int {
		return cmp.Or(cmp.Compare(a.Frequency, b.Frequency), bytes.Compare(a.MAC[:], b.MAC[:]))
	}
	sort.SliceStable(sightings, func(i, j int) bool { return order(sightings[i], sightings[j]) < 0 })
	return slices.CompactFunc(sightings, func(a, b Sighting) bool { return order(a, b) == 0 }), nil
}

// scan makes one pass over some frequencies, and returns what it heard.
func (j *job) scan(ctx context.Context, frequencies []spectrum.MHz) ([]nl80211.BSS, error) {
	frequencies = slices.DeleteFunc(slices.Compact(slices.Sorted(slices.Values(frequencies))), func(f spectrum.MHz) bool {
		rule, exists := j.phy.Channels[f]
		return !exists || rule&nl80211.Disabled != 0
	})
	if len(frequencies) == 0 {
		return nil, nil
	}
	ctx, cancel := context.WithTimeout(ctx, scanTimeout)
	defer cancel()
	events, err := j.host.Subscribe(unix.NETLINK_GENERIC, j.wifi.Groups(unix.NL80211_MULTICAST_GROUP_SCAN)...)
	if err != nil {
		return nil, err
	}
	defer events.Close()
	defer context.AfterFunc(ctx, func() { events.Close() })()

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
	if err := awaitScan(events, j.Ifindex); err != nil {
		// This fails only if the scan has ended by itself.
		_ = j.wifi.AbortScan(j.Ifindex)
		return nil, cmp.Or(context.Cause(ctx), err)
	}
	table, err := j.wifi.ScanTable(j.Ifindex)
	return slices.DeleteFunc(table, func(bss nl80211.BSS) bool {
		return bss.Ours || bss.Age > time.Since(start)+ageSlack || !slices.Contains(frequencies, bss.Frequency)
	}), err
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
