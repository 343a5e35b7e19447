package simulator

import (
	"slices"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/algo/speed"
	"github.com/dfrca/dfrca/daemon/meshmap"
)

// Speeds predicts what a download gets under the Baseline of some channels, and under a plan. The
// two are equal if no radio has moved, and zero if the mesh has no link.
func Speeds(before, after *meshmap.Map) (was, is speed.Speeds) {
	was = speed.Predict(meshOf(Baseline(before))).Speeds
	if slices.EqualFunc(before.Nodes, after.Nodes, sameChannels) {
		return was, was
	}
	return was, speed.Predict(meshOf(after)).Speeds
}

// CapacityGain is how many times faster the busy speed is under a plan, as Speeds gives it.
func CapacityGain(before, after *meshmap.Map) float64 {
	was, is := Speeds(before, after)
	_, busy := is.Over(was)
	return busy
}

// Contention returns the Mbit/s that the average bit of a plan shares the air with.
func Contention(plan *meshmap.Map) float64 { return float64(speed.Predict(meshOf(plan)).Contention) }

func sameChannels(a, b meshmap.Node) bool {
	for k := range a.Radios {
		if a.Channel(k) != b.Channel(k) {
			return false
		}
	}
	return true
}

// disturbsFrom is the dBm from which another network takes airtime.
const disturbsFrom = -85

// meshOf gives a plan in the model's terms, as if its routers had measured all of the air. Loads are in Mbit/s.
func meshOf(plan *meshmap.Map) *algo.Mesh {
	mesh, air := &algo.Mesh{Model: plan.Model}, plan.AssumedAir()
	for _, node := range plan.Nodes {
		var router algo.Router
		for k := range node.Radios {
			c := node.Channel(k)
			router.Radios = append(router.Radios, algo.Radio{Channel: c, Spans: spectrum.Spans{}.With(c.Primary, c.Width, int8(air.PowerOn(c.Primary)))})
		}
		mesh.Routers = append(mesh.Routers, router)
	}
	index := map[[2]int]int{}
	for e, l := range plan.Links {
		link := algo.Link{Ends: l.Ends, Up: l.Radios != nil, Load: [2]algo.Load{algo.Load(l.Mbps[0]), algo.Load(l.Mbps[1])}, Measured: new(algo.Measurements)}
		if link.Up {
			link.Radios = [2]algo.RadioIndex{algo.RadioIndex(l.Radios[0]), algo.RadioIndex(l.Radios[1])}
		}
		index[l.Ends], index[[2]int{l.Ends[1], l.Ends[0]}], mesh.Links = e, e, append(mesh.Links, link)
	}
	for _, path := range air.Paths {
		if u, v := min(path.Ends[0], path.Ends[1]), max(path.Ends[0], path.Ends[1]); v >= len(plan.Nodes) {
			if u < len(plan.Nodes) {
				addForeign(plan, &mesh.Routers[u], air.Foreign[v-len(plan.Nodes)], path)
			}
			continue
		}
		e, linked := index[path.Ends]
		if !linked { // rivals, which the model takes as a link that is down
			e, mesh.Links = len(mesh.Links), append(mesh.Links, algo.Link{Ends: path.Ends, Measured: new(algo.Measurements)})
			index[path.Ends], index[[2]int{path.Ends[1], path.Ends[0]}] = e, e
		}
		addPath(plan, &mesh.Links[e], path)
	}
	return mesh
}

func addPath(plan *meshmap.Map, l *algo.Link, path meshmap.Path) {
	if path.Radios != nil && path.Ends != l.Ends {
		path.Radios = &[2]int{path.Radios[1], path.Radios[0]}
	}
	for i, band := range plan.Nodes[l.Ends[0]].Radios {
		for j, other := range plan.Nodes[l.Ends[1]].Radios {
			if loss, inRange := path.Loss[band]; inRange && band == other && (path.Radios == nil || *path.Radios == [2]int{i, j}) {
				l.Measured.Paths = append(l.Measured.Paths, algo.Path{Radios: [2]algo.RadioIndex{algo.RadioIndex(i), algo.RadioIndex(j)}, Loss: loss})
			}
		}
	}
}

// addForeign adds another network to what a router finds on each 20 MHz that its radios take, or may take.
func addForeign(plan *meshmap.Map, router *algo.Router, f meshmap.Foreign, path meshmap.Path) {
	theirs := spectrum.Fit(f.Channel.Frequency(), 20)
	band := theirs.Primary.Band()
	if loss, inRange := path.Loss[band]; !inRange || meshmap.ForeignPower-loss < disturbsFrom {
		return
	}
	for k := range router.Radios {
		r := &router.Radios[k]
		if r.Foreign == nil && r.Channel.Primary.Band() == band {
			parts := r.Channel.Parts()
			for _, n := range plan.Channels[band] {
				parts = append(parts, band.Frequency(n))
			}
			for _, part := range slices.Compact(slices.Sorted(slices.Values(parts))) {
				r.Foreign = append(r.Foreign, algo.Busy{Frequency: part})
			}
		}
		for i, b := range r.Foreign {
			if spectrum.Fit(b.Frequency, 20).Shares(theirs) {
				r.Foreign[i].Load += algo.Load(f.Airtime)
			}
		}
	}
}
