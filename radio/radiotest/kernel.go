package radiotest

import (
	"fmt"
	"iter"

	"github.com/mdlayher/genetlink"
	"github.com/mdlayher/genetlink/genltest"
	"github.com/mdlayher/netlink"
	"github.com/mdlayher/netlink/nltest"
	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/radio/internal/host"
)

// kernel is a Router as package radio sees it.
type kernel struct{ *Router }

func (k kernel) DialWiFi() (host.WiFi, error) { return wifiClient(k), nil }

func (k kernel) DialGeneric() (*genetlink.Conn, error) {
	defer k.world.lock()()
	if k.lacks&NoWiFi != 0 {
		return genltest.Dial(func(genetlink.Message, netlink.Message) ([]genetlink.Message, error) {
			return nil, genltest.Error(int(unix.ENOENT))
		}), nil
	}
	return genltest.Dial(genltest.ServeFamily(family, k.serveWiFi)), nil
}

func (k kernel) Dial(int) (*netlink.Conn, error) {
	return netlink.NewConn(&requests{router: k.Router}, nltest.PID), nil
}

func (k kernel) BootID() (string, error) {
	defer k.world.lock()()
	return fmt.Sprintf("boot%d.%d", k.number, k.boots), nil
}

func (k kernel) Driver(ifname string) string {
	defer k.world.lock()()
	if r := k.first(func(r *Radio) bool { return r.name == ifname }); r != nil {
		return r.config.Driver
	}
	return ""
}

// requests is a netfilter socket. Unlike that of package nltest it
// notices being closed.
type requests struct {
	router  *Router
	replies []netlink.Message
}

func (s *requests) Send(m netlink.Message) error { return s.SendMessages([]netlink.Message{m}) }

func (s *requests) SendMessages(messages []netlink.Message) (err error) {
	defer s.router.world.lock()()
	errno := unix.EPERM
	if s.router.lacks&NoPrivileges == 0 {
		errno = s.router.serveNetfilter(s, messages)
	}
	s.replies, err = nltest.Error(int(errno), messages)
	return err
}

func (s *requests) Receive() ([]netlink.Message, error) {
	replies := s.replies
	s.replies = nil
	return replies, nil
}

func (s *requests) ReceiveIter() iter.Seq2[netlink.Message, error] { return each(s.Receive) }

func (s *requests) Close() error {
	defer s.router.world.lock()()
	if s.router.tableUser == s {
		s.router.tableUser, s.router.redirects = nil, nil
	}
	return nil
}

func each(receive func() ([]netlink.Message, error)) iter.Seq2[netlink.Message, error] {
	return func(yield func(netlink.Message, error) bool) {
		messages, err := receive()
		if err != nil {
			yield(netlink.Message{}, err)
		}
		for _, m := range messages {
			if !yield(m, nil) {
				return
			}
		}
	}
}
