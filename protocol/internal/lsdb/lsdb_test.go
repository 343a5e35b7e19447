package lsdb_test

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/algo/speed"
	"github.com/dfrca/dfrca/protocol/internal/lsdb"
	"github.com/dfrca/dfrca/protocol/internal/parttest"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

var (
	id  = parttest.ID
	one = []spectrum.MHz{2412}
)

// chain returns a router at the end of a line of routers 10 to 17.
func chain() (*parttest.Router, *parttest.Neighbour) {
	r := parttest.New(2412)
	n := r.AddNeighbour(10, 2412)
	n.LinkTo(id(11))
	r.Settle()
	for i := 11; i <= 17; i++ {
		n.Pass(id(i), parttest.RecordOf(id(i), one, id(i-1), id(i+1)))
	}
	r.Run(time.Second)
	return r, n
}

func TestViewEndsAtSixHops(t *testing.T) {
	r, _ := chain()
	if r.DB.Hops(id(15)) != 6 || r.DB.InView(id(16)) || r.DB.Route(id(16)) != nil {
		t.Errorf("routers 15 and 16 are %d and %d hops away", r.DB.Hops(id(15)), r.DB.Hops(id(16)))
	}
	if got, want := r.DB.Route(id(12)), []algo.NodeID{parttest.Us, id(10), id(11), id(12)}; !slices.Equal(got, want) {
		t.Errorf("the route is %v, want %v", got, want)
	}
	if r.DB.Owner(wire.MAC(id(13))) != id(13) || r.DB.OwnerInView(wire.MAC(id(16))) {
		t.Error("a radio has the wrong owner")
	}
	var passedOn []algo.NodeID
	for _, s := range r.Sent {
		if s.Update != nil {
			for _, e := range s.Update.Entries {
				passedOn = append(passedOn, e.Node)
			}
		}
	}
	if want := []algo.NodeID{id(11), id(12), id(13), id(14)}; !slices.Equal(passedOn, want) {
		t.Errorf("we passed on %v, want %v", passedOn, want)
	}
}

func TestRecordsOutOfViewExpire(t *testing.T) {
	r, n := chain()
	n.LinkTo()
	n.Publish()
	r.Run(time.Second)
	if r.DB.InView(id(11)) || len(r.DB.Channels(id(11))) == 0 {
		t.Error("router 11 should be out of view, and its record kept")
	}
	r.Run(12 * time.Minute)
	if len(r.DB.Channels(id(11))) != 0 {
		t.Error("its record is still kept")
	}
}

func say(n *parttest.Neighbour, node algo.NodeID, seq uint32, body []byte) {
	n.Say(&wire.Message{Update: &wire.Update{Entries: []wire.Entry{{Node: node, Seq: seq, Body: body}}}})
}

func TestRecordOutlivesTheHighestSequenceNumber(t *testing.T) {
	r, n := chain()
	for i, seq := range []uint32{1 << 31, math.MaxUint32, 0, 1} {
		name := string(rune('a' + i))
		say(n, n.ID, seq, wire.EncodeRecord(&wire.Record{Name: name}))
		say(n, n.ID, seq-1, wire.EncodeRecord(&wire.Record{Name: "older"}))
		if got := r.DB.Name(n.ID); got != name {
			t.Errorf("after record %d the name is %q, want %q", seq, got, name)
		}
	}
}

func TestOwnRecordContinuesAboveAnOlderSelf(t *testing.T) {
	r, n := chain()
	for _, seq := range []uint32{1000, 1 << 31, math.MaxUint32} {
		say(n, parttest.Us, seq, []byte{0xa0})
		r.Run(2 * time.Second)
		if r.DB.Self.Seq != seq+1 || r.DB.Name(parttest.Us) != "us" {
			t.Errorf("after %d our record is %d", seq, r.DB.Self.Seq)
		}
	}
}

func TestMalformedRecordIsCounted(t *testing.T) {
	r, n := chain()
	say(n, n.ID, 99, []byte{0xff})
	if r.DB.Malformed != 1 || len(r.DB.Channels(n.ID)) != 1 {
		t.Error("it was not counted, or replaced the last one")
	}
}

func TestGapsAreRequestedAndRequestsAnswered(t *testing.T) {
	r, n := chain()
	requests := func() (from []uint32) {
		r.Sent = nil
		r.Run(time.Second)
		for _, s := range r.Sent {
			if s.Request != nil {
				from = append(from, s.Request.From)
			}
		}
		return slices.Compact(from)
	}
	n.Say(&wire.Message{Update: &wire.Update{To: 3}})
	n.Say(&wire.Message{Hello: &wire.Hello{Head: 5}})
	if got := requests(); !slices.Equal(got, []uint32{3}) {
		t.Errorf("we asked from %v, want 3", got)
	}
	r.DB.Reset(n.ID)
	n.Say(&wire.Message{Request: &wire.Request{}})
	if got := requests(); got != nil || len(r.Sent[0].Update.Entries) != 6 {
		t.Errorf("we asked from %v, and answered %+v", got, r.Sent[0].Update)
	}
}

func TestChangesNameTheirAspect(t *testing.T) {
	for _, c := range []struct {
		edit func(*wire.Record)
		want lsdb.Aspects
	}{
		{func(r *wire.Record) { r.Name = "new" }, 0},
		{func(r *wire.Record) { r.Links[0].Load = 9 }, lsdb.Drift},
		{func(r *wire.Record) { r.Links[0].Demand = 9 }, lsdb.Drift | lsdb.Traffic},
		{func(r *wire.Record) { r.Radios[0].Width = 40 }, lsdb.Plan},
		{func(r *wire.Record) { r.Radios[0].Pin = wire.Fixed }, lsdb.Inputs | lsdb.Drift},
		{func(r *wire.Record) { r.Radios[0].Pin = wire.Held }, lsdb.Drift},
		{func(r *wire.Record) { r.Position = new(wire.Position) }, lsdb.Inputs},
		{func(r *wire.Record) { r.Radios[0].Primary = 2437 }, lsdb.Plan},
		{func(r *wire.Record) { r.Radios[0].Selected = 2437 }, lsdb.Selection},
		{func(r *wire.Record) { r.KeepAll = true }, lsdb.Drift},
	} {
		r, n := chain()
		record := parttest.RecordOf(id(12), one, id(11), id(13))
		c.edit(&record)
		r.Changes = nil
		n.Pass(id(12), record)
		r.Run(time.Second)
		if c.want == 0 && r.Changes != nil || c.want != 0 && !slices.Equal(r.Changes, []lsdb.Change{{Aspects: c.want, Hops: 3}}) {
			t.Errorf("got %+v, want %b", r.Changes, c.want)
		}
	}
}

func TestDemandThatDropsOutOfViewIsAChangeOfItsOwn(t *testing.T) {
	for name, c := range map[string]struct {
		edit func(*wire.Record)
		lost bool
	}{
		"the demand falls":    {func(r *wire.Record) { r.Links[1].Demand = 1 }, false},
		"it is forgotten":     {func(r *wire.Record) { r.Links[1].Demand = 0 }, true},
		"its link goes down":  {func(r *wire.Record) { r.Links[1].Up = false }, true},
		"its link is dropped": {func(r *wire.Record) { r.Links = r.Links[:1] }, true},
	} {
		r, n := chain()
		busy := func() wire.Record {
			record := parttest.RecordOf(id(12), one, id(11), id(13))
			record.Links[1].Demand = 9
			return record
		}
		n.Pass(id(12), busy())
		r.Run(time.Second)
		record := busy()
		c.edit(&record)
		r.Changes = nil
		n.Pass(id(12), record)
		r.Run(time.Second)
		if lost := slices.ContainsFunc(r.Changes, func(c lsdb.Change) bool { return c.Aspects&(lsdb.Traffic|lsdb.Inputs) != 0 }); lost != c.lost {
			t.Errorf("%s: the changes are %+v", name, r.Changes)
		}
	}
}

func TestRegionHoldsOnlyRoutersWhoseRecordsAgree(t *testing.T) {
	r, n := chain()
	if got, want := r.Snapshot().Region(4, 0).Movable, []bool{true, true, true, true, true, false, false}; !slices.Equal(got, want) {
		t.Errorf("movable: %v, want %v", got, want)
	}
	n.Pass(id(12), parttest.RecordOf(id(12), []spectrum.MHz{2437}, id(11), id(13)))
	if got, want := r.Snapshot().Region(4, 0).Movable, []bool{true, true, false, false, false, false, false}; !slices.Equal(got, want) {
		t.Errorf("with router 12 on another channel: %v, want %v", got, want)
	}
}

func TestSnapshotGivesLoadsPositionsAndPins(t *testing.T) {
	r, n := chain()
	n.Record.Position, n.Record.Links[0].Load = new(wire.Position), 2000
	n.Record.Radios[0].Pin, n.Record.Radios[0].Foreign = wire.Held, []wire.Busy{{Frequency: 2412, Percent: 30}}
	n.Publish()
	far := parttest.RecordOf(id(11), one, id(10))
	far.Position = &wire.Position{Latitude: wire.Degree / 1000}
	n.Pass(id(11), far)
	s := r.Snapshot()
	if radio := s.Routers[1].Radios[0]; !radio.Pinned || radio.Foreign[0].Load != 0.3 || s.WithoutPin(wire.Held).Routers[1].Radios[0].Pinned || !s.Routers[1].Radios[0].Pinned {
		t.Errorf("the neighbour's radio is %+v", radio)
	}
	if y := s.Routers[2].Position.Y; math.Abs(y-111.195) > 0.01 || s.Links[0].Load != [2]algo.Load{0, 0.2} || s.Name(s.Self) != "us" {
		t.Errorf("router 11 is %v m north, and our link is %+v", y, s.Links[0])
	}
	if same, other := r.DB.LoadOn(2412, 1), r.DB.LoadOn(2462, 1); math.Abs(float64(same-speed.Airtime(4.8, 24))) > 1e-9 || other != 0 {
		t.Errorf("the mesh loads channels 1 and 11 by %v and %v", same, other)
	}
}

func TestTentativeChangesWaitAndUrgentOnesDoNot(t *testing.T) {
	r, _ := chain()
	r.Run(time.Second)
	r.Policy.Observe = true
	r.DB.MarkTentative()
	r.Run(time.Second)
	waited := !r.DB.Self.Record.KeepAll
	r.DB.MarkUrgent()
	r.Run(100 * time.Millisecond)
	if !waited || !r.DB.Self.Record.KeepAll {
		t.Errorf("waited: %v; issued: %v", waited, r.DB.Self.Record.KeepAll)
	}
}
