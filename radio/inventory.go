package radio

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/mdlayher/wifi"
	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/notice"
	"github.com/dfrca/dfrca/radio/internal/attr"
	"github.com/dfrca/dfrca/radio/internal/nl80211"
	"github.com/dfrca/dfrca/radio/internal/procnet"
	"github.com/dfrca/dfrca/radio/internal/rtnl"
)

// record is what a System remembers of an interface for as long as it exists. All
// but turn is guarded by System.mu.
type record struct {
	memory
	counters  counters
	turn      chan struct{}           // full while a retune or a scan runs
	interrupt context.CancelCauseFunc // ends the scan or the check that runs, if any
	checking  bool
}

// memory is the part of a record that the kernel would not tell us again once the
// interface is off the air. Its slices are replaced, never changed.
type memory struct {
	membership
	owners  owners
	peers   [][6]byte       // the established peers, when there last were any
	joins   uint64          // the link's carrier count at the last join that we know of
	refused bool            // the driver has failed to follow an access point
	vetted  nl80211.Chandef // the last channel that was in use while it was allowed
	// unrestored means that Network.Mesh is yet to be set after a rejoin.
	unrestored bool
	vhtOff     bool // wpa_supplicant keeps to HT on our orders, and not on the operator's
	driver     string
	powerCap   int8 // dBm, or 0 if only the channel limits it
	// restarted is when a rejoin first made OpenWrt restart an access point.
	restarted time.Time
}

// device is a radio with all that it takes to retune it, at one moment.
type device struct {
	Radio
	memory
	record  *record
	ifi     nl80211.Interface
	phy     nl80211.Phy
	country string
	up      bool // as of the last link event, which may lag behind a join
	// sharers are the other interfaces that hold the phy on the radio's channel.
	sharers []nl80211.Interface
	// followers are those that go wherever their access point does.
	followers []nl80211.Interface
	// These mean that such a dump may take seconds.
	slowStations, slowSurvey bool
}

// inventory lists the radios, without their counters. The caller holds s.mu.
func (s *System) inventory() (devices []*device, err error) {
	// An interface that goes away in the middle is no reason to fail.
	err = s.insist(func() (err error) {
		if devices, err = s.tryInventory(); err != nil {
			s.stale.Or(staleAll)
		}
		return err
	})
	return devices, err
}

func (s *System) tryInventory() (devices []*device, err error) {
	stale := s.stale.Swap(0)
	interfaces, err := s.listInterfaces(stale)
	if err != nil {
		return nil, fmt.Errorf("listing the wireless interfaces: %w", err)
	}
	managed := slices.DeleteFunc(slices.Clone(interfaces), func(ifi nl80211.Interface) bool { return kinds[ifi.Type] == "" })
	for _, ifi := range managed {
		// The event that announces a new interface may still be on its way.
		if _, known := s.phys[ifi.PHY]; !known || s.links[ifi.Index].Name != ifi.Name {
			stale = staleAll
		}
	}
	if time.Since(s.stackRead) >= stackLasts {
		stale |= staleStacks
	}
	if err := s.refresh(stale); err != nil {
		return nil, err
	}
	slices.SortFunc(managed, func(a, b nl80211.Interface) int {
		pa, pb := s.phys[a.PHY].Address, s.phys[b.PHY].Address
		return cmp.Or(bytes.Compare(pa[:], pb[:]), bytes.Compare(a.HardwareAddr, b.HardwareAddr), cmp.Compare(a.Index, b.Index))
	})

	onPhy := map[MAC]int{}
	deadline := time.Now().Add(ownersTimeout)
	for _, ifi := range managed {
		d := s.describe(ifi, interfaces, stale, deadline)
		d.Key = fmt.Sprintf("%s/%d", MAC(d.phy.Address), onPhy[d.phy.Address])
		onPhy[d.phy.Address]++
		devices = append(devices, d)
	}
	for _, d := range devices {
		d.Stack = s.findStack(d) // after the owners, whose time a module's loading would use up
	}
	maps.DeleteFunc(s.records, func(instance string, _ *record) bool {
		return !slices.ContainsFunc(devices, func(d *device) bool { return d.Instance == instance })
	})
	return devices, nil
}

// listInterfaces asks the kernel, unless that is slow and no event has outdated the last answer. ath11k asks its
// firmware for each interface, and from Linux 6.12 on the request waits, holding RTNL, for any slow dump.
func (s *System) listInterfaces(stale uint32) (_ []nl80211.Interface, err error) {
	slow := s.interfaces.took > slowListing
	for _, r := range s.records {
		slow = slow || r.counters.stations.slow() || r.counters.survey.slow()
	}
	if stale != 0 || !slow || s.interfaces.err != nil || time.Since(s.interfaces.ended) > listingLasts {
		start := time.Now()
		s.interfaces.value, s.interfaces.err = s.wifi.Interfaces()
		s.interfaces.ended, s.interfaces.took = time.Now(), time.Since(start)
	}
	return s.interfaces.value, s.interfaces.err
}

const slowListing, listingLasts = 200 * time.Millisecond, time.Minute

var kinds = map[wifi.InterfaceType]Kind{wifi.InterfaceTypeMeshPoint: Mesh, wifi.InterfaceTypeAdHoc: IBSS}

// refresh reads again what events have outdated.
func (s *System) refresh(stale uint32) (err error) {
	if stale&stalePhys != 0 {
		if s.phys, err = s.wifi.Phys(); err != nil {
			return fmt.Errorf("listing the phys: %w", err)
		}
		if s.country, err = s.readCountry(); err != nil {
			return fmt.Errorf("reading the regulatory domain: %w", err)
		}
	}
	if stale&(staleLinks|staleStacks) != 0 {
		if s.links, err = rtnl.Links(s.host); err != nil {
			return fmt.Errorf("listing the links: %w", err)
		}
		s.sockets, s.stackRead = procnet.Read(s.host.NetTable), time.Now()
	}
	return nil
}

func (s *System) readCountry() (string, error) {
	client, err := s.host.DialWiFi()
	if err != nil {
		return "", err
	}
	defer client.Close()
	domain, err := client.GetRegulatoryDomain()
	if err != nil {
		return "", err
	}
	return domain.Region, nil
}

func (s *System) describe(ifi nl80211.Interface, all []nl80211.Interface, stale uint32, deadline time.Time) *device {
	link := s.links[ifi.Index]
	d := &device{ifi: ifi, phy: s.phys[ifi.PHY], country: s.country, up: link.Up, Radio: Radio{
		Name:      ifi.Name,
		Ifindex:   ifi.Index,
		MAC:       attr.MAC(ifi.HardwareAddr),
		Instance:  fmt.Sprintf("%s-%d-%x", s.bootID, ifi.Index, ifi.Wdev),
		Kind:      kinds[ifi.Type],
		Joined:    ifi.Chandef.Primary != 0,
		LinkLocal: link.LinkLocal,
		Master:    s.master(link.Master),
	}}
	if d.Master.Kind == Bridge || link.NoIPv6 && !link.LinkLocal.IsValid() {
		d.LinkLocal, d.PacketSocket = portAddress(d.MAC), true
	}

	r := s.records[d.Instance]
	if r == nil {
		r = &record{turn: make(chan struct{}, 1), memory: memory{joins: link.Carriers, driver: s.host.Driver(ifi.Name)}}
		s.records[d.Instance] = r
	}
	// During a check, ours or another program's, the kernel reports the channel although nothing is sent.
	if r.checking || d.phy.RadarWidths != 0 && !link.Carrier && d.phy.Any(ifi.Chandef.Channel, nl80211.Unchecked) {
		d.Joined = false
	}
	if d.Joined {
		d.Channel, r.Chandef = ifi.Chandef.Channel, ifi.Chandef
		if len(r.turn) == 0 {
			r.notePower(ifi.Power, d.phy.Power[d.Channel.Primary])
		}
		if d.phy.Restrictions(d.Channel) == 0 {
			r.vetted = ifi.Chandef
		}
	}
	if d.Joined && d.Kind == Mesh && len(r.turn) == 0 && r.joins != link.Carriers {
		// Someone else has joined the interface, perhaps to another mesh.
		r.joins, r.Network.Name, r.Network.BasicRates, r.peers, r.refused = link.Carriers, nil, nil, nil, false
		r.restarted = time.Time{}
	}
	if d.Joined && len(r.turn) == 0 && r.unrestored {
		s.finishLateJoin(d, r)
	}
	d.findSharers(all, r.Chandef.Primary.Band())
	s.findOwners(d, r, stale&staleLinks != 0, deadline)
	if d.Joined && d.Kind == Mesh && len(r.turn) == 0 && stale&staleStacks != 0 {
		// This is for mesh_fwding. findOwners pins a radio on which it keeps failing.
		_ = s.insist(func() error { _, err := r.readNetwork(s.wifi, ifi); return err })
	}
	d.record, d.memory, d.slowStations, d.slowSurvey = r, r.memory, r.counters.stations.slow(), r.counters.survey.slow()
	d.AccessPoint, d.Width = r.accessPointState(), r.Chandef.Width
	// A radio that is off the air has no traffic for a scan to break.
	d.CanScan, d.Lag, d.Owner = !slices.Contains(scanBreaks, r.driver) || !d.Joined, r.owners.lag(), r.owner()
	d.applyRules()
	return d
}

// findSharers looks in one band only: a phy that is on two at once has two radios inside.
func (d *device) findSharers(all []nl80211.Interface, band spectrum.Band) {
	for _, other := range all {
		switch {
		case other.PHY != d.ifi.PHY, other.Index == d.Ifindex, other.Type == wifi.InterfaceTypeMonitor:
		case other.Chandef.Primary == 0, other.Chandef.Primary.Band() != band:
		case followsAccessPoint(other):
			d.followers = append(d.followers, other)
		default:
			d.sharers = append(d.sharers, other)
			if other.Type == wifi.InterfaceTypeAP {
				d.AccessPoints = append(d.AccessPoints, attr.MAC(other.HardwareAddr))
			}
		}
	}
}

func followsAccessPoint(ifi nl80211.Interface) bool {
	return ifi.Type == wifi.InterfaceTypeAPVLAN || ifi.Type == wifi.InterfaceTypeWDS
}

// portAddress is fe80::dfca followed by the port's own address. It must differ
// from the EUI-64 form, which the bridge may hold.
func portAddress(m MAC) netip.Addr {
	return netip.AddrFrom16([16]byte{0xfe, 0x80, 8: 0xdf, 0xca, m[0], m[1], m[2], m[3], m[4], m[5]})
}

// find returns one radio as it is now.
func (s *System) find(ifindex int) (*device, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	devices, err := s.inventory()
	for _, d := range devices {
		if d.Ifindex == ifindex {
			return d, nil
		}
	}
	return nil, fmt.Errorf("interface %d: %w", ifindex, cmp.Or(err, errGone))
}

// unreadable is why a radio is pinned when the kernel will not report on it.
func unreadable(what string, err error) notice.Notice {
	return notice.Unreadable.With(what, err.Error())
}

// vanished reports whether an error only says that an interface has gone.
func vanished(err error) bool { return errors.Is(err, unix.ENODEV) || errors.Is(err, unix.ENETDOWN) }
