package refine

import (
	"math"

	"github.com/dfrca/dfrca/algo"
)

// propagation works out how much one link disturbs another.
type propagation struct {
	mesh        *algo.Mesh
	distance    [][]float64
	overlaps    []float64 // by degree of overlap, as a share of the power
	reach       []float64 // by degree of overlap, as a share of d_I
	senses      []float64 // by degree of overlap, how far a sender defers to a frame
	drownsBelow []float64 // by degree of overlap, the dBm under which a router's own radio drowns a frame
	heard       audibility
	capture     float64 // how much farther than the sender an interferer must be
}

func newPropagation(mesh *algo.Mesh, overlaps []float64) *propagation {
	p := &propagation{mesh: mesh, overlaps: overlaps, heard: newAudibility(mesh), distance: mesh.Distances(), capture: math.Pow(10, captureDB/(10*mesh.Model.PathLossExponent))}
	for _, o := range overlaps {
		p.reach = append(p.reach, mesh.Model.Reach(o)/mesh.Model.InterferenceRange)
		p.drownsBelow = append(p.drownsBelow, ownRadioSignal+10*math.Log10(o)+captureDB)
		p.senses = append(p.senses, energyRange*mesh.Model.Reach(o))
	}
	p.senses[sameLevel] = decodeRange * mesh.Model.InterferenceRange
	p.senses[sameHighLevel] = p.senses[sameLevel]
	return p
}

func (p *propagation) placed(l *algo.Link) bool {
	return p.mesh.Routers[l.Ends[0]].Position != nil && p.mesh.Routers[l.Ends[1]].Position != nil
}

func (p *propagation) near(a, b *algo.Link) bool {
	return algo.Gap(p.distance, *a, *b) < hopStretch*(1+blur)*p.mesh.Model.InterferenceRange
}

// weights returns the share of the rival's airtime that the victim loses, for each
// degree of overlap. It blends two accounts: all links within reach contend, and
// senders either take turns or collide.
func (p *propagation) weights(victim, rival *algo.Link) (w [levels]float32) {
	gap := algo.Gap(p.distance, *victim, *rival) / p.mesh.Model.InterferenceRange
	var weights [levels]float64
	if p.placed(victim) && p.placed(rival) {
		weights = p.access(victim, rival)
		for level := sameLevel; level < len(p.reach); level++ {
			if weights[level] *= accessShare; gap <= p.reach[level] {
				weights[level] += 1 - accessShare
			}
		}
	} else {
		weights = p.bySignals(victim, rival, gap)
	}
	weights[clashLevel] *= clashCost
	for level, weight := range weights {
		w[level] = float32(weight)
	}
	return w
}

// bySignals gives the weights of links that are some share of d_I apart by their signals. Such
// distances are rough, which blurs the edge of the range. Who has heard whom takes their place
// in the account of channel access.
func (p *propagation) bySignals(victim, rival *algo.Link, gap float64) (weights [levels]float64) {
	leak := heardShare * leakage(victim, rival)
	for level := sameLevel; level < len(p.reach); level++ {
		weight := min(1, max(0, 0.5-(gap/p.reach[level]/hopStretch-1)/(2*blur)))
		switch {
		case level <= sameHighLevel && victim.Measured != nil && rival.Measured != nil:
			weight += heardShare * (p.heard.access(level-sameLevel, victim, rival) - weight)
		case level == clashLevel:
			weight = max(weight, weights[sameHighLevel])
		case level > clashLevel && p.reach[level] > 0.5: // a hidden sender is no less so on the next channel
			weight = unheardCost * max(weight, weights[sameLevel])
		}
		if level > clashLevel && p.overlaps[level] > skirt && victim.Signal < p.drownsBelow[level] {
			weight = max(weight, leak)
		}
		weights[level] = max(weight, faintCost*(1-gap/p.reach[level]/faintRange))
	}
	return weights
}

// access follows 802.11's channel access. A sender defers to a frame on its own
// channel that it can decode, and to any other only if that is very strong. A frame
// that it does not defer to may still drown its own at the receiver, which costs more.
func (p *propagation) access(victim, rival *algo.Link) (weights [levels]float64) {
	drowns := p.capture * p.distance[victim.Ends[0]][victim.Ends[1]]
	for i, sender := range victim.Ends {
		for j, other := range rival.Ends {
			share := direction(victim, i) * direction(rival, j)
			toSender, toReceiver := max(p.distance[sender][other], 1), max(p.distance[victim.Ends[1-i]][other], 1)
			for level := 1; level < len(p.reach); level++ {
				switch {
				case toSender <= p.senses[level]:
					weights[level] += share
				case toReceiver <= drowns*p.reach[level]:
					weights[level] += share * collisionCost
				}
			}
		}
	}
	return weights
}

// direction returns the share of a link's airtime that one end takes. Each frame is
// acknowledged, so neither end is ever silent.
func direction(l *algo.Link, side int) float64 {
	if l.Total() == 0 {
		return 0.5
	}
	return ackShare + (1-2*ackShare)*float64(l.Load[side]/l.Total())
}
