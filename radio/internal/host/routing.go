package host

import (
	"context"
	"errors"
	"strings"
	"sync"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

// Routing is the kernel's rtnetlink.
type Routing interface {
	// Links returns an RTM_NEWLINK message for each link. They are left undecoded,
	// because they hold more than a netlink.Link does.
	Links() ([][]byte, error)
	// Addresses lists the addresses of all links.
	Addresses() ([]netlink.Addr, error)
	// EachRoute calls visit with the RTM_NEWROUTE message of each route. A mesh can have
	// thousands, so they are neither kept nor decoded.
	EachRoute(visit func([]byte)) error
	// SetMaster adds a link to a bridge or a batman-adv interface.
	SetMaster(ifindex, master int) error
	// Restart takes a link down and up. It keeps the static IPv6 addresses, which the kernel would drop.
	Restart(ifindex int) error
	// Neighbours lists the ARP and IPv6 neighbour tables.
	Neighbours() ([]netlink.Neigh, error)
	SetNeighbour(*netlink.Neigh) error
	DeleteNeighbour(*netlink.Neigh) error
	// WatchLinks calls changed whenever a link or a link-local address may have
	// changed, until ctx ends or events are lost. wait then returns the cause, which
	// is ENOBUFS after an overrun.
	WatchLinks(ctx context.Context, changed func()) (wait func() error, err error)
}

// Links implements Routing.
func (Linux) Links() ([][]byte, error) {
	request := nl.NewNetlinkRequest(unix.RTM_GETLINK, unix.NLM_F_DUMP)
	request.AddData(nl.NewIfInfomsg(unix.AF_UNSPEC))
	return evenIfInterrupted(request.Execute(unix.NETLINK_ROUTE, unix.RTM_NEWLINK))
}

// Addresses implements Routing.
func (Linux) Addresses() ([]netlink.Addr, error) {
	return evenIfInterrupted(netlink.AddrList(nil, netlink.FAMILY_ALL))
}

// EachRoute implements Routing.
func (Linux) EachRoute(visit func([]byte)) error {
	request := nl.NewNetlinkRequest(unix.RTM_GETROUTE, unix.NLM_F_DUMP)
	request.AddData(new(nl.RtMsg))
	return unlessInterrupted(request.ExecuteIter(unix.NETLINK_ROUTE, unix.RTM_NEWROUTE, func(message []byte) bool {
		visit(message)
		return true
	}))
}

// SetMaster implements Routing.
func (Linux) SetMaster(ifindex, master int) error {
	return netlink.LinkSetMasterByIndex(&netlink.Device{LinkAttrs: netlink.LinkAttrs{Index: ifindex}}, master)
}

// Restart implements Routing.
func (Linux) Restart(ifindex int) error {
	link := &netlink.Device{LinkAttrs: netlink.LinkAttrs{Index: ifindex}}
	addresses, err := evenIfInterrupted(netlink.AddrList(link, netlink.FAMILY_V6))
	if err != nil {
		return err
	}
	err = errors.Join(netlink.LinkSetDown(link), netlink.LinkSetUp(link))
	for _, a := range addresses {
		if a.Flags&unix.IFA_F_PERMANENT != 0 {
			err = errors.Join(err, netlink.AddrReplace(link, &netlink.Addr{IPNet: a.IPNet, Flags: a.Flags & (unix.IFA_F_NODAD | unix.IFA_F_NOPREFIXROUTE)}))
		}
	}
	return err
}

// Neighbours implements Routing.
func (Linux) Neighbours() ([]netlink.Neigh, error) {
	return evenIfInterrupted(netlink.NeighList(0, netlink.FAMILY_ALL))
}

// SetNeighbour implements Routing.
func (Linux) SetNeighbour(n *netlink.Neigh) error { return netlink.NeighSet(n) }

// DeleteNeighbour implements Routing.
func (Linux) DeleteNeighbour(n *netlink.Neigh) error { return netlink.NeighDel(n) }

func evenIfInterrupted[T any](entries []T, err error) ([]T, error) {
	return entries, unlessInterrupted(err)
}

// unlessInterrupted accepts a dump of a table that changed meanwhile. It is read
// again soon, on that change's event or on a timer.
func unlessInterrupted(err error) error {
	if errors.Is(err, netlink.ErrDumpInterrupted) {
		return nil
	}
	return err
}

// WatchLinks implements Routing. It skips two frequent events: renewed global
// addresses, and wireless events such as a finished scan, which name no MTU.
func (Linux) WatchLinks(ctx context.Context, changed func()) (func() error, error) {
	ctx, stop := context.WithCancelCause(ctx)
	var readers sync.WaitGroup
	links, addresses := make(chan netlink.LinkUpdate), make(chan netlink.AddrUpdate)
	err := netlink.LinkSubscribeWithOptions(links, ctx.Done(), netlink.LinkSubscribeOptions{ErrorCallback: stop})
	if err == nil {
		readers.Go(func() { relay(links, changed, func(u netlink.LinkUpdate) bool { return u.Attrs().MTU != 0 }) })
		err = netlink.AddrSubscribeWithOptions(addresses, ctx.Done(), netlink.AddrSubscribeOptions{ErrorCallback: stop})
	}
	if err != nil {
		stop(err)
		return nil, err
	}
	readers.Go(func() {
		relay(addresses, changed, func(u netlink.AddrUpdate) bool { return u.Scope == unix.RT_SCOPE_LINK })
	})
	return func() error {
		readers.Wait()
		// Package netlink passes on only the text of a socket's error.
		if strings.HasSuffix(context.Cause(ctx).Error(), unix.ENOBUFS.Error()) {
			return unix.ENOBUFS
		}
		return context.Cause(ctx)
	}, nil
}

func relay[T any](updates <-chan T, changed func(), matters func(T) bool) {
	for u := range updates {
		if matters(u) {
			changed()
		}
	}
}
