package daemon

import (
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"github.com/dfrca/dfrca/daemon/internal/text"
	"github.com/dfrca/dfrca/protocol"
)

const repeatEvery = 5 * time.Minute

// name is a field for text that someone else chose.
func name(key, value string) zap.Field { return zap.String(key, text.Printable(value)) }

// record logs a move, and adds it to the history.
func (d *daemon) record(e protocol.Event) {
	fields := []zap.Field{name("radio", e.Radio), zap.Stringer("from", e.From), zap.Stringer("to", e.To), zap.String("cause", string(e.Cause))}
	if e.Manager != "" {
		fields = append(fields, name("manager", e.Manager))
	}
	if e.Outage >= 0 {
		fields = append(fields, zap.Duration("outage", e.Outage.Round(time.Millisecond)), zap.Bool("of_traffic", e.OfTraffic))
	}
	if e.Detail != "" {
		fields = append(fields, name("why", e.Detail))
	}
	switch {
	case e.Failed:
		d.log.Warn("failed to switch", fields...)
	case e.To.Primary == 0:
		d.log.Info("went off the air", fields...)
	default:
		d.log.Info("switched", fields...)
	}
	d.addToHistory(e)
}

// dropReport lets any number of bad packets make one line now and then.
type dropReport struct {
	at   time.Duration
	seen protocol.Drops
}

func (d *daemon) reportDrops() {
	now, seen := d.machine.Counters().Dropped, d.drops.seen
	if d.now() < d.drops.at || now.BadKey == seen.BadKey && now.Malformed == seen.Malformed && now.Version == seen.Version {
		return
	}
	d.drops = dropReport{d.now() + repeatEvery, now}
	d.log.Warn("ignoring packets; if a neighbour has another key, `dfrcactl doctor` names it",
		zap.Uint64("bad_key", now.BadKey-seen.BadKey), zap.Uint64("malformed", now.Malformed-seen.Malformed), zap.Uint64("version", now.Version-seen.Version))
}

// sparingly returns a function, safe for any goroutine, that logs a warning unless
// it has just done so.
func sparingly(log *zap.Logger) func(error) {
	sampled := log.WithOptions(zap.WrapCore(func(core zapcore.Core) zapcore.Core {
		return zapcore.NewSamplerWithOptions(core, repeatEvery, 1, 0)
	}))
	return func(err error) { sampled.Warn(text.Printable(err.Error())) }
}
