//go:build lab

package radio_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/radio"
	"github.com/dfrca/dfrca/test/lab/guest"
)

func (b *kernelBench) addSAE() *router {
	r := b.blank("mp")
	r.SAE(2412)
	r.IW("set mesh_param mesh_ttl=7")
	return b.adopt(&kernelRadio{Radio: r, setup: mesh(ch1)})
}

func TestSupplicantMesh(t *testing.T) {
	for _, method := range []radio.Method{radio.Switched, radio.Rejoined} {
		t.Run(string(method), func(t *testing.T) {
			b := newKernelBench(t)
			b.refuseSwitch = method == radio.Rejoined
			a, peer := b.addSAE(), b.addSAE()
			// One stays behind, to tempt wpa_supplicant back to the old channel.
			behind := b.addSAE()
			eventually(t, "wpa_supplicant, which does not answer during a handshake, is found", func() bool {
				r := a.radio()
				return r.Owner == radio.Supplicant && r.Pinned == ""
			})
			moveLink(t, a, peer, method, ch11, ch6)
			behind.isOn(ch1)
			if status := a.lab().WPA("status"); !strings.Contains(status, "freq=2437") {
				t.Errorf("wpa_supplicant says:\n%s", status)
			}
			if ttl := a.lab().IW("get mesh_param mesh_ttl"); strings.TrimSpace(ttl) != "7" {
				t.Errorf("mesh_ttl = %s", ttl)
			}
			found, err := a.Scan(t.Context(), a.radio().Ifindex, primaries(1))
			if err != nil || len(found) != 1 || found[0].Unsure {
				t.Errorf("Scan() = %+v, %v; want the radio left behind", found, err)
			}

			a.lab().WPA("mesh_group_remove", a.lab().Name)
			a.lab().WPA("mesh_group_add", "0")
			a.meets(peer)
			a.isOn(ch6)
			if station := a.lab().IW("station get " + peer.radio().MAC.String()); !strings.Contains(station, "MFP:\t\tyes") {
				t.Errorf("the peering is not protected:\n%s", station)
			}
		})
	}
}

func TestSupplicantJoinsEveryKindOfChannel(t *testing.T) {
	guest.SkipIfShort(t)
	b := newKernelBench(t)
	r := b.blank("mp")
	r.WideSAE(5180)
	a := b.adopt(&kernelRadio{Radio: r, setup: mesh(spectrum.Fit(5180, 80))})
	visitEveryKindOfChannel(a)

	// After a switch, it must be able to join by itself.
	a.retune(spectrum.Fit(5180, 40), radio.Rejoined)
	for _, step := range []struct {
		primary    spectrum.MHz
		disableVHT string
	}{{5220, "1"}, {5180, "0"}} {
		to := spectrum.Fit(step.primary, 40)
		a.retune(to, radio.Switched)
		r.WPA("mesh_group_remove", r.Name)
		r.WPA("mesh_group_add", "0")
		eventually(t, "wpa_supplicant has joined again", func() bool { return r.Channel() == to })
		if got := r.WPA("get_network", "0", "disable_vht"); got != step.disableVHT {
			t.Errorf("on channel %v, disable_vht = %s", to, got)
		}
	}
}

// wpa_supplicant is at 40 MHz, as it may be when no wider channel was free, and takes
// 80 at its next join.
func TestSupplicantThatWidensStaysOnTheAir(t *testing.T) {
	b := newKernelBench(t)
	b.refuseSwitch = true
	r := b.blank("mp")
	r.Supplicant(fmt.Sprintf("ssid=%q\nmode=5\nkey_mgmt=NONE\nfrequency=5745\nscan_freq=5745\nmax_oper_chwidth=0", guest.MeshID))
	r.WPA("set_network", "0", "max_oper_chwidth", "1")
	r.IW("set mesh_param mesh_ttl=7")
	a := b.adopt(&kernelRadio{Radio: r, setup: mesh(r.Channel())})
	if _, err := a.Retune(t.Context(), a.radio().Ifindex, spectrum.Fit(5180, 40)); err == nil || !strings.Contains(err.Error(), "chose channel 149/80MHz") {
		t.Errorf("Retune() = %v", err)
	}
	if ttl := r.IW("get mesh_param mesh_ttl"); strings.TrimSpace(ttl) != "7" {
		t.Errorf("mesh_ttl = %s", ttl)
	}
	a.isOn(spectrum.Fit(5745, 80))
}

func TestSupplicantIBSS(t *testing.T) {
	b := newKernelBench(t)
	add := func() *router {
		r := b.blank("managed")
		r.Supplicant(fmt.Sprintf("ssid=%q\nmode=1\nfrequency=2412\nscan_freq=2412\nfixed_freq=1\nbssid=02:ca:fe:ca:fe:01\nkey_mgmt=NONE\ndisable_ht40=1", guest.MeshID))
		return b.adopt(&kernelRadio{Radio: r, setup: ibss(ch1)})
	}
	a, peer, behind := add(), add(), add()
	if r := a.radio(); r.Owner != radio.Supplicant {
		t.Fatalf("radio = %+v", r)
	}
	moveLink(t, a, peer, radio.Rejoined, ch6, ch11)
	behind.isOn(ch1)
}

func TestSupplicantWithoutSocket(t *testing.T) {
	b := newKernelBench(t)
	r := b.blank("mp")
	config := r.Router.WriteFile("wpa.conf", "network={\nssid=\"lab\"\nmode=5\nfrequency=2412\nscan_freq=2412\nkey_mgmt=NONE\n}\n")
	r.Router.Start("wpa_supplicant", "-i", r.Name, "-c", config)
	eventually(t, "the mesh is joined", func() bool { return r.Channel().Primary != 0 })
	a := b.adopt(&kernelRadio{Radio: r, setup: mesh(ch1)})
	if got := a.radio(); got.Owner != radio.Stranger || !strings.Contains(got.Pinned, "ctrl_interface") {
		t.Errorf("radio = %+v", got)
	}
	a.refuses(ch6, radio.ErrPinned)
}

func TestAccessPoint(t *testing.T) {
	for _, method := range []radio.Method{radio.Switched, radio.Rejoined} {
		t.Run(string(method), func(t *testing.T) {
			b := newKernelBench(t)
			b.refuseSwitch = method == radio.Rejoined
			shared, plain := b.blank("mp"), b.blank("mp")
			ap := shared.AccessPoint(2412, true)
			shared.Join(2412, "HT20")
			plain.Join(2412, "HT20")
			client, supplicant, address := ap.Client("client")
			a, peer := b.adopt(&kernelRadio{Radio: shared, setup: mesh(ch1)}), b.adopt(&kernelRadio{Radio: plain, setup: mesh(ch1)})
			if r := a.radio(); !r.HasClients || r.Pinned != "" || r.Lag == 0 {
				t.Fatalf("radio = %+v", r)
			}
			eventually(t, "the client reaches the access point", func() bool { return client.Reaches(address) })
			pings := client.Ping(address)
			moveLink(t, a, peer, method, ch6, ch11)
			t.Logf("the client lost %+v", pings.Stop())
			if ap.Channel() != ch11 || !client.Reaches(address) || strings.Contains(supplicant.Output(), "CTRL-EVENT-DISCONNECTED") {
				t.Errorf("the access point is on %v, and its client did not stay connected", ap.Channel())
			}
		})
	}
}

func TestAccessPointWithAVLANInterface(t *testing.T) {
	b := newKernelBench(t)
	r := b.blank("mp")
	ap := r.AccessPoint(2412, true)
	r.Join(2412, "HT20")
	ap.IW("interface add wds0 type __ap_vlan addr " + ap.Interface().HardwareAddr.String())
	r.Router.Run("ip", "link", "set", "wds0", "up")
	vlan := &guest.Radio{Router: r.Router, Name: "wds0"}
	b.adopt(&kernelRadio{Radio: r, setup: mesh(ch1)}).retune(ch6, radio.Switched)
	if got := vlan.Channel(); got != ch6 {
		t.Errorf("it is on channel %v", got)
	}
}

func TestAccessPointWithoutSocket(t *testing.T) {
	b := newKernelBench(t)
	r := b.blank("mp")
	ap := r.AccessPoint(2412, false)
	r.Join(2412, "HT20")
	a := b.adopt(&kernelRadio{Radio: r, setup: mesh(ch1)})
	if got := a.radio(); !strings.Contains(got.Pinned, ap.Name) || got.HasClients {
		t.Errorf("radio = %+v", got)
	}
	a.refuses(ch6, radio.ErrPinned)
}
