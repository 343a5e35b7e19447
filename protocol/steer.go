package protocol

import "slices"

// steer keeps data off pairs that should not carry it. A routing daemon takes
// many seconds to notice that a pair has gone, so until it has, what it sends
// there goes by the coupled pair instead. With Steering, so does what it sends
// by any other pair that works. No redirect leads to a pair that is down.
func (m *Machine) steer() {
	var redirects []Redirect
	for _, from := range m.peers {
		if m.config.Observe || from.node == 0 || !from.radio.present {
			continue
		}
		cut := !from.up && m.within(redirectFor, from.cutAt)
		if !cut && (!from.up || !m.config.Steering || m.mode() == Restored) {
			continue
		}
		n := m.neighbour(from.node)
		if n == nil || !cut && !n.planned {
			continue
		}
		if to := m.coupled(n); to != nil && to != from {
			redirects = append(redirects, Redirect{from.radio.Key, to.radio.Key, from.mac, to.mac})
		}
	}
	if !slices.Equal(redirects, m.redirects) {
		m.redirects = redirects
		m.actions.Redirect = &redirects
	}
}
