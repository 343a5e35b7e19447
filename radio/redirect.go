package radio

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"sync"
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

// Redirect sends the data that is routed over one radio pair over another pair to
// the same neighbour. The MAC addresses are those of the neighbour's radios.
type Redirect struct {
	FromIfindex int
	FromMAC     MAC
	ToIfindex   int
	ToMAC       MAC
}

// redirector holds the rules that are in force.
type redirector struct {
	wake chan struct{}

	mu    sync.Mutex
	table *netlink.Conn // owns the kernel's table, or is nil
	rules []nft.Rule
	// nextHops are the neighbour entries that lead into a rule.
	nextHops map[nextHop]rtnl.Neighbour
}

type nextHop struct {
	ifindex int
	address netip.Addr
}

// Redirect replaces all redirects at once; repeating a set costs little. They catch
// unicast IPv4, IPv6 and batman-adv data, but nothing to an IPv6 link-local address,
// and they end with this process however it ends. Redirects chain. Those that form
// a circle, or name an interface that has gone, are left out.
//
// Call it just before the Retune that cuts a pair, because rejoining makes the
// kernel forget the next hops that must be kept alive. After an error, such as
// ErrNoRedirect, no redirect is in force.
func (s *System) Redirect(redirects []Redirect) error {
	rules, err := s.resolve(redirects)
	r := &s.redirector
	r.mu.Lock()
	defer r.mu.Unlock()
	if err == nil && slices.Equal(rules, r.rules) {
		return nil
	}
	if err == nil && len(rules) > 0 {
		if err = s.install(rules); err == nil {
			r.rules = rules
			s.confirmNextHops()
			signal(r.wake)
			return nil
		}
	}
	if r.table != nil {
		r.table.Close()
	}
	r.table, r.rules, r.nextHops = nil, nil, nil
	return err
}

// resolve turns redirects into rules that cannot loop.
func (s *System) resolve(redirects []Redirect) ([]nft.Rule, error) {
	if len(redirects) == 0 {
		return nil, nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.stale.Load()&staleLinks != 0 {
		if _, err := s.inventory(); err != nil {
			return nil, err
		}
	}
	hop := func(ifindex int, peer MAC) nft.Hop {
		return nft.Hop{Ifindex: ifindex, Ifname: s.links[ifindex].Name, Own: s.links[ifindex].MAC, Peer: peer}
	}
	var rules []nft.Rule
	next := map[nft.Hop]nft.Hop{}
	for _, r := range redirects {
		from, to := hop(r.FromIfindex, r.FromMAC), hop(r.ToIfindex, r.ToMAC)
		if _, repeated := next[from]; !repeated && from.Ifname != "" && to.Ifname != "" {
			next[from] = to
			rules = append(rules, nft.Rule{From: from, To: to})
		}
	}
	return slices.DeleteFunc(rules, func(rule nft.Rule) bool {
		at := rule.To
		for range len(next) {
			if at == rule.From {
				return true
			}
			at = next[at]
		}
		return false
	}), nil
}

func (s *System) install(rules []nft.Rule) (err error) {
	r := &s.redirector
	if r.table == nil {
		r.table, err = s.host.Dial(unix.NETLINK_NETFILTER)
	}
	if err == nil {
		err = nft.Replace(r.table, rules)
	}
	switch {
	case errors.Is(err, unix.EPROTONOSUPPORT), errors.Is(err, unix.EOPNOTSUPP), errors.Is(err, unix.ENOENT), errors.Is(err, unix.EINVAL):
		return fmt.Errorf("%w (%w)", ErrNoRedirect, err)
	case err != nil:
		return fmt.Errorf("installing redirects: %w", explain(err))
	}
	return nil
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

func (r *redirector) confirm(conn *netlink.Conn) error {
	neighbours, err := rtnl.Neighbours(conn)
	if r.nextHops == nil {
		r.nextHops = map[nextHop]rtnl.Neighbour{}
	}
	for _, n := range neighbours {
		leads := slices.ContainsFunc(r.rules, func(rule nft.Rule) bool { return isOn(n, rule.From) })
		if hop := (nextHop{n.Ifindex, n.Address}); leads && len(r.nextHops) < hopsPerRule*len(r.rules) {
			r.nextHops[hop] = n
		} else if !leads {
			delete(r.nextHops, hop)
		}
	}
	maps.DeleteFunc(r.nextHops, func(_ nextHop, n rtnl.Neighbour) bool {
		return !slices.ContainsFunc(r.rules, func(rule nft.Rule) bool { return isOn(n, rule.From) })
	})
	r.inferNextHops(neighbours)
	for _, n := range r.nextHops {
		if failure := rtnl.Confirm(conn, n); failure != nil && !vanished(failure) {
			err = failure
		}
	}
	return err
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
