package scenarios

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"hash/crc32"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/dfrca/dfrca/daemon/simulator/internal/world"
	"github.com/dfrca/dfrca/protocol"
)

var traces = flag.String("traces", "", "a directory in which TestFaults records each seed's run, or compares it with the recording")

// trace follows everything that the routers do, packet for packet. The function that
// it returns stores that, or compares it with what an earlier run stored. This shows
// that an edit has only moved code.
func (m *mesh) trace(seed int) (check func() error) {
	if *traces == "" {
		return func() error { return nil }
	}
	var lines []string
	m.hooks = append(m.hooks, func(r *world.Router, a *protocol.Actions) {
		rest := *a
		rest.Send, rest.Job = nil, nil
		line, _ := json.Marshal(rest)
		if a.Store != nil || a.Log != nil {
			status, _ := json.Marshal(r.Machine.Status(r.Clock()))
			line = append(line, status...)
		}
		for _, p := range a.Send {
			line = fmt.Appendf(line, " %s>%v:%d:%08x", p.Radio, p.PeerMAC, len(p.Data), crc32.ChecksumIEEE(p.Data))
		}
		if a.Job != nil {
			line = append(line, " job"...)
		}
		if text := strings.TrimPrefix(string(line), noActions); text != "" {
			lines = append(lines, fmt.Sprintf("%v %s %s", m.Now(), r.Config.Name, text))
		}
	})
	return func() error {
		file := filepath.Join(*traces, fmt.Sprint(seed))
		recorded, err := os.ReadFile(file)
		if errors.Is(err, fs.ErrNotExist) {
			return os.WriteFile(file, []byte(strings.Join(append(lines, "end"), "\n")), 0o644)
		}
		lines = append(lines, "end")
		for i, want := range strings.Split(string(recorded), "\n") {
			if lines[i] != want {
				return errors.Join(err, fmt.Errorf("the run differs from its recording:\n got %s\nwant %s", lines[i], want))
			}
		}
		return nil
	}
}

var noActions = func() string {
	text, _ := json.Marshal(protocol.Actions{})
	return string(text)
}()
