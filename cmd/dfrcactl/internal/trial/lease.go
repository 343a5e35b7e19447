package trial

import (
	"context"
	"fmt"
	"math/rand/v2"
	"strings"

	"github.com/dfrca/dfrca/daemon/control"
	"github.com/dfrca/dfrca/protocol"
)

// leaseSeconds is how long after a trial has died the daemon takes its order back.
const leaseSeconds = 30

// lease is the trial's temporary order to the mesh.
type lease struct {
	call    func(context.Context, control.Request) (*control.Response, error)
	request control.Lease
}

func newLease(call func(context.Context, control.Request) (*control.Response, error)) *lease {
	return &lease{call, control.Lease{Holder: rand.Uint64() | 1, Begin: true, Seconds: leaseSeconds}}
}

// hold orders the mesh into a mode.
func (l *lease) hold(ctx context.Context, mode protocol.Mode) error {
	l.request.Mode = mode
	_, err := l.renew(ctx)
	if err != nil && strings.Contains(err.Error(), `no mode ""`) {
		return fmt.Errorf("the running dfrcad is too old to undo a trial that is killed: upgrade and restart it (%w)", err)
	}
	return err
}

// renew sees its request out even after an interrupt, so that we know whether the lease began.
func (l *lease) renew(ctx context.Context) (*control.Status, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	response, err := l.call(context.WithoutCancel(ctx), control.Request{Command: control.SetMode, Lease: l.request})
	if err != nil {
		return nil, err
	}
	l.request.Begin = false
	return response.Status, nil
}

// end gives the lease up, and says in which mode that leaves the mesh.
func (l *lease) end(ctx context.Context) string {
	if l.request.Begin {
		return "The trial did not begin."
	}
	l.request.Seconds = 0
	status, err := l.renew(context.WithoutCancel(ctx))
	switch {
	case err != nil:
		return `dfrcad returns the mesh to its earlier mode, unless someone has given another order. Check with "dfrcactl status".`
	case status.Mode == protocol.Restored:
		return "The mesh is restored, as it was before the trial. Its radios are home within 20 seconds."
	}
	return "The mesh is running, as it was before the trial. Radios that are at home return to the plan in about two minutes."
}
