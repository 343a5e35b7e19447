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
