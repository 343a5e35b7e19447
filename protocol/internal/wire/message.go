package wire

import (
	"iter"
	"slices"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
)

// Message is a packet's body. It goes one hop, and may hold several parts.
type Message struct {
	Hello    *Hello    `cbor:"1,keyasint,omitempty"`
	Ping     uint64    `cbor:"2,keyasint,omitempty"` // a nonce to echo
	Pong     *Pong     `cbor:"3,keyasint,omitempty"`
	Update   *Update   `cbor:"4,keyasint,omitempty"`
	Request  *Request  `cbor:"5,keyasint,omitempty"`
	Relay    *Relay    `cbor:"6,keyasint,omitempty"`
	Ack      uint32    `cbor:"7,keyasint,omitempty"` // the Serial of a Relay
	Fragment *Fragment `cbor:"8,keyasint,omitempty"`

	// Announcements are relays of CS and DR messages, sent together by multicast. Each
	// receiver takes those whose next hop it is, and returns their serials in Acks.
	Announcements []Relay  `cbor:"9,keyasint,omitempty"`
	Acks          []uint32 `cbor:"10,keyasint,omitempty"`

	Shift *Shift `cbor:"11,keyasint,omitempty"`

	// Forget asks the receiver to remove its station entry for the sender, which is about to do the same.
	Forget bool `cbor:"12,keyasint,omitempty"`
}

// Hello is what a router tells its neighbours every few seconds.
type Hello struct {
	Head   uint32    `cbor:"1,keyasint,omitempty"` // the end of its log of records
	Rank   uint32    `cbor:"2,keyasint,omitempty"` // its priority if it is a manager, else 0
	Order  *Order    `cbor:"3,keyasint,omitempty"`
	Change *Progress `cbor:"4,keyasint,omitempty"`
	Home   int32     `cbor:"5,keyasint,omitempty"` // ms until every radio goes home

	Hold      *Hold      `cbor:"6,keyasint,omitempty"`
	Fallbacks []Fallback `cbor:"7,keyasint,omitempty"`
}

// Pong answers a Ping. It proves that the sender's index and counters are fresh.
type Pong struct {
	Nonce     uint64 `cbor:"1,keyasint"`
	Multicast uint64 `cbor:"2,keyasint,omitempty"` // the last multicast counter used
	Entered   uint32 `cbor:"3,keyasint,omitempty"` // seconds since the sender's kernel made its station entry for the receiver
}

// Order is an operator's command to the whole mesh. The highest (Seq, Origin) wins.
type Order struct {
	Seq    uint32      `cbor:"1,keyasint"`
	Origin algo.NodeID `cbor:"2,keyasint"`
	Mode   Mode        `cbor:"3,keyasint,omitempty"`
}

// Mode is what an order tells routers to do.
type Mode uint8

// The modes.
const (
	Running Mode = iota
	Paused
	Restored
)

// Update holds the records that entered the sender's log after From, up to To.
type Update struct {
	From    uint32  `cbor:"1,keyasint,omitempty"`
	To      uint32  `cbor:"2,keyasint,omitempty"`
	Entries []Entry `cbor:"3,keyasint,omitempty"`
}

// Entry is an encoded Record. Routers pass the bytes on unchanged, so that
// fields which they do not know survive.
type Entry struct {
	Node algo.NodeID `cbor:"1,keyasint"`
	Seq  uint32      `cbor:"2,keyasint"`
	Body []byte      `cbor:"3,keyasint"`
}

// Request asks for an Update.
type Request struct {
	From uint32 `cbor:"1,keyasint,omitempty"`
}

// Relay goes hop by hop along a route, and each hop acknowledges it.
type Relay struct {
	Serial uint32        `cbor:"1,keyasint"`
	Route  []algo.NodeID `cbor:"2,keyasint"` // from the origin to the destination
	Hop    uint8         `cbor:"3,keyasint"` // the receiver's place in Route

	Selection  *Selection  `cbor:"4,keyasint,omitempty"`
	Delegation *Delegation `cbor:"5,keyasint,omitempty"`
	Prepare    *Prepare    `cbor:"6,keyasint,omitempty"`
	Progress   *Progress   `cbor:"7,keyasint,omitempty"`
	Reply      *Reply      `cbor:"8,keyasint,omitempty"`

	HistoryRequest *HistoryRequest `cbor:"9,keyasint,omitempty"`
	History        *History        `cbor:"10,keyasint,omitempty"`
}

func (r Relay) hasBadRoute() bool {
	return len(r.Route) < 2 || len(r.Route) > MaxRoute || r.Hop == 0 || int(r.Hop) >= len(r.Route)
}

// Selection is the paper's CS message.
type Selection struct {
	To        algo.RadioIndex `cbor:"1,keyasint,omitempty"`
	Subgraphs uint16          `cbor:"2,keyasint,omitempty"` // |Ψ|
	Load      uint8           `cbor:"3,keyasint,omitempty"` // X
	Node      algo.NodeID     `cbor:"4,keyasint"`
	Radio     algo.RadioIndex `cbor:"5,keyasint,omitempty"`
	Channel   spectrum.MHz    `cbor:"6,keyasint"`
	Round     uint32          `cbor:"7,keyasint,omitempty"`
	Life      int32           `cbor:"8,keyasint"` // ms until it expires
}

// Delegation is the paper's DR message. It asks the receiver's radio To to forward its selections
// to the radio that Node and Radio name.
type Delegation struct {
	To    algo.RadioIndex `cbor:"1,keyasint,omitempty"`
	Node  algo.NodeID     `cbor:"2,keyasint"`
	Radio algo.RadioIndex `cbor:"3,keyasint,omitempty"`
}

// Prepare is one router's part in a change.
type Prepare struct {
	Change     uint64        `cbor:"1,keyasint"`
	Priority   uint32        `cbor:"2,keyasint,omitempty"`
	Cause      Cause         `cbor:"3,keyasint,omitempty"`
	From       Channels      `cbor:"4,keyasint,omitempty"` // by radio
	To         Channels      `cbor:"5,keyasint,omitempty"`
	Neighbours []Participant `cbor:"6,keyasint,omitempty"`
	Return     []algo.NodeID `cbor:"7,keyasint,omitempty"` // a route to the coordinator after the switch
	Widths     Channels      `cbor:"8,keyasint,omitempty"` // the new width of each radio, or 0 if it keeps its own
}

// Cause is why a change is made.
type Cause uint8

// The causes.
const (
	Plan Cause = iota
	Repair
	Restore
	Ordered // by an operator; only in a Shift
)

// Moved reports whether the change gives a radio another channel or width.
func (p *Prepare) Moved(k algo.RadioIndex) bool {
	return p.To.At(k) != p.From.At(k) || p.Widths.At(k) != 0
}

// Moves yields the index of each radio that the change moves.
func (p *Prepare) Moves() iter.Seq[int] {
	return func(yield func(int) bool) {
		for k := range p.To {
			if p.Moved(algo.RadioIndex(k)) && !yield(k) {
				return
			}
		}
	}
}

// Participant returns the entry for a neighbour, or nil if that neighbour takes no part.
func (p *Prepare) Participant(id algo.NodeID) *Participant {
	if i := slices.IndexFunc(p.Neighbours, func(n Participant) bool { return n.Node == id }); i >= 0 {
		return &p.Neighbours[i]
	}
	return nil
}

// Participant is a neighbour that takes part in a change. It gives the neighbour's channels, and
// the state of our link to it, after the change.
type Participant struct {
	Node     algo.NodeID     `cbor:"1,keyasint"`
	Channels Channels        `cbor:"2,keyasint,omitempty"`
	Up       bool            `cbor:"3,keyasint,omitempty"`
	Radio    algo.RadioIndex `cbor:"4,keyasint,omitempty"`
	Remote   algo.RadioIndex `cbor:"5,keyasint,omitempty"`
}

// Stage is how far a change has come.
type Stage uint8

// The stages. A coordinator announces Committed, Confirmed and Abandoned. A participant replies
// with Prepared, Refused, Committed and Verified.
const (
	Prepared Stage = iota + 1
	Refused
	Committed
	Verified
	Confirmed
	Abandoned
	// Stalled means that the links work, but users' traffic has not come back. A coordinator
	// announces it if that is all that kept the change from being confirmed.
	Stalled
)

// Progress is how far a change has come, as its coordinator announces it.
type Progress struct {
	Change    uint64 `cbor:"1,keyasint"`
	Stage     Stage  `cbor:"2,keyasint"`
	Countdown int32  `cbor:"3,keyasint,omitempty"` // ms until the switch; negative after it
	// Wait is the ms by which the undo comes later than UndoAfter, for a check for radar or a deep Shift.
	Wait uint32 `cbor:"4,keyasint,omitempty"`
}

// Reply tells the coordinator how far a participant has come.
type Reply struct {
	Change uint64 `cbor:"1,keyasint"`
	Stage  Stage  `cbor:"2,keyasint"`
}
