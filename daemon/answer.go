package daemon

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/dfrca/dfrca/daemon/control"
	"github.com/dfrca/dfrca/protocol"
)

var errStopping = errors.New("dfrcad is stopping")

// answer handles a request from a client's goroutine. The event loop only takes
// what the answer is made from.
func (d *daemon) answer(request control.Request) (response control.Response) {
	var view protocol.View
	err := errStopping
	d.call(func() {
		switch err = nil; request.Command {
		case control.GetStatus:
			response.Status = d.status()
			if d.machine != nil {
				view = d.machine.View(d.now())
			}
		case control.GetHistory:
			response.History = slices.Clone(d.state.History)
		case control.GetMeshHistory:
			if err = errNoInterface; d.machine != nil {
				d.machine.AskHistories(d.now(), time.Duration(request.Within)*time.Second)
				err = nil
			}
		case control.SetMode:
			err = d.setMode(request)
			response.Status = d.status()
		case control.Move:
			err = d.move(request)
			response.Status = d.status()
		case control.Explain, control.GetTopology, control.GetChannels:
			if d.machine == nil {
				err = errNoInterface
				return
			}
			view = d.machine.View(d.now())
		default:
			err = fmt.Errorf("dfrcad %s has no command %q", d.Version, request.Command)
		}
	})
	switch {
	case err != nil:
	case request.Command == control.GetStatus && response.Status.ID != "":
		addSpeeds(view, response.Status)
	case request.Command == control.GetMeshHistory:
		response.MeshHistory = d.awaitHistories()
	case request.Command == control.GetChannels:
		response.Channels = view.Air()
	case request.Command == control.Explain:
		response.Explanations = view.Explain()
	case request.Command == control.GetTopology:
		err = describeTopology(view, &response)
	}
	if err != nil {
		return control.Response{Error: err.Error()}
	}
	return response
}

func (d *daemon) setMode(request control.Request) error {
	if request.Lease.Holder != 0 {
		return d.setLease(request.Lease)
	}
	if !slices.Contains([]protocol.Mode{protocol.Running, protocol.Paused, protocol.Restored}, request.Mode) {
		return fmt.Errorf("there is no mode %q", request.Mode)
	}
	if d.machine == nil {
		return errNoInterface
	}
	// An operator's order ends a trial. If it is for this router only, the others must not
	// stay in the trial's mode.
	if !request.WholeMesh {
		d.endLease()
	}
	d.order(request.Mode, request.WholeMesh)
	d.forgetLease()
	return nil
}

func (d *daemon) move(request control.Request) error {
	if d.machine == nil {
		return errNoInterface
	}
	if !request.DryRun {
		d.log.Info("taking an order to move", name("radio", request.Radio), zap.Uint8("channel", uint8(request.Channel)))
	}
	return d.machine.Move(d.now(), request.Radio, request.Channel, request.DryRun)
}

// order gives an order, and stores it.
func (d *daemon) order(mode protocol.Mode, wholeMesh bool) {
	d.log.Info("taking an order", zap.String("mode", string(mode)), zap.Bool("whole_mesh", wholeMesh))
	d.machine.Order(d.now(), mode, wholeMesh)
	d.act()
}

func (d *daemon) status() *control.Status {
	if d.machine != nil {
		d.warnings.follow(d.machine.Notices())
	}
	s := &control.Status{Version: d.Version, Warnings: d.warnings.texts(), Notices: d.warnings.list()}
	if d.machine != nil {
		s.Status = d.machine.Status(d.now())
		d.redirects.correct(s.Neighbours)
		return s
	}
	c := d.machineConfig()
	s.Status = protocol.Status{
		Name: c.Name, Mode: protocol.Running, Observe: c.Observe, Strategy: c.Strategy,
		Radios: []protocol.RadioStatus{}, Neighbours: []protocol.NeighbourStatus{}, Strangers: []protocol.Stranger{}, Air: []protocol.Air{},
	}
	return s
}

// addSpeeds leaves them out while an observer has no plan for its view.
func addSpeeds(view protocol.View, s *control.Status) {
	if s.Observe && view.Proposed() == nil {
		return
	}
	s.SpeedsBefore, s.SpeedsAfter = view.Speeds()
	if s.SpeedsAfter.Busy > 0 {
		_, s.CapacityGain = s.SpeedsAfter.Over(s.SpeedsBefore)
	}
}

func (d *daemon) metrics() []byte {
	if status := d.answer(control.Request{Command: control.GetStatus}).Status; status != nil {
		return status.Metrics()
	}
	return nil
}
