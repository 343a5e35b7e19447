package protocol

import (
	"slices"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// pin says whether a radio may move, and if not, why.
func (m *Machine) pin(r *radio) (wire.Pin, string) {
	switch {
	case !r.present:
		return wire.Fixed, "its interface is gone"
	case r.Channel.Primary == 0:
		return wire.Fixed, "it has joined no mesh"
	case r.Pinned != "":
		return wire.Fixed, r.Pinned
	case !r.Address.IsValid():
		return wire.Fixed, "it has no IPv6 link-local address"
	case slices.ContainsFunc(m.peers, func(p *peer) bool { return p.radio == r && m.dependent(p) }):
		return wire.Fixed, "a neighbour uses it that runs no dfrcad, or has another key"
	case m.config.Observe:
		return wire.Observing, "this router is in observe mode"
	case r.Channel.Primary != r.want && !m.committed():
		return wire.Fixed, "it is not on the channel that it should be on"
	case m.mode() == Restored:
		return wire.Held, "home channels are being kept"
	case m.mode() != Running:
		return wire.Held, "planning is paused"
	case !m.warm():
		return wire.Held, "its traffic is still being measured"
	}
	for _, p := range m.peers {
		if p.radio == r && m.within(holdFor, p.servedAt) {
			return wire.Held, "it waits for " + p.mac.String() + " to return"
		}
	}
	for _, n := range m.neighbours {
		if n.radio == r.index && m.awaits(n) {
			return wire.Held, "it waits for " + m.name(n.id) + " to return"
		}
	}
	return wire.Free, ""
}

// awaits reports whether the radio that served a lost neighbour should stay on its
// channel. A lone router can search for us. One that has taken others with it may have
// no radio free to look, and we may have none either, so both sides wait for as long
// as they remember each other.
func (m *Machine) awaits(n *neighbour) bool {
	if n.lostAt == 0 || m.inView(n.id) {
		return m.within(holdBriefly, n.lostAt)
	}
	e := m.view.entries[n.id]
	return m.within(holdFor, n.lostAt) || e != nil && slices.ContainsFunc(e.record.Links, func(l wire.Link) bool { return l.Up && !m.inView(l.Node) })
}

// findStrangers marks the stations that belong to no router in view. A radio that
// has served one for long stays put for a while after it goes, in case it is
// only rebooting.
func (m *Machine) findStrangers() {
	for _, p := range m.peers {
		switch {
		case p.up || (m.active(p) || p.servedAt != 0) && m.inView(m.owner(p.mac)):
			p.strangeAt, p.servedAt = 0, 0
		case !m.active(p):
			p.strangeAt = 0
		case p.strangeAt == 0:
			p.strangeAt = m.now
		case !m.within(strangerAfter, p.strangeAt) && m.dependent(p):
			p.servedAt = m.now
		}
	}
}

// dependent reports whether a peer is a stranger that depends on its radio. One that
// several of our radios hear depends on those that carry its traffic, or else on the
// first.
func (m *Machine) dependent(p *peer) bool {
	if p.up || p.strangeAt == 0 {
		return false
	}
	return p.meter.rate >= idleBelow || !slices.ContainsFunc(m.peers, func(o *peer) bool {
		return o.mac == p.mac && o.strangeAt != 0 && (o.meter.rate >= idleBelow || o.radio.index < p.radio.index)
	})
}

// avoid keeps plans from moving a radio to a channel, for a time that grows with
// each failure. Zero stands for all channels.
func (m *Machine) avoid(r *radio, f spectrum.MHz) {
	rest := r.avoid[f]
	if m.now > rest.at+forgetAfter {
		rest = retry{}
	}
	m.note(&rest, wire.Abandoned)
	r.avoid[f] = rest
}

// offered returns the channels that plans may give a radio.
func (m *Machine) offered(r *radio) []spectrum.MHz {
	allowed := r.Allowed[:min(len(r.Allowed), wire.MaxChannels-1)]
	if i, listed := slices.BinarySearch(allowed, r.home.Primary); !listed && m.mode() == Restored && m.may(r, r.home.Primary) {
		allowed = slices.Insert(slices.Clone(allowed), i, r.home.Primary)
	}
	if len(r.avoid) == 0 {
		return allowed
	}
	return slices.DeleteFunc(slices.Clone(allowed), func(f spectrum.MHz) bool {
		return f != r.Channel.Primary && m.now < max(r.avoid[0].at, r.avoid[f].at)
	})
}
