package daemon

import (
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/internal/config"
	"github.com/dfrca/dfrca/daemon/internal/site"
	"github.com/dfrca/dfrca/protocol"
)

// A radio needs its mesh id in order to change its width, and learns that from a peer's beacon.
// During a change its peers may have gone elsewhere, so it listens beforehand, on its own channel.

// The gap between two tries doubles from the first to the longest.
const firstIdentifyGap, longestIdentifyGap = 2 * time.Second, time.Hour

// identifying says when each radio may listen again, by Key.
type identifying map[string]struct {
	at  time.Time
	gap time.Duration
}

func (d *daemon) identifyMeshes() {
	for _, r := range d.radios {
		wide := slices.ContainsFunc(d.state.Router.Radios, func(s protocol.StoredRadio) bool { return s.Key == r.Key && s.Home.Width > 20 })
		if r.Resizable {
			delete(d.identifying, r.Key)
		}
		next := d.identifying[r.Key]
		if !r.Unidentified || !wide || !site.MayNarrow(r, d.config.Radio(r.Name)) || d.config.Mode == config.Observe || time.Now().Before(next.at) {
			continue
		}
		next.gap = min(max(2*next.gap, firstIdentifyGap), longestIdentifyGap)
		next.at = time.Now().Add(next.gap)
		d.identifying[r.Key] = next
		d.workers.Go(func() {
			_, err := d.system.Scan(d.ctx, r.Ifindex, []spectrum.MHz{r.Channel.Primary})
			d.log.Debug("listened for the mesh id", name("radio", r.Name), zap.Error(err))
		})
	}
}
