package radio

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/radio/internal/attr"
	"github.com/dfrca/dfrca/radio/internal/hostap"
	"github.com/dfrca/dfrca/radio/internal/nl80211"
)

// identifyTimeout is how long to listen for a peer that can name the mesh, with
// up to identifyPause between two scans.
const identifyTimeout, identifyPause = 1500 * time.Millisecond, 300 * time.Millisecond

// membership is all that it takes to put an interface back as it was.
type membership struct {
	Chandef    nl80211.Chandef    `json:"channel"`
	Network    nl80211.Network    `json:"network"`
	Supplicant *hostap.Supplicant `json:"supplicant,omitempty"`
	// MulticastRate is in kbit/s, or 0 for the default.
	MulticastRate int `json:"multicast_rate,omitempty"`
	// Stopped are the access points that ran beside it, and are off the air.
	Stopped []stoppedAccessPoint `json:"stopped_access_points,omitempty"`
}

// KeepMulticastRate names a radio's multicast rate in kbit/s, by its Instance. The
// kernel does not report that rate, so without this a rejoin resets it. 0 changes nothing.
func (s *System) KeepMulticastRate(instance string, rate int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if r := s.records[instance]; r != nil && rate != 0 {
		r.MulticastRate = rate
	}
}

// canRejoin reports whether enough is known of the network to join it again.
func (m *memory) canRejoin() bool { return m.Supplicant != nil || len(m.Network.Name) > 0 }

// canAskPeers reports whether a scan might teach the radio its mesh id.
func (d *device) canAskPeers() bool { return d.Kind == Mesh && d.CanScan && len(d.peers) > 0 }

// remember notes what a station table says of the radio's network.
func (m *memory) remember(stations []nl80211.Station) {
	var peers [][6]byte
	for _, station := range stations {
		if station.BeaconInterval != 0 {
			m.Network.BeaconInterval, m.Network.DTIMPeriod = station.BeaconInterval, station.DTIMPeriod
		}
		if station.Established {
			peers = append(peers, attr.MAC(station.HardwareAddr))
		}
	}
	if len(peers) > 0 {
		m.peers = peers
	}
}

// readNetwork notes what the kernel reports of a joined interface's network, and
// says whether it takes more than the kernel to run that network.
func (m *memory) readNetwork(wifi *nl80211.Client, ifi nl80211.Interface) (guarded bool, err error) {
	if kinds[ifi.Type] == Mesh {
		config, err := wifi.MeshConfig(ifi.Index)
		if err != nil {
			return false, err
		}
		if !m.unrestored {
			m.Network.Mesh = config
		}
		return !config.KernelPeers(), nil
	}
	table, err := wifi.ScanTable(ifi.Index)
	for _, cell := range table {
		if cell.Ours {
			m.Network = cell.Network
			return cell.Encrypted, nil
		}
	}
	return false, err
}

// learnNetwork gathers what leaving would make the kernel forget.
func (j *job) learnNetwork(ctx context.Context, to spectrum.Channel) error {
	if j.Joined && !j.slowStations { // if they are slow, the last Read's must do
		stations, err := j.wifi.Stations(j.Ifindex)
		if err != nil {
			return err
		}
		j.remember(stations)
	}
	if j.Joined {
		if _, err := j.readNetwork(j.wifi, j.ifi); err != nil {
			return err
		}
	}
	if !j.canRejoin() && j.canAskPeers() {
		if err := j.listenForPeer(ctx, to); err != nil {
			return fmt.Errorf("scanning for the mesh id: %w", err)
		}
	}
	if !j.canRejoin() {
		return errors.New("the kernel does not tell which network the interface is in, and no peer was heard that could: let wpa_supplicant run the interface")
	}
	return nil
}

// listenForPeer scans until a peer has named the mesh. The peers may have moved
// ahead of us, so it covers the new channel too.
func (j *job) listenForPeer(ctx context.Context, to spectrum.Channel) error {
	frequencies := slices.Compact([]spectrum.MHz{j.Chandef.Primary, to.Primary})
	for deadline := time.Now().Add(identifyTimeout); ; {
		heard, err := j.scan(ctx, frequencies)
		if err != nil {
			return err
		}
		if err := j.identify(heard); err != nil || j.canRejoin() || time.Now().After(deadline) {
			return err
		}
		// A peer that scans at the same moment does not answer, so fall out of step with it.
		if err := sleep(ctx, rand.N(identifyPause)); err != nil {
			return err
		}
	}
}

// identify takes an unknown mesh id and the basic rates from the peers' beacons. The
// kernel reports neither of its own, but peers only with radios that have the same.
// A peer may have gone to another mesh since, so all that are heard must agree.
func (j *job) identify(heard []nl80211.BSS) error {
	if j.Kind != Mesh || len(j.Network.Name) > 0 {
		return nil
	}
	var named nl80211.Network
	for _, bss := range heard {
		if !bss.IsMesh || !slices.Contains(j.peers, bss.BSSID) {
			continue
		}
		if named.Name != nil && (!bytes.Equal(bss.Name, named.Name) || !bytes.Equal(bss.BasicRates, named.BasicRates)) {
			return fmt.Errorf("the peers %v and %v disagree on the mesh id or the basic rates: let wpa_supplicant run the interface", MAC(named.BSSID), MAC(bss.BSSID))
		}
		named = bss.Network
	}
	j.Network.Name, j.Network.BasicRates = named.Name, named.BasicRates
	return nil
}
