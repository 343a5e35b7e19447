package radio_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/dfrca/dfrca/radio"
	"github.com/dfrca/dfrca/radio/radiotest"
)

var (
	ad17, q29 = radio.VLAN{ID: 17, Service: true}, radio.VLAN{ID: 29}
	bat0      = radio.Master{Name: "bat0", Kind: radio.Batman}
	brLAN     = radio.Master{Name: "br-lan", Kind: radio.Bridge}
)

func layer(kind radio.LayerKind, tags ...radio.VLAN) radio.Layer {
	return radio.Layer{Kind: kind, VLANs: tags, Upper: map[radio.LayerKind]radio.Master{radio.LayerBatman: bat0, radio.LayerBridge: brLAN}[kind]}
}

func bridged(stp bool, port radio.PortState, tags ...radio.VLAN) radio.Layer {
	l := layer(radio.LayerBridge, tags...)
	l.STP, l.Port = stp, port
	return l
}

func stack(layers ...radio.Layer) radio.Stack { return radio.Stack{Layers: layers} }

var libreMesh = stack(layer(radio.LayerBabel, ad17), layer(radio.LayerBatman, q29))

// Each stack is set up from outside, and must be found again.
func init() {
	for name, c := range map[string]struct {
		radio.Stack
		noRedirect string
	}{
		"nothing":                     {stack(layer(radio.LayerUnknown)), "no known routing"},
		"Babel":                       {stack(layer(radio.LayerBabel)), ""},
		"OLSR":                        {stack(layer(radio.LayerOLSR)), ""},
		"LibreMesh":                   {libreMesh, ""},
		"OLSR on two tags":            {stack(layer(radio.LayerOLSR, ad17, q29)), ""},
		"Babel beside batman-adv":     {stack(layer(radio.LayerBatman), layer(radio.LayerBabel)), ""},
		"batman-adv with forwarding":  {radio.Stack{Forwarding: true, Layers: []radio.Layer{layer(radio.LayerBatman)}}, "forwarding"},
		"a bridge":                    {stack(bridged(false, radio.PortForwarding)), "br-lan without STP"},
		"STP on a VLAN":               {stack(layer(radio.LayerBabel), bridged(true, radio.PortListening, q29)), "br-lan with STP"},
		"a static route beside Babel": {stack(layer(radio.LayerBabel), layer(radio.LayerUnknown)), "no known routing"},
		"an unused VLAN":              {stack(layer(radio.LayerBabel), layer(radio.LayerUnknown, q29)), "no known routing"},
		"a macvlan":                   {stack(layer(radio.LayerBabel), radio.Layer{Kind: radio.LayerUnknown, Upper: radio.Master{Name: "mv0", Kind: "macvlan"}}), "mv0"},
	} {
		contract["the stack is found: "+name] = func(t *testing.T, b bench) {
			a := b.add(mesh(ch1))
			a.radio()
			a.setStack(c.Stack)
			got := a.finds(c.Stack)
			if !strings.Contains(got.NoRedirect, c.noRedirect) || (got.NoRedirect == "") != (c.noRedirect == "") {
				t.Errorf("NoRedirect = %q; want %q in it", got.NoRedirect, c.noRedirect)
			}
		}
	}

	contract["a hard interface without IPv6 has an address and redirects"] = func(t *testing.T, b bench) {
		a := b.add(mesh(ch1))
		a.disableIPv6()
		a.setStack(stack(layer(radio.LayerBatman)))
		a.finds(stack(layer(radio.LayerBatman)))
		if r := a.radio(); !r.PacketSocket || !r.LinkLocal.IsLinkLocalUnicast() {
			t.Errorf("radio = %+v", r)
		}
		a.redirectsToItself(true)
	}

	contract["a bridge port gets no redirect"] = func(_ *testing.T, b bench) {
		a, port := b.add(mesh(ch1)), stack(bridged(false, radio.PortForwarding))
		a.disableIPv6()
		a.setStack(port)
		a.finds(port)
		a.redirectsToItself(false)
	}
}

// finds waits until Read shows a stack, but for the names and numbers of its links.
func (r *router) finds(want radio.Stack) radio.Stack {
	r.t.Helper()
	for deadline := time.Now().Add(25 * time.Second); ; time.Sleep(200 * time.Millisecond) {
		got := r.radio().Stack
		diff := cmp.Diff(want, got, cmpopts.IgnoreFields(radio.Stack{}, "NoRedirect"), cmpopts.IgnoreFields(radio.Master{}, "Ifindex"),
			cmpopts.IgnoreFields(radio.Layer{}, "Interface", "Ifindex", "LinkLocal"))
		if diff == "" {
			return got
		}
		if time.Now().After(deadline) {
			r.t.Fatalf("the stack differs (-want +got):\n%s", diff)
		}
	}
}

func (r *router) redirectsToItself(want bool) {
	r.t.Helper()
	ifindex := r.radio().Ifindex
	err := r.Redirect([]radio.Redirect{{FromIfindex: ifindex, FromMAC: radio.MAC{2, 1}, ToIfindex: ifindex, ToMAC: radio.MAC{2, 2}}})
	if got := r.Redirects(); err != nil || len(got) == 1 != want {
		r.t.Errorf("Redirect() = %v, and %v are in force", err, got)
	}
}

func TestRedirectsFollowTheStack(t *testing.T) {
	for name, c := range map[string]struct {
		from, to radio.Stack
		works    bool
	}{
		"the same VLANs":          {libreMesh, libreMesh, true},
		"another tag":             {stack(layer(radio.LayerBabel, ad17)), stack(layer(radio.LayerBabel, q29)), false},
		"onto a bridge port":      {stack(layer(radio.LayerBabel)), stack(layer(radio.LayerBridge)), false},
		"into another batman-adv": {stack(layer(radio.LayerBatman)), stack(radio.Layer{Kind: radio.LayerBatman, Upper: radio.Master{Name: "bat1"}}), false},
		"out of batman-adv":       {stack(layer(radio.LayerBatman)), stack(layer(radio.LayerBabel)), false},
	} {
		onFake(t, name, func(t *testing.T, b *fakeBench) {
			a, first := b.addConfig(radiotest.Config{})
			second := first.Router().AddRadio(radiotest.Config{Channel: ch11})
			first.SetStack(c.from)
			second.SetStack(c.to)
			time.Sleep(time.Second)
			s, err := a.Read()
			if err != nil || s.Radios[0].Stack.Within(s.Radios[1].Stack) != c.works {
				t.Errorf("Read() = %+v, %v", s, err)
			}
			want := []radio.Redirect{{FromIfindex: first.Ifindex(), FromMAC: radio.MAC{2, 1}, ToIfindex: second.Ifindex(), ToMAC: radio.MAC{2, 2}}}
			err = a.Redirect(want)
			if !c.works {
				want = nil
			}
			if err != nil || !slices.Equal(first.Router().Redirects(), want) || !slices.Equal(a.Redirects(), want) {
				t.Errorf("Redirect() = %v; the kernel has %v, and Redirects() = %v", err, first.Router().Redirects(), a.Redirects())
			}
		})
	}
	onFake(t, "a kernel without them says so", func(t *testing.T, b *fakeBench) {
		a, fake := b.addConfig(radiotest.Config{})
		fake.Router().SetLack(radiotest.NoRedirects)
		if why := a.radio().Stack.NoRedirect; !strings.Contains(why, "kmod-nft-netdev") {
			t.Errorf("NoRedirect = %q", why)
		}
		fake.Router().SetLack(0)
		time.Sleep(10 * time.Minute)
		if why := a.radio().Stack.NoRedirect; why != "" {
			t.Errorf("with the module installed, NoRedirect = %q", why)
		}
	})
}

func TestRejoinPutsAVLANBackIntoItsMaster(t *testing.T) {
	onFake(t, "batman-adv", func(_ *testing.T, b *fakeBench) {
		a, fake, _ := b.pair(radiotest.Config{})
		fake.SetStack(libreMesh)
		a.finds(libreMesh)
		fake.Inject(radiotest.Faults{RefuseSwitch: true, DropMaster: true})
		a.retune(ch6, radio.Rejoined)
		a.finds(libreMesh)
	})
}
