package daemon

import (
	"slices"

	"go.uber.org/zap"

	"github.com/dfrca/dfrca/protocol"
	"github.com/dfrca/dfrca/protocol/notice"
	"github.com/dfrca/dfrca/radio"
)

// redirects are those that the machine wants, and those that the kernel has.
type redirects struct {
	wanted  []protocol.Redirect
	inForce []radio.Redirect
	// installed is closed once the last set has reached the kernel, or has failed to.
	installed chan struct{}
}

// redirect hands the wanted set to the kernel, off the event loop but after the sets
// before it.
func (d *daemon) redirect() {
	var set []radio.Redirect
	for _, r := range d.redirects.wanted {
		set = append(set, radio.Redirect{
			FromIfindex: d.radio(r.FromRadio).Ifindex, FromMAC: radio.MAC(r.FromMAC),
			ToIfindex: d.radio(r.ToRadio).Ifindex, ToMAC: radio.MAC(r.ToMAC),
		})
	}
	previous, installed := d.redirects.installed, make(chan struct{})
	d.redirects.installed = installed
	d.workers.Go(func() {
		defer close(installed)
		wait(previous)
		err := d.system.Redirect(set)
		inForce := d.system.Redirects()
		d.call(func() {
			d.redirects.inForce = inForce
			if err != nil || len(inForce) > 0 {
				d.warnings.set(notice.RedirectFails, err)
			}
		})
	})
}

func wait(done <-chan struct{}) {
	if done != nil {
		<-done
	}
}

// retract has Babel forget the pairs that are cut. Left alone, it lets a dead pair
// fade. The rising metric makes the routes beyond it unfeasible, and the requests that
// would mend them take the dead pair.
func (d *daemon) retract(pairs []protocol.Redirect) {
	for _, r := range pairs {
		for _, layer := range d.radio(r.FromRadio).Stack.Layers {
			if layer.Kind != radio.LayerBabel || !r.Gone.IsValid() {
				continue
			}
			gone := r.Gone
			if len(layer.VLANs) > 0 { // our packets are untagged, so they do not show this address
				gone = r.FromMAC.LinkLocal()
			}
			if err := d.conn.Retract(layer, gone); err != nil {
				d.log.Debug("cannot retract routes", zap.Error(err))
			}
		}
	}
}

// correct shows a neighbour as steered only if the kernel has such a redirect.
func (r *redirects) correct(neighbours []protocol.NeighbourStatus) {
	for i, n := range neighbours {
		neighbours[i].Steered = n.Steered && n.Planned != nil &&
			slices.ContainsFunc(r.inForce, func(r radio.Redirect) bool { return r.ToMAC.String() == n.Planned.RemoteMAC })
	}
}

// sameLayers reports whether the rules made for one reading of a radio suit another.
func sameLayers(a, b radio.Radio) bool {
	return slices.EqualFunc(a.Stack.Layers, b.Stack.Layers, func(a, b radio.Layer) bool {
		return a.Ifindex == b.Ifindex && a.Upper == b.Upper && a.LinkLocal == b.LinkLocal
	})
}
