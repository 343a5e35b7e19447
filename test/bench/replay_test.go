package main

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/dfrca/dfrca/daemon/meshmap"
	"github.com/dfrca/dfrca/daemon/simulator"
)

// A script stands in for ns-3, and prints how often it has run.
func TestReplayRunsOnceForEachPlanAndProgram(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("HOME", dir)
	t.Setenv("XDG_CACHE_HOME", dir)
	m, err := sites[0].generate()
	if err != nil {
		t.Fatal(err)
	}
	other, err := sites[1].generate()
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		name, version string
		plan          *meshmap.Map
		want          float64
	}{
		{"a first plan", "1", simulator.Fixed(m), 1},
		{"another plan", "1", simulator.Fixed(other), 2},
		{"the first plan again", "1", simulator.Fixed(m), 1},
		{"another program", "2", simulator.Fixed(m), 3},
	} {
		program := filepath.Join(dir, "replay")
		if err := os.WriteFile(program, []byte("#!/bin/sh\n# "+c.version+"\necho >>\"$0.runs\"\ngrep -c ^ \"$0.runs\"\n"), 0o755); err != nil {
			t.Fatal(err)
		}
		r, err := newReplayer(program)
		if err != nil {
			t.Fatal(err)
		}
		l := layout{Map: c.plan}
		if got, err := r.run(l, l.downloads()[:1], aloneTest, 0); err != nil || got[0] != c.want {
			t.Errorf("%s: got the result of run %v and error %v, want run %v", c.name, got, err, c.want)
		}
	}
}
