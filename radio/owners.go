package radio

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/radio/internal/hostap"
	"github.com/dfrca/dfrca/radio/internal/nl80211"
)

// No event tells of a control socket that comes or goes, so owners are looked for
// again after a while: sooner if one is missing.
const ownersLast, missingOwnersLast = time.Minute, 10 * time.Second

// owners are the programs that must agree when a radio moves.
type owners struct {
	stranger     bool
	accessPoints []accessPoint
	obstacle     string // which program cannot be reached

	joined  bool // the state in which they were looked for
	sharers int
	expires time.Time
}

// accessPoint is a hostapd, and the first of the interfaces that it moves.
type accessPoint struct {
	hostap.AccessPoint
	ifi nl80211.Interface
}

func (o owners) lag() (longest time.Duration) {
	for _, ap := range o.accessPoints {
		longest = max(longest, ap.Countdown())
	}
	return longest
}

func (m *memory) owner() Owner {
	switch {
	case m.owners.stranger:
		return Stranger
	case m.Supplicant != nil:
		return Supplicant
	}
	return Kernel
}

// findOwners brings a record's owners up to date. The caller holds s.mu.
func (s *System) findOwners(d *device, r *record, linksChanged bool) error {
	if len(r.turn) > 0 {
		return nil // halfway through a rejoin, wpa_supplicant would disown the interface
	}
	if !linksChanged && r.owners.joined == d.Joined && r.owners.sharers == len(d.sharers) && time.Now().Before(r.owners.expires) {
		return nil
	}
	found := owners{stranger: r.owners.stranger, joined: d.Joined, sharers: len(d.sharers), expires: time.Now().Add(ownersLast)}
	why := hostap.ErrNotFound
	if d.Joined {
		guarded, err := r.readNetwork(s.wifi, d.ifi)
		if err != nil {
			return err
		}
		r.Supplicant, why = hostap.FindSupplicant(s.host, d.Name)
		found.stranger = r.Supplicant == nil && (guarded || d.Kind == IBSS && !errors.Is(why, hostap.ErrNotFound))
	}
	if found.stranger {
		found.obstacle = fmt.Sprintf("another program runs it and cannot be reached (%v): give wpa_supplicant a ctrl_interface that this process may open", why)
	}
	for _, other := range d.sharers {
		if other.Type != unix.NL80211_IFTYPE_AP || slices.ContainsFunc(found.accessPoints, func(ap accessPoint) bool { return ap.Moves(other.Name) }) {
			continue
		}
		if ap, err := hostap.FindAccessPoint(s.host, other.Name); err == nil {
			found.accessPoints = append(found.accessPoints, accessPoint{ap, other})
		} else if d.Joined {
			found.obstacle = fmt.Sprintf("it shares its phy with the access point %s, whose hostapd cannot be reached (%v): give hostapd a ctrl_interface that this process may open", other.Name, err)
		}
	}
	if found.obstacle != "" {
		found.expires = time.Now().Add(missingOwnersLast)
	}
	r.owners = found
	return nil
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
