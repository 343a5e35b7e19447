package radio

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/radio/internal/host"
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

// recheckSupport is how long a kernel is taken to lack redirects. Each check may
// make it run modprobe.
const recheckSupport = 10 * time.Minute

// redirector holds the rules that are in force.
type redirector struct {
	wake chan struct{}

	mu      sync.Mutex
	table   nft.Table
	inForce []Redirect
	rules   []nft.Rule
	// nextHops are the neighbour entries that lead into a rule.
	nextHops map[nextHop]netlink.Neigh

	checked     time.Time // zero until the kernel's support has been checked
	unsupported error
}

// Redirect replaces all redirects at once; repeating a set changes nothing. They catch
// unicast IPv4, IPv6 and batman-adv data, on the radio and on each VLAN that both
// radios have, but nothing to an IPv6 link-local address. They end with this process
// however it ends. Redirects chain. Those that form a circle, name an interface that
// has gone, or could catch nothing, as on a bridge port, are left out.
//
// Call it just before the Retune that cuts a pair, because rejoining makes the
// kernel forget the next hops that must be kept alive. After an error no
// redirect is in force.
func (s *System) Redirect(redirects []Redirect) error {
	usable, rules, err := s.resolve(redirects)
	r := &s.redirector
	r.mu.Lock()
	defer r.mu.Unlock()
	if err == nil && slices.Equal(rules, r.rules) {
		return nil
	}
	if err == nil && len(rules) > 0 {
		if err = explainRefusal(r.table.Replace(s.host, rules)); err == nil {
			r.inForce, r.rules, r.unsupported = usable, rules, nil
			s.confirmNextHops()
			signal(r.wake)
			return nil
		}
		r.checked = time.Time{}
	}
	r.inForce, r.rules = nil, nil
	if len(r.nextHops) > 0 {
		s.confirmNextHops()
	}
	r.table.Close()
	r.nextHops = nil
	return err
}

// Redirects returns those of the last set that the kernel has taken.
func (s *System) Redirects() []Redirect {
	s.redirector.mu.Lock()
	defer s.redirector.mu.Unlock()
	return slices.Clone(s.redirector.inForce)
}

// resolve returns the redirects that can work, and their rules, which cannot loop.
func (s *System) resolve(redirects []Redirect) (usable []Redirect, rules []nft.Rule, err error) {
	if len(redirects) == 0 {
		return nil, nil, nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.stale.Load()&staleLinks != 0 {
		if _, err := s.inventory(); err != nil {
			return nil, nil, err
		}
	}
	type end struct {
		ifindex int
		peer    MAC
	}
	next := map[end]end{}
	for _, r := range redirects {
		if _, repeated := next[end{r.FromIfindex, r.FromMAC}]; !repeated && len(s.rulesFor(r)) > 0 {
			next[end{r.FromIfindex, r.FromMAC}] = end{r.ToIfindex, r.ToMAC}
			usable = append(usable, r)
		}
	}
	usable = slices.DeleteFunc(usable, func(r Redirect) bool {
		at := end{r.ToIfindex, r.ToMAC}
		for range len(next) {
			if at == (end{r.FromIfindex, r.FromMAC}) {
				return true
			}
			at = next[at]
		}
		return false
	})
	for _, r := range usable {
		rules = append(rules, s.rulesFor(r)...)
	}
	return usable, rules, nil
}

// rulesFor returns a rule for each interface whose frames can take the other pair.
// A rule on a VLAN device sees them untagged, and the other radio's VLAN device tags
// them. The caller holds s.mu.
func (s *System) rulesFor(r Redirect) (rules []nft.Rule) {
	hop := func(l Layer, peer MAC) nft.Hop {
		return nft.Hop{Ifindex: l.Ifindex, Ifname: l.Interface, Own: s.links[l.Ifindex].MAC, Peer: peer, IPv6: l.Upper.Kind == "" && l.LinkLocal.IsValid()}
	}
	targets := s.findLayers(r.ToIfindex, nil)
	for _, from := range s.findLayers(r.FromIfindex, nil) {
		i := slices.IndexFunc(targets, from.redirectsTo)
		// Where our VLAN has an address of its own, the neighbour's is not known.
		if i < 0 || from.Interface == "" || targets[i].Interface == "" || s.links[from.Ifindex].MAC != s.links[r.FromIfindex].MAC {
			continue
		}
		if rule := (nft.Rule{From: hop(from, r.FromMAC), To: hop(targets[i], r.ToMAC)}); !slices.Contains(rules, rule) {
			rules = append(rules, rule)
		}
	}
	return rules
}

// support returns why the kernel takes no redirects from this process, or nil.
func (r *redirector) support(h host.Host) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.checked.IsZero() || r.unsupported != nil && time.Since(r.checked) >= recheckSupport {
		r.checked, r.unsupported = time.Now(), explainRefusal(nft.Check(h))
	}
	return r.unsupported
}

func explainRefusal(err error) error {
	switch {
	case errors.Is(err, unix.EPROTONOSUPPORT), errors.Is(err, unix.EOPNOTSUPP), errors.Is(err, unix.ENOENT), errors.Is(err, unix.EINVAL):
		return fmt.Errorf("%w (%w)", errNoRedirect, err)
	case err != nil:
		return fmt.Errorf("installing redirects: %w", explain(err))
	}
	return nil
}
