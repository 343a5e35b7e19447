package lessons

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/dfrca/dfrca/protocol/internal/timer"
)

func TestEveryLessonExpiresAndARepeatHoldsLonger(t *testing.T) {
	for kind := range Kind(len(firstFor)) {
		clock := timer.New(0, rand.NewPCG(1, 1))
		table, subject := New(clock), Subject{Kind: kind}
		var last time.Duration
		for range 20 {
			table.Learn(subject, "first")
			table.Learn(subject, "it failed") // one failure may teach it twice
			l := table.Current()[0]
			lasts := l.Until - clock.Now
			want := min(max(growth*last, firstFor[kind]), longest)
			if kind == Radar {
				want = 30 * time.Minute
			}
			if !table.Holds(subject) || l.Reason != "it failed" || lasts != want {
				t.Fatalf("kind %d: after one that held for %v, got %+v", kind, last, l)
			}
			if clock.Now, last = l.Until, lasts; table.Holds(subject) || len(table.Current()) > 0 {
				t.Fatalf("kind %d has not expired", kind)
			}
		}
		clock.Now += 2 * longest
		if table.Learn(subject, ""); table.Current()[0].Until != clock.Now+firstFor[kind] {
			t.Errorf("kind %d: failures of long ago still count", kind)
		}
	}
}
