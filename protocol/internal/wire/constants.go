package wire

import "time"

// Routers rely on each other to use these same values. Each part has its own tuning constants.
const (
	ViewHops   = 6 // how far a record travels
	RegionHops = 4 // how far away a manager may move radios
	PaperHops  = 2 // the paper's k

	PrepareFor      = 5 * time.Second  // how long a coordinator waits for every answer
	CommitCountdown = 2 * time.Second  // from the commit to the switch
	ConfirmWithin   = 7 * time.Second  // of the switch; later, a coordinator must not confirm
	UndoAfter       = 10 * time.Second // the switch, unless the change is confirmed
	LeaseFor        = PrepareFor + CommitCountdown + 3*time.Second

	RestoreCountdown = 20 * time.Second // outlasts any change under way
	SelectionLife    = time.Minute
	SelectionHop     = 500 * time.Millisecond // of that life, for each radio passed, so that none circles for ever
)
