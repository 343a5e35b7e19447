package measure

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

const (
	lossStep        = 3   // dB by which a loss must change to be advertised again; drivers are no more exact
	fadeDeviations  = 1.5 // standard deviations added to the mean loss; with the planner's margin, deeper fades are rare
	readingVariance = 1   // dB²; a steady signal's readings scatter this much
)

// Paths holds the loss of each radio pair of a link that has been heard, on any channel. We assume
// that the far end transmits with the same power as we do. If it does not, its own estimate is wrong
// by as much in the other direction, so the mean of the two estimates is right.
type Paths struct {
	paths []path // in order of our radio, then theirs
}

type path struct {
	wire.Path
	loss, square average
}

func (p *Paths) find(radio, remote algo.RadioIndex) (int, bool) {
	return slices.BinarySearchFunc(p.paths, wire.Path{Radio: radio, Remote: remote}, func(a path, b wire.Path) int {
		return cmp.Or(cmp.Compare(a.Radio, b.Radio), cmp.Compare(a.Remote, b.Remote))
	})
}

// Sample notes that a pair has been heard, with some loss in dB or 0 if that is unknown. The advertised
// loss is the mean plus a margin for fading. Once settled, it changes only by lossStep or more.
func (p *Paths) Sample(radio, remote algo.RadioIndex, loss float64, elapsed time.Duration, settled bool) {
	i, known := p.find(radio, remote)
	if !known {
		p.paths = slices.Insert(p.paths, i, path{Path: wire.Path{Radio: radio, Remote: remote}})
	}
	if loss == 0 || elapsed == 0 {
		return
	}
	path, w := &p.paths[i], sampleWeight(elapsed, longRun)
	mean, square := path.loss.add(loss, w), path.square.add(loss*loss, w)
	faded := mean + fadeDeviations*math.Sqrt(max(square-mean*mean-readingVariance, 0))
	if path.Loss == 0 || !settled || math.Abs(faded-float64(path.Loss)) >= lossStep {
		path.Loss = uint8(min(max(math.Round(faded), 1), math.MaxUint8))
	}
}

// AddScanned records the loss at which a scan heard a pair. It leaves a known loss alone.
func (p *Paths) AddScanned(radio, remote algo.RadioIndex, loss float64) {
	if i, known := p.find(radio, remote); !known || p.paths[i].Loss == 0 {
		p.Sample(radio, remote, loss, time.Second, false)
	}
}

// Any reports whether some pair has ever been heard.
func (p *Paths) Any() bool { return len(p.paths) > 0 }

// List returns at most some number of the paths.
func (p *Paths) List(limit int) (paths []wire.Path) {
	for _, path := range p.paths[:min(len(p.paths), limit)] {
		paths = append(paths, path.Path)
	}
	return paths
}

// Stronger returns the far end of a pair that is clearly stronger than the given one, if there is any.
func (p *Paths) Stronger(radio, remote algo.RadioIndex) (stronger algo.RadioIndex, found bool) {
	i, known := p.find(radio, remote)
	if !known {
		return 0, false
	}
	least := int(p.paths[i].Loss) - 2*lossStep
	for _, path := range p.paths {
		if path.Loss != 0 && int(path.Loss) <= least {
			stronger, found, least = path.Remote, true, int(path.Loss)
		}
	}
	return stronger, found
}
