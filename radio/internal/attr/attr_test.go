package attr

import (
	"bytes"
	"testing"
)

func FuzzList(f *testing.F) {
	f.Add([]byte(Join(U8(1, 7), Flag(2), Nest(3, Text(1, "mesh0"), U64(2, 1<<40)))))
	f.Fuzz(func(t *testing.T, b []byte) {
		var again List
		for typ, value := range List(b).All() {
			again = append(again, Bytes(typ, value)...)
		}
		for typ := range List(b).All() {
			if !again.Has(typ) || !bytes.Equal(again.Get(typ), List(b).Get(typ)) {
				t.Errorf("attribute %d of %x came back as %x", typ, b, again.Get(typ))
			}
		}
	})
}
