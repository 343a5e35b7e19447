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
	chance float32 // that the two take turns on one channel, although no measurement says so
}

// mutualShares returns the share of a rival's airtime that flow f loses, and the reverse.
func (m *Model) mutualShares(f int, r rival) (loses, takes float32) {
	ours, theirs := m.now[f].tuning, m.now[r.flow].tuning
	if ours.band != theirs.band || ours.band == noBand || spectrum.Overlap(ours.channel, theirs.channel) == 0 {
		return 0, 0
	}
	var leak, defersFrom, cost float32 = float32(-spectrum.Isolation(ours.channel, theirs.channel)), decodesFrom, 1
	if !ours.channel.Shares(theirs.channel) {
		defersFrom, r.chance = energyFrom, 0
	} else if ours.channel.Primary != theirs.channel.Primary {
		cost = clashCost
	}
	a, b := &m.flows[f], &m.flows[r.flow]
	gain := func(u, v int) float32 { return leak - m.hearing.between(u, v)[ours.band] }
	senders, receivers, toOurs, toTheirs := gain(a.from, b.from), gain(a.to, b.to), gain(b.from, a.to), gain(a.from, b.to)
	return cost * max(r.chance, ours.lostTo(theirs, defersFrom, senders, toOurs, max(toTheirs, receivers))),
		cost * max(r.chance, theirs.lostTo(ours, defersFrom, senders, toTheirs, max(toOurs, receivers)))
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
