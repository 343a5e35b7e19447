package radio

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/radio/internal/host"
	"github.com/dfrca/dfrca/radio/internal/nl80211"
	"github.com/dfrca/dfrca/radio/internal/procnet"
	"github.com/dfrca/dfrca/radio/internal/rtnl"
)

// Options are the settings of a System. The zero value works.
type Options struct {
	// JournalDir holds a small file for as long as Retune has an interface off the
	// air, so that Resume can finish the job after a crash. It must outlive the
	// process, but not a reboot. With none, nothing is stored.
	JournalDir string
	// Warn is told, from any goroutine, of trouble that makes no call fail.
	Warn func(error)
}

// System is a router's radios. Its methods may be called concurrently.
type System struct {
	host    host.Host
	options Options
	bootID  string

	changes        chan struct{}
	stale          atomic.Uint32 // which caches events have outdated
	retuneExpected atomic.Bool
	stop           context.CancelFunc
	workers        sync.WaitGroup

	latest   atomic.Pointer[chan struct{}] // closed at the next event
	phyLocks [8]sync.Mutex                 // see lockPhy

	redirector redirector
	leftovers  leftovers

	mu         sync.Mutex
	wifi       *nl80211.Client // nil after a failure, until it is next needed
	interfaces dump[[]nl80211.Interface]
	country    string
	phys       map[int]nl80211.Phy
	links      map[int]rtnl.Link
	sockets    procnet.Sockets
	// stackRead is when links and sockets were read.
	stackRead time.Time
	records   map[string]*record // by Instance
}

// Open returns the radios of the running kernel. It changes nothing and needs no
// privileges.
func Open(options Options) (*System, error) { return OpenHost(host.Linux{}, options) }

// OpenHost is Open on another kernel. It is for package radiotest.
func OpenHost(h host.Host, options Options) (*System, error) {
	if options.Warn == nil {
		options.Warn = func(error) {}
	}
	s := &System{host: h, options: options, changes: make(chan struct{}, 1), records: map[string]*record{}}
	s.redirector.wake = make(chan struct{}, 1)
	s.stale.Store(staleAll)
	s.latest.Store(new(make(chan struct{})))

	var err error
	if s.bootID, err = h.BootID(); err != nil {
		return nil, fmt.Errorf("reading the boot id: %w: mount /proc, and do not hide /proc/sys", err)
	}
	if s.wifi, err = s.dial(); err != nil {
		return nil, err
	}
	s.findLeftovers()
	var ctx context.Context
	ctx, s.stop = context.WithCancel(context.Background())
	if err := s.watch(ctx); err != nil {
		return nil, errors.Join(fmt.Errorf("subscribing to the kernel's events: %w", err), s.Close())
	}
	s.workers.Go(func() { s.keepNeighbours(ctx) })
	return s, nil
}

// Close lifts all redirects and leaves the radios where they are. Call it once
// every other call has returned.
func (s *System) Close() error {
	s.stop()
	s.workers.Wait()
	s.mu.Lock()
	s.hangUp()
	s.mu.Unlock()
	return s.Redirect(nil)
}

// CheckPrivileges fails if this process may not retune. It changes nothing.
func (s *System) CheckPrivileges() error {
	wifi, err := s.dial()
	if err != nil {
		return err
	}
	defer wifi.Close()
	if wifi.CheckPrivileges() != nil {
		return errPrivilege
	}
	return nil
}

func (s *System) dial() (*nl80211.Client, error) {
	conn, err := s.host.DialGeneric()
	if err != nil {
		return nil, fmt.Errorf("opening a netlink socket: %w: allow this process AF_NETLINK", err)
	}
	wifi, err := nl80211.New(conn)
	if errors.Is(err, unix.ENOENT) {
		return nil, errNoWiFi
	}
	return wifi, err
}

// hangUp drops the shared socket, which after a failure may hold half a reply.
func (s *System) hangUp() {
	if s.wifi != nil {
		s.wifi.Close()
		s.wifi = nil
	}
}

// insist runs requests on the shared socket, and after a failure once more on a new
// one. The caller holds s.mu.
func (s *System) insist(requests func() error) (err error) {
	for range 2 {
		if s.wifi == nil {
			if s.wifi, err = s.dial(); err != nil {
				return err
			}
		}
		if err = requests(); err == nil {
			break
		}
		s.hangUp()
	}
	return err
}

// explain puts the kernel's commonest refusals into an operator's words.
func explain(err error) error {
	switch {
	case errors.Is(err, unix.EPERM):
		return errPrivilege
	case errors.Is(err, unix.ENODEV):
		return errGone
	}
	return err
}

// signal wakes whoever waits on c, unless a wake-up is pending already.
func signal(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
