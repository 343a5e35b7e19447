package adjacency_test

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/adjacency"
	"github.com/dfrca/dfrca/protocol/internal/parttest"
	"github.com/dfrca/dfrca/protocol/internal/timer"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// linked returns a router and a neighbour that share a channel in each band.
func linked() (*parttest.Router, *parttest.Neighbour, *adjacency.Neighbour) {
	r := parttest.New(2412, 5180)
	n := r.AddNeighbour(1, 2412, 5180)
	return r.Settle(), n, r.Links.Neighbour(n.ID)
}

func TestBadPacketsAreCountedAndDropped(t *testing.T) {
	for name, c := range map[string]struct {
		spoil func(*parttest.Router, *parttest.Neighbour, *adjacency.Packet)
		want  adjacency.Drops
	}{
		"sound":    {func(*parttest.Router, *parttest.Neighbour, *adjacency.Packet) {}, adjacency.Drops{}},
		"replayed": {func(r *parttest.Router, _ *parttest.Neighbour, p *adjacency.Packet) { r.Receive(*p) }, adjacency.Drops{Replayed: 1}},
		"forged":   {func(_ *parttest.Router, _ *parttest.Neighbour, p *adjacency.Packet) { p.Data[29]++ }, adjacency.Drops{BadKey: 1}},
		"routed":   {func(_ *parttest.Router, _ *parttest.Neighbour, p *adjacency.Packet) { p.OffLink = true }, adjacency.Drops{OffLink: 1}},
		"short":    {func(_ *parttest.Router, _ *parttest.Neighbour, p *adjacency.Packet) { p.Data = p.Data[:40] }, adjacency.Drops{Malformed: 1}},
		"newer":    {func(_ *parttest.Router, _ *parttest.Neighbour, p *adjacency.Packet) { p.Data[0] = 2 }, adjacency.Drops{Version: 1}},
		"global source": {func(_ *parttest.Router, _ *parttest.Neighbour, p *adjacency.Packet) {
			p.Peer = netip.MustParseAddr("2001:db8::1")
		}, adjacency.Drops{OffLink: 1}},
		"forwarded by the mesh": {func(r *parttest.Router, _ *parttest.Neighbour, p *adjacency.Packet) {
			*p = r.AddNeighbour(2, 2437).Seal(0, 0, new(wire.Message))
		}, adjacency.Drops{OffLink: 1}},
		"from another boot": {func(_ *parttest.Router, n *parttest.Neighbour, p *adjacency.Packet) {
			n.Boot++
			*p = n.Seal(0, 0, new(wire.Message))
		}, adjacency.Drops{Unconfirmed: 1}},
		"under our own id": {func(_ *parttest.Router, n *parttest.Neighbour, p *adjacency.Packet) {
			n.ID = parttest.Us
			*p = n.Seal(0, 0, new(wire.Message))
		}, adjacency.Drops{Reflected: 1}},
	} {
		r, n, _ := linked()
		p := n.Seal(0, 0, new(wire.Message))
		c.spoil(r, n, &p)
		if accepted := r.Receive(p); accepted != (c.want == adjacency.Drops{}) || r.Links.Port.Drops != c.want {
			t.Errorf("%s: accepted is %v, with drops %+v", name, accepted, r.Links.Port.Drops)
		}
	}
}

func lastPing(r *parttest.Router) (nonce uint64) {
	for _, s := range r.Sent {
		if s.Ping != 0 {
			nonce = s.Ping
		}
	}
	return nonce
}

func TestOnlyTheRightNonceBringsAPairUp(t *testing.T) {
	r := parttest.New(2412)
	n := r.AddNeighbour(1, 2412)
	n.Mute = true
	r.Run(time.Second)
	n.Say(&wire.Message{Pong: &wire.Pong{Nonce: lastPing(r) + 2}})
	if !r.Links.Alone() {
		t.Fatal("a pong with another nonce has made a link")
	}
	r.Run(2800 * time.Millisecond) // the pings have run out, as on a slow link
	n.Say(&wire.Message{Pong: &wire.Pong{Nonce: lastPing(r)}})
	if r.Links.Alone() {
		t.Error("a late answer has made no link")
	}
}

func TestPingsThatMayBeReplaysAreAnsweredSparingly(t *testing.T) {
	r, n, _ := linked()
	n.Boot, n.Mute = 2, true
	for range 50 {
		n.Say(&wire.Message{Ping: 7})
	}
	r.Run(100 * time.Millisecond)
	if pongs := slices.DeleteFunc(r.Sent, func(s parttest.Sent) bool { return s.Pong == nil }); len(pongs) != 1 || pongs[0].Pong.Nonce != 7 {
		t.Errorf("50 pings got %d pongs", len(pongs))
	}
}

func TestSilentNeighbourIsLostAndThenForgotten(t *testing.T) {
	r, n, link := linked()
	n.Mute = true
	r.Run(25 * time.Second)
	if link.Up || link.LostAt == 0 || r.Links.Dormant(n.ID) {
		t.Fatalf("the link is %+v", link)
	}
	r.Clock.Now += timer.Day + time.Hour
	r.Links.Expire(func(algo.NodeID) bool { return false })
	if r.Links.Neighbour(n.ID) != nil || !slices.Contains(r.Links.Events().Reset, n.ID) {
		t.Error("it is still known after a day")
	}
}

func TestFullTableGivesUpOnlyLongGoneNeighbours(t *testing.T) {
	r := parttest.New(2412)
	for id := range algo.NodeID(wire.MaxNeighbours) {
		r.Links.EnsureNeighbour(id + 1)
	}
	if r.Links.EnsureNeighbour(999) != nil {
		t.Error("a full table took a neighbour")
	}
	r.Clock.Now += time.Hour
	if r.Links.EnsureNeighbour(999) == nil || len(r.Links.Neighbours) != wire.MaxNeighbours {
		t.Error("no neighbour made room")
	}
}

func TestCouplingFollowsTheTraffic(t *testing.T) {
	r := parttest.New(2412, 5180)
	n := r.AddNeighbour(1, 2412, 5180)
	n.Bps, n.Carrier = 2.4e6, 1
	if got := r.Settle().Links.Meters.Links()[0]; got.Radio != 1 || got.Load < 990 || got.Load > 1010 || got.Signal != -60 {
		t.Errorf("the link is advertised as %+v", got)
	}
}

func TestTrafficThatStaysOffThePlanIsAdvertised(t *testing.T) {
	r := parttest.New(2412, 5180)
	n := r.AddNeighbour(1, 2412, 5180)
	n.Bps = 1e6
	both := wire.Channels{2412, 5180}
	r.Settle().Links.BeginSwitch(&wire.Prepare{From: both, To: both, Neighbours: []wire.Participant{{Node: n.ID, Channels: both, Up: true, Radio: 1, Remote: 1}}})
	r.Links.EndSwitch()
	for _, want := range []algo.RadioIndex{1, 0} {
		r.Run(25 * time.Second)
		if got := r.Links.Meters.Links()[0].Radio; got != want {
			t.Errorf("radio %d is advertised, want %d", got, want)
		}
	}
}

func TestBandThatDoesNotReachIsDeaf(t *testing.T) {
	r := parttest.New(2412, 5180)
	n := r.AddNeighbour(1, 2412, 5180)
	n.Deaf = spectrum.BandOf(5180)
	if got := r.Settle().Links.Neighbour(n.ID).Deaf; got != n.Deaf {
		t.Errorf("the deaf bands are %b", got)
	}
	n.Deaf = 0
	r.Run(15 * time.Second)
	if got := r.Links.Neighbour(n.ID).Deaf; got != 0 {
		t.Errorf("once it is heard, they are %b", got)
	}
}

func TestStrangerDependsOnOneRadio(t *testing.T) {
	r := parttest.New(2412, 2412)
	r.AddNeighbour(1, 2412).Mute = true
	r.Run(40 * time.Second)
	if pairs := r.Links.Pairs; len(pairs) != 2 || !r.Links.StrangerDepends(pairs[0]) || r.Links.StrangerDepends(pairs[1]) || pairs[0].AwaitedUntil == 0 || !r.Links.Hears(1) {
		t.Errorf("the pairs are %+v", pairs)
	}
}

// The neighbour's radio has left for another channel, and the kernel keeps its station.
func TestRadioThatLeftIsPingedOrAStrangerOnlyIfHeardWithoutGaps(t *testing.T) {
	for gap, want := range map[time.Duration]bool{time.Second: true, 4 * time.Second: false} {
		r, n, _ := linked()
		n.Tune(0, 2462)
		n.Publish()
		r.Run(time.Second)
		r.Read()
		station, heardAt := adjacency.Station{MAC: n.Record.Radios[0].MAC, Signal: -60}, r.Clock.Now-time.Minute
		for second := range 30 {
			r.Clock.Now += time.Second
			if time.Duration(second+1)*time.Second%gap == 0 && second > 0 {
				heardAt = r.Clock.Now
			}
			station.Inactive = r.Clock.Now - heardAt
			r.Links.ReadStations(0, []adjacency.Station{station}, time.Second)
			r.Links.FindStrangers(func(wire.MAC) bool { return false }, r.DB.Channels)
			r.Links.ReadStations(1, []adjacency.Station{{MAC: n.Record.Radios[1].MAC}}, time.Second)
			r.Links.TickPairs(r.DB.Channels)
		}
		if pinged := slices.ContainsFunc(r.Links.Events().Send, func(p adjacency.Packet) bool { return p.PeerMAC == station.MAC }); pinged != want {
			t.Errorf("heard every %v, it is pinged: %v", gap, pinged)
		}
		if got := slices.ContainsFunc(r.Links.Pairs, r.Links.StrangerDepends); got != want {
			t.Errorf("heard every %v, it pins our radio: %v", gap, got)
		}
	}
}

// recouple moves the neighbour's first radio away, and the flow to the second pair.
func recouple(n *parttest.Neighbour) *wire.Prepare {
	ours := wire.Channels{2412, 5180}
	return &wire.Prepare{From: ours, To: ours, Neighbours: []wire.Participant{{Node: n.ID, Channels: wire.Channels{2437, 5180}, Up: true, Radio: 1, Remote: 1}}}
}

func TestSwitchChecksTheNewPairAndRollsBack(t *testing.T) {
	r, n, link := linked()
	before, switchAt := link.Coupling, r.Clock.Now+1
	r.Links.BeginSwitch(recouple(n))
	if len(r.Links.Unanswered(switchAt)) != 1 {
		t.Error("an answer from before the switch counts")
	}
	n.Say(new(wire.Message)) // the cut pair still works, because its far end is slow to leave
	r.Run(time.Second)
	if len(r.Links.Unanswered(switchAt)) != 0 || len(r.Links.NeighboursOn(0)) != 0 || link.Radio != 1 {
		t.Errorf("after the switch, radio 0 serves %v, and the link is %+v", r.Links.NeighboursOn(0), link)
	}
	r.Links.RollBack(r.DB.Channels)
	r.Run(time.Second)
	r.Links.EndSwitch()
	if !link.Up || link.Coupling != before || len(r.Links.NeighboursOn(0)) != 1 {
		t.Errorf("after the rollback the link is %+v", link)
	}
}

func TestLinkThatASwitchLetsGoIsNotLost(t *testing.T) {
	r, n, link := linked()
	change := recouple(n)
	change.Neighbours[0] = wire.Participant{Node: n.ID, Channels: wire.Channels{2437, 5220}}
	r.Links.BeginSwitch(change)
	r.Links.EndSwitch()
	if link.Up || !r.Links.Dormant(n.ID) || r.Links.Events().Lost {
		t.Errorf("the link is %+v", link)
	}
}

func TestDormantLinkThatIsUpForAMomentIsNotLost(t *testing.T) {
	for upFor, dormant := range map[time.Duration]bool{wire.UndoAfter: true, time.Minute: false} {
		r, n, link := linked()
		change := recouple(n)
		change.Neighbours[0] = wire.Participant{Node: n.ID, Channels: wire.Channels{2437, 5220}}
		r.Links.BeginSwitch(change)
		n.Tune(0, 2437)
		n.Tune(1, 5220)
		r.Links.EndSwitch()
		r.Run(time.Minute)
		n.Tune(0, 2412)
		r.Run(upFor)
		woke := link.Up
		n.Tune(0, 2437)
		r.Run(30 * time.Second)
		if !woke || link.Up || link.Dormant() != dormant {
			t.Errorf("after it was up for %v, the link is %+v", upFor, link)
		}
	}
}

func TestHellosSlowDown(t *testing.T) {
	r := parttest.New(2412).Settle()
	hellos := func(d time.Duration) int {
		r.Sent = nil
		r.Run(d)
		return len(r.Sent)
	}
	r.Links.TriggerHello(0)
	if fast, slow := hellos(5*time.Second), hellos(50*time.Second); fast != 4 || slow < 9 || slow > 12 {
		t.Errorf("%d hellos in the first 5 s, and %d in the next 50", fast, slow)
	}
}

func TestStallLastsUntilTheTrafficIsBack(t *testing.T) {
	r := parttest.New(2412)
	n := r.AddNeighbour(1, 2412)
	n.Bps = 1e5
	link := r.Settle().Links.Neighbour(n.ID)
	run := func(d time.Duration, bps float64) {
		n.Bps = bps
		for range d / (200 * time.Millisecond) {
			r.Run(200 * time.Millisecond)
			r.Read()
		}
	}
	r.Run(5 * time.Second)
	r.Links.WatchTraffic(r.Clock.Now)
	if r.Links.StalledSince(0) != nil {
		t.Error("readings that are seconds apart prove that traffic still flowed")
	}
	run(time.Second, 1e5)
	switchAt := r.Clock.Now
	r.Links.WatchTraffic(switchAt)
	run(5*time.Second, 5000) // a routing daemon's probes
	r.Links.WatchTraffic(r.Clock.Now)
	if len(r.Links.StalledSince(switchAt)) != 1 {
		t.Fatalf("the stall is %+v", link.Stall)
	}
	run(2*time.Second, 1e5)
	if s := link.Stall; !s.Over || s.Length < 4500*time.Millisecond || s.Length > 5500*time.Millisecond {
		t.Errorf("the stall is %+v, want 5 s", s)
	}
	run(2*time.Second, 0)
	r.Links.WatchTraffic(r.Clock.Now)
	if link.Stall.Lasts(r.Clock) {
		t.Error("traffic that ended before the switch is awaited")
	}
}
