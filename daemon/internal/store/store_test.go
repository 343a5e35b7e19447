package store

import (
	"bytes"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/control"
	"github.com/dfrca/dfrca/protocol"
)

// v1 is what testdata/v1/state.json holds. That file never changes: every later
// release must read it whole.
var v1 = State{
	Node: 0x020000000100,
	Router: protocol.State{
		Radios:  []protocol.StoredRadio{{Key: "02:00:00:00:01:00", Instance: "boot/7", Home: spectrum.Fit(5180, 80), Channel: 5745, Other: 5200}},
		Dormant: []algo.NodeID{0x020000000200}, Verified: 1<<63 + 1,
		OrderSeq: 4, OrderOrigin: 0x020000000300, OrderMode: 2, LocalMode: protocol.Paused,
	},
	History: []control.Switch{{
		Time: time.Date(2026, 1, 2, 3, 4, 5, 0, time.UTC), Radio: "mesh0", From: 40, To: 149, FromMHz: 5200, ToMHz: 5745,
		Cause: protocol.CauseUndo, Manager: "<tower>", Outage: new(0.25), Detail: "mill did not answer",
	}},
}

func golden(t testing.TB) []byte {
	data, err := os.ReadFile("testdata/v1/state.json")
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func dirWith(t *testing.T, data []byte) string {
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, fileName), data, 0o600); err != nil {
		t.Fatal(err)
	}
	return dir
}

func TestVersion1Opens(t *testing.T) {
	if got, err := Load(dirWith(t, golden(t))); err != nil || !reflect.DeepEqual(got, v1) {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestSaveThenLoad(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "new")
	if got, err := Load(dir); err != nil || !reflect.DeepEqual(got, State{}) {
		t.Errorf("with no file: %+v, %v", got, err)
	}
	if err := Save(dir, v1); err != nil {
		t.Fatal(err)
	}
	if got, err := Load(dir); err != nil || !reflect.DeepEqual(got, v1) {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestUnusableFileIsSetAside(t *testing.T) {
	data := golden(t)
	for want, spoilt := range map[string][]byte{
		"unexpected end": data[:len(data)/2],
		"checksum":       bytes.Replace(data, []byte("5745"), []byte("5765"), 1),
		"version 2":      bytes.Replace(data, []byte(`"version":1`), []byte(`"version":2`), 1),
	} {
		dir := dirWith(t, spoilt)
		got, err := Load(dir)
		if err == nil || !strings.Contains(err.Error(), want) || !reflect.DeepEqual(got, State{}) {
			t.Errorf("got %+v and %v, want no state and %q", got, err, want)
		}
		if kept, _ := os.ReadFile(filepath.Join(dir, fileName+".bad")); !bytes.Equal(kept, spoilt) {
			t.Errorf("%s: the file is lost", want)
		}
	}
}

func TestFullDiskKeepsTheOldState(t *testing.T) {
	dir := dirWith(t, golden(t))
	if err := os.Symlink("/dev/full", filepath.Join(dir, fileName+".new")); err != nil {
		t.Fatal(err)
	}
	if err := Save(dir, State{Node: 1}); err == nil || !strings.Contains(err.Error(), "no space left") {
		t.Errorf("Save gives %v", err)
	}
	if got, err := Load(dir); err != nil || !reflect.DeepEqual(got, v1) {
		t.Errorf("got %+v, %v", got, err)
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(golden(f))
	f.Fuzz(func(t *testing.T, data []byte) {
		state, err := decode(data)
		if err != nil {
			return
		}
		m := protocol.New(0, 1, protocol.Config{Keys: [][]byte{{1}}}, state.Router, [32]byte{})
		if m.Tick(0); m.Actions().Retune != nil {
			t.Error("stored state retunes a radio that has not been seen")
		}
	})
}
