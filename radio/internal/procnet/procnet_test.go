package procnet

import (
	"encoding/binary"
	"fmt"
	"testing"
)

func TestRead(t *testing.T) {
	word := func(b ...byte) string { return fmt.Sprintf("%08X", binary.NativeEndian.Uint32(b)) }
	tables := map[string]string{
		"igmp6": "3    mesh0           ff020000000000000000000000010006     1 00000004 0\n",
		"igmp":  "Idx\tDevice    : Count Querier\tGroup    Users Timer\tReporter\n4\tphy0-mesh0_17:     1      V3\n\t\t\t\t" + word(224, 0, 0, 109) + "     1 0:00000000\t\t0\n",
		"udp":   "   sl  local_address rem_address   st\n  12: " + word(10, 0, 0, 1) + ":02BA 00000000:0000 07\n",
		"udp6":  "  sl  local_address\n 7: " + word(0xfd, 0, 0, 0) + "0000000000000000" + word(0, 0, 0, 1) + ":02BA 0:0 07\n",
	}
	got := fmt.Sprint(Read(func(name string) string { return tables[name] }))
	if want := "{map[3:[ff02::1:6] 4:[224.0.0.109]] [10.0.0.1:698 [fd00::1]:698]}"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
