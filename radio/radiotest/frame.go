package radiotest

import (
	"slices"

	"github.com/dfrca/dfrca/radio"
)

// Frame is a payload that one of a router's radios has received.
type Frame struct {
	Ifindex int
	Payload []byte
}

type listener struct{ receive func(Frame) }

// Listen passes every frame that the router receives to a function, which must
// neither block nor call into the world. It returns how to stop.
func (r *Router) Listen(receive func(Frame)) (stop func()) {
	defer r.world.lock()()
	l := &listener{receive}
	r.listeners = append(r.listeners, l)
	return func() {
		defer r.world.lock()()
		r.listeners = slices.DeleteFunc(r.listeners, func(other *listener) bool { return other == l })
	}
}

// Transmit sends a payload from an interface to one radio that hears it, or to
// all of them if the address is zero. The router's own radios may be among them.
func (r *Router) Transmit(ifindex int, to radio.MAC, payload []byte) {
	defer r.world.lock()()
	from, multicast := r.byIndex(ifindex), to == radio.MAC{}
	if from == nil {
		return
	}
	for _, other := range r.world.routers {
		for _, peer := range other.radios {
			if !multicast && peer.mac != to || !from.hears(peer) {
				continue
			}
			for _, l := range other.listeners {
				l.receive(Frame{peer.ifindex, slices.Clone(payload)})
			}
		}
	}
}
