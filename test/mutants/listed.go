package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

// mutant is the source without one check.
type mutant struct {
	check   string
	file    string
	old     string // stands in the file exactly once
	new     string
	suspect []string // arguments of go test for the tests that should notice; by default the file's package
}

// tryListed tries the mutants whose names hold one of some words, or with none all.
func tryListed(words []string) error {
	survivors := 0
	for _, m := range mutants {
		if len(words) > 0 && !slices.ContainsFunc(words, func(word string) bool { return strings.Contains(m.check, word) }) {
			continue
		}
		if test, err := m.try(); err != nil {
			survivors++
			fmt.Printf("FAIL  %s: %v\n", m.check, err)
		} else {
			fmt.Printf("ok    %s: caught by %s\n", m.check, test)
		}
	}
	if survivors > 0 {
		return fmt.Errorf("%d checks are not shown to matter", survivors)
	}
	return nil
}

// source returns the mutated file.
func (m mutant) source(root string) ([]byte, error) {
	text, err := os.ReadFile(filepath.Join(root, m.file))
	if err != nil {
		return nil, err
	}
	if n := strings.Count(string(text), m.old); n != 1 {
		return nil, fmt.Errorf("%s holds %q %d times, not once", m.file, m.old, n)
	}
	return []byte(strings.Replace(string(text), m.old, m.new, 1)), nil
}

// try returns the test that fails without the check.
func (m mutant) try() (string, error) {
	source, err := m.source(".")
	if err != nil {
		return "", err
	}
	dir, err := os.MkdirTemp("", "mutant")
	if err != nil {
		return "", err
	}
	defer os.RemoveAll(dir)
	overlay, err := writeOverlay(dir, map[string][]byte{m.file: source})
	if err != nil {
		return "", err
	}
	if m.suspect == nil {
		m.suspect = []string{"./" + filepath.Dir(m.file)}
	}
	for _, tests := range [][]string{slices.Concat(m.suspect, []string{"-short"}), m.suspect} {
		if out, err := goTest(tests, "-overlay", overlay); err != nil {
			return blame(out, tests)
		}
	}
	return "", errors.New("its tests stay green without it")
}

func goTest(tests []string, flags ...string) ([]byte, error) {
	return exec.Command("go", slices.Concat([]string{"test", "-vet=off", "-failfast"}, flags, tests)...).CombinedOutput()
}

var failedTest = regexp.MustCompile(`(?m)^--- FAIL: (\w+)`)

// blame returns the test that failed. A mutant that does not build proves nothing, and nor
// does a test that fails on the true source as well.
func blame(out []byte, tests []string) (string, error) {
	match := failedTest.FindSubmatch(out)
	if match == nil {
		return "", fmt.Errorf("no test ran:\n%s", out)
	}
	test := string(match[1])
	if _, err := goTest(slices.Concat(tests, []string{"-run", "^" + test + "$"})); err != nil {
		return "", fmt.Errorf("%s fails with the check too", test)
	}
	return test, nil
}
