package measure

import (
	"math"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

const (
	occupancySmoothing = 10 * time.Minute // evens out bursts
	countAtLeast       = 8 * time.Second  // on a channel, before its busy time counts. By then the neighbours have told us their own
	ownStep            = 0.02             // the share by which our own airtime must change, since each neighbour's error adds up
)

// Counters are the driver's totals of time on the present channel. The fields are those of protocol.Survey.
type Counters struct{ Active, Busy, Sending, FromClients time.Duration }

// Occupancy estimates the airtime that other networks take on a radio's channel. That is the busy time,
// less whatever would move with the mesh: what its routers send, and their access points' clients.
type Occupancy struct {
	Own uint16 // see wire.Radio

	last               Counters
	counted            time.Duration // on the present channel
	foreign, busy, own average
}

// Restart drops what was counted on the last channel.
func (o *Occupancy) Restart() { *o = Occupancy{Own: o.Own, last: o.last} }

// Sample adds a reading, and returns the estimate. Drivers let these counters underflow or clear, so a step
// that is not plausible is left out. meshLoad gives the airtime that our mesh takes on the channel, as its
// routers advertise it.
func (o *Occupancy) Sample(elapsed time.Duration, c Counters, meshLoad func() algo.Load) (foreign float64, known bool) {
	active, busy, own := c.Active-o.last.Active, c.Busy-o.last.Busy, c.Sending-o.last.Sending+c.FromClients-o.last.FromClients
	first := o.last.Active == 0
	o.last = c
	if first || active <= 0 || active > 2*elapsed || busy < 0 || busy > active || own < 0 || own > active {
		return 0, false
	}
	w := sampleWeight(active, occupancySmoothing)
	if own := o.own.add(float64(own)/float64(active), w); o.Own == 0 || math.Abs(own-float64(o.Own)*wire.OwnUnit) >= ownStep {
		o.Own = uint16(own / wire.OwnUnit)
	}
	o.counted += active
	if o.counted < countAtLeast {
		return 0, false
	}
	// The mesh's load is an average too. Taken off each reading, it lags behind traffic that grows. Taken off the
	// average, it misses a router that has left the channel. Either error would look like another network.
	share, mesh := float64(busy)/float64(active), float64(meshLoad())
	return max(min(o.foreign.add(share-mesh, w), o.busy.add(share, w)-mesh), 0), true
}
