package refine

// The search.
const (
	// workBudget bounds a search, in visits to a rival or the like. A small region
	// gets workPerFlow for each of its flows.
	workBudget  = 1_800_000
	workPerFlow = 400_000

	shortRunPerFlow = 2_500 // enough to try each flow on a few channels
	polishRuns      = 2
	polishShare     = 8 // each gets the budget divided by this
	// Most searches start from a plan that is good enough. One that finds nothing that pays spends its budget divided by this.
	patienceShare = 6

	joinTries    = 4 // a move chooses among radios at random
	vacateRounds = 2
)

var (
	shortHeat  = heatRange{8, 0.05} // at most. Only a hot run can change many widths at once, and only a cool one keeps a good start
	polishHeat = heatRange{0.3, 0.01}
)

// What a change costs, in units of the model's score: 0.1 is about 10% on one speed of one download.
const (
	retuneCost   = 0.04
	recoupleCost = 0.02  // to a pair that works now, and that routing knows
	newPairCost  = 0.4   // to one that routing has yet to find, which can stop its traffic for 10 s
	releaseCost  = 0.002 // for an idle link that is let go
	resizeCost   = 0.06  // besides, for a new width. It takes a rejoin, which stops traffic for seconds
	checkCost    = 0.04  // besides, for a channel that must be checked for radar
	// againCost is what it costs besides to move a radio that a plan has moved before. Signals wander, and the
	// model errs, by about this much. So a plan that beats the last one by less may be no better.
	againCost = 0.3
	// spareHarm is what a spare pair may cost if routing takes it. Beyond that, a second plan would pay.
	spareHarm = 0.5
	// strayGain is what it is worth to leave a channel that the operator has ruled out. That is an
	// order, so it outweighs any speed.
	strayGain = 1e4

	roundingError = 1e-7
)

// Margins, in dBm and dB.
const (
	safeSignal     = -82 // radios peer from about -85, and misread a signal by up to 2 dB. A path's loss allows for fading
	workingSignal  = -84 // enough for a pair that works now, and keeps its power
	audibleSignal  = -87 // a pair that weak may still peer, and tempt routing
	equalWithin    = 3   // drivers are no more exact, so a pair that is this much weaker counts as equal
	powerTolerance = 1   // rounding in the regulatory tables
)
