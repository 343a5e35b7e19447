package protocol

import "slices"

// steer keeps data off pairs that should not carry it. A routing daemon takes
// many seconds to notice that a pair has gone, so until it has, what it sends
// there goes by the coupled pair instead. With Steering, so does what it sends
// by any other pair that works.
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
		if r, mac := m.target(n); r != nil && mac != (MAC{}) && (r != from.radio || mac != from.mac) {
			redirect := Redirect{FromRadio: from.radio.Key, ToRadio: r.Key, FromMAC: from.mac, ToMAC: mac}
			if to := m.coupled(n); cut && to != nil && to.confirmedAt >= from.cutAt && m.due(to.upAt+routingLearns) {
				redirect.Gone = from.address
			}
			redirects = append(redirects, redirect)
		}
	}
	if !slices.Equal(redirects, m.redirects) {
		m.redirects = redirects
		m.actions.Redirect = &redirects
	}
}

// target returns the pair to redirect to, if there is one. Only during a switch
// may it be one that has yet to answer: the kernel must have the redirect before
// the old pair goes.
func (m *Machine) target(n *neighbour) (*radio, MAC) {
	if p := m.coupled(n); p != nil {
		return p.radio, p.mac
	}
	if e := m.view.entries[n.id]; m.switching() && n.up && e != nil && int(n.remote) < len(e.record.Radios) {
		return m.radios[n.radio], macOf(e.record.Radios[n.remote].MAC)
	}
	return nil, MAC{}
}
