package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"
)

var (
	// guarding is the code whose conditions are inverted.
	guarding = []string{
		parts + "txn/*.go", parts + "shift/*.go", parts + "dfs/*.go", parts + "guard/*.go", parts + "auth/*.go", retune, radar,
		"radio/rules.go", "radio/dfs.go", "radio/check.go", "daemon/internal/server/control.go",
	}
	// suites are the packages whose short tests may notice. None of them runs in real time.
	suites = []string{
		parts + "txn", parts + "shift", parts + "dfs", parts + "guard", parts + "auth", parts + "adjacency", parts + "tuner", parts + "discovery", "protocol",
		"radio", "daemon/internal/server", "daemon/simulator/scenarios",
	}
)

const (
	leastNoticed = 0.9
	// patience is how much of the tests' processor time one mutant gets. If it outlasts that, it counts as a survivor.
	patience = 4 * time.Second
)

// test is one test function, as it ran with no mutant.
type test struct {
	program, dir, name string
	takes              time.Duration
	reaches            []int
	tried, noticed     float64
}

// cost is the time that the test is likely to take for each mutant that it notices.
func (t *test) cost() float64 { return t.takes.Seconds() * (t.tried + 2) / (t.noticed + 1) }

// run returns the processor time that the test took, which a busy machine does not change.
func (t *test) run(limit time.Duration, env string) (time.Duration, error) {
	ctx, cancel := context.WithTimeout(context.Background(), limit)
	defer cancel()
	command := exec.CommandContext(ctx, t.program, "-test.short", "-test.failfast", "-test.run", "^"+t.name+"$")
	command.Dir, command.Env = t.dir, append(os.Environ(), env)
	out, err := command.CombinedOutput()
	if err != nil {
		return 0, fmt.Errorf("%s: %w\n%s", t.name, err, out)
	}
	return command.ProcessState.UserTime() + command.ProcessState.SystemTime(), nil
}

func tryDerived() error {
	dir, err := os.MkdirTemp("", "mutants")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	conditions, overlay, err := instrumentAll(dir)
	if err != nil {
		return err
	}
	var tests []*test
	for _, suite := range suites {
		found, err := survey(dir, overlay, suite)
		if err != nil {
			return err
		}
		tests = append(tests, found...)
	}
	noticed := 0
	for i, c := range conditions {
		if notice(tests, i+1) {
			noticed++
		} else {
			fmt.Printf("survives  %v: %s\n", c.at, c.text)
		}
	}
	share := float64(noticed) / float64(len(conditions))
	fmt.Printf("The tests notice %d of %d inverted conditions, or %.1f%%.\n", noticed, len(conditions), 100*share)
	if share < leastNoticed {
		return fmt.Errorf("they must notice %.0f%%", 100*leastNoticed)
	}
	return nil
}

// instrumentAll writes the overlay that holds every mutant. They are numbered from 1.
func instrumentAll(dir string) (conditions []condition, overlay string, err error) {
	sources := map[string][]byte{}
	for _, pattern := range guarding {
		files, _ := filepath.Glob(pattern)
		if len(files) == 0 {
			return nil, "", fmt.Errorf("no file matches %s", pattern)
		}
		for _, file := range slices.DeleteFunc(files, func(f string) bool { return strings.HasSuffix(f, "_test.go") }) {
			source, err := os.ReadFile(file)
			if err != nil {
				return nil, "", err
			}
			instrumented, found, err := instrument(file, source, len(conditions)+1)
			if err != nil {
				return nil, "", err
			}
			sources[file], conditions = instrumented, append(conditions, found...)
			sources[filepath.Join(filepath.Dir(file), "mutant.go")] = fmt.Appendf(nil, switchSource, filepath.Base(filepath.Dir(file)))
		}
	}
	overlay, err = writeOverlay(dir, sources)
	return conditions, overlay, err
}

// survey builds a package's tests, and runs each to learn its time and the conditions that it reaches.
func survey(dir, overlay, suite string) (tests []*test, err error) {
	program, reached := filepath.Join(dir, filepath.Base(suite)+".test"), filepath.Join(dir, "reached")
	if out, err := goTest([]string{"./" + suite}, "-overlay", overlay, "-c", "-o", program); err != nil {
		return nil, fmt.Errorf("%s does not build:\n%s", suite, out)
	}
	names, err := exec.Command(program, "-test.list", "^Test").Output()
	if err != nil {
		return nil, err
	}
	for _, name := range strings.Fields(string(names)) {
		if err := os.WriteFile(reached, nil, 0o600); err != nil {
			return nil, err
		}
		t := &test{program: program, dir: suite, name: name}
		if t.takes, err = t.run(10*time.Minute, "REACHED="+reached); err != nil {
			return nil, fmt.Errorf("with no mutant, %w", err)
		}
		numbers, err := os.ReadFile(reached)
		if err != nil {
			return nil, err
		}
		for _, number := range strings.Fields(string(numbers)) {
			n, _ := strconv.Atoi(number)
			t.reaches = append(t.reaches, n)
		}
		tests = append(tests, t)
	}
	return tests, nil
}

// notice reports whether a test fails on a mutant, or hangs.
func notice(tests []*test, mutant int) bool {
	slices.SortFunc(tests, func(a, b *test) int { return cmp.Compare(a.cost(), b.cost()) })
	var spent time.Duration
	for _, t := range tests {
		if spent+t.takes > patience || !slices.Contains(t.reaches, mutant) {
			continue
		}
		t.tried, spent = t.tried+1, spent+t.takes
		if _, err := t.run(20*t.takes+5*time.Second, fmt.Sprint("MUTANT=", mutant)); err != nil {
			t.noticed++
			return true
		}
	}
	return false
}
