// Package tuner reads our radios, brings each to its target channel, and reports every
// move with the outage that it caused.
package tuner

import (
	"cmp"
	"net/netip"
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/adjacency"
	"github.com/dfrca/dfrca/protocol/internal/lessons"
	"github.com/dfrca/dfrca/protocol/internal/lsdb"
	"github.com/dfrca/dfrca/protocol/internal/measure"
	"github.com/dfrca/dfrca/protocol/internal/policy"
	"github.com/dfrca/dfrca/protocol/internal/timer"
	"github.com/dfrca/dfrca/protocol/internal/wire"
	"github.com/dfrca/dfrca/protocol/notice"
)

const (
	// ReadFast is the gap between readings while links are expected back. It bounds what we add to an outage.
	ReadFast = 200 * time.Millisecond

	// BootFor is the most that the sweeps after a boot may take.
	BootFor = 3 * time.Minute

	readEvery   = 5 * time.Second // enough for loads that are smoothed over 30 s
	bootWithin  = time.Minute     // the longest from a booted radio's first peering to the daemon's start, on a slow router
	readWarming = 2 * time.Second // replaces readEvery during the warm-up, to give the first plan a few samples
)

// Tuner owns our radios.
type Tuner struct {
	Radios  []*Radio // a radio keeps its index when its interface goes away
	Retunes uint64   // begun since the start

	clock   *timer.Clock
	policy  *policy.Policy
	links   *adjacency.Table
	db      *lsdb.DB
	lessons *lessons.Table
	events  Events

	phase          phase
	fallback       wire.Channels // where the radios were before the change
	fallbackWidths wire.Channels
	stopping       bool
	savedBars      []spectrum.MHz

	readAt, askedAt, lastRead, movedOutsideAt time.Duration
}

// Reading is one radio as the driver finds it. Its fields are those of protocol.Reading.
type Reading struct {
	Key, Instance, Name     string
	Pin                     notice.Notice
	AccessPoints            []wire.MAC
	DFS                     DFS
	MAC                     wire.MAC
	Address                 netip.Addr
	Channel                 spectrum.Channel
	Configured              spectrum.MHz // protocol.Reading.Home
	Allowed, Legal          []spectrum.MHz
	Spans                   spectrum.Spans
	Narrowest               spectrum.MHz
	Barred, Serving, NoScan bool
	Rule                    Rule
	Limit                   string
	Lag                     time.Duration
	Stations                []adjacency.Station
	Counters                measure.Counters
}

// Rule says what the stack above a radio lets a change do. The values are those of protocol.Rule.
type Rule uint8

// The rules. Each allows less than the one before.
const (
	MoveFlows Rule = iota
	KeepBusyPairs
	KeepAllPairs
	BridgeWithSTP
	BridgeWithoutSTP
)

// Radio is one of our radios.
type Radio struct {
	Reading
	Index       algo.RadioIndex
	Present     bool
	Home        spectrum.Channel // the operator's channel
	Target      spectrum.MHz     // where it should be
	TargetWidth spectrum.MHz     // 0 unless we have chosen its width
	LastPlan    spectrum.Channel // where it was before a restore
	Alternate   spectrum.MHz     // where a change that failed or was interrupted may have left its neighbours
	Retuning    bool
	OffChannel  bool     // it listens on another channel, so its readings mean nothing
	Booted      bool     // it had only just come up when we first saw it
	PHY         algo.PHY // the best that it has used for users' traffic

	seen                                  bool // it has been on a channel since we started
	seenAt, movedAt, newHomeAt, resumedAt time.Duration
	guessedHome                           bool // it was on the air long before we started, and nothing stored says where it came up
	planned                               planned
	retune                                retune
	report                                report
}

// Stored is what a radio keeps across a restart. Its fields are those of protocol.StoredRadio.
type Stored struct {
	Key, Instance         string
	Home                  spectrum.Channel
	Channel, Other, Width spectrum.MHz
	LastPlan              spectrum.Channel
}

// Events is what the driver and the other parts must learn from the Tuner.
type Events struct {
	Retunes    []Retune
	Moves      []Move
	Read, Save bool
	NewRadios  []*Radio // the radios that are on a channel for the first time since we started
}

// New returns a Tuner that expects the stored radios.
func New(clock *timer.Clock, policy *policy.Policy, links *adjacency.Table, db *lsdb.DB, lessons *lessons.Table, stored []Stored) *Tuner {
	t := &Tuner{clock: clock, policy: policy, links: links, db: db, lessons: lessons}
	for _, s := range stored {
		if r := t.ensureRadio(s.Key, nil); r != nil {
			r.Instance, r.Home, r.Target, r.Alternate = s.Instance, s.Home, s.Channel, s.Other
			r.TargetWidth, r.LastPlan = s.Width, s.LastPlan
		}
	}
	return t
}

// Events returns what has happened since the last call.
func (t *Tuner) Events() (e Events) {
	e, t.events = t.events, Events{}
	return e
}

// Radio returns the radio with a key, or nil.
func (t *Tuner) Radio(key string) *Radio {
	if i := slices.IndexFunc(t.Radios, func(r *Radio) bool { return r.Key == key }); i >= 0 {
		return t.Radios[i]
	}
	return nil
}

// Channels returns the channel that each radio is on.
func (t *Tuner) Channels() wire.Channels {
	channels := make(wire.Channels, len(t.Radios))
	for k, r := range t.Radios {
		channels[k] = r.Channel.Primary
	}
	return channels
}

// ensureRadio returns the radio with a key, and adds it if it is new. A new radio takes a free
// index, or that of a radio that is gone. If there is neither, the result is nil.
func (t *Tuner) ensureRadio(key string, readings []Reading) *Radio {
	if r := t.Radio(key); r != nil {
		return r
	}
	k := len(t.Radios)
	if k < wire.MaxRadios {
		t.Radios = append(t.Radios, nil)
	} else {
		k = slices.IndexFunc(t.Radios, func(r *Radio) bool { return !r.Present && indexOfReading(readings, r.Key) < 0 })
	}
	if k < 0 {
		return nil
	}
	t.Radios[k] = &Radio{Reading: Reading{Key: key}, Index: algo.RadioIndex(k)}
	return t.Radios[k]
}

func indexOfReading(readings []Reading, key string) int {
	return slices.IndexFunc(readings, func(r Reading) bool { return r.Key == key })
}

// Read takes a reading of every radio, and hands on its stations and counters.
func (t *Tuner) Read(readings []Reading) {
	var elapsed time.Duration
	if t.lastRead != 0 {
		elapsed = t.clock.Now - t.lastRead
	}
	t.lastRead = t.clock.Now
	t.readAt = t.clock.After(readEvery)
	if !t.links.Meters.Warm() {
		t.readAt = t.clock.After(readWarming)
	}
	for _, reading := range readings {
		t.ensureRadio(reading.Key, readings)
	}
	for _, r := range t.Radios {
		i := indexOfReading(readings, r.Key)
		r.Present = i >= 0
		if !r.Present {
			t.readRadio(r, Reading{Key: r.Key, Instance: r.Instance, Name: r.Name, MAC: r.MAC})
		} else if !r.OffChannel {
			t.readRadio(r, readings[i])
		}
	}
	for _, r := range t.Radios {
		if r.OffChannel {
			continue
		}
		r.learnPHY(t.links.ReadStations(r.Index, r.Stations, elapsed))
		if quiet := t.links.CheckSilence(r.Index, t.db.LostByOthers); quiet {
			t.ReadSoon(time.Second)
		}
	}
	t.links.Meters.Measure(elapsed, t.db.Record, t.phase == noChange)
	t.links.SetPoorLinksAside(t.db.LinkIsRedundant)
	t.links.FindStrangers(t.db.OwnerInView, t.db.Channels)
	t.db.MarkDirty()
}

func (t *Tuner) readRadio(r *Radio, reading Reading) {
	was, instance, radar := r.Channel, r.Instance, r.DFS
	r.Reading = reading
	t.readRadar(r, radar)
	t.links.SetInterface(r.Index, adjacency.Interface{
		Key: r.Key, MAC: r.MAC, Address: r.Address, Channel: r.Channel.Primary, Width: r.Channel.Width, Power: r.Spans.Power(r.Channel.Primary), PHY: t.PHY(r),
	})
	if reading.Channel.Primary == 0 {
		r.Instance = instance // a new interface shows its home only once it is on a channel
	} else {
		t.findHome(r, instance != reading.Instance)
		t.recallHome(r)
		r.keepWideChannels()
	}
	if reading.Channel.Primary == was.Primary && (reading.Channel.Width == was.Width || r.TargetWidth == 0) {
		return
	}
	r.movedAt, r.report.arrived = t.clock.Now, r.report.arrived || r.At(r.report.To.Primary, r.report.To.Width)
	if !r.seen {
		r.seen, t.events.NewRadios, t.events.Save = true, append(t.events.NewRadios, r), true
		r.Booted = instance != reading.Instance && !slices.ContainsFunc(r.Stations, func(s adjacency.Station) bool { return s.Connected > bootWithin })
		r.guessedHome = instance == "" && !r.Booted && r.Configured == 0
		r.seenAt = t.clock.Now
		t.links.Meters.StartWarmUp()
	} else if !t.justRequested(r, reading.Channel.Primary) {
		t.movedFromOutside(r, was)
	}
	t.links.RadioMoved(r.Index, t.db.Channels)
	t.links.TriggerHello(0)
	t.ReadSoon(ReadFast)
}

// learnPHY takes the stations that carry traffic. Rate control tries out no others.
func (r *Radio) learnPHY(busy []adjacency.Station) {
	for _, s := range busy {
		r.PHY = algo.PHY{Standard: max(r.PHY.Standard, s.PHY.Standard), Streams: max(r.PHY.Streams, s.PHY.Streams)}
	}
}

// PHY returns what is known of a radio. One that has carried no traffic yet probably has as many
// streams as the router's others.
func (t *Tuner) PHY(r *Radio) algo.PHY {
	phy := r.PHY
	for _, other := range t.Radios {
		phy.Streams = cmp.Or(phy.Streams, other.PHY.Streams)
	}
	return phy
}

// JustBooted reports whether a radio came up so lately that it may not have found the rest of the mesh.
func (t *Tuner) JustBooted(r *Radio) bool { return r.Booted && t.clock.Within(BootFor, r.seenAt) }

// MayLookAt reports whether a radio could use a channel, if it found a router there.
func (r *Radio) MayLookAt(f spectrum.MHz) bool {
	return slices.Contains(r.Allowed, f) || f == r.Home.Primary && slices.Contains(r.Legal, f)
}

// ReadSoon asks for a reading, no sooner than the given time after the last one.
func (t *Tuner) ReadSoon(gap time.Duration) {
	t.readAt = min(t.readAt, max(t.lastRead, t.askedAt)+gap)
	t.clock.Wake(t.readAt - t.clock.Now)
}

// TickReading asks for a reading if one is due.
func (t *Tuner) TickReading() {
	if t.clock.Due(t.readAt) {
		t.events.Read, t.askedAt, t.readAt = true, t.clock.Now, t.clock.Now+readEvery
	}
}

// SetOffChannel takes note that a radio leaves its channel to listen on another, or is back.
func (t *Tuner) SetOffChannel(r *Radio, visiting bool) {
	r.OffChannel, t.events.Read = visiting, t.events.Read || r.OffChannel && !visiting
}
