package radio

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/radio/internal/attr"
	"github.com/dfrca/dfrca/radio/internal/host"
	"github.com/dfrca/dfrca/radio/internal/nft"
	"github.com/dfrca/dfrca/radio/internal/rtnl"
)

// confirmInterval is well below the 15 s for which the kernel trusts a confirmed
// neighbour at the least.
const confirmInterval = 5 * time.Second

// hopsPerRule keeps a peer that cycles through addresses from filling the kernel's
// neighbour table with entries that we keep alive.
const hopsPerRule = 16

// resolved are the states of an entry that has an address and may expire.
const resolved = netlink.NUD_REACHABLE | netlink.NUD_STALE | netlink.NUD_DELAY | netlink.NUD_PROBE

type nextHop struct {
	ifindex int
	address netip.Addr
}

func hopOf(n netlink.Neigh) nextHop {
	address, _ := netip.AddrFromSlice(n.IP)
	return nextHop{n.LinkIndex, address}
}

// keepNeighbours confirms next hops for as long as there are rules. The kernel's
// own probes go over the pair that was cut; when they failed, it would drop the
// traffic before a rule saw it. A permanent entry would outlive a crash.
func (s *System) keepNeighbours(ctx context.Context) {
	r := &s.redirector
	var due <-chan time.Time
	for {
		select {
		case <-ctx.Done():
			return
		case <-r.wake:
		case <-due:
		}
		r.mu.Lock()
		due = nil
		if len(r.rules) > 0 {
			s.confirmNextHops()
			due = time.After(confirmInterval)
		}
		r.mu.Unlock()
	}
}

// confirmNextHops needs the redirector's lock.
func (s *System) confirmNextHops() {
	if err := s.redirector.confirm(s.host); err != nil {
		s.options.Warn(fmt.Errorf("redirected traffic may stall, because its next hop could not be kept alive: %w", err))
	}
}

// confirm keeps the entries that lead into a rule alive, and ends those that did.
//
// A neighbour often has one IPv4 address on all its radios. If the new pair starts
// from the same interface, no route changes, and only a new ARP entry leaves the old
// pair. So that entry is left to fail, and none outlives its rule.
func (r *redirector) confirm(kernel host.Routing) (err error) {
	note := func(failure error) {
		if failure != nil && !vanished(failure) && !errors.Is(failure, unix.ENOENT) {
			err = failure
		}
	}
	maps.DeleteFunc(r.nextHops, func(_ nextHop, n netlink.Neigh) bool {
		lifted := r.ruleFor(n) == nil
		if lifted && hopOf(n).address.Is4() {
			note(kernel.DeleteNeighbour(&netlink.Neigh{LinkIndex: n.LinkIndex, IP: n.IP}))
		}
		return lifted
	})
	neighbours, failure := kernel.Neighbours()
	note(failure)
	neighbours = slices.DeleteFunc(neighbours, func(n netlink.Neigh) bool { return n.State&resolved == 0 })
	if r.nextHops == nil {
		r.nextHops = map[nextHop]netlink.Neigh{}
	}
	for _, n := range neighbours {
		if hop := hopOf(n); r.ruleFor(n) == nil {
			delete(r.nextHops, hop)
		} else if len(r.nextHops) < hopsPerRule*len(r.rules) {
			r.nextHops[hop] = n
		}
	}
	r.inferNextHops(neighbours)
	for _, n := range r.nextHops {
		if !hopOf(n).address.Is4() || r.ruleFor(n).To.Ifindex != n.LinkIndex {
			n.State, n.Flags = netlink.NUD_REACHABLE, n.Flags&netlink.NTF_ROUTER
			note(kernel.SetNeighbour(&n))
		}
	}
	return err
}

// ruleFor returns the rule that an entry leads into, or nil.
func (r *redirector) ruleFor(n netlink.Neigh) *nft.Rule {
	if i := slices.IndexFunc(r.rules, func(rule nft.Rule) bool { return isOn(n, rule.From) }); i >= 0 {
		return &r.rules[i]
	}
	return nil
}

// inferNextHops adds the entries that the kernel can no longer resolve. While two
// cut pairs fade, routing flaps between them, and may pick one that it never used.
// Its next hop is the radio's EUI-64 address, or an IPv4 address that the same
// neighbour has on another pair.
func (r *redirector) inferNextHops(listed []netlink.Neigh) {
	known := slices.AppendSeq(listed, maps.Values(r.nextHops))
	for _, rule := range r.rules {
		var addresses []netip.Addr
		if rule.From.IPv6 {
			addresses = append(addresses, rtnl.EUI64(rule.From.Peer))
		}
		for _, n := range known {
			if hopOf(n).address.Is4() && (isOn(n, rule.To) || slices.ContainsFunc(r.rules, func(o nft.Rule) bool { return o.To == rule.To && isOn(n, o.From) })) {
				addresses = append(addresses, hopOf(n).address)
			}
		}
		for _, address := range addresses {
			if len(r.nextHops) < hopsPerRule*len(r.rules) && !slices.ContainsFunc(known, func(n netlink.Neigh) bool { return hopOf(n) == nextHop{rule.From.Ifindex, address} }) {
				r.nextHops[nextHop{rule.From.Ifindex, address}] = netlink.Neigh{LinkIndex: rule.From.Ifindex, IP: address.AsSlice(), HardwareAddr: rule.From.Peer[:]}
			}
		}
	}
}

func isOn(n netlink.Neigh, hop nft.Hop) bool {
	return n.LinkIndex == hop.Ifindex && attr.MAC(n.HardwareAddr) == hop.Peer
}
