package wire

import (
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
)

// Routers rely on each other to use these same values. Each part has its own tuning constants.
const (
	ViewHops   = 6 // how far a record travels
	DetourHops = 2 // a router within so many hops needs no link of its own
	RegionHops = 4 // how far away a manager may move radios
	PaperHops  = 2 // the paper's k

	PrepareFor      = 5 * time.Second                              // how long a coordinator waits for every answer
	CommitCountdown = 2 * time.Second                              // from the commit to the switch
	ConfirmWithin   = 7 * time.Second                              // a coordinator must not confirm later than this after the switch
	UndoAfter       = 10 * time.Second                             // a participant undoes an unconfirmed change this long after the switch
	PreparedTimeout = PrepareFor + CommitCountdown + 3*time.Second // a participant gives up a change that is never committed

	LongestWait = 15 * time.Minute // bounds Progress.Wait

	RestoreCountdown = 20 * time.Second       // outlasts any change under way
	SelectionLife    = time.Minute            // how long a CS or DR message stays valid
	SelectionHop     = 500 * time.Millisecond // taken off a selection's life at each radio, so that none circulates for ever
)

// CheckTakes returns how long routers wait for a radio that checks a channel for radar, and then joins it.
func CheckTakes(c spectrum.Channel) time.Duration { return c.CheckTime() + 10*time.Second }
