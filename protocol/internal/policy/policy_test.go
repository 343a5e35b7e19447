package policy

import (
	"testing"

	"github.com/dfrca/dfrca/protocol/internal/wire"
)

func TestOnlyARunningRouterPlans(t *testing.T) {
	for p, want := range map[*Policy]bool{{}: true, {Observe: true}: false, {Mode: wire.Paused}: false, {Mode: wire.Restored}: false} {
		if p.MayPlan() != want {
			t.Errorf("%+v: want %v", p, want)
		}
	}
}
