package radio

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/radio/internal/nl80211"
)

// What an event can outdate.
const (
	staleInterfaces uint32 = 1 << iota
	stalePhys
	staleLinks
	staleStacks // set by time, and not by an event
	staleAll    = staleInterfaces | stalePhys | staleLinks
)

const withoutNews = 250 * time.Millisecond

const minBackoff, maxBackoff = 100 * time.Millisecond, 10 * time.Second

// Changes delivers a value when a link, address, channel, interface or regulatory
// rule may have changed since the last one was taken. Answer it with Read.
func (s *System) Changes() <-chan struct{} { return s.changes }

// feed subscribes to some events. Its drain passes them on until ctx ends or the
// subscription breaks, and returns the cause.
type feed func(ctx context.Context) (drain func() error, err error)

func (s *System) watch(ctx context.Context) error {
	for _, subscribe := range []feed{s.subscribeWiFi, s.subscribeLinks} {
		drain, err := subscribe(ctx)
		if err != nil {
			return err
		}
		s.workers.Go(func() { s.follow(ctx, subscribe, drain) })
	}
	return nil
}

// subscribeWiFi looks the groups up each time: reloading the driver renumbers them.
func (s *System) subscribeWiFi(ctx context.Context) (func() error, error) {
	wifi, err := s.dial()
	if err != nil {
		return nil, err
	}
	defer wifi.Close()
	conn, err := s.host.Subscribe(unix.NETLINK_GENERIC, wifi.Groups(
		unix.NL80211_MULTICAST_GROUP_CONFIG, unix.NL80211_MULTICAST_GROUP_MLME, unix.NL80211_MULTICAST_GROUP_REG)...)
	return func() error { return s.drainWiFi(ctx, conn) }, err
}

func (s *System) subscribeLinks(ctx context.Context) (func() error, error) {
	return s.host.WatchLinks(ctx, func() { s.outdate(staleLinks) })
}

func wifiOutdates(m netlink.Message) uint32 {
	switch command, _ := nl80211.ParseEvent(m); command {
	case unix.NL80211_CMD_NEW_WIPHY, unix.NL80211_CMD_DEL_WIPHY,
		unix.NL80211_CMD_REG_CHANGE, unix.NL80211_CMD_WIPHY_REG_CHANGE, unix.NL80211_CMD_REG_BEACON_HINT, unix.NL80211_CMD_RADAR_DETECT:
		return stalePhys
	case unix.NL80211_CMD_NEW_INTERFACE, unix.NL80211_CMD_DEL_INTERFACE, unix.NL80211_CMD_SET_INTERFACE,
		unix.NL80211_CMD_CH_SWITCH_NOTIFY, unix.NL80211_CMD_JOIN_IBSS, unix.NL80211_CMD_START_AP, unix.NL80211_CMD_STOP_AP:
		return staleInterfaces
	}
	return 0
}

// follow passes on a feed's events until ctx ends, and reopens it when it breaks.
func (s *System) follow(ctx context.Context, subscribe feed, drain func() error) {
	for {
		err := drain()
		for backoff := minBackoff; err != nil; backoff = min(2*backoff, maxBackoff) {
			if ctx.Err() != nil {
				return
			}
			if backoff < maxBackoff && !errors.Is(err, unix.ENOBUFS) {
				s.options.Warn(fmt.Errorf("the kernel's events have stopped, subscribing again: %w", err))
			}
			s.outdate(staleAll)
			if sleep(ctx, backoff) == nil {
				drain, err = subscribe(ctx)
			}
		}
		s.outdate(staleAll)
	}
}

// drainWiFi returns the error that ends conn, and closes it.
func (s *System) drainWiFi(ctx context.Context, conn *netlink.Conn) error {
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
			s.outdate(wifiOutdates(m))
		}
	}
}

func (s *System) outdate(what uint32) {
	if what != 0 {
		s.stale.Or(what)
		signal(s.changes)
		close(*s.latest.Swap(new(make(chan struct{}))))
	}
	if what&staleLinks != 0 {
		signal(s.redirector.wake)
	}
}

// news returns a channel that the next event closes.
func (s *System) news() <-chan struct{} { return *s.latest.Load() }

// awaitNews waits for an event. Some drivers send none, so it gives up after a moment.
func awaitNews(ctx context.Context, news <-chan struct{}) error {
	select {
	case <-ctx.Done():
		return context.Cause(ctx)
	case <-news:
	case <-time.After(withoutNews):
	}
	return nil
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return context.Cause(ctx)
	case <-time.After(d):
		return nil
	}
}
