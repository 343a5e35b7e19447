package adjacency

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/airtime"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

const (
	lossSmoothing   = time.Hour // outlasts a fade
	lossStep        = 3         // dB by which a loss must change to be advertised again; drivers are no more exact
	fadeDeviations  = 1.5       // standard deviations added to the mean loss; with the planner's margin, deeper fades are rare
	readingVariance = 1         // dB²; a steady signal's readings scatter this much
)

// path is the path loss of a radio pair that has been heard, on any channel. We assume that the far
// end transmits with the same power as we do. If it does not, its own estimate is wrong by as much
// in the other direction, so the mean of the two estimates is right.
type path struct {
	wire.Path
	sum, squares, weight float64 // moving averages of the loss, of its square, and of 1 (see airtime.Flow)
}

func (n *Neighbour) findPath(radio, remote algo.RadioIndex) (int, bool) {
	return slices.BinarySearchFunc(n.paths, wire.Path{Radio: radio, Remote: remote}, func(a path, b wire.Path) int {
		return cmp.Or(cmp.Compare(a.Radio, b.Radio), cmp.Compare(a.Remote, b.Remote))
	})
}

// MeasurePaths learns from the signal of each pair that works. widthOf gives the width of
// another router's radio, or 0.
func (t *Table) MeasurePaths(elapsed time.Duration, widthOf func(algo.RadioID) spectrum.MHz) {
	for _, p := range t.Pairs {
		n, own := t.Neighbour(p.Node), &t.radios[p.Radio]
		if n == nil || !p.Up || t.linksFrozen {
			continue
		}
		mbps, _ := algo.Rate(float64(p.Signal), min(own.Width, cmp.Or(widthOf(algo.RadioID{Node: p.Node, Index: p.Remote}), own.Width)))
		p.Meter.PredictedBitrate = mbps * 1e6
		if path := n.path(p.Radio, p.Remote); p.Signal < 0 && elapsed > 0 {
			path.sample(own.Power-float64(p.Signal), elapsed, t.Warm())
		}
	}
}

// AddScannedPath records the path loss, in dB, at which a scan heard a neighbour's radio. It leaves
// a known loss alone.
func (n *Neighbour) AddScannedPath(radio, remote algo.RadioIndex, loss float64) {
	if path := n.path(radio, remote); path.Loss == 0 {
		path.sample(loss, time.Second, false)
	}
}

// path returns the path of a pair, and creates it if there is none.
func (n *Neighbour) path(radio, remote algo.RadioIndex) *path {
	i, known := n.findPath(radio, remote)
	if !known {
		n.paths = slices.Insert(n.paths, i, path{Path: wire.Path{Radio: radio, Remote: remote}})
	}
	return &n.paths[i]
}

// sample adds a measured loss. The advertised loss is the mean plus a margin for fading. After the
// warm-up, it changes only by lossStep or more.
func (p *path) sample(loss float64, elapsed time.Duration, warm bool) {
	w := airtime.SampleWeight(elapsed, lossSmoothing)
	p.sum, p.squares, p.weight = p.sum+(loss-p.sum)*w, p.squares+(loss*loss-p.squares)*w, p.weight+(1-p.weight)*w
	mean := p.sum / p.weight
	faded := mean + fadeDeviations*math.Sqrt(max(p.squares/p.weight-mean*mean-readingVariance, 0))
	if p.Loss == 0 || !warm || math.Abs(faded-float64(p.Loss)) >= lossStep {
		p.Loss = uint8(min(max(math.Round(faded), 1), math.MaxUint8))
	}
}

// MarkFailedPaths handles the links that have not answered on their planned pairs. If the pair
// worked before the switch, it is marked NoMargin, so that no plan gives it less power again,
// however strong its signal. Otherwise its path is forgotten.
func (t *Table) MarkFailedPaths(since time.Duration) {
	for _, id := range t.Unanswered(since) {
		n, peer := t.Neighbour(id), t.participant(id)
		if n == nil {
			continue
		}
		switch i, known := n.findPath(peer.Radio, peer.Remote); {
		case !known:
		case slices.ContainsFunc(t.Pairs, func(p *Pair) bool {
			return p.Node == id && p.Radio == peer.Radio && p.Remote == peer.Remote && p.CutAt >= since-wire.CommitCountdown
		}):
			n.paths[i].NoMargin = true
		default:
			n.paths = slices.Delete(n.paths, i, i+1)
		}
	}
}

// StrongerRadio returns the far end of a pair that is clearly stronger than the one that last
// carried the link, if there is one.
func (n *Neighbour) StrongerRadio() (remote algo.RadioIndex, found bool) {
	i, known := n.findPath(n.Radio, n.Remote)
	if !known {
		return 0, false
	}
	least := int(n.paths[i].Loss) - 2*lossStep
	for _, p := range n.paths {
		if p.Loss != 0 && int(p.Loss) <= least {
			remote, found, least = p.Remote, true, int(p.Loss)
		}
	}
	return remote, found
}
