//go:build lab

package radio_test

import (
	"context"
	"fmt"
	"iter"
	"net"
	"strings"
	"testing"

	"github.com/mdlayher/genetlink"
	"github.com/mdlayher/netlink"
	route "github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/radio"
	"github.com/dfrca/dfrca/radio/internal/host"
	"github.com/dfrca/dfrca/test/lab/guest"
)

func TestContractOnKernel(t *testing.T) {
	for name, body := range contract {
		t.Run(name, func(t *testing.T) { body(t, newKernelBench(t)) })
	}
}

type kernelBench struct {
	t       testing.TB
	lab     *guest.Lab
	routers int
	// refuseSwitch makes Systems that are opened from now on rejoin instead.
	refuseSwitch bool
}

func newKernelBench(t testing.TB) *kernelBench { return &kernelBench{t: t, lab: guest.New(t)} }

// blank returns a new router's radio, not yet joined.
func (b *kernelBench) blank(kind string) *guest.Radio {
	b.routers++
	return b.lab.Router(fmt.Sprint("r", b.routers), 1).AddRadio(kind)
}

func (b *kernelBench) add(s setup) *router {
	k := &kernelRadio{Radio: b.blank(iwKinds[s.kind]), t: b.t, lab: b.lab, setup: s}
	k.join()
	if s.master != "" {
		k.Router.Run("ip", "link", "add", "master0", "up", "type", string(s.master))
		k.Router.Run("ip", "link", "set", k.Name, "master", "master0")
	}
	return b.adopt(k)
}

func (b *kernelBench) adopt(k *kernelRadio) *router {
	if k.kind == radio.Mesh {
		k.parameters = k.meshParameters()
	}
	return &router{b.open(k.Router), b.t, k}
}

func (b *kernelBench) open(r *guest.Router) *radio.System {
	b.t.Helper()
	system, err := radio.OpenHost(inRouter{router: r, refuseSwitch: b.refuseSwitch}, radio.Options{JournalDir: r.Dir, Warn: func(err error) { b.t.Error(err) }})
	if err != nil {
		b.t.Fatal(err)
	}
	b.t.Cleanup(func() { system.Close() })
	return system
}

var iwKinds = map[radio.Kind]string{radio.Mesh: "mp", radio.IBSS: "ibss"}

type kernelRadio struct {
	*guest.Radio
	setup
	t          testing.TB
	lab        *guest.Lab
	parameters string
}

// join gives the radio settings that differ from the defaults, but for the mesh's
// default beacon interval of a second.
func (k *kernelRadio) join() {
	c := k.setup.channel
	if k.kind == radio.IBSS {
		k.IW(fmt.Sprintf("ibss join %s %d HT20 fixed-freq 02:ca:fe:ca:fe:%02x", k.network, c.Primary, c.Primary.Number()))
		return
	}
	mode := map[spectrum.MHz]string{20: "HT20", 40: "HT40+", 80: "80MHz"}[c.Width]
	if c.Width == 40 && c.Centre < c.Primary {
		mode = "HT40-"
	}
	k.IW(fmt.Sprintf("mesh join %s freq %d %s basic-rates 6,12 dtim-period 3 mesh_fwding=0 mesh_ttl=7 mesh_holding_timeout=90 mesh_rssi_threshold=-85", k.network, c.Primary, mode))
}

func (k *kernelRadio) meshParameters() (values string) {
	for _, name := range []string{"mesh_fwding", "mesh_ttl", "mesh_holding_timeout", "mesh_rssi_threshold"} {
		values += k.IW("get mesh_param " + name)
	}
	return values
}

func (k *kernelRadio) intact() bool {
	stations := k.IW("station dump")
	return k.meshParameters() == k.parameters && strings.Contains(stations, "DTIM period:\t3") && strings.Contains(stations, "beacon interval:1000")
}

func (k *kernelRadio) channel() spectrum.Channel { return k.Channel() }
func (k *kernelRadio) leave()                    { k.IW("mesh leave") }
func (k *kernelRadio) moveToGermany()            { k.lab.SetCountry("DE") }
func (k *kernelRadio) forbidUpper5GHz()          { k.lab.SetCountry("JP") }

func (k *kernelRadio) talks(peer outside) bool {
	return k.Router.Reaches(k.AddressOf(peer.(*kernelRadio).Radio))
}

func (k *kernelRadio) setChannel(c spectrum.Channel) {
	k.IW(fmt.Sprintf("switch freq %d HT20 beacons 0", c.Primary))
}

func (k *kernelRadio) recreate() {
	k.IW("del")
	k.Create(iwKinds[k.kind])
	k.join()
}

func (k *kernelRadio) rename(name string) {
	k.Router.Run("ip", "link", "set", k.Name, "down")
	k.Router.Run("ip", "link", "set", k.Name, "name", name, "up")
	k.Name = name
}

// inRouter is the real kernel, as a process in a router's namespace sees it.
type inRouter struct {
	host.Linux
	router       *guest.Router
	refuseSwitch bool
}

func within[T any](r *guest.Router, open func() (T, error)) (result T, err error) {
	err = r.Do(func() (err error) {
		result, err = open()
		return err
	})
	return result, err
}

func (h inRouter) DialGeneric() (*genetlink.Conn, error) {
	if !h.refuseSwitch {
		return within(h.router, h.Linux.DialGeneric)
	}
	conn, err := h.Dial(unix.NETLINK_GENERIC)
	if err != nil {
		return nil, err
	}
	return genetlink.NewConn(netlink.NewConn(noSwitch{conn}, conn.PID())), nil
}

func (h inRouter) DialWiFi() (host.WiFi, error) { return within(h.router, h.Linux.DialWiFi) }
func (h inRouter) Links() ([][]byte, error)     { return within(h.router, h.Linux.Links) }

func (h inRouter) Addresses() ([]route.Addr, error)   { return within(h.router, h.Linux.Addresses) }
func (h inRouter) Neighbours() ([]route.Neigh, error) { return within(h.router, h.Linux.Neighbours) }

func (h inRouter) EachRoute(visit func([]byte)) error {
	return h.router.Do(func() error { return h.Linux.EachRoute(visit) })
}

func (h inRouter) SetMaster(ifindex, master int) error {
	return h.router.Do(func() error { return h.Linux.SetMaster(ifindex, master) })
}

func (h inRouter) SetNeighbour(n *route.Neigh) error {
	return h.router.Do(func() error { return h.Linux.SetNeighbour(n) })
}

func (h inRouter) DeleteNeighbour(n *route.Neigh) error {
	return h.router.Do(func() error { return h.Linux.DeleteNeighbour(n) })
}

func (h inRouter) WatchLinks(ctx context.Context, changed func()) (func() error, error) {
	return within(h.router, func() (func() error, error) { return h.Linux.WatchLinks(ctx, changed) })
}

func (h inRouter) Dial(protocol int) (*netlink.Conn, error) {
	return within(h.router, func() (*netlink.Conn, error) { return h.Linux.Dial(protocol) })
}

func (h inRouter) Subscribe(protocol int, groups ...uint32) (*netlink.Conn, error) {
	return within(h.router, func() (*netlink.Conn, error) { return h.Linux.Subscribe(protocol, groups...) })
}

func (h inRouter) DialControl(path string) (net.Conn, error) {
	return within(h.router, func() (net.Conn, error) { return h.Linux.DialControl(path) })
}

func (h inRouter) ControlSockets(ifname string) []string {
	paths, _ := within(h.router, func() ([]string, error) { return h.Linux.ControlSockets(ifname), nil })
	return paths
}

func (h inRouter) NetTable(name string) string {
	table, _ := within(h.router, func() (string, error) { return h.Linux.NetTable(name), nil })
	return table
}

// noSwitch makes hwsim look like a driver that cannot switch channels.
type noSwitch struct{ *netlink.Conn }

func (s noSwitch) Send(m netlink.Message) error {
	if m.Data[0] == unix.NL80211_CMD_CHANNEL_SWITCH {
		return unix.EOPNOTSUPP
	}
	_, err := s.Conn.Send(m)
	return err
}

func (s noSwitch) SendMessages(messages []netlink.Message) error {
	_, err := s.Conn.SendMessages(messages)
	return err
}

// ReceiveIter passes a dump on as complete: the inner Conn has seen its end.
func (s noSwitch) ReceiveIter() iter.Seq2[netlink.Message, error] {
	return func(yield func(netlink.Message, error) bool) {
		for m, err := range s.Conn.ReceiveIter() {
			if m.Header.Flags &^= netlink.Multi; !yield(m, err) {
				return
			}
		}
	}
}
