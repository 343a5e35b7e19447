package radio

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/radio/internal/nft"
	"github.com/dfrca/dfrca/radio/internal/rtnl"
)

// confirmInterval is well below the 15 s for which the kernel trusts a confirmed
// neighbour at the least.
const confirmInterval = 5 * time.Second

// hopsPerRule keeps a peer that cycles through addresses from filling the kernel's
// neighbour table with entries that we keep alive.
const hopsPerRule = 16

type nextHop struct {
	ifindex int
	address netip.Addr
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
		if due = nil; len(r.rules) > 0 {
			s.confirmNextHops()
			due = time.After(confirmInterval)
		}
		r.mu.Unlock()
	}
}

// confirmNextHops needs the redirector's lock.
func (s *System) confirmNextHops() {
	conn, err := s.host.Dial(unix.NETLINK_ROUTE)
	if err == nil {
		defer conn.Close()
		err = s.redirector.confirm(conn)
	}
	if err != nil {
		s.options.Warn(fmt.Errorf("redirected traffic may stall, because its next hop could not be kept alive: %w", err))
	}
}

// confirm keeps the entries that lead into a rule alive, and ends those that did.
//
// A neighbour often has one IPv4 address on all its radios. If the new pair starts
// from the same interface, no route changes, and only a new ARP entry leaves the old
// pair. So that entry is left to fail, and none outlives its rule.
func (r *redirector) confirm(conn *netlink.Conn) (err error) {
	note := func(failure error) {
		if failure != nil && !vanished(failure) && !errors.Is(failure, unix.ENOENT) {
			err = failure
		}
	}
	maps.DeleteFunc(r.nextHops, func(_ nextHop, n rtnl.Neighbour) bool {
		lifted := r.ruleFor(n) == nil
		if lifted && n.Address.Is4() {
			note(rtnl.ForgetARP(conn, n))
		}
		return lifted
	})
	neighbours, failure := rtnl.Neighbours(conn)
	note(failure)
	if r.nextHops == nil {
		r.nextHops = map[nextHop]rtnl.Neighbour{}
	}
	for _, n := range neighbours {
		if hop := (nextHop{n.Ifindex, n.Address}); r.ruleFor(n) == nil {
			delete(r.nextHops, hop)
		} else if len(r.nextHops) < hopsPerRule*len(r.rules) {
			r.nextHops[hop] = n
		}
	}
	r.inferNextHops(neighbours)
	for _, n := range r.nextHops {
		if !n.Address.Is4() || r.ruleFor(n).To.Ifindex != n.Ifindex {
			note(rtnl.Confirm(conn, n))
		}
	}
	return err
}

// ruleFor returns the rule that an entry leads into, or nil.
func (r *redirector) ruleFor(n rtnl.Neighbour) *nft.Rule {
	if i := slices.IndexFunc(r.rules, func(rule nft.Rule) bool { return isOn(n, rule.From) }); i >= 0 {
		return &r.rules[i]
	}
	return nil
}

// inferNextHops adds the entries that the kernel can no longer resolve. While two
// cut pairs fade, routing flaps between them, and may pick one that it never used.
// Its next hop is the radio's EUI-64 address, or an IPv4 address that the same
// neighbour has on another pair.
func (r *redirector) inferNextHops(resolved []rtnl.Neighbour) {
	known := slices.AppendSeq(resolved, maps.Values(r.nextHops))
	for _, rule := range r.rules {
		addresses := []netip.Addr{rtnl.EUI64(rule.From.Peer)}
		for _, n := range known {
			if n.Address.Is4() && (isOn(n, rule.To) || slices.ContainsFunc(r.rules, func(o nft.Rule) bool { return o.To == rule.To && isOn(n, o.From) })) {
				addresses = append(addresses, n.Address)
			}
		}
		for _, address := range addresses {
			if len(r.nextHops) < hopsPerRule*len(r.rules) && !slices.ContainsFunc(known, func(n rtnl.Neighbour) bool { return n.Ifindex == rule.From.Ifindex && n.Address == address }) {
				r.nextHops[nextHop{rule.From.Ifindex, address}] = rtnl.Neighbour{Ifindex: rule.From.Ifindex, Address: address, MAC: rule.From.Peer}
			}
		}
	}
}

func isOn(n rtnl.Neighbour, hop nft.Hop) bool { return n.Ifindex == hop.Ifindex && n.MAC == hop.Peer }
