package scenarios

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/dfrca/dfrca/daemon/simulator/internal/world"
	"github.com/dfrca/dfrca/protocol"
)

// record keeps what one router sends on its first radio, as a receiver would get it.
func (s scenario) record(sender *world.Router) *[]protocol.Packet {
	var packets []protocol.Packet
	s.hooks = append(s.hooks, func(r *world.Router, a *protocol.Actions) {
		for _, p := range a.Send {
			if r == sender && p.Radio == "radio0" && (p.Multicast || p.PeerMAC == s.Routers[0].Radios[0].MAC()) {
				packets = append(packets, protocol.Packet{Peer: r.Radios[0].MAC().LinkLocal(), Multicast: p.Multicast, Data: p.Data})
			}
		}
	})
	return &packets
}

// A whole first plan is recorded, and then spoilt in each way and played back.
func TestBadPacketsChangeNothing(t *testing.T) {
	for name, c := range map[string]struct {
		sender int
		reboot bool
		spoil  func(*protocol.Packet)
		count  func(protocol.Drops) uint64
	}{
		"replayed":                             {1, false, func(*protocol.Packet) {}, func(d protocol.Drops) uint64 { return d.Replayed }},
		"replayed from the sender's last boot": {1, true, func(*protocol.Packet) {}, func(d protocol.Drops) uint64 { return d.Unconfirmed }},
		"reflected":                            {0, false, func(*protocol.Packet) {}, func(d protocol.Drops) uint64 { return d.Reflected + d.BadKey }},
		"off-link":                             {1, false, func(p *protocol.Packet) { p.OffLink = true }, func(d protocol.Drops) uint64 { return d.OffLink }},
		"truncated":                            {1, false, func(p *protocol.Packet) { p.Data = p.Data[:40] }, func(d protocol.Drops) uint64 { return d.Malformed }},
		"forged":                               {1, false, func(p *protocol.Packet) { p.Data[29]++ }, func(d protocol.Drops) uint64 { return d.BadKey }},
		"from another address": {
			1, false, func(p *protocol.Packet) { p.Peer = netip.MustParseAddr("fe80::bad") }, func(d protocol.Drops) uint64 { return d.BadKey },
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScenario(t, line(5))
			s.Routers[0].Radios[0].Allowed = s.Routers[0].Radios[0].Allowed[:1]
			recording := s.record(s.Routers[c.sender])
			s.planned()
			packets := slices.Clone(*recording)
			s.order(0, protocol.Restored, true)
			s.wait(time.Minute)
			if c.reboot {
				s.Routers[1].KillDaemon()
				s.Routers[1].StartDaemon()
				s.wait(time.Minute)
			}
			switches, before := s.Switches, c.count(s.status(0).Counters.Dropped)
			for _, p := range packets {
				p.Data = slices.Clone(p.Data)
				c.spoil(&p)
				s.Routers[0].Radios[0].Receive(p)
				s.wait(100 * time.Millisecond)
				status := s.status(0)
				s.expect(status.Change == nil && status.Mode == protocol.Restored && status.Neighbours[0].State == protocol.LinkUp, "nothing has changed")
			}
			s.expect(len(packets) > 20 && c.count(s.status(0).Counters.Dropped)-before == uint64(len(packets)), "each packet was counted")
			s.expect(s.Switches == switches, "no radio has moved")
		})
	}
}

// Each step goes router by router: accept the new key, sign with it, drop the old.
func TestKeysRotateWithNoLoss(t *testing.T) {
	s := newScenario(t, line(5)).planned()
	old, next, switches := config().Keys[0], []byte("next"), s.Switches
	for _, keys := range [][][]byte{{old, next}, {next, old}, {next}} {
		for _, r := range s.Routers {
			r.Config.Keys = keys
			r.Machine.Configure(r.Clock(), r.Config)
			s.wait(time.Minute)
		}
	}
	for u := range s.Routers {
		status := s.status(u)
		s.expect(status.Counters.Dropped.BadKey == 0 && status.RoutersInView == 5, "no packet was rejected")
	}
	s.expect(s.Switches == switches, "no radio has moved")
}
