package adjacency

import (
	"time"

	"github.com/dfrca/dfrca/protocol/internal/measure"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// A station entry that has outlived its peering discards the peer's traffic, while pings and Babel's hellos
// pass. The driver removes one when it sees a peering end. If that happened before it started, only the
// peer's own entry for us shows it, by being much younger. So each pong gives the age of its sender's entry.

const (
	sameAgeWithin = 15 * time.Second // for the two entries of one peering
	measuredAfter = 2 * time.Second  // a pair's meter shows by then whether it is idle
)

// Entry names an entry of the kernel's station table.
type Entry struct {
	Radio string
	MAC   wire.MAC
}

// entryAge is rounded up, so that 0 can stand for unknown.
func (t *Table) entryAge(p *Pair) uint32 { return uint32((t.clock.Now-p.enteredAt)/time.Second) + 1 }

func (t *Table) compareEntries(p *Pair, pong *wire.Pong) {
	p.outlived = pong.Entered != 0 && t.entryAge(p) > pong.Entered+uint32(sameAgeWithin/time.Second)
}

// renewIfOutlived leaves a busy pair alone: its traffic passes, or soon wears the old window out.
func (t *Table) renewIfOutlived(p *Pair) {
	if p.outlived && p.Up && !t.Switching() && t.clock.Due(p.UpSince+measuredAfter) && p.Meter.Rate < measure.IdleBelow {
		p.outlived = false
		t.AskToForget(t.entry(p))
		t.forget(p)
	}
}

func (t *Table) entry(p *Pair) Entry { return Entry{t.radios[p.Radio].Key, p.MAC} }

func (t *Table) forget(p *Pair) { t.events.Stale = append(t.events.Stale, t.entry(p)) }

// AskToForget asks the far end of an entry that we are about to remove to remove its own too. That one
// would otherwise outlive the peering in its turn.
func (t *Table) AskToForget(e Entry) {
	for _, p := range t.Pairs {
		if t.entry(p) == e && p.Address.IsValid() {
			t.Port.Unicast(p, &wire.Message{Forget: true})
		}
	}
}
