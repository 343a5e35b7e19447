package protocol

import "time"

// Protocol constants. Routers rely on each other to use the same values.
const (
	viewHops   = 6 // how far a record travels
	regionHops = 4 // how far a manager may move radios
	paperHops  = 2 // the paper's k

	helloInterval = 5 * time.Second

	prepareFor      = 5 * time.Second  // how long a manager waits for every answer
	commitCountdown = 2 * time.Second  // from the commit to the switch
	confirmWithin   = 7 * time.Second  // after the switch; later, a manager must not confirm
	undoAfter       = 10 * time.Second // after the switch, unless confirmed
	leaseFor        = prepareFor + commitCountdown + 3*time.Second

	restoreCountdown = 20 * time.Second // outlasts any change under way
	selectionLife    = time.Minute
	selectionHop     = 500 * time.Millisecond // of that life, for each radio that it passes
)

// Limits on tables. Those on messages are in package wire.
const (
	maxPeers      = 512
	maxRecords    = 1024
	maxPlanned    = 160 // routers in one planning step, nearest first
	maxRelayed    = 1024
	maxSelections = 128 // for each radio
	maxProxies    = 128 // for each radio
	maxClues      = 256
)

// epoch is the time at which a Machine starts. It lies so far from zero that a
// zero time is long past.
const epoch = 365 * 24 * time.Hour
