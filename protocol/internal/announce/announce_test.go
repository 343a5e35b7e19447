package announce_test

import (
	"slices"
	"testing"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/announce"
	"github.com/dfrca/dfrca/protocol/internal/lsdb"
	"github.com/dfrca/dfrca/protocol/internal/parttest"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// bench is an Announcer with one neighbour, whose id is higher than ours.
type bench struct {
	*parttest.Router
	*announce.Announcer
	them *parttest.Neighbour
	out  []*wire.Relay
}

func newBench() *bench {
	b := &bench{Router: parttest.New(2412)}
	b.them = b.AddNeighbour(9, 2412)
	b.Announcer = announce.New(b.Clock, b.DB, func(route []algo.NodeID, msg wire.Relay) {
		msg.Route = route
		if len(route) == 1 {
			b.Announcer.Receive(&msg)
		} else {
			b.out = append(b.out, &msg)
		}
	})
	b.Settle()
	return b
}

func (b *bench) hear(msg wire.Relay) {
	msg.Route = []algo.NodeID{b.them.ID, parttest.Us}
	b.Announcer.Receive(&msg)
}

// selections returns and forgets the CS messages that we have sent.
func (b *bench) selections() (sent []wire.Selection) {
	for _, msg := range b.out {
		if msg.Selection != nil {
			sent = append(sent, *msg.Selection)
		}
	}
	b.out = nil
	return sent
}

func TestA13RoundAnnouncesToTheSubgraph(t *testing.T) {
	b := newBench()
	b.RecordChanged(lsdb.Change{Aspects: lsdb.Inputs, Hops: 3})
	b.RecordChanged(lsdb.Change{Aspects: lsdb.Plan, Hops: 1})
	b.Run(5 * time.Second)
	if b.Due(b.Links.Meters.WarmAt) {
		t.Error("a far change, or one of the plan, starts a round")
	}
	b.RecordChanged(lsdb.Change{Aspects: lsdb.Inputs, Hops: 2})
	b.Run(5 * time.Second)
	if !b.Due(b.Links.Meters.WarmAt) {
		t.Fatal("a change within k hops starts no round")
	}
	b.Begin(b.Snapshot(), false)()(true)
	ours, sent := b.Selected(0), b.selections()
	if ours.Node != parttest.Us || len(sent) == 0 || sent[0].Channel != ours.Channel || b.SelectionsSent != uint64(len(sent)) || b.Round != 1 || b.Rank() != 1+1<<8 || b.Due(b.Links.Meters.WarmAt) {
		t.Errorf("we selected %+v, and sent %+v, with rank %d", ours, sent, b.Rank())
	}
}

func TestA14SelectionsAndProxies(t *testing.T) {
	b := newBench()
	hear := func(subgraphs uint16, round uint32, channel spectrum.MHz) {
		b.hear(wire.Relay{Selection: &wire.Selection{Subgraphs: subgraphs, Node: 7 + algo.NodeID(subgraphs), Round: round, Channel: channel, Life: 30_000}})
	}
	expect := func(why string, want ...spectrum.MHz) {
		t.Helper()
		var got []spectrum.MHz
		for _, s := range b.selections() {
			if s.To == 3 {
				got = append(got, s.Channel)
			}
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s: the delegated radio hears %v, want %v", why, got, want)
		}
	}
	hear(50, 1, 2417)
	b.hear(wire.Relay{Delegation: &wire.Delegation{Node: b.them.ID, Radio: 3}})
	expect("a DR is answered with the best so far", 2417)
	hear(40, 1, 2422)
	expect("a lower priority is not passed on")
	hear(60, 1, 2427)
	expect("a higher one is", 2427)
	hear(60, 2, 2432)
	expect("a new round replaces the old", 2432)
	b.Run(30 * time.Second)
	hear(45, 1, 2442)
	expect("a dead manager's word expires", 2442)
}

// The neighbour stands for a loop that takes a second, which is longer than the
// announcement has left to live.
func TestAnnouncementDiesOnALoop(t *testing.T) {
	b := newBench()
	b.hear(wire.Relay{Delegation: &wire.Delegation{Node: b.them.ID}})
	circling := []wire.Selection{{Subgraphs: 99, Node: 1, Channel: 2437, Round: 1, Life: 900}}
	for rounds := 0; circling != nil; rounds++ {
		if rounds == 5 {
			t.Fatalf("it still goes round, with %d ms to live", circling[0].Life)
		}
		b.hear(wire.Relay{Selection: &circling[0]})
		circling = b.selections()
		b.Run(time.Second)
	}
}
