package radio

import (
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/radio/internal/nft"
)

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
	table nft.Table
	rules []nft.Rule
	// nextHops are the neighbour entries that lead into a rule.
	nextHops map[nextHop]netlink.Neigh
}

// Redirect replaces all redirects at once; repeating a set costs little. They catch
// unicast IPv4, IPv6 and batman-adv data, but nothing to an IPv6 link-local address,
// and they end with this process however it ends. Redirects chain. Those that form
// a circle, or name an interface that has gone, are left out.
//
// Call it just before the Retune that cuts a pair, because rejoining makes the
// kernel forget the next hops that must be kept alive. After an error no
// redirect is in force.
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
	if r.rules = nil; len(r.nextHops) > 0 {
		s.confirmNextHops()
	}
	r.table.Close()
	r.nextHops = nil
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

func (s *System) install(rules []nft.Rule) error {
	switch err := s.redirector.table.Replace(s.host, rules); {
	case errors.Is(err, unix.EPROTONOSUPPORT), errors.Is(err, unix.EOPNOTSUPP), errors.Is(err, unix.ENOENT), errors.Is(err, unix.EINVAL):
		return fmt.Errorf("%w (%w)", errNoRedirect, err)
	case err != nil:
		return fmt.Errorf("installing redirects: %w", explain(err))
	}
	return nil
}
