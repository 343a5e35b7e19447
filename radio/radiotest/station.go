package radiotest

import (
	"time"

	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/radio"
	"github.com/dfrca/dfrca/radio/internal/attr"
)

// maxLate is half the sequence numbers, in bytes. A frame further behind counts as early.
const maxLate = 2048 * 1500

// station is an entry of a radio's station table. It outlives its peering.
type station struct {
	met, heard time.Time
	signal     int
	tx         uint64

	far    *station // the peer's entry for us; nil once the peering has closed
	linkID uint16

	// The block-ack sessions, with their sequence numbers counted in bytes.
	sending, receiving bool
	window, late       uint64 // what has come in, and what is yet to be discarded
}

func (r *Radio) meetPeers(now time.Time) {
	for other, signal := range r.router.inRange {
		for _, peer := range other.radios {
			if !r.hears(peer) {
				continue
			}
			s, far := r.entry(peer, now), peer.entry(r, now)
			s.heard, s.signal = now, signal
			if s.far != far {
				r.router.world.linkIDs = r.router.world.linkIDs%0xffff + 1
				s.far, s.linkID = far, r.router.world.linkIDs
			}
		}
	}
}

func (r *Radio) entry(peer *Radio, now time.Time) *station {
	if r.stations[peer.mac] == nil {
		r.stations[peer.mac] = &station{met: now}
	}
	return r.stations[peer.mac]
}

// closePeering takes a peer's farewell, if the radio hears it. Only a mesh that the kernel
// runs keeps the entry.
func (r *Radio) closePeering(peer *Radio) {
	switch s := r.stations[peer.mac]; {
	case s == nil || !r.hears(peer):
	case r.config.Kind == radio.IBSS || r.config.Supplicant != None:
		delete(r.stations, peer.mac)
	default:
		s.far, s.linkID = nil, 0
	}
}

func (r *Radio) deleteStation(request attr.List) unix.Errno {
	mac := attr.MAC(request.Get(unix.NL80211_ATTR_MAC))
	if r.stations[mac] == nil {
		return unix.ENOENT
	}
	delete(r.stations, mac)
	return 0
}

// describePeering has no link id where wpa_supplicant does the peering.
func (s *station) describePeering(bySupplicant bool) attr.List {
	state, id := uint8(unix.NL80211_PLINK_ESTAB), s.linkID
	if s.far == nil {
		state = unix.NL80211_PLINK_LISTEN
	}
	if bySupplicant {
		id = 0
	}
	return attr.Join(attr.U8(unix.NL80211_STA_INFO_PLINK_STATE, state), attr.U16(unix.NL80211_STA_INFO_PLID, id))
}

// send returns how many bytes of users' traffic the peer accepts. An entry asks for a
// session once, always under the same token. A peer that still has the session of an older
// entry keeps its window, and discards frames until they have caught up with it.
func (s *station) send(bytes uint64) (accepted uint64) {
	far := s.far
	if bytes > 0 && !s.sending {
		s.sending, far.receiving, far.late = true, true, min(far.window, maxLate)
	}
	discarded := min(bytes, far.late)
	s.tx, far.late = s.tx+bytes, far.late-discarded
	if far.receiving {
		far.window += bytes - discarded
	}
	return bytes - discarded
}
