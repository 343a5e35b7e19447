// Package parttest gives the tests of one part the parts below it, a driver, and
// neighbours that the test plays by hand.
package parttest

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/algo/speed"
	"github.com/dfrca/dfrca/protocol/internal/adjacency"
	"github.com/dfrca/dfrca/protocol/internal/guard"
	"github.com/dfrca/dfrca/protocol/internal/lessons"
	"github.com/dfrca/dfrca/protocol/internal/lsdb"
	"github.com/dfrca/dfrca/protocol/internal/policy"
	"github.com/dfrca/dfrca/protocol/internal/survey"
	"github.com/dfrca/dfrca/protocol/internal/timer"
	"github.com/dfrca/dfrca/protocol/internal/tuner"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// Us is the id of the router under test.
const Us algo.NodeID = 0x020000000500

// step is how often the parts tick.
const step = 50 * time.Millisecond

var keys = [][]byte{[]byte("key")}

// Router is the router under test.
type Router struct {
	Clock   *timer.Clock
	Policy  *policy.Policy
	Links   *adjacency.Table
	DB      *lsdb.DB
	Lessons *lessons.Table
	Tuner   *tuner.Tuner
	Survey  *survey.Survey
	Guard   *guard.Guard

	Radios    []tuner.Reading          // what the driver reads
	Driver    func(tuner.Retune) error // if nil, the radio moves
	OnTick    func()
	OnMessage func(*adjacency.Pair, *wire.Message)

	// What has happened so far.
	Sent    []Sent
	Retunes []tuner.Retune
	Moves   []tuner.Move
	Changes []lsdb.Change

	now        time.Duration
	neighbours []*Neighbour
}

// Sent is a message of ours. To is 0 for multicast.
type Sent struct {
	*wire.Message
	To algo.NodeID
}

// Allowed returns three channels of the band of f.
func Allowed(f spectrum.MHz) []spectrum.MHz {
	if f.Band() == spectrum.Band2G {
		return []spectrum.MHz{2412, 2437, 2462}
	}
	return []spectrum.MHz{5180, 5220, 5745}
}

// New returns a router with a radio on each of the channels.
func New(channels ...spectrum.MHz) *Router { return Restart(nil, channels...) }

// Restart is New with stored radios.
func Restart(stored []tuner.Stored, channels ...spectrum.MHz) *Router {
	r := &Router{Clock: timer.New(0, rand.NewPCG(1, 1)), Policy: &policy.Policy{Slowdown: speed.DefaultSlowdown}}
	r.Links = adjacency.New(Us, r.Clock, func() *wire.Hello { return &wire.Hello{Head: r.DB.Head} })
	r.Links.Port.SetKeys(keys)
	r.DB = lsdb.New(Us, r.Clock, r.Links)
	r.Lessons = lessons.New(r.Clock)
	r.Tuner = tuner.New(r.Clock, r.Policy, r.Links, r.DB, r.Lessons, stored)
	r.Survey = survey.New(r.Clock, r.Policy, r.DB, r.Tuner)
	r.Guard = guard.New(r.Clock, r.Policy, r.Links, r.DB, r.Lessons, r.Tuner, r.Survey)
	for k, f := range channels {
		mac, key := wire.MAC(Us)+wire.MAC(k), strconv.Itoa(k)
		r.Radios = append(r.Radios, tuner.Reading{
			Key: key, Name: "mesh" + key, MAC: mac, Address: mac.LinkLocal(), Channel: spectrum.Fit(f, 20), Allowed: Allowed(f), Legal: Allowed(f),
		})
	}
	return r
}

// Widen gives one of our radios on channel 36 a width of 80 MHz, which plans may narrow.
// Channel 149 allows only 20.
func (r *Router) Widen(k int) {
	radio := &r.Radios[k]
	radio.Channel, radio.Narrowest = spectrum.Fit(5180, 80), 20
	radio.Spans = spectrum.Spans{{First: 5180, Last: 5240, Widest: 160}, {First: 5745, Last: 5745, Widest: 20}}
}

// Record builds our record.
func (r *Router) Record() *wire.Record {
	record := &wire.Record{Name: "us", Links: r.Guard.Links(), KeepAll: !r.Policy.MayPlan()}
	for _, own := range r.Tuner.Radios {
		radio := radioOn(own.MAC, own.Channel.Primary)
		radio.Home, radio.Allowed = own.Home.Primary, r.Guard.OfferedChannels(own)
		radio.Pin, _ = r.Guard.Pin(own)
		record.Radios = append(record.Radios, radio)
	}
	return record
}

// Snapshot returns our view.
func (r *Router) Snapshot() *lsdb.Snapshot { return r.DB.Snapshot(algo.DefaultModel(), r.Record) }

func radioOn(mac wire.MAC, f spectrum.MHz) wire.Radio {
	return wire.Radio{MAC: mac, Primary: f, Centre: f, Width: 20, Home: f, Allowed: Allowed(f)}
}

// Settle runs until the links are up, their loads are known, and the neighbours' records are in.
func (r *Router) Settle() *Router {
	r.Run(time.Second)
	for _, n := range r.neighbours {
		n.Publish()
	}
	r.Run(adjacency.WarmUp + 2*time.Second)
	r.Sent, r.Changes = nil, nil
	return r
}

// Run lets time pass.
func (r *Router) Run(d time.Duration) {
	for end := r.now + d; r.now < end; {
		r.now += step
		r.Clock.Advance(r.now)
		for _, n := range r.neighbours {
			n.bytes += n.Bps / 8 * step.Seconds()
		}
		r.Links.TickPairs(r.DB.Channels)
		if r.OnTick != nil {
			r.OnTick()
		}
		r.Tuner.Tick()
		r.DB.Tick(r.Record)
		r.DB.Flood()
		r.Links.TickHello(false)
		r.Tuner.TickReading()
		r.drive()
		r.transmit()
		r.Changes = append(r.Changes, r.DB.Changes()...)
	}
}

// Stall lets time pass in which the router does not run.
func (r *Router) Stall(d time.Duration) { r.now += d }

func (r *Router) drive() {
	e := r.Tuner.Events()
	r.Retunes, r.Moves = append(r.Retunes, e.Retunes...), append(r.Moves, e.Moves...)
	for _, retune := range e.Retunes {
		if r.Driver != nil {
			r.Tuner.Retuned(retune.Radio, r.Driver(retune))
			continue
		}
		r.Radios[r.Tuner.Radio(retune.Radio).Index].Channel = retune.Channel
		r.Tuner.Retuned(retune.Radio, nil)
	}
	if e.Read {
		r.Read()
	}
}

// Read hands the tuner a reading, with a station for each neighbour's radio that shares a channel.
func (r *Router) Read() {
	readings := slices.Clone(r.Radios)
	for k := range readings {
		for _, n := range r.neighbours {
			for j, radio := range n.Record.Radios {
				if n.hears(k, j) {
					station := adjacency.Station{MAC: radio.MAC, Signal: -60, Connected: time.Hour}
					if j == n.Carrier {
						station.Sent = uint64(n.bytes)
					}
					readings[k].Stations = append(readings[k].Stations, station)
				}
			}
		}
	}
	r.Tuner.Read(readings)
	r.Survey.Read()
}

func (r *Router) transmit() {
	e := r.Links.Events()
	if e.Changed {
		r.DB.MarkDirty()
	}
	for _, p := range e.Send {
		k := int(r.Tuner.Radio(p.Radio).Index)
		_, body, _ := wire.NewKeyring(keys).Open(p.Data, r.Radios[k].Address, p.Peer)
		msg, _ := wire.DecodeMessage(body)
		r.Sent = append(r.Sent, Sent{msg, algo.NodeID(p.PeerMAC &^ 0xff)})
		for _, n := range r.neighbours {
			if j := int(p.PeerMAC - wire.MAC(n.ID)); j >= 0 && j < len(n.Record.Radios) && msg.Ping != 0 && !n.Mute && n.hears(k, j) {
				r.Receive(n.Seal(k, j, &wire.Message{Pong: &wire.Pong{Nonce: msg.Ping}}))
			}
		}
	}
}

// Receive hands the router a packet, and reports whether its message was accepted.
func (r *Router) Receive(p adjacency.Packet) bool {
	from, msg := r.Links.Receive(p)
	if msg == nil {
		return false
	}
	r.DB.Receive(from, msg)
	if r.OnMessage != nil {
		r.OnMessage(from, msg)
	}
	return true
}

// Neighbour is a router that answers our pings on every channel that it shares with us.
type Neighbour struct {
	ID      algo.NodeID
	Record  wire.Record // its radios are where this says
	Mute    bool        // it answers no ping
	Deaf    spectrum.Bands
	Bps     float64 // what we send it
	Carrier int     // the radio of its own that takes that
	Boot    uint64

	router  *Router
	bytes   float64
	counter uint64
	seq     uint32
}

// RecordOf returns the record of a router with a radio on each channel, and working links.
func RecordOf(id algo.NodeID, channels []spectrum.MHz, links ...algo.NodeID) (record wire.Record) {
	record.Level = wire.Level
	for k, f := range channels {
		record.Radios = append(record.Radios, radioOn(wire.MAC(id)+wire.MAC(k), f))
	}
	for _, node := range slices.Sorted(slices.Values(links)) {
		record.Links = append(record.Links, wire.Link{Node: node, Up: true})
	}
	return record
}

// ID returns the id of another router. Those from 6 on are higher than Us.
func ID(serial int) algo.NodeID { return 0x020000000000 + algo.NodeID(serial)<<8 }

// AddNeighbour adds a neighbour with a radio on each of the channels.
func (r *Router) AddNeighbour(serial int, channels ...spectrum.MHz) *Neighbour {
	n := &Neighbour{ID: ID(serial), Record: RecordOf(ID(serial), channels, Us), Boot: 1, router: r}
	r.neighbours = append(r.neighbours, n)
	return n
}

// LinkTo adds working links to the neighbour's record.
func (n *Neighbour) LinkTo(nodes ...algo.NodeID) {
	n.Record.Links = RecordOf(0, nil, append(nodes, Us)...).Links
}

// Tune moves one of the neighbour's radios.
func (n *Neighbour) Tune(k int, f spectrum.MHz) {
	n.Record.Radios[k].Primary, n.Record.Radios[k].Centre = f, f
}

func (n *Neighbour) hears(ours, theirs int) bool {
	f := n.router.Radios[ours].Channel.Primary
	return f == n.Record.Radios[theirs].Primary && !n.Deaf.Has(f)
}

// Seal makes a unicast packet from one of the neighbour's radios to one of ours.
func (n *Neighbour) Seal(ours, theirs int, msg *wire.Message) adjacency.Packet {
	n.counter++
	mac, to := n.Record.Radios[theirs].MAC, n.router.Radios[ours]
	header := wire.Header{Node: n.ID, Radio: algo.RadioIndex(theirs), MAC: mac, Index: n.Boot, Counter: n.counter}
	return adjacency.Packet{Radio: to.Key, Peer: mac.LinkLocal(), Data: wire.NewKeyring(keys).Seal(header, mac.LinkLocal(), to.Address, wire.Bodies(msg)[0])}
}

// Say sends us a message over the first pair that shares a channel.
func (n *Neighbour) Say(msg *wire.Message) {
	for k := range n.router.Radios {
		for j := range n.Record.Radios {
			if n.hears(k, j) {
				n.router.Receive(n.Seal(k, j, msg))
				return
			}
		}
	}
}

// Publish sends us the neighbour's record.
func (n *Neighbour) Publish() { n.Pass(n.ID, n.Record) }

// Pass sends us a new version of any router's record.
func (n *Neighbour) Pass(id algo.NodeID, record wire.Record) {
	n.seq++
	n.Say(&wire.Message{Update: &wire.Update{Entries: []wire.Entry{{Node: id, Seq: n.seq, Body: wire.EncodeRecord(&record)}}}})
}
