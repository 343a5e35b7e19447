package daemon

import (
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/dfrca/dfrca/daemon/control"
	"github.com/dfrca/dfrca/daemon/internal/store"
	"github.com/dfrca/dfrca/protocol"
	"github.com/dfrca/dfrca/protocol/notice"
	"github.com/dfrca/dfrca/radio/radiotest"
)

func (l *line) warns(code notice.Code) bool {
	return slices.ContainsFunc(l.middle().Notices, func(n notice.Notice) bool { return n.Code == code })
}

func TestHomeOutlivesATruncatedState(t *testing.T) {
	for name, truncated := range map[string][]int{"the neighbours know it": {1}, "no one knows it": {0, 1, 2}} {
		onLine(t, name, radiotest.Config{}, func(t *testing.T, l *line) {
			l.start(toml)
			time.Sleep(3 * time.Minute)
			l.isPlanned()
			for _, i := range truncated {
				l.stops[i]()
				if err := os.Truncate(filepath.Join(l.dirs[i], "state.json"), 20); err != nil {
					t.Fatal(err)
				}
			}
			for _, i := range truncated {
				l.startOne(i)
			}
			time.Sleep(time.Minute)
			l.daemons[1].answer(control.Request{Command: control.SetMode, Mode: protocol.Restored, WholeMesh: true})
			time.Sleep(2 * time.Minute)
			atHome := !slices.ContainsFunc(l.radios, func(r *radiotest.Radio) bool { return r.Channel().Primary != 2412 })
			if known := len(truncated) == 1; atHome != known || l.warns(notice.StateLost) == known || !l.whole() {
				t.Errorf("all are at home: %v; the notices are %+v", atHome, l.middle().Notices)
			}
		})
	}
}

func TestFailedSaveIsTriedAgain(t *testing.T) {
	onLine(t, "after a pause", radiotest.Config{}, func(t *testing.T, l *line) {
		l.start(toml)
		time.Sleep(3 * time.Minute)
		obstacle := filepath.Join(l.dirs[1], "state.json.new")
		if err := os.MkdirAll(filepath.Join(obstacle, "in the way"), 0o700); err != nil {
			t.Fatal(err)
		}
		if l.daemons[1].answer(control.Request{Command: control.SetMode, Mode: protocol.Paused}); !l.warns(notice.StateUnsaved) {
			t.Error("no notice tells of the failure")
		}
		if err := os.RemoveAll(obstacle); err != nil {
			t.Fatal(err)
		}
		time.Sleep(2 * time.Minute)
		if saved, err := store.Load(l.dirs[1]); err != nil || saved.Router.LocalMode != protocol.Paused || l.warns(notice.StateUnsaved) {
			t.Errorf("the stored state is %+v, %v", saved, err)
		}
	})
}
