package scenarios

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/meshmap"
)

// The model checker in protocol/internal/txn lists each way in which a change can leave its
// three routers apart: for each, its channel, and the other channel that it has stored.
func TestRecoveryMendsEverySplit(t *testing.T) {
	splits, err := os.ReadFile("../../../protocol/internal/txn/testdata/splits.txt")
	if err != nil {
		t.Fatal(err)
	}
	for split := range strings.Lines(string(splits)) {
		t.Run(split, func(t *testing.T) {
			s := newScenario(t, generate(meshmap.Line, 3, "2g", 1))
			s.Start()
			s.wait(time.Minute)
			for u, field := range strings.Fields(split) {
				r := s.Routers[u]
				r.KillDaemon()
				stored := &r.Stored.Radios[0]
				_, err := fmt.Sscanf(field, "%d/%d", &stored.Channel, &stored.Other)
				s.must(err)
				r.Radios[0].Move(spectrum.Fit(stored.Channel, 20))
			}
			s.expect(!s.connected(), "the routers are apart")
			for _, r := range s.Routers {
				r.StartDaemon()
			}
			s.must(s.mends(90 * time.Second))
		})
	}
}
