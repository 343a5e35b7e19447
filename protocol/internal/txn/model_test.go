package txn_test

import (
	"encoding/json"
	"flag"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/lsdb"
	"github.com/dfrca/dfrca/protocol/internal/parttest"
	"github.com/dfrca/dfrca/protocol/internal/txn"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// The model checker. docs/internals/testing.md states what it covers, and its bound.
//
// Three routers stand in a line, each with one radio on channel 1. The first proposes to
// move all three to channel 6, and the last, from the same snapshot, to channel 11. Each does so as
// an ordinary change, or as a shift of the whole subgraph. The checker visits every state that any order of events can lead to, with up to a given
// number of faults.

var (
	faults = flag.Int("faults", 2, "how many faults the model checker combines; with shifts it takes one less")
	update = flag.Bool("update", false, "rewrite "+splitsFile)
)

// splitsFile lists the ways in which the routers can end up apart. TestRecoveryMendsEverySplit,
// in daemon/simulator/scenarios, shows that recovery mends each.
const splitsFile = "testdata/splits.txt"

const (
	routers              = 3
	home    spectrum.MHz = 2412
)

func TestEveryOrderOfEvents(t *testing.T) {
	if testing.Short() {
		t.Skip("an exhaustive search")
	}
	splits := map[string]string{}
	for _, c := range []struct {
		name   string
		shifts []int // the routers that propose one
		faults int
	}{{"two changes", nil, *faults}, {"a change and a shift", []int{0}, *faults - 1}, {"two shifts", []int{0, 2}, *faults - 1}} {
		t.Run(c.name, func(t *testing.T) {
			m := newModel(false, c.shifts...)
			for split, end := range m.explore(c.faults) {
				splits[split] = m.explain(end)
			}
			t.Logf("%d states, of %d states of single routers", len(m.seen), len(m.locals))
			for split, end := range m.needlessSplits {
				t.Errorf("one passing fault leaves the routers apart, as %s:\n%s", split, m.explain(end))
			}
		})
	}
	got := strings.Join(slices.Sorted(maps.Keys(splits)), "\n") + "\n"
	if *update {
		if err := os.WriteFile(splitsFile, []byte(got), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	known, err := os.ReadFile(splitsFile)
	if err != nil {
		t.Fatal(err)
	}
	for split, events := range splits {
		if !slices.Contains(strings.Split(string(known), "\n"), split) {
			t.Errorf("recovery is not shown to mend %s:\n%s", split, events)
		}
	}
}

// The planted fault is that a change stores nothing, so a restart forgets it.
func TestModelCheckerFindsAPlantedFault(t *testing.T) {
	if testing.Short() {
		t.Skip("an exhaustive search")
	}
	m := newModel(true)
	m.explore(1)
	for split, end := range m.needlessSplits {
		t.Logf("%s:\n%s", split, m.explain(end))
		return
	}
	t.Error("the checker found nothing")
}

// state is the whole system at one moment.
type state struct {
	routers  [routers]int32 // indices into model.locals
	pending  messages       // they arrive, in any order, before the next second
	late     uint16         // a message that may arrive at any time, or never; or 0
	cut      uint8          // 1 or 2 if the link on that side of the middle router is broken
	outage   bool           // a link has been cut, or a router has stayed down
	proposed uint8          // a bit for each router
}

// messages is a sorted set of indices into model.messages. Zeros fill the rest.
type messages [14]uint16

func (ms messages) with(m uint16) messages {
	if i, has := slices.BinarySearchFunc(ms[:], m, func(a, b uint16) int { return int(b) - int(a) }); !has {
		if ms[len(ms)-1] != 0 {
			panic("too many messages are in flight")
		}
		copy(ms[i+1:], ms[i:])
		ms[i] = m
	}
	return ms
}

func (ms messages) without(m uint16) messages {
	i := slices.Index(ms[:], m)
	copy(ms[i:], ms[i+1:])
	ms[len(ms)-1] = 0
	return ms
}

// local is a state of one router, and the step that first led to it.
type local struct {
	step
	channel, other spectrum.MHz
	down, resting  bool
	idle           bool
}

type step struct {
	from      int32 // or, for a first state, -1 less the router's index
	message   uint16
	reachable uint8
}

type result struct {
	to   int32
	sent []uint16
}

// arrival says how the search first came to a state.
type arrival struct {
	from    int32 // an index into model.states, or -1
	message uint16
	action  action
}

type action uint8

const (
	deliver action = iota
	lose
	delay
	duplicate
	cutLink
	mendLink
)

type model struct {
	plantedFault bool
	shifts       []int

	// Each step of a single router runs on the real code once, and is remembered.
	locals       []local
	fingerprints map[string]int32
	results      map[step]result
	messages     []output
	messageIndex map[string]uint16
	events       [routers][restart + 1]uint16

	seen     map[state]struct{}
	states   []state
	arrivals []arrival

	needlessSplits map[string]int32 // those that one fault causes, although it is no lasting outage
}

func newModel(plantedFault bool, shifts ...int) *model {
	m := &model{
		plantedFault: plantedFault, shifts: shifts, fingerprints: map[string]int32{}, results: map[step]result{},
		messages: make([]output, 1), messageIndex: map[string]uint16{}, seen: map[state]struct{}{},
		needlessSplits: map[string]int32{},
	}
	for i := range routers {
		m.addLocal(newRouter(m, i), step{from: int32(-1 - i)})
		for kind := retuneFailed; kind <= restart; kind++ {
			m.events[i][kind] = m.intern(output{i, input{kind: kind}})
		}
	}
	return m
}

func (m *model) inRange(a, b int) bool { return a-b == 1 || b-a == 1 }

// proposal moves every router to channel 6 or 11. The first router has the higher priority.
func (m *model) proposal(index int) *txn.Proposal {
	var entries []*lsdb.Entry
	for _, i := range []int{index, 1, 2 - index} {
		var links []algo.NodeID
		for j := range routers {
			if m.inRange(i, j) {
				links = append(links, idOf(j))
			}
		}
		record := parttest.RecordOf(idOf(i), []spectrum.MHz{home}, links...)
		entries = append(entries, &lsdb.Entry{Entry: wire.Entry{Node: idOf(i)}, Record: &record})
	}
	p := &txn.Proposal{Snapshot: lsdb.NewSnapshot(algo.DefaultModel(), entries), Priority: uint32(routers - index)}
	p.Plan = p.OnAir()
	for u := range p.Plan.Channels {
		p.Plan.Channels[u][0] = map[int]spectrum.MHz{0: 2437, 2: 2462}[index]
	}
	if slices.Contains(m.shifts, index) {
		p.Shift = &txn.Shift{From: home, To: p.Plan.Channels[0][0], Gain: 1}
	}
	return p
}

func (o output) String() string {
	names := []string{"hears", "hears of a shift", "hears a hello", "is retuned", "fails to retune", "sees a second pass", "is pinged", "proposes", "crashes", "restarts"}
	relay, _ := json.Marshal(o.relay)
	hello, _ := json.Marshal(o.hello)
	shift, _ := json.Marshal(o.shift)
	return strings.ReplaceAll(fmt.Sprintf("router %d %s %s %s %s %d", o.to+1, names[o.kind], relay, shift, hello, o.channel), " null", "")
}

func (m *model) intern(o output) uint16 {
	key := o.String()
	if _, known := m.messageIndex[key]; !known {
		m.messageIndex[key], m.messages = uint16(len(m.messages)), append(m.messages, o)
	}
	return m.messageIndex[key]
}

func (m *model) addLocal(r *router, by step) int32 {
	key := string(rune(r.index)) + r.fingerprint()
	if _, known := m.fingerprints[key]; !known {
		m.fingerprints[key] = int32(len(m.locals))
		m.locals = append(m.locals, local{by, r.channel, r.stored[0].Other, r.endpoint == nil, r.resting(), r.endpoint != nil && r.endpoint.Idle()})
	}
	return m.fingerprints[key]
}

// replay builds a router, and takes it through a step and all that came before.
func (m *model) replay(s step) *router {
	if s.from < 0 {
		return newRouter(m, int(-1-s.from))
	}
	r := m.replay(m.locals[s.from].step)
	r.apply(m.messages[s.message].input, s.reachable)
	return r
}

// linked reports whether two neighbours can exchange packets.
func (m *model) linked(s *state, a, b int) bool {
	x, y := &m.locals[s.routers[a]], &m.locals[s.routers[b]]
	return m.inRange(a, b) && int(s.cut) != max(a, b) && x.channel == y.channel && !x.down && !y.down
}

// deliver hands a message to its router, unless a link on its route is down.
func (m *model) deliver(s state, message uint16) state {
	msg := &m.messages[message]
	for hop := 1; msg.relay != nil && hop < len(msg.relay.Route); hop++ {
		if !m.linked(&s, int(msg.relay.Route[hop-1]-1), int(msg.relay.Route[hop]-1)) {
			return s
		}
	}
	next := step{from: s.routers[msg.to], message: message}
	for other := range routers {
		if m.inRange(msg.to, other) && int(s.cut) != max(msg.to, other) && !m.locals[s.routers[other]].down {
			channel := m.locals[next.from].channel
			if msg.kind == retuned {
				channel = msg.channel
			}
			if channel == m.locals[s.routers[other]].channel {
				next.reachable |= 1 << other
			}
		}
	}
	res, known := m.results[next]
	if !known {
		r := m.replay(next)
		res.to = m.addLocal(r, next)
		for _, out := range r.out {
			res.sent = append(res.sent, m.intern(out))
		}
		m.results[next] = res
	}
	s.routers[m.messages[message].to] = res.to
	for _, sent := range res.sent {
		s.pending = s.pending.with(sent)
	}
	return s
}

// deliverHellos delivers the pending hellos that the test accepts.
func (m *model) deliverHellos(s state, accept func(before, after state, hello output) bool) state {
	for _, message := range slices.Clone(s.pending[:count(s.pending)]) {
		if before := s; m.messages[message].kind == hearHello {
			before.pending = s.pending.without(message)
			if after := m.deliver(before, message); accept(before, after, m.messages[message]) {
				s = after
			}
		}
	}
	return s
}

// restart starts a daemon. It learns that a link works from a pong, which carries a hello.
func (m *model) restart(s state, router int) state {
	s = m.deliver(s, m.events[router][restart])
	for other := range routers {
		if m.linked(&s, router, other) {
			s = m.deliver(s, m.events[other][pinged])
		}
	}
	return m.deliverHellos(s, func(_, _ state, hello output) bool { return hello.to == router })
}

func (m *model) visit(s state, by arrival) {
	if _, seen := m.seen[s]; !seen {
		m.seen[s], m.states, m.arrivals = struct{}{}, append(m.states, s), append(m.arrivals, by)
	}
}

// explore visits all states with no fault, then all that one more fault leads to, and so
// on. It returns the end states in which the routers are apart.
func (m *model) explore(maxFaults int) map[string]int32 {
	splits := map[string]int32{}
	start := state{routers: [routers]int32{0, 1, 2}}
	for _, first := range []int{0, 2} {
		start.proposed = 1 << first
		m.visit(m.deliver(start, m.events[first][propose]), arrival{-1, m.events[first][propose], deliver})
	}
	for spent, next := 0, 0; spent <= maxFaults; spent++ {
		layer := next
		for ; next < len(m.states); next++ {
			if s := m.states[next]; m.proceed(int32(next)) && m.split(s) != "" {
				splits[m.split(s)] = int32(next)
				if !s.outage && spent < 2 {
					m.needlessSplits[m.split(s)] = int32(next)
				}
			}
		}
		for i := layer; i < next && spent < maxFaults; i++ {
			m.injectFaults(int32(i))
		}
	}
	return splits
}

// proceed visits what can follow a state with no further fault. It reports whether the
// state is one in which the run may end.
func (m *model) proceed(at int32) (ended bool) {
	s := m.states[at]
	for _, message := range s.pending[:count(s.pending)] {
		next := s
		next.pending = s.pending.without(message)
		m.visit(m.deliver(next, message), arrival{at, message, deliver})
	}
	if next := s; s.late != 0 {
		next.late = 0
		m.visit(m.deliver(next, s.late), arrival{at, s.late, deliver})
	}
	for _, i := range []int{0, 2} {
		if next := s; s.proposed&(1<<i) == 0 && m.locals[s.routers[i]].idle {
			next.proposed |= 1 << i
			m.visit(m.deliver(next, m.events[i][propose]), arrival{at, m.events[i][propose], deliver})
		}
	}
	if s.pending[0] != 0 {
		return false
	}
	if slices.ContainsFunc(s.routers[:], func(r int32) bool { return !m.locals[r].resting }) {
		m.visit(m.nextSecond(s), arrival{at, m.events[0][second], deliver})
		return false
	}
	ended = s.cut == 0
	if next := s; !ended {
		next.cut = 0
		m.visit(next, arrival{at, 0, mendLink})
	}
	for i, r := range s.routers {
		if m.locals[r].down {
			m.visit(m.restart(s, i), arrival{at, m.events[i][restart], deliver})
			ended = false
		}
	}
	return ended
}

// nextSecond lets a second pass. Hellos that tell their receiver nothing arrive at once,
// which saves most of the search.
func (m *model) nextSecond(s state) state {
	for i := range routers {
		s = m.deliver(s, m.events[i][second])
	}
	return m.deliverHellos(s, func(before, after state, _ output) bool { return before == after })
}

func count(ms messages) int { return slices.Index(append(ms[:], 0), 0) }

// injectFaults visits what each single fault makes of a state.
func (m *model) injectFaults(at int32) {
	s := m.states[at]
	for _, message := range s.pending[:count(s.pending)] {
		next := s
		next.pending = s.pending.without(message)
		if msg := m.messages[message]; msg.kind == retuned {
			m.visit(m.deliver(next, m.events[msg.to][retuneFailed]), arrival{at, m.events[msg.to][retuneFailed], deliver})
			continue
		}
		m.visit(next, arrival{at, message, lose})
		if s.late == 0 && m.messages[message].kind != hearHello { // a late hello says no more than a late relay
			next.late = message
			m.visit(next, arrival{at, message, delay})
			m.visit(m.deliver(next, message), arrival{at, message, duplicate})
		}
	}
	for link := uint8(1); link < routers && s.cut == 0; link++ {
		next := s
		next.cut, next.outage = link, true
		m.visit(next, arrival{at, uint16(link), cutLink})
	}
	for i := range routers {
		next := m.deliver(s, m.events[i][crash])
		for _, message := range s.pending[:count(s.pending)] { // what it had yet to send dies with it
			if msg := m.messages[message]; msg.relay == nil && msg.to == i || msg.relay != nil && msg.relay.Route[0] == idOf(i) {
				next.pending = next.pending.without(message)
			}
		}
		m.visit(m.restart(next, i), arrival{at, m.events[i][restart], deliver})
		next.outage = true
		m.visit(next, arrival{at, m.events[i][crash], deliver})
	}
}

// split describes an end state in which some link has no channel, and otherwise returns "".
// For each router it gives the channel, and the other channel that the router has stored.
func (m *model) split(s state) string {
	if m.linked(&s, 0, 1) && m.linked(&s, 1, 2) {
		return ""
	}
	var routers []string
	for _, r := range s.routers {
		routers = append(routers, fmt.Sprintf("%d/%d", m.locals[r].channel, m.locals[r].other))
	}
	return strings.Join(routers, " ")
}

// explain lists the events that led to a state.
func (m *model) explain(at int32) string {
	if at < 0 {
		return ""
	}
	a := m.arrivals[at]
	what := m.messages[a.message].String()
	if a.action == cutLink || a.action == mendLink {
		what = fmt.Sprint(a.message)
	}
	return m.explain(a.from) + []string{"", "lost: ", "delayed: ", "duplicated: ", "cut: link ", "mended: link "}[a.action] + what + "\n"
}
