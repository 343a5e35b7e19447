package speed

import (
	"github.com/dfrca/dfrca/algo/spectrum"
)

// A sender takes turns with each sender that it hears. One that it does not hear may still spoil
// its frames at the receiver, and the retries cost more than taking turns would.

const (
	decodesFrom = -88 // dBm at which a radio notices a frame on its own spectrum
	energyFrom  = -62 // and what leaks from a channel beside it
	hiddenCost  = 2   // airtime lost to a hidden sender, for each unit that it sends
	// blur is the range, in dB, over which a rival goes from harmless to spoiling every frame. Signals
	// are known no better than that.
	blur = 9
	// clashCost is how much worse it is to share spectrum under different primaries, where neither
	// radio can decode the other's reservations.
	clashCost = 2
)

// rival is a flow that could disturb another.
type rival struct {
	flow   int
	chance float32        // that the two take turns on one channel, although no measurement says so
	losses [2]crossLosses // by band
}

// crossLosses are the path losses between the ends of two flows.
type crossLosses struct{ senders, receivers, toOurs, toTheirs float32 }

func (m *Model) newRival(f, g int, chance float32) rival {
	r, a, b := rival{flow: g, chance: chance}, &m.flows[f], &m.flows[g]
	for band := range r.losses {
		loss := func(u, v int) float32 { return m.hearing.between(u, v)[band] }
		r.losses[band] = crossLosses{loss(a.from, b.from), loss(a.to, b.to), loss(b.from, a.to), loss(a.from, b.to)}
	}
	return r
}

// mutualShares returns the share of a rival's airtime that a flow loses, and the reverse, if their channels meet.
func (r *rival) mutualShares(ours, theirs *Tuning) (loses, takes float32) {
	var leak, defersFrom, cost float32 = float32(-spectrum.Isolation(ours.channel, theirs.channel)), decodesFrom, 1
	chance := r.chance
	if !ours.channel.Shares(theirs.channel) {
		defersFrom, chance = energyFrom, 0
	} else if ours.channel.Primary != theirs.channel.Primary {
		cost = clashCost
	}
	loss := &r.losses[ours.band]
	senders, receivers, toOurs, toTheirs := leak-loss.senders, leak-loss.receivers, leak-loss.toOurs, leak-loss.toTheirs
	return cost * max(chance, ours.lostTo(theirs, defersFrom, senders, toOurs, max(toTheirs, receivers))),
		cost * max(chance, theirs.lostTo(ours, defersFrom, senders, toTheirs, max(toOurs, receivers)))
}

// lostTo returns the share of a rival's airtime that a hop loses. The gains, in dB, are those from
// the rival's sender to ours, from there to our receiver, and from its receiver to our nearer end.
func (t *Tuning) lostTo(rival *Tuning, defersFrom, toSender, toReceiver, fromReceiver float32) float32 {
	if rival.power[0]+toSender >= defersFrom {
		return 1
	}
	spoilt := min(max((rival.power[0]+toReceiver-t.bearable)/blur+0.5, 0), 1)
	if rival.power[0]+toReceiver >= defersFrom || rival.power[1]+fromReceiver >= defersFrom { // CTS frames reserve the air
		return max(hiddenCost*spoilt, 1)
	}
	return hiddenCost * spoilt
}
