// Package daemontest runs real daemons on the fake radios of package radiotest.
package daemontest

import (
	"context"

	"github.com/dfrca/dfrca/daemon"
	"github.com/dfrca/dfrca/daemon/internal/transport"
	"github.com/dfrca/dfrca/daemon/internal/transport/transporttest"
	"github.com/dfrca/dfrca/radio/radiotest"
)

// Run is daemon.Run on a fake router.
func Run(ctx context.Context, router *radiotest.Router, o daemon.Options) error {
	o.OpenRadios = router.Open
	o.Listen = func(uint16) (transport.Conn, error) { return transporttest.Listen(router), nil }
	return daemon.Run(ctx, o)
}
