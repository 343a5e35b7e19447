package main

import "testing"

// `make mutants` is too slow for CI, but this keeps its list in step with the source.
func TestEveryMutantStillApplies(t *testing.T) {
	for _, m := range mutants {
		if _, err := m.source("../.."); err != nil {
			t.Errorf("%s: %v", m.check, err)
		}
	}
}

func TestEachPartOfADecisionIsAMutant(t *testing.T) {
	const source = "package p\nfunc f() bool { for a < 1 { if b { return !c && (d || e == 2) } }; switch { case g, h(): }; return true }"
	const want = "package p\nfunc f() bool { for a < 1 { if ((b) != mutant(1)) { return !((c) != mutant(2)) && (((d) != mutant(3)) || ((e == 2) != mutant(4))) } }; " +
		"switch { case ((g) != mutant(5)), ((h()) != mutant(6)): }; return true }"
	if got, found, err := instrument("p.go", []byte(source), 1); err != nil || len(found) != 6 || string(got) != want {
		t.Errorf("got %s, %v", got, err)
	}
}

func TestEveryGuardingFileIsFound(t *testing.T) {
	t.Chdir("../..")
	conditions, _, err := instrumentAll(t.TempDir())
	if t.Log(len(conditions), "conditions"); err != nil {
		t.Error(err)
	}
}
