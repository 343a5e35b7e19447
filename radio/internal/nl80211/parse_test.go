package nl80211

import (
	"bytes"
	"slices"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/dfrca/dfrca/radio/internal/attr"
)

// FuzzBeacon feeds the one decoder whose input comes off the air.
func FuzzBeacon(f *testing.F) {
	f.Add([]byte{elementSSID, 0, elementRates, 3, 0x8c, 0x12, 0xff, elementMeshID, 3, 'l', 'a', 'b'})
	f.Add([]byte{elementMeshID, 255, 0})
	f.Fuzz(func(t *testing.T, elements []byte) {
		bss, ok := parseBSS(attr.Nest(unix.NL80211_ATTR_BSS, attr.Bytes(unix.NL80211_BSS_INFORMATION_ELEMENTS, elements[:min(len(elements), 2304)])))
		if ok && (!bss.IsMesh || !bytes.Contains(elements, bss.Name)) || slices.ContainsFunc(bss.BasicRates, func(r byte) bool { return r == 0 || r > topRate }) {
			t.Errorf("%x gives %+v", elements, bss)
		}
	})
}

func FuzzReply(f *testing.F) {
	f.Add([]byte(attr.Nest(unix.NL80211_ATTR_MESH_CONFIG, attr.U32(3, 9), attr.U16(3, 100), attr.U32(unix.NL80211_MESHCONF_HT_OPMODE, 3))))
	f.Fuzz(func(t *testing.T, reply []byte) {
		for _, phy := range parsePhys([]attr.List{reply}) {
			phy.Restrictions(ParseChandef(reply).Channel)
		}
		config := parseMeshConfig(reply)
		if again := parseMeshConfig(attr.Nest(unix.NL80211_ATTR_MESH_CONFIG, attr.List(config))); !bytes.Equal(again, config) {
			t.Errorf("mesh parameters %x came back as %x", config, again)
		}
	})
}
