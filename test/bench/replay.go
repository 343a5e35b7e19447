package main

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/dfrca/dfrca/daemon/meshmap"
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

// capacity returns the most traffic that a plan carries, in Mbit/s.
func (r *replayer) capacity(plan *meshmap.Map) (float64, error) {
	input, err := replayInput(plan)
	if err != nil {
		return 0, err
	}
	file := filepath.Join(r.cache, fmt.Sprintf("%x", sha256.Sum256(slices.Concat(r.hash[:], input))))
	if out, err := os.ReadFile(file); err == nil {
		if mbps, err := parseCapacity(out); err == nil {
			return mbps, nil
		}
	}
	cmd := exec.Command(r.program)
	cmd.Stdin, cmd.Stderr = bytes.NewReader(input), os.Stderr
	out, err := cmd.Output()
	if err != nil {
		return 0, fmt.Errorf("%s: %w", r.program, err)
	}
	mbps, err := parseCapacity(out)
	if err != nil {
		return 0, fmt.Errorf("%s: %w", r.program, err)
	}
	return mbps, os.WriteFile(file, out, 0o644)
}

// parseCapacity reads the replay's one line. A line that was cut short is an error.
func parseCapacity(out []byte) (float64, error) {
	line, whole := strings.CutSuffix(string(out), "\n")
	if !whole {
		return 0, fmt.Errorf("the output %q is not a whole line", out)
	}
	return strconv.ParseFloat(line, 64)
}
