package refine

// The search.
const (
	// workBudget bounds a search, in visits to a rival or the like. A small region
	// gets workPerFlow for each of its flows.
	workBudget  = 4_500_000
	workPerFlow = 200_000
	fineGain    = 0.03 // a larger gain takes less work to find, in proportion
	cold        = 0.01 // the heat at which annealing ends

	joinTries    = 4 // a move chooses among radios at random
	vacateRounds = 2
)

// Annealing runs once from each of these heats, in units of a typical flow's cost. The
// hottest can move the heaviest flows, and the last polishes the best so far.
var heats = [...]float64{30, 8, 2, 0.3}

// Adopting another planner's plan.
const (
	// A mean of busy airtime with this power follows the capacity that ns-3 finds.
	bottleneckPower = 4
	// minRelief is about the error of that mean. A plan that gains less may well lose.
	minRelief = 0.05
)

// What a change costs, in units of a typical flow's cost.
const (
	retuneCost   = 0.01
	recoupleCost = 0.01  // to a pair that works now, and that routing knows
	newPairCost  = 0.03  // to one that routing has yet to find
	releaseCost  = 0.002 // for an idle link that is let go
	// strayGain is the share of the region's cost that it is worth to leave a
	// channel that the operator has ruled out.
	strayGain = 0.25
)

// Propagation. Ranges are shares of d_I.
const (
	accessShare   = 0.4  // of a weight; the rest comes from plain contention
	decodeRange   = 0.78 // a frame arrives at -82 dBm, and can be decoded
	energyRange   = 0.17 // it arrives at -62 dBm, and makes any receiver defer
	captureDB     = 12.5 // by which a frame must outdo an interferer
	collisionCost = 2.5  // airtime lost to retries and backoff, for each unit sent
	ackShare      = 0.1  // of a link's airtime
	skirt         = 5e-5 // the overlap of channels 40 MHz apart

	// Distances summed over hops are longer than the straight line, and uncertain.
	hopStretch = 1.15
	// unheardCost makes a channel that mostly overlaps worse than the same one,
	// because its frames cannot be decoded and deferred to.
	unheardCost = 1.15
	blur        = 0.3
)
