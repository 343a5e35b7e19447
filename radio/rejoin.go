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
	"github.com/dfrca/dfrca/radio/internal/hostap"
	"github.com/dfrca/dfrca/radio/internal/nl80211"
	"github.com/dfrca/dfrca/radio/internal/rtnl"
)

const (
	// joinTimeout is how long a join may take. wpa_supplicant scans first.
	joinTimeout = 2 * time.Second
	// identifyTimeout is how long to listen for a peer that can name the mesh.
	identifyTimeout = time.Second
)

// membership is all that it takes to put an interface back as it was.
type membership struct {
	Chandef    nl80211.Chandef    `json:"channel"`
	Network    nl80211.Network    `json:"network"`
	Supplicant *hostap.Supplicant `json:"supplicant,omitempty"`
}

// rejoin moves the radio by leaving its network and joining it on another channel.
func (j *job) rejoin(ctx context.Context, to nl80211.Chandef) error {
	if err := j.learnNetwork(ctx, to.Channel); err != nil {
		return err
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	if err := j.writeJournal(); err != nil {
		j.options.Warn(fmt.Errorf("a crash in the next moment would leave %s off the air: %w", j.Name, err))
	}
	defer j.claimJoins()
	network := j.Network
	// wpa_supplicant knows only the parameters in its own configuration.
	j.unrestored = j.Supplicant != nil && j.Kind == Mesh
	err := j.leave()
	if err == nil {
		err = j.moveAccessPoints(ctx, to.Channel)
	}
	if err == nil {
		err = j.join(ctx, to)
	}
	if err != nil && !vanished(err) {
		j.Network = network
		landed, stranded := j.fallBack(context.WithoutCancel(ctx))
		if stranded != nil {
			return fmt.Errorf("%w; it is off the air, because going back to channel %v failed too: %w", err, j.Chandef.Channel, stranded)
		}
		if landed != j.Chandef.Channel {
			err = fmt.Errorf("%w; it could not go back, and is on channel %v with its access point", err, landed)
		}
	}
	j.system.clearJournal(j.Instance)
	return errors.Join(err, j.restoreMaster())
}

// claimJoins keeps the job's joins from being taken for someone else's. If it
// fails, the mesh id is learnt anew.
func (j *job) claimJoins() {
	if links, err := j.system.readLinks(); err == nil {
		j.joins = links[j.Ifindex].Carriers
	}
	j.system.outdate(staleInterfaces | staleLinks)
}

// fallBack gets the radio on the air and says where: on the channel that it came
// from, or else on that of an access point that holds the phy elsewhere.
func (j *job) fallBack(ctx context.Context) (spectrum.Channel, error) {
	old := j.Chandef.Channel
	if now, err := j.wifi.Channel(j.Ifindex); err == nil && now == old {
		return old, nil
	}
	if err := j.leave(); err != nil {
		return spectrum.Channel{}, err
	}
	j.recallAccessPoints(ctx)
	err := j.reenter(ctx, old)
	if err == nil {
		return old, nil
	}
	for _, other := range j.sharers {
		now, unknown := j.wifi.Channel(other.Index)
		if unknown != nil || other.Type != unix.NL80211_IFTYPE_AP || now.Primary == old.Primary {
			continue
		}
		if now.Width != old.Width {
			now = spectrum.Fit(now.Primary, old.Width)
		}
		if j.permits(now) && j.leave() == nil && j.reenter(ctx, now) == nil {
			return now, nil
		}
		break // the access points of a phy are all on one primary
	}
	return spectrum.Channel{}, err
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

// reenter is one attempt of fallBack, with time of its own.
func (j *job) reenter(ctx context.Context, c spectrum.Channel) error {
	ctx, cancel := context.WithTimeout(ctx, retuneTimeout)
	defer cancel()
	return j.join(ctx, nl80211.Chandef{Channel: c, Mode: j.Chandef.Mode})
}

// learnNetwork gathers what leaving would make the kernel forget.
func (j *job) learnNetwork(ctx context.Context, to spectrum.Channel) error {
	if j.Joined {
		stations, err := j.wifi.Stations(j.Ifindex)
		if err != nil {
			return err
		}
		j.remember(stations)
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

func (j *job) leave() error {
	if j.Supplicant != nil {
		return j.Supplicant.Leave(j.host)
	}
	if err := j.wifi.Leave(j.ifi); !errors.Is(err, unix.ENOTCONN) && !errors.Is(err, unix.ENOLINK) {
		return err
	}
	return nil
}

// moveAccessPoints returns once the access points on the phy are on a channel.
func (j *job) moveAccessPoints(ctx context.Context, to spectrum.Channel) error {
	if err := j.announce(ctx, to); err != nil {
		return err
	}
	for _, ap := range j.owners.accessPoints {
		if err := j.await(ctx, ap.ifi.Index, beside(to, ap.ifi), switchTimeout+2*j.Lag); err != nil {
			return fmt.Errorf("access point %s: %w", ap.ifi.Name, err)
		}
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
	if err := j.await(ctx, j.Ifindex, at.Channel, joinTimeout); err != nil {
		return err
	}
	if err := j.restoreParameters(j.wifi, j.Ifindex); err != nil {
		return err
	}
	j.seekPeers(ctx, at.Channel)
	return nil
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

// seekPeers greets a few times, or until a peering is open. Peers that rejoin at
// the same moment, or still hold the old peering, miss the first greeting.
func (j *job) seekPeers(ctx context.Context, c spectrum.Channel) {
	const greetings, interval = 4, 120 * time.Millisecond
	for i := 0; i < greetings && j.Kind == Mesh; i++ {
		j.greet(c)
		stations, err := j.wifi.Stations(j.Ifindex)
		if err != nil || slices.ContainsFunc(stations, func(s nl80211.Station) bool { return s.Established }) || sleep(ctx, interval) != nil {
			return
		}
	}
}

func (j *job) startJoin(ctx context.Context, at nl80211.Chandef) error {
	if j.Supplicant == nil {
		return j.despiteScan(ctx, func() error { return j.wifi.Join(j.ifi, j.Network, at) })
	}
	if j.Kind == IBSS {
		if err := j.Supplicant.PreferCell(j.host, j.Network.BSSID); err != nil {
			return err
		}
	}
	if err := j.Supplicant.Prefer(j.host, at.Primary); err != nil {
		return err
	}
	return j.Supplicant.Join(j.host)
}

// chooseCell adopts the BSSID of a cell with our SSID that is on the channel
// already. With none, the radio brings its own, as do the others from its cell.
func (j *job) chooseCell(ctx context.Context, primary spectrum.MHz) {
	heard, _ := j.scan(ctx, []spectrum.MHz{primary})
	heard = slices.DeleteFunc(heard, func(cell nl80211.BSS) bool { return cell.IsMesh || !bytes.Equal(cell.Name, j.Network.Name) })
	if len(heard) > 0 && !slices.ContainsFunc(heard, func(cell nl80211.BSS) bool { return cell.BSSID == j.Network.BSSID }) {
		j.Network.BSSID = slices.MinFunc(heard, func(a, b nl80211.BSS) int { return bytes.Compare(a.BSSID[:], b.BSSID[:]) }).BSSID
	}
}

// restoreMaster puts the interface back into its bridge or bat0. A network manager
// may have taken it out on seeing the carrier drop.
func (j *job) restoreMaster() error {
	if j.Master.Ifindex == 0 {
		return nil
	}
	conn, err := j.host.Dial(unix.NETLINK_ROUTE)
	if err != nil {
		return err
	}
	defer conn.Close()
	links, err := rtnl.Links(conn)
	if err == nil && links[j.Ifindex].Master == 0 {
		err = rtnl.SetMaster(conn, j.Ifindex, j.Master.Ifindex)
	}
	if err != nil {
		return fmt.Errorf("the interface has rejoined, but may have dropped out of %s: %w", j.Master.Name, err)
	}
	return nil
}
