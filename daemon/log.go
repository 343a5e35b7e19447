package daemon

import (
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"github.com/dfrca/dfrca/daemon/control"
	"github.com/dfrca/dfrca/daemon/internal/text"
	"github.com/dfrca/dfrca/protocol"
)

const (
	maxHistory  = 100
	repeatEvery = 5 * time.Minute
)

// name is a field for text that someone else chose.
func name(key, value string) zap.Field { return zap.String(key, text.Printable(value)) }

// record logs a move, and adds it to the history.
func (d *daemon) record(e protocol.Event) {
	entry := control.Switch{
		Time: time.Now().Add(-e.Ago).Round(time.Millisecond), Radio: e.Radio, From: e.From.Primary.Number(), To: e.To.Primary.Number(),
		FromMHz: e.From.Primary, ToMHz: e.To.Primary, Cause: e.Cause, Manager: e.Manager, Detail: e.Detail, OfTraffic: e.OfTraffic, Failed: e.Failed,
	}
	if e.From.Width != e.To.Width && e.From.Width != 0 && e.To.Width != 0 {
		entry.FromWidth, entry.ToWidth = e.From.Width, e.To.Width
	}
	fields := []zap.Field{name("radio", e.Radio), zap.Stringer("from", e.From), zap.Stringer("to", e.To), zap.String("cause", string(e.Cause))}
	if e.Manager != "" {
		fields = append(fields, name("manager", e.Manager))
	}
	if outage := e.Outage.Round(time.Millisecond); e.Outage >= 0 {
		entry.Outage, fields = new(outage.Seconds()), append(fields, zap.Duration("outage", outage), zap.Bool("of_traffic", e.OfTraffic))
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
	d.state.History = append(d.state.History[max(0, len(d.state.History)-maxHistory+1):], entry)
	d.unsaved = true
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
