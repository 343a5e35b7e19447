// Package speed predicts the two speeds that a mesh's users get, from what its routers measure.
//
// A hop needs some airtime for each bit, which follows from its bit rate. It also loses a share of
// the airtime of each rival hop, and of other networks. A download alone is as fast as its tightest
// hop, whose only rivals are the download's other hops. In a busy mesh it queues at every hop,
// behind all the downloads that share the air there.
package speed

import (
	"math"

	"github.com/dfrca/dfrca/algo"
)

// Speeds is how fast a download runs, in Mbit/s.
type Speeds struct {
	Alone float64 `json:"alone_mbps"` // while the mesh is otherwise idle, as in a speed test
	Busy  float64 `json:"busy_mbps"`  // while every router downloads
}

// Over returns how many times faster each speed is than another's. It is 1 where either is unknown.
func (s Speeds) Over(other Speeds) (alone, busy float64) {
	if s.Alone == 0 || other.Alone == 0 {
		return 1, 1
	}
	return s.Alone / other.Alone, s.Busy / other.Busy
}

// Prediction is what a mesh gives its users.
type Prediction struct {
	// Speeds is the geometric mean over the downloads, or zero if there are none.
	Speeds
	Downloads []Download
	// Contention is the load that the average bit shares the air with, its own link's included.
	Contention algo.Load
}

// Download is the traffic that reaches a router over one of its links.
type Download struct {
	Router, Link int // indices into the mesh
	Speeds
	// Holdup is how much of all downloads' time in a busy mesh is spent on its link, in whole downloads.
	Holdup float64
}

// Predict works out the speeds of a mesh on its present channels and radio pairs.
func Predict(mesh *algo.Mesh) Prediction {
	m := New(mesh, 1)
	p := Prediction{Speeds: m.Speeds(), Contention: m.contention()}
	for f, holdup := range m.holdups() {
		p.Downloads = append(p.Downloads, Download{m.flows[f].to, m.flows[f].link, m.now[f].speeds(), holdup})
	}
	return p
}

func (m *Model) holdups() []float64 {
	holdups := make([]float64, len(m.flows))
	for last, download := range m.flows {
		for f := last; f != none; f = m.flows[f].before {
			holdups[f] += download.weight * m.now[f].shared / m.now[f].tuning.free / m.now[last].busyTime
		}
	}
	return holdups
}

// Speeds returns the geometric mean over the downloads.
func (m *Model) Speeds() Speeds {
	m.Score()
	var alone, busy, weight float64
	for f, flow := range m.flows {
		s := m.now[f].speeds()
		alone, busy, weight = alone+flow.weight*math.Log(s.Alone), busy+flow.weight*math.Log(s.Busy), weight+flow.weight
	}
	if weight == 0 {
		return Speeds{}
	}
	return Speeds{math.Exp(alone / weight), math.Exp(busy / weight)}
}

func (m *Model) contention() algo.Load {
	var sum, total algo.Load
	for f, flow := range m.flows {
		own := m.mesh.Links[flow.link].Total()
		for g, rival := range m.flows {
			sum += own * m.mesh.Links[rival.link].Total() * algo.Load(min(m.shares[f*len(m.flows)+g], 1))
		}
		total += own
	}
	if total == 0 {
		return 0
	}
	return sum / total
}
