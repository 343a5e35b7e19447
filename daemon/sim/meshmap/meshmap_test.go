package meshmap_test

import (
	"bytes"
	"encoding/json"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	format "github.com/dfrca/dfrca/daemon/meshmap"
	"github.com/dfrca/dfrca/daemon/sim/meshmap"
)

func TestDaemonDoesNotImportTheSimulator(t *testing.T) {
	const module = "github.com/dfrca/dfrca/"
	if _, err := exec.LookPath("go"); err != nil {
		t.Skip(err)
	}
	output, err := exec.CommandContext(t.Context(), "go", "list", "-deps", module+"cmd/dfrcad").CombinedOutput()
	packages := strings.Fields(string(output))
	if err != nil || !slices.Contains(packages, module+"daemon") {
		t.Fatalf("go list: %v\n%s", err, output)
	}
	for _, path := range packages {
		if strings.HasPrefix(path+"/", module+"daemon/sim/") {
			t.Errorf("dfrcad depends on %s", path)
		}
	}
}

// same compares values of the two packages by their JSON, so a field that the
// conversion forgets makes a difference.
func same[Want, Got any](t *testing.T, what string, want Want, got Got) {
	t.Helper()
	a, errA := json.MarshalIndent(want, "", " ")
	b, errB := json.MarshalIndent(got, "", " ")
	if diff := cmp.Diff(string(a), string(b)); diff != "" || errA != nil || errB != nil {
		t.Errorf("%s (%v, %v):\n%s", what, errA, errB, diff)
	}
}

func TestReadAndWriteForward(t *testing.T) {
	for _, name := range []string{"plan.json", "meshviewer.json"} {
		path := "../../meshmap/testdata/" + name
		want, wantNotes, errWant := format.Read(path, nil)
		got, notes, err := meshmap.Read(path, nil)
		if errWant != nil || err != nil {
			t.Fatal(errWant, err)
		}
		same(t, "Read", want, got)
		same(t, "Islands", want.Islands(), got.Islands())
		same(t, "Neighbours", want.Neighbours(), got.Neighbours())
		same(t, "Title", want.Nodes[0].Title(), got.Nodes[0].Title())
		same(t, "Channel", want.Nodes[0].Channel(0), got.Nodes[0].Channel(0))
		same(t, "Total", want.Links[0].Total(), got.Links[0].Total())

		wantNotes.Assume("clear air")
		notes.Assume("clear air")
		same(t, "Notes", wantNotes, notes)
		same(t, "Lines", wantNotes.Lines(), notes.Lines())
		same(t, "String", wantNotes[0].String(), notes[0].String())

		var file bytes.Buffer
		if err := meshmap.Write(&file, got); err != nil {
			t.Fatal(err)
		}
		again, err := meshmap.Decode(file.Bytes())
		if err != nil {
			t.Fatal(err)
		}
		same(t, "Write and Decode", want, again)
	}
}

func TestGenerateForwards(t *testing.T) {
	radios, err := meshmap.ParseRadios("2g,5g")
	if err != nil {
		t.Fatal(err)
	}
	for layout, name := range map[meshmap.Layout]format.Layout{meshmap.Grid: "grid", meshmap.Random: "random", meshmap.Line: "line"} {
		want, errWant := format.Generate(name, 9, radios, 3)
		got, err := meshmap.Generate(layout, 9, radios, 3)
		if errWant != nil || err != nil {
			t.Fatal(errWant, err)
		}
		same(t, string(name), want, got)
	}
}

func TestErrorsComeWithNoMap(t *testing.T) {
	if m, notes, err := meshmap.Read(t.TempDir()+"/absent.json", nil); m != nil || notes != nil || err == nil {
		t.Errorf("Read gives %v, %v, %v", m, notes, err)
	}
	if m, err := meshmap.Decode([]byte("{")); m != nil || err == nil {
		t.Errorf("Decode gives %v, %v", m, err)
	}
	if m, err := meshmap.Generate("ring", 9, nil, 1); m != nil || err == nil {
		t.Errorf("Generate gives %v, %v", m, err)
	}
}
