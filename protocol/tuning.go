package protocol

import "time"

// Tuning constants. Each router could choose its own.

// Hearing.
const (
	clockJump        = 30 * time.Second
	hurriedHello     = 500 * time.Millisecond
	probeEvery       = 250 * time.Millisecond
	probeTries       = 36               // a round trip fails 3 times in 4 at 50% loss
	silence          = 12 * time.Second // a peer that is quiet for so long is probed
	refreshEvery     = 40 * time.Second // between round trips with a peer
	refreshEach      = 6 * time.Second  // the same for each peer, to bound the traffic
	activeFor        = 12 * time.Second // a station that is quiet for so long has gone
	batchFor         = 100 * time.Millisecond
	crowd            = 50 // routers in view, beyond which batches and turns take longer
	firstRecordAfter = 3 * time.Second
	publishEvery     = time.Second
	requestEvery     = 400 * time.Millisecond
	relayEvery       = 200 * time.Millisecond
	relayTries       = 20
	repeatEvery      = time.Second // from end to end
	keepRecords      = 10 * time.Minute
	forgetAfter      = 24 * time.Hour
)

// Measuring.
const (
	readEvery       = 5 * time.Second
	readWarming     = 2 * time.Second
	readVerifying   = 200 * time.Millisecond
	warmUp          = 10 * time.Second
	loadSmoothing   = 30 * time.Second
	rateSmoothing   = 8 * time.Second
	loadPersists    = 30 * time.Second // a load must differ for so long to be news
	bitratePersists = 10 * time.Minute // and so long if only the bit rate has changed
	loadRatio       = 1.6              // more than jitter of ±20% can make
	loadStep        = 0.003            // and by this share of airtime
	idleBelow       = 7000.0           // bit/s: more than a routing daemon's probes
	usualBitrate    = 24e6             // where the driver reports none
	surveyFor       = time.Minute
	deafAfter       = 6 * time.Second // within warmUp, so that the first plan knows
	signalStep      = 10              // dB that are news
	surveyStep      = 15              // percentage points that are news
	meshOverhead    = 2               // busy time for each unit of a mesh link's load
)

// Planning.
const (
	minGain       = 0.01            // of a region's cost, for a change to be worth making
	gainGrowth    = 1.18            // of that margin, with each change nearby
	turnFor       = 8 * time.Second // the longest that a manager waits for its turn
	roundAfter    = 3 * time.Second // a disturbance, to let its records arrive
	quietFor      = time.Second
	retryLimit    = time.Hour
	routingLearns = 14 * time.Second // a new pair, with Babel's default timers
	redirectFor   = 90 * time.Second // a routing daemon has found the new pair by then
)

// Recovering.
const (
	soloUndoAfter = 4 * time.Second // for a change that involves no other router
	recheckFor    = 4 * time.Second // for links to return after an undo
	probation     = 3 * time.Second // for links to show after an outside change
	retuneTries   = 5
	driftLimit    = 6 // outside changes undone in driftWindow
	driftWindow   = 10 * time.Minute
	holdBriefly   = 2 * time.Minute  // a radio waits for a neighbour that has a detour
	holdFor       = 15 * time.Minute // and for a lone one that has none
	strangerAfter = 20 * time.Second
	youngFor      = 90 * time.Second
	scanFirst     = 4 * time.Second
	tourAlone     = 20 * time.Second // of every channel, by a router with no link
	tourEvery     = 5 * time.Minute  // and by any other
	sightingFor   = 7 * time.Minute
	scanTries     = 3   // before a radio counts as one that cannot
	weakestSignal = -85 // dBm; a weaker stranger is not worth a switch
	repairTries   = 4
	regroupAfter  = 4 * time.Minute
	regroupFor    = 30 * time.Second
)
