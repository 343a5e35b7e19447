package main

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/dfrca/dfrca/algo/speed"
)

// replayer measures plans in ns-3. A replay is slow and deterministic, so each result
// is kept in a file named by a hash of the program and of its input.
type replayer struct {
	program string
	hash    [sha256.Size]byte // of the program
	cache   string            // a directory
}

func newReplayer(program string) (*replayer, error) {
	binary, err := os.ReadFile(program)
	if err != nil {
		return nil, err
	}
	cache, err := os.UserCacheDir()
	if err != nil {
		return nil, err
	}
	r := &replayer{program, sha256.Sum256(binary), filepath.Join(cache, "dfrca", "replay")}
	return r, os.MkdirAll(r.cache, 0o755)
}

// test is how long downloads run, in seconds, and how many packets each keeps under way.
type test struct {
	seconds float64
	window  int
}

var aloneTest, busyTest = test{0.5, 256}, test{2, 48}

const (
	busyRuns = 2
	tries    = 8   // ns-3 3.37 aborts now and then under load
	starved  = 0.1 // Mbit/s: the least that a download counts for in a geometric mean
)

// speeds returns the geometric means over a plan's downloads.
func (r *replayer) speeds(l layout) (s speed.Speeds, err error) {
	var alone []float64
	for _, path := range l.downloads() {
		mbps, err := r.run(l, [][]int{path}, aloneTest, 0)
		if err != nil {
			return s, err
		}
		alone = append(alone, max(mbps[0], starved))
	}
	s.Alone = geometricMean(alone)
	s.Busy, err = r.busy(l)
	return s, err
}

func (r *replayer) busy(l layout) (float64, error) {
	means := make([]float64, len(l.downloads()))
	for run := range busyRuns {
		mbps, err := r.run(l, l.downloads(), busyTest, run)
		if err != nil {
			return 0, err
		}
		for i := range means {
			means[i] += max(mbps[i], starved) / busyRuns
		}
	}
	return geometricMean(means), nil
}

func geometricMean(values []float64) float64 {
	var logs float64
	for _, x := range values {
		logs += math.Log(x)
	}
	return math.Exp(logs / float64(len(values)))
}

// run returns the Mbit/s of each download.
func (r *replayer) run(l layout, downloads [][]int, t test, run int) (mbps []float64, err error) {
	input, err := l.input(downloads)
	if err != nil {
		return nil, err
	}
	file := filepath.Join(r.cache, fmt.Sprintf("%x", sha256.Sum256(fmt.Append(slices.Concat(r.hash[:], input), t, run))))
	if out, err := os.ReadFile(file); err == nil {
		if mbps, err := parseSpeeds(out, len(downloads)); err == nil {
			return mbps, nil
		}
	}
	for try := range tries {
		var out []byte
		cmd := exec.Command(r.program)
		cmd.Stdin = bytes.NewReader(append(fmt.Appendln(nil, 1+run*tries+try, t.seconds, t.window), input...))
		if out, err = cmd.Output(); err != nil {
			continue
		}
		if mbps, err = parseSpeeds(out, len(downloads)); err == nil {
			return mbps, os.WriteFile(file, out, 0o644)
		}
	}
	return nil, fmt.Errorf("%s on %s: %w", r.program, l.Label, err)
}

// parseSpeeds reads the replay's one line. A line that was cut short is an error.
func parseSpeeds(out []byte, count int) ([]float64, error) {
	words, mbps := strings.Fields(string(out)), make([]float64, count)
	if len(words) != count || !bytes.HasSuffix(out, []byte("\n")) {
		return nil, fmt.Errorf("the output %q is not a line of %d speeds", out, count)
	}
	for i, word := range words {
		var err error
		if mbps[i], err = strconv.ParseFloat(word, 64); err != nil {
			return nil, err
		}
	}
	return mbps, nil
}
