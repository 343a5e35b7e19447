package daemon

import (
	"time"

	"go.uber.org/zap"
)

// resume puts back on the air what an earlier process left off it. The machine cannot,
// having never seen that radio on a channel, so this goes on until it works.
func (d *daemon) resume() {
	if err := d.system.Resume(d.ctx); err != nil {
		d.log.Warn("cannot yet mend an interrupted retune", zap.Error(err))
		d.resumeLater()
	}
}

// resumeLater is resume off the event loop. Only its first call does anything.
func (d *daemon) resumeLater() {
	if d.resuming {
		return
	}
	d.resuming = true
	d.workers.Go(func() {
		for pause := time.Second; ; pause = min(2*pause, time.Minute) {
			select {
			case <-d.ctx.Done():
				return
			case <-time.After(pause):
			}
			if d.system.Resume(d.ctx) == nil {
				return
			}
		}
	})
}
