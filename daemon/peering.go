package daemon

import (
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/dfrca/dfrca/daemon/internal/config"
	"github.com/dfrca/dfrca/protocol"
	"github.com/dfrca/dfrca/radio"
)

// When a mesh peer reboots or rejoins, Linux keeps our station entry for it, and in that the
// block-ack session. The peer counts its frames from zero again, and asks for a session under
// the same token as before. So our kernel keeps the old window, and discards up to 2,048
// frames as late. Network-control frames are never aggregated: our pings and Babel's hellos
// pass, while users' traffic and neighbour discovery do not. Only a new entry ends that.
//
// Our new entry counts from zero too. If the two have peered again meanwhile, the peer may
// already hold a window for us. So it is asked to remove its entry at the same moment.

// askingTakes is the time that such a request gets to leave. Removing an entry drops the frames that wait for it.
const askingTakes = 100 * time.Millisecond

// youngEntry is the age up to which a station entry is left alone. Removing ours closes the
// peering, and the peer, whose entry is new, must not answer that in kind.
const youngEntry = 15 * time.Second

// peerings holds the link id of each peering that the last reading showed as established.
type peerings map[peering]uint16

type peering struct {
	ifindex int
	peer    radio.MAC
}

// renewPeerings removes the station entries that have outlived their peering, from the
// kernel and from this reading.
func (d *daemon) renewPeerings() {
	before := d.peerings
	d.peerings = peerings{}
	for i, r := range d.radios {
		d.radios[i].Stations = slices.DeleteFunc(slices.Clone(r.Stations), func(s radio.Station) bool {
			p := peering{r.Ifindex, s.MAC}
			ended := before[p] != 0 && (!s.Established || s.PeerLinkID != before[p])
			if ended && s.Connected > youngEntry && d.config.Mode != config.Observe {
				if s.Established {
					d.machine.Forgetting(protocol.StationEntry{Radio: r.Key, MAC: protocol.MAC(s.MAC)})
				}
				d.forgetStation(r, s.MAC)
				return true
			}
			if s.Established {
				d.peerings[p] = s.PeerLinkID
			}
			return false
		})
	}
}

// forgetEntry removes an entry whose peering ended before we could see it, or whose peer asks for that.
func (d *daemon) forgetEntry(entry protocol.StationEntry) {
	if r := d.radio(entry.Radio); r.KernelPeers() && d.config.Mode != config.Observe {
		d.forgetStation(r, radio.MAC(entry.MAC))
	}
}

func (d *daemon) forgetStation(r radio.Radio, station radio.MAC) {
	d.workers.Go(func() {
		time.Sleep(askingTakes)
		fields := []zap.Field{name("radio", r.Name), zap.Stringer("station", station)}
		if err := d.system.ForgetStation(r.Ifindex, station); err != nil {
			d.log.Warn("traffic from a peer that has rejoined may be lost for minutes", append(fields, zap.Error(err))...)
		} else {
			d.log.Debug("removed the entry of a peer that has left or rejoined", fields...)
		}
	})
}
