package radio

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/radio/internal/nl80211"
	"github.com/dfrca/dfrca/radio/internal/rtnl"
)

// What an event can outdate.
const (
	staleInterfaces uint32 = 1 << iota // never cached, but worth a wake-up
	stalePhys
	staleLinks
	staleAll = staleInterfaces | stalePhys | staleLinks
)

const minBackoff, maxBackoff = 100 * time.Millisecond, 10 * time.Second

// Changes delivers a value when a link, address, channel, interface or regulatory
// rule may have changed since the last one was taken. Answer it with Read.
func (s *System) Changes() <-chan struct{} { return s.changes }

// feed is a source of events.
type feed struct {
	subscribe func() (*netlink.Conn, error)
	outdates  func(netlink.Message) uint32
}

func (s *System) watch(ctx context.Context) error {
	for _, f := range []feed{{s.subscribeWiFi, wifiOutdates}, {s.subscribeLinks, linkOutdates}} {
		conn, err := f.subscribe()
		if err != nil {
			return err
		}
		s.workers.Go(func() { s.follow(ctx, f, conn) })
	}
	return nil
}

// subscribeWiFi looks the groups up each time: reloading the driver renumbers them.
func (s *System) subscribeWiFi() (*netlink.Conn, error) {
	wifi, err := s.dial()
	if err != nil {
		return nil, err
	}
	defer wifi.Close()
	return s.host.Subscribe(unix.NETLINK_GENERIC, wifi.Groups(
		unix.NL80211_MULTICAST_GROUP_CONFIG, unix.NL80211_MULTICAST_GROUP_MLME, unix.NL80211_MULTICAST_GROUP_REG)...)
}

func (s *System) subscribeLinks() (*netlink.Conn, error) {
	return s.host.Subscribe(unix.NETLINK_ROUTE, unix.RTNLGRP_LINK, unix.RTNLGRP_IPV6_IFADDR)
}

func wifiOutdates(m netlink.Message) uint32 {
	switch command, _ := nl80211.ParseEvent(m); command {
	case unix.NL80211_CMD_NEW_WIPHY, unix.NL80211_CMD_DEL_WIPHY,
		unix.NL80211_CMD_REG_CHANGE, unix.NL80211_CMD_WIPHY_REG_CHANGE, unix.NL80211_CMD_REG_BEACON_HINT:
		return stalePhys
	case unix.NL80211_CMD_NEW_INTERFACE, unix.NL80211_CMD_DEL_INTERFACE, unix.NL80211_CMD_SET_INTERFACE,
		unix.NL80211_CMD_CH_SWITCH_NOTIFY, unix.NL80211_CMD_JOIN_IBSS, unix.NL80211_CMD_START_AP, unix.NL80211_CMD_STOP_AP:
		return staleInterfaces
	}
	return 0
}

func linkOutdates(m netlink.Message) uint32 {
	if rtnl.AffectsLinks(m) {
		return staleLinks
	}
	return 0
}

// follow passes on a feed's events until ctx ends, and reopens it when it breaks.
func (s *System) follow(ctx context.Context, f feed, conn *netlink.Conn) {
	for {
		err := s.drain(ctx, f, conn)
		for backoff := minBackoff; err != nil; backoff = min(2*backoff, maxBackoff) {
			if ctx.Err() != nil {
				return
			}
			if backoff < maxBackoff {
				s.options.Warn(fmt.Errorf("the kernel's events have stopped, subscribing again: %w", err))
			}
			s.outdate(staleAll)
			if sleep(ctx, backoff) == nil {
				conn, err = f.subscribe()
			}
		}
		s.outdate(staleAll)
	}
}

// drain returns the error that ends conn, and closes it.
func (s *System) drain(ctx context.Context, f feed, conn *netlink.Conn) error {
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	for {
		messages, err := conn.Receive()
		if errors.Is(err, unix.ENOBUFS) {
			s.outdate(staleAll)
		} else if err != nil {
			return err
		}
		for _, m := range messages {
			s.outdate(f.outdates(m))
		}
	}
}

func (s *System) outdate(what uint32) {
	if what != 0 {
		s.stale.Or(what)
		signal(s.changes)
	}
	if what&staleLinks != 0 {
		signal(s.redirector.wake)
	}
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return context.Cause(ctx)
	case <-time.After(d):
		return nil
	}
}
