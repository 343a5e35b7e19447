package protocol

import (
	"iter"
	"net/netip"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/txn"
)

// Actions is what a Machine wants done, in the order of the fields. Store must
// be on disk, or have failed, before a Retune begins.
type Actions struct {
	Store    *State
	Send     []Packet
	Redirect *[]Redirect
	Retune   []Retune // answer each with Retuned
	Scan     []Scan   // answer each with Scanned
	Read     bool     // answer with Read
	Job      *Job     // run it off the event loop, and answer with Finished
	Log      []Event

	// Retract lists the pairs to dead neighbours whose routes should be retracted. The To fields
	// are empty.
	Retract []Redirect
	// Forget lists the station entries that have outlived their peering. Linux discards traffic under those.
	Forget []StationEntry
	// SwitchPending means that a change may soon ask for a Retune, which nothing should hold up.
	SwitchPending bool
}

// StationEntry names an entry of the kernel's station table.
type StationEntry struct {
	Radio string // Reading.Key
	MAC   MAC
}

// Job is a computation that is too long for the event loop. The data that it shares with its
// Machine is read-only.
type Job struct {
	work   txn.Job
	finish func(idle bool) *txn.Proposal
}

// Run does the work. It may be called from any goroutine.
func (j *Job) Run() { j.finish = j.work() }

// Retune moves one radio, and no other. On a DFS channel that is not checked, it checks first, and
// a later Retune ends that. With CauseRadar and no Channel, the radio goes off the air.
type Retune struct {
	Radio   string // Reading.Key
	Channel spectrum.Channel
	Cause   Cause
	Rejoin  bool // leave the mesh and join it again, because an ordinary switch has dragged peers along, or left the radio silent
}

// Scan looks for radios of our mesh on other channels.
type Scan struct {
	Radio    string
	Channels []spectrum.MHz
	// Visit means that the radio cannot scan. It is to retune to the one channel
	// for VisitTime, note who peers with it, and come back.
	Visit bool
	// Brief means one dwell of at most DwellTime on the one channel. Answer it with Dwelt too.
	Brief bool
}

// DwellTime is the longest that a Brief scan may keep a radio away.
const DwellTime = 150 * time.Millisecond

// VisitTime is long enough to hear a beacon at the default interval.
const VisitTime = 1200 * time.Millisecond

// Redirect sends the data meant for one radio pair over another pair to the same
// neighbour. Each list replaces the one before.
type Redirect struct {
	FromRadio, ToRadio string
	FromMAC, ToMAC     MAC
	// Gone is the neighbour's address on the old pair. It is set once that pair is cut and the
	// routing daemon has had time to learn the new pair. Routes through it should then be
	// retracted.
	Gone netip.Addr
}

// Cause is why a radio moved.
type Cause string

// The causes.
const (
	CausePlan       Cause = "plan"       // a better plan
	CauseRepair     Cause = "repair"     // to reach a lost or new router
	CauseRestore    Cause = "restore"    // back to the home channel
	CauseUndo       Cause = "undo"       // a change was not confirmed
	CauseResume     Cause = "resume"     // back to the plan, after a restart or an outside change
	CauseOutside    Cause = "outside"    // something else moved it
	CauseRegulatory Cause = "regulatory" // its channel became illegal
	CauseMove       Cause = "move"       // an operator moved its subgraph
	CauseRadar      Cause = "radar"      // away from radar, whatever pins the radio
)

// Event is a move of one radio, once it is over.
type Event struct {
	Ago      time.Duration // how long ago it began
	Radio    string        // Reading.Name
	From, To spectrum.Channel
	Cause    Cause
	Manager  string // who coordinated the change, if the move was part of one
	// Outage is how long after the retune the radio's links, and our traffic on them, were
	// back. It is negative if that was not measured, or if they never were.
	Outage time.Duration
	Detail string
	// OfTraffic says that users' traffic flowed on those links, so that Outage is the gap in
	// it. Otherwise Outage covers only our own pings.
	OfTraffic bool
	// Failed says that the radio never reached To. Detail says why.
	Failed bool
}

// Counters count since the start.
type Counters struct {
	PacketsSent     uint64 `json:"packets_sent"`
	BytesSent       uint64 `json:"bytes_sent"` // with IPv6 and UDP headers
	PacketsReceived uint64 `json:"packets_received"`
	Dropped         Drops  `json:"dropped"`
	Switches        uint64 `json:"switches"`
	Undos           uint64 `json:"undos"`
	Plans           uint64 `json:"plans"`
	Scans           uint64 `json:"scans"`
	SelectionsSent  uint64 `json:"selections_sent"`  // DFRCA's CS messages
	DelegationsSent uint64 `json:"delegations_sent"` // and its DR messages
}

// Drops counts the packets that were ignored, by reason.
type Drops struct {
	Malformed   uint64 `json:"malformed"`
	Version     uint64 `json:"version"`
	BadKey      uint64 `json:"bad_key"`
	OffLink     uint64 `json:"off_link"`
	Reflected   uint64 `json:"reflected"`
	Replayed    uint64 `json:"replayed"`
	Unconfirmed uint64 `json:"unconfirmed"` // not yet proven fresh by a challenge
}

// All yields each count, under the name that it has in JSON.
func (d Drops) All() iter.Seq2[string, uint64] {
	return func(yield func(string, uint64) bool) {
		_ = yield("malformed", d.Malformed) && yield("version", d.Version) && yield("bad_key", d.BadKey) &&
			yield("off_link", d.OffLink) && yield("reflected", d.Reflected) && yield("replayed", d.Replayed) &&
			yield("unconfirmed", d.Unconfirmed)
	}
}
