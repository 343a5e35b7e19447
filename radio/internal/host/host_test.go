package host

import (
	"net"
	"path/filepath"
	"slices"
	"testing"
)

func TestControlSocketIsFoundAndCanReply(t *testing.T) {
	path := filepath.Join(t.TempDir(), "mesh0")
	server, err := net.ListenPacket("unixgram", path)
	if err != nil {
		t.Fatal(err)
	}
	defer server.Close()
	if found := (Linux{}).ControlSockets("mesh0"); !slices.Contains(found, path) {
		t.Errorf("found %q, want %q", found, path)
	}
	client, err := Linux{}.DialControl(path)
	if err != nil {
		t.Fatal(err)
	}
	defer client.Close()
	if _, err := client.Write([]byte("PING")); err != nil {
		t.Fatal(err)
	}
	_, from, err := server.ReadFrom(make([]byte, 4))
	if err != nil || from == nil {
		t.Fatalf("the request came from %v: %v", from, err)
	}
	if _, err := server.WriteTo([]byte("PONG"), from); err != nil {
		t.Errorf("replying: %v", err)
	}
}
