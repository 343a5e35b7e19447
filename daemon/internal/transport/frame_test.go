package transport

import (
	"bytes"
	"net/netip"
	"testing"
)

var sample = datagram{netip.MustParseAddr("fe80::1"), group, 6543, hopLimit, []byte("hello")}

func TestDamagedFramesAreRefused(t *testing.T) {
	frame := sample.marshal()
	if d, ok := parseDatagram(append(bytes.Clone(frame), 0, 0)); !ok || string(d.data) != "hello" || d.source != sample.source {
		t.Errorf("a padded frame gives %+v, %v", d, ok)
	}
	for i := range frame {
		if _, ok := parseDatagram(frame[:i]); ok {
			t.Errorf("accepted the first %d bytes", i)
		}
		damaged := bytes.Clone(frame)
		damaged[i] ^= 1
		if _, ok := parseDatagram(damaged); ok && i >= offsetSource {
			t.Errorf("accepted damage to byte %d", i)
		}
	}
}

func FuzzParseDatagram(f *testing.F) {
	f.Add(sample.marshal())
	f.Fuzz(func(t *testing.T, frame []byte) {
		d, ok := parseDatagram(frame)
		if !ok {
			return
		}
		if again, ok := parseDatagram(d.marshal()); !ok || !bytes.Equal(again.data, d.data) || again.destination != d.destination {
			t.Errorf("%+v came back as %+v", d, again)
		}
	})
}

func TestFloodIsBounded(t *testing.T) {
	c := &conn{packets: make(chan Packet, Backlog), links: map[int]*link{1: {}}}
	routed, global := sample, sample
	routed.hopLimit--
	global.source = netip.MustParseAddr("2001:db8::1")
	for range 10_000 {
		c.deliver(1, routed)
		c.deliver(1, global)
		c.deliver(2, sample)
	}
	for range 10_000 {
		c.deliver(1, sample)
	}
	offLink := map[bool]int{}
	for len(c.packets) > 0 {
		offLink[(<-c.packets).OffLink]++
	}
	if offLink[true] != Backlog/2 || offLink[false] != Backlog/2 {
		t.Errorf("queued, by whether off-link: %v", offLink)
	}
}
