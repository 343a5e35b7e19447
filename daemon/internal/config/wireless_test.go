package config

import (
	"strings"
	"testing"

	"github.com/dfrca/dfrca/algo/spectrum"
)

const wireless = `
config wifi-device 'radio0'
	option path 'platform/soc/18000000.wifi'
	option band '2g'
	option channel '6'
config wifi-device 'radio1'
	option path 'platform/soc/18000000.wifi+1'
	option band '5g'
	option channel '36'
config wifi-device 'radio2'
	option path 'pci0000:00/0000:00:00.0'
	option hwmode '11a'
	option channel '149'
config wifi-device 'radio3'
	option phy 'wl3'
	option band '6g'
	option channel '5'
	option ifname_prefix 'roof-'
config wifi-device 'radio4'
	option channel 'auto'
config wifi-device 'radio5'
	option channel '11'
	option disabled '1'

config wifi-iface
	option device 'radio0'
	option mode 'ap'
	option ifname 'guests'
	option key 'it'\''s a #secret;
on two lines'
config wifi-iface
	option device 'radio0'
	option mode 'mesh'
config wifi-iface
	option device 'radio1'
	option mode 'mesh'
config wifi-iface
	option device 'radio2'
	option mode 'adhoc'
config wifi-iface
	option device 'radio2'
	option mode 'mesh'
	option ifname 'backbone'
	option mcast_rate '12000'
config wifi-iface
	option device 'radio3'
	option mode 'mesh'
config wifi-iface
	option device 'radio4'
	option mode 'mesh'
	option ifname 'wlan4'
config wifi-iface
	option device 'radio5'
	option mode 'mesh'
`

func TestWirelessHomes(t *testing.T) {
	homes, err := WirelessHomes(save(t, wireless))
	if err != nil {
		t.Fatal(err)
	}
	if rate := homes.Find(Interface{Name: "backbone"}).MulticastRate; rate != 12000 {
		t.Errorf("the multicast rate is %d", rate)
	}
	for running, want := range map[Interface]spectrum.MHz{
		{Name: "backbone"}: 5745,
		{Name: "phy1-mesh0", Phy: "phy1", Band: "2g"}: 2437,
		{Name: "wlan1-1", Phy: "phy1", Band: "2g"}:    2437,
		{Name: "roof-mesh0", Phy: "wl3", Band: "6g"}:  5975,

		// Two radios are on 5 GHz, and only the device tells them apart.
		{Name: "phy0-mesh0", Phy: "phy0", Band: "5g"}:                                                               0,
		{Name: "phy0-mesh0", Phy: "phy0", Band: "5g", Device: "/sys/devices/platform/soc/18000000.wifi"}:            5180,
		{Name: "phy2-ibss0", Phy: "phy2", Band: "5g", Device: "/sys/devices/platform/pcie/pci0000:00/0000:00:00.0"}: 5745,

		{Name: "wlan4", Phy: "phy4", Band: "2g"}:   0, // auto
		{Name: "guests", Phy: "phy1", Band: "2g"}:  0,
		{Name: "by-hand", Phy: "phy1", Band: "2g"}: 0,
	} {
		if got := homes.Find(running).Channel; got != want {
			t.Errorf("%+v: got %d, want %d", running, got, want)
		}
	}
}

func TestWirelessErrorsKeepPasswords(t *testing.T) {
	for _, content := range []string{"config wifi-iface\noption key 'hunter2", "config wifi-iface\nhunter2 x", "config wifi-iface\noption key hunter2 x"} {
		if _, err := WirelessHomes(save(t, content)); err == nil || !strings.Contains(err.Error(), "file:2:") || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("got %v", err)
		}
	}
}

func FuzzParseWireless(f *testing.F) {
	f.Add([]byte(wireless))
	f.Fuzz(func(t *testing.T, data []byte) {
		homes, _ := parseWireless(data)
		if got := homes.Find(Interface{Name: "backbone"}).Channel; got != 0 && got.Band().Frequency(got.Number()) != got {
			t.Errorf("%d MHz is no channel", got)
		}
	})
}
