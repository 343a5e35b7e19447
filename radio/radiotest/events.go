package radiotest

import (
	"context"
	"errors"
	"iter"
	"net"
	"slices"

	"github.com/mdlayher/netlink"
	"github.com/mdlayher/netlink/nltest"
	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/radio/internal/attr"
)

// backlog is how many events a socket holds before it overruns.
const backlog = 64

// subscriber is a socket that receives events.
type subscriber struct {
	router   *Router
	protocol int
	groups   []uint32
	events   chan netlink.Message
	failure  chan error
	closed   chan struct{}
}

func (k kernel) Subscribe(protocol int, groups ...uint32) (*netlink.Conn, error) {
	defer k.world.lock()()
	s := &subscriber{k.Router, protocol, groups, make(chan netlink.Message, backlog), make(chan error, 1), make(chan struct{})}
	k.subscribers = append(k.subscribers, s)
	return netlink.NewConn(s, nltest.PID), nil
}

// WatchLinks ends at any error, an overrun too, as those of package netlink do.
func (k kernel) WatchLinks(ctx context.Context, changed func()) (func() error, error) {
	conn, err := k.Subscribe(unix.NETLINK_ROUTE, unix.RTNLGRP_LINK)
	return func() error {
		defer conn.Close()
		defer context.AfterFunc(ctx, func() { conn.Close() })()
		for {
			if _, err := conn.Receive(); err != nil {
				return err
			}
			changed()
		}
	}, err
}

// Overrun runs a function whose events are all lost to full receive buffers.
func (r *Router) Overrun(during func()) {
	unlock := r.world.lock()
	r.overrun = true
	unlock()
	during()
	defer r.world.lock()()
	r.overrun = false
	for _, s := range r.subscribers {
		s.fail(unix.ENOBUFS)
	}
}

// BreakEvents makes every event socket that is open now fail for good.
func (r *Router) BreakEvents() {
	defer r.world.lock()()
	for _, s := range r.subscribers {
		s.groups = nil
		s.fail(unix.EIO)
	}
}

func (r *Router) emit(group uint32, command uint8, ifindex int) {
	data := attr.Join([]byte{command, family.Version, 0, 0}, attr.U32(unix.NL80211_ATTR_IFINDEX, uint32(ifindex)))
	r.publish(unix.NETLINK_GENERIC, group, netlink.Message{Header: netlink.Header{Type: netlink.HeaderType(family.ID)}, Data: data})
}

func (r *Router) emitLink() { r.publish(unix.NETLINK_ROUTE, unix.RTNLGRP_LINK, netlink.Message{}) }

func (r *Router) publish(protocol int, group uint32, m netlink.Message) {
	for _, s := range r.subscribers {
		if r.overrun || s.protocol != protocol || !slices.Contains(s.groups, group) {
			continue
		}
		select {
		case s.events <- m:
		default:
			s.fail(unix.ENOBUFS)
		}
	}
}

func (s *subscriber) fail(err error) {
	select {
	case s.failure <- err:
	default:
	}
}

func (s *subscriber) Receive() ([]netlink.Message, error) {
	select {
	case m := <-s.events:
		return []netlink.Message{m}, nil
	case err := <-s.failure:
		return nil, err
	case <-s.closed:
		return nil, net.ErrClosed
	}
}

func (s *subscriber) ReceiveIter() iter.Seq2[netlink.Message, error] { return each(s.Receive) }

func (s *subscriber) Send(netlink.Message) error { return errors.ErrUnsupported }

func (s *subscriber) SendMessages([]netlink.Message) error { return errors.ErrUnsupported }

func (s *subscriber) Close() error {
	defer s.router.world.lock()()
	if i := slices.Index(s.router.subscribers, s); i >= 0 {
		s.router.subscribers = slices.Delete(s.router.subscribers, i, i+1)
		close(s.closed)
	}
	return nil
}
