package refine

// The search.
const (
	// workBudget bounds a search, in visits to a rival or the like. A small region
	// gets workPerFlow for each of its flows.
	workBudget  = 4_500_000
	workPerFlow = 400_000
	fineGain    = 0.03 // a larger gain takes less work to find, in proportion

	shortRunPerFlow = 5_000 // enough to try each flow on a few channels
	polishRuns      = 2
	polishShare     = 8 // each gets the budget divided by this

	joinTries    = 4 // a move chooses among radios at random
	vacateRounds = 2
)

var (
	shortHeat  = heatRange{30, 0.5} // hot enough to move the heaviest flows
	polishHeat = heatRange{3, 0.01}
)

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
	newPairCost  = 0.5   // to one that routing has yet to find, which can stop its traffic for 10 s
	releaseCost  = 0.002 // for an idle link that is let go
	// againCost is what it costs besides to move radios that a plan has moved before: this share
	// of the region's cost, if all of them move. Without it each manager would redo the last one's work.
	againCost = 0.2
	// resizeCost is the same for new widths. Each takes a rejoin, which stops traffic for seconds.
	resizeCost = 0.1
	// spareHarm is the share of a plan's cost that a spare pair may add if routing takes it. Beyond
	// that, a second plan would save the 20% that replaces a settled one.
	spareHarm = 0.25
	// strayGain is the share of the region's cost that it is worth, beyond the margin, to leave a
	// channel that the operator has ruled out. That is an order, so it outweighs any contention.
	strayGain = 1000
)

// Margins, in dBm and dB.
const (
	safeSignal    = -82 // radios peer from about -85, and misread a signal by up to 2 dB. A path's loss allows for fading
	workingSignal = -84 // enough for a pair that works now, and keeps its power
	audibleSignal = -87 // a pair that weak may still peer, and tempt routing
	equalWithin   = 3   // drivers are no more exact, so a pair that is this much weaker counts as equal
	// leastTrueLoss is that of radios 10 m apart. Less comes from a receiver that is saturated, or a
	// driver that reports a constant.
	leastTrueLoss  = 60
	powerTolerance = 1 // rounding in the regulatory tables
)

// overheadMbps is the rate that a link would reach with no time spent on its data: preambles,
// acknowledgements and backoff for frames that hold two or three packets each.
const overheadMbps = 150

// fullLoad is the airtime of its own flows at which a radio is full. Rivals and framing take the rest.
const fullLoad = 0.5

// Propagation. Ranges are shares of d_I.
const (
	accessShare   = 0.4  // of a weight; the rest comes from plain contention
	decodeRange   = 0.78 // a frame arrives at -82 dBm, and can be decoded
	energyRange   = 0.17 // it arrives at -62 dBm, and makes any receiver defer
	captureDB     = 12.5 // by which a frame must outdo an interferer
	collisionCost = 2.5  // airtime lost to retries and backoff, for each unit sent
	ackShare      = 0.1  // of a link's airtime
	skirt         = 5e-5 // the overlap of channels 40 MHz apart

	ownRadioSignal = -20 // dBm at which two radios of one router hear each other

	// Distances summed over hops are longer than the straight line, and uncertain.
	hopStretch = 1.15
	// unheardCost makes a channel that mostly overlaps worse than the same one,
	// because its frames cannot be decoded and deferred to.
	unheardCost = 1.15
	// heardShare takes the place of accessShare without positions, where less is known of distances.
	heardShare = 0.6
	// hiddenCost takes the place of collisionCost there. A sender that the receiver has peered with
	// is loud enough to spoil every frame that it overlaps, and every retry of it.
	hiddenCost = 12
	// Rate control uses up a link's margin, so a rival far beyond d_I still costs it a step. That
	// cost falls from faintCost to nothing at faintRange.
	faintCost, faintRange = 0.8, 4
	// clashCost does the same for wide channels that share spectrum under different primaries.
	clashCost = 2
	blur      = 0.3
)
