package txn_test

import (
	"encoding/binary"
	"errors"
	"reflect"
	"strconv"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/adjacency"
	"github.com/dfrca/dfrca/protocol/internal/lessons"
	"github.com/dfrca/dfrca/protocol/internal/lsdb"
	"github.com/dfrca/dfrca/protocol/internal/parttest"
	"github.com/dfrca/dfrca/protocol/internal/policy"
	"github.com/dfrca/dfrca/protocol/internal/shift"
	"github.com/dfrca/dfrca/protocol/internal/timer"
	"github.com/dfrca/dfrca/protocol/internal/tuner"
	"github.com/dfrca/dfrca/protocol/internal/txn"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// This file is one router of the model in model_test.go: the real Endpoint, Shifter and Tuner, on
// stand-ins for the links, the driver and the flash.

// input is something that happens to a router.
type input struct {
	kind    inputKind
	relay   *wire.Relay    // for hearRelay; of other packets it has the route
	shift   *wire.Shift    // for hearShift
	hello   *wire.Progress // for hearHello
	channel spectrum.MHz   // for retuned
}

type inputKind int

const (
	hearRelay inputKind = iota
	hearShift
	hearHello
	retuned // the driver has moved the radio
	retuneFailed
	second // of time has passed
	pinged
	propose
	crash
	restart
)

// output is a message of a router's, to another or to its own driver.
type output struct {
	to int
	input
}

// router is deterministic, so the inputs that it has had stand for its state.
type router struct {
	model *model
	index int

	// What outlives a crash.
	channel spectrum.MHz
	stored  []tuner.Stored
	changes txn.Stored

	// The daemon. Its endpoint is nil while it is down.
	now      time.Duration
	clock    *timer.Clock
	warm     *adjacency.Table
	tuner    *tuner.Tuner
	endpoint *txn.Endpoint
	shifter  *shift.Shifter
	links    links

	out []output
}

// links stands in for package adjacency. A neighbour answers whenever it can be reached.
type links struct {
	awaited      []algo.NodeID
	helloPending bool
	reachable    uint8 // a bit for each router; it comes with each input
}

func idOf(index int) algo.NodeID { return algo.NodeID(index + 1) }

func (l *links) BeginSwitch(p *wire.Prepare) {
	for _, part := range p.Neighbours {
		l.awaited = append(l.awaited, part.Node)
	}
}
func (l *links) RollBack(func(algo.NodeID) wire.Channels) {}
func (l *links) StalledSince(time.Duration) []algo.NodeID { return nil }
func (l *links) EndSwitch()                               { l.awaited = nil }
func (l *links) TriggerHello(time.Duration)               { l.helloPending = true }

func (l *links) Unanswered(time.Duration) (silent []algo.NodeID) {
	for _, id := range l.awaited {
		if l.reachable&(1<<(id-1)) == 0 {
			silent = append(silent, id)
		}
	}
	return silent
}

func (l *links) NeighboursOn(algo.RadioIndex) (nodes []algo.NodeID) {
	for i := range routers {
		if l.reachable&(1<<i) != 0 {
			nodes = append(nodes, idOf(i))
		}
	}
	return nodes
}

// lenient stands in for package guard, so that only the protocol keeps the changes apart.
type lenient struct{}

func (lenient) Allows(*wire.Prepare) bool                         { return true }
func (lenient) TrafficLost(time.Duration)                         {}
func (lenient) Confirmed(*wire.Prepare)                           {}
func (lenient) Undone(*wire.Prepare, bool, time.Duration, string) {}

// site stands in for shift.Router. Every router in range is on the subgraph.
type site struct{ *router }

func (site) Refused(*wire.Shift)     {}
func (site) Name(algo.NodeID) string { return "" }

func (s site) Part(asked *wire.Shift) (shift.Part, *wire.Refusal) {
	if s.tuner.Channels()[0] != asked.From {
		return shift.Part{}, new(wire.Refusal)
	}
	part := shift.Part{Prepare: wire.Prepare{From: wire.Channels{asked.From}, To: wire.Channels{asked.To}}}
	for i := range routers {
		if s.model.inRange(s.index, i) {
			part.Peers = append(part.Peers, idOf(i))
			part.Prepare.Neighbours = append(part.Prepare.Neighbours, wire.Participant{Node: idOf(i), Up: true})
		}
	}
	return part, nil
}

func (s site) Send(to algo.NodeID, msg wire.Shift) {
	s.out = append(s.out, output{int(to - 1), input{kind: hearShift, shift: &msg, relay: &wire.Relay{Route: []algo.NodeID{idOf(s.index), to}}}})
}

// noJitter always draws the middle of a range, and gives each router's change its own id.
type noJitter uint64

func (n noJitter) Uint64() uint64 { return 1<<63 + uint64(n) }

func newRouter(m *model, index int) *router {
	r := &router{model: m, index: index, channel: home}
	r.start()
	r.now += time.Minute
	r.clock.Advance(r.now / 2)
	r.clock.Advance(r.now)
	r.settle()
	r.links.helloPending = false
	return r
}

func (r *router) start() {
	r.now, r.clock, r.links = 0, timer.New(0, noJitter(r.index+1)), links{reachable: r.links.reachable, helloPending: true}
	r.warm = adjacency.New(idOf(r.index), r.clock, nil)
	db := lsdb.New(idOf(r.index), r.clock, r.warm)
	r.tuner = tuner.New(r.clock, new(policy.Policy), r.warm, db, lessons.New(r.clock), r.stored)
	r.endpoint = txn.New(r.clock, &r.links, db, r.tuner, lenient{}, r.send, r.changes)
	r.shifter = shift.New(idOf(r.index), r.clock, site{r}, r.endpoint)
	r.settle()
}

func (r *router) send(route []algo.NodeID, msg wire.Relay) {
	msg.Route = route
	r.out = append(r.out, output{int(route[len(route)-1] - 1), input{kind: hearRelay, relay: &msg}})
}

func (r *router) apply(in input, reachable uint8) {
	r.out, r.links.reachable = nil, reachable
	switch in.kind {
	case retuned:
		r.channel = in.channel
	case crash:
		r.endpoint = nil
	case restart:
		r.start()
	}
	if r.endpoint == nil {
		return
	}
	switch in.kind {
	case hearRelay:
		r.endpoint.Receive(in.relay, true)
	case hearShift:
		r.shifter.Receive(in.relay.Route[0], in.shift, true)
	case hearHello:
		r.endpoint.HandleProgress(in.hello)
	case retuned:
		r.tuner.Retuned("0", nil)
	case retuneFailed:
		r.tuner.Retuned("0", errors.New("refused"))
	case second:
		r.now += time.Second
		r.clock.Advance(r.now)
		r.sendHello()
	case pinged:
		r.links.helloPending = true
		r.sendHello()
	case propose:
		if p := r.model.proposal(r.index); p.Shift != nil {
			r.shifter.Propose(p, true)
		} else {
			r.endpoint.Propose(p)
		}
	}
	r.settle()
}

// sendHello sends the one hello that a trigger is sure to cause.
func (r *router) sendHello() {
	progress := r.endpoint.Progress()
	for to := range routers {
		if r.links.helloPending && progress != nil && r.model.inRange(r.index, to) {
			r.out = append(r.out, output{to, input{kind: hearHello, hello: progress, relay: &wire.Relay{Route: []algo.NodeID{idOf(r.index), idOf(to)}}}})
		}
	}
	r.links.helloPending = false
}

// settle does what the machine does after each event: it reads the radio, ticks, delivers
// the router's messages to itself, and stores.
func (r *router) settle() {
	allowed := parttest.Allowed(home)
	r.tuner.Read([]tuner.Reading{{Key: "0", Channel: spectrum.Fit(r.channel, 20), Allowed: allowed, Legal: allowed}})
	for again := true; again; {
		again = false
		r.endpoint.Tick(r.warm.Meters.WarmAt)
		r.shifter.Tick()
		r.tuner.Tick()
		for i := 0; i < len(r.out); i++ {
			if msg := r.out[i]; msg.to == r.index && msg.kind == hearRelay {
				r.out, i, again = append(r.out[:i], r.out[i+1:]...), i-1, true
				r.endpoint.Receive(msg.relay, true)
			}
		}
	}
	radios := r.tuner.Events()
	for _, retune := range radios.Retunes {
		r.out = append(r.out, output{r.index, input{kind: retuned, channel: retune.Channel.Primary}})
	}
	if save := r.endpoint.Events().Save; radios.Save || save && !r.model.plantedFault {
		r.stored, r.changes = r.endpoint.Stored()
	}
}

// resting reports whether the router would stay as it is for ever.
func (r *router) resting() bool {
	return r.endpoint == nil || r.endpoint.Idle() && !r.endpoint.Busy() && r.tuner.AtRest() && r.tuner.Radios[0].Target == r.channel &&
		r.endpoint.Progress() == nil
}

// fingerprint is equal for two routers that will behave alike. It holds every field of the
// Endpoint, the Shifter and the Tuner, but for those that only count or report.
func (r *router) fingerprint() string {
	f := fingerprinter{bytes: strconv.AppendInt(nil, int64(r.channel), 10), now: r.clock.Now}
	f.add(reflect.ValueOf(r.stored))
	f.add(reflect.ValueOf(r.changes))
	if r.endpoint != nil {
		f.add(reflect.ValueOf(r.endpoint)) // and through it the tuner and the links
		f.add(reflect.ValueOf(r.shifter))
		f.add(reflect.ValueOf(r.warm.Meters.WarmAt))
	}
	return string(f.bytes)
}

var notState = map[string]bool{
	"clock": true, "db": true, "policy": true, "send": true, "guard": true, "lessons": true, "Snapshot": true, "Reached": true, "reachable": true,
	"Undos": true, "Retunes": true, "report": true, "events": true, "reached": true, "readAt": true, "movedAt": true, "newHomeAt": true, "seenAt": true,
	"site": true, "txn": true, "proposal": true, "ended": true,
}

// longAgo is older than any time that the Endpoint or the Tuner still compares with the present.
const longAgo = -wire.UndoAfter - adjacency.RecoverWithin

type fingerprinter struct {
	bytes []byte
	now   time.Duration
}

func (f *fingerprinter) add(v reflect.Value) {
	number := func(n int64) { f.bytes = binary.AppendVarint(f.bytes, n) }
	switch {
	case v.Type() == reflect.TypeFor[*adjacency.Table]():
	case v.Type() == reflect.TypeFor[time.Duration]() && v.Int() > int64(timer.Day):
		number(int64(max(time.Duration(v.Int())-f.now, longAgo) + timer.Day))
	case v.CanInt():
		number(v.Int())
	case v.CanUint():
		number(int64(v.Uint()))
	case v.Kind() == reflect.Bool:
		f.bytes = strconv.AppendBool(f.bytes, v.Bool())
	case v.Kind() == reflect.String:
		f.bytes = strconv.AppendQuote(f.bytes, v.String())
	case v.Kind() == reflect.Slice, v.Kind() == reflect.Array:
		number(int64(v.Len()))
		for i := range v.Len() {
			f.add(v.Index(i))
		}
	case v.Kind() == reflect.Struct:
		for _, i := range stateFields(v.Type()) {
			f.add(v.Field(i))
		}
	default: // a pointer or an interface
		if f.bytes = strconv.AppendBool(f.bytes, v.IsNil()); !v.IsNil() {
			f.add(v.Elem())
		}
	}
}

var fieldsByType = map[reflect.Type][]int{}

func stateFields(t reflect.Type) []int {
	fields, known := fieldsByType[t]
	for i := 0; !known && i < t.NumField(); i++ {
		if !notState[t.Field(i).Name] {
			fields = append(fields, i)
		}
	}
	fieldsByType[t] = fields
	return fields
}
