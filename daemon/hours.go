package daemon

import (
	"time"

	"github.com/dfrca/dfrca/daemon/internal/site"
	"github.com/dfrca/dfrca/protocol"
	"github.com/dfrca/dfrca/protocol/notice"
)

// followClock tells the machine when the quiet hours begin and end.
func (d *daemon) followClock() {
	hours, clockSet := protocol.NoQuietHours, true
	if d.config.QuietHours != nil {
		hours, clockSet = site.HoursAt(d.config.QuietHours, time.Now().In(site.Zone()))
	}
	d.warnings.setIf(!clockSet, notice.ClockUnset)
	if hours != d.hours {
		d.hours = hours
		d.machine.Configure(d.now(), d.machineConfig())
	}
}
