package meshmap

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
)

// Domain is a set of regulatory rules.
type Domain string

// The domains. Both leave out the channels that need radar detection.
const (
	America Domain = "us"
	Europe  Domain = "eu" // channels 12 and 13 too, but only 14 dBm from channel 149 up
)

// The terrain of GenerateUneven: houses some way apart, with antennas on their walls.
const (
	houseSpacing     = 110 // metres
	lossAtOneMetre   = 38  // dB on 2.4 GHz, with the antennas' gain
	lossExponent     = 3
	higherBandLoss   = 7 // dB more on 5 GHz
	pathShadowing    = 6 // dB, as a standard deviation
	bandShadowing    = 3 // by which a path's bands differ besides
	wallLoss         = 12
	negligibleLoss   = 125
	peeringSignal    = -85 // dBm
	installersSignal = -81 // no one mounts a router where it hears less
)

// GenerateUneven makes a connected mesh in uneven air: shadowed paths, power that differs by
// channel, and a foreign network for every two routers. Radios above 2.4 GHz have the given
// width. The traffic is as in Generate, but takes the routes of least airtime.
func GenerateUneven(domain Domain, n int, radios []spectrum.Band, width spectrum.MHz, seed uint64) (*Map, error) {
	if domain != America && domain != Europe || !slices.Contains([]spectrum.MHz{20, 40, 80}, width) {
		return nil, fmt.Errorf("there are no rules for %d MHz in %q; give 20, 40 or 80, and us or eu", width, domain)
	}
	m, err := Generate(Line, n, radios, seed)
	if err != nil {
		return nil, err
	}
	m.Label, m.Links, m.Routes = fmt.Sprintf("%s %d %s %d MHz", domain, n, join(radios), width), nil, nil
	m.applyRules(domain)
	t := terrain{m, rand.New(rand.NewPCG(seed, uint64(n))), houseSpacing * math.Sqrt(float64(n))}
	for u := range m.Nodes {
		for _, band := range radios {
			m.Nodes[u].Widths = append(m.Nodes[u].Widths, cmp.Or(map[spectrum.Band]spectrum.MHz{spectrum.Band2G: 20}[band], width))
		}
		t.mount(u)
	}
	for i := range n / 2 {
		popular := []spectrum.Number{1, 6, 11, 1, 6, 11, 36, 44, 149}
		m.Air.Foreign = append(m.Air.Foreign, Foreign{fmt.Sprint("f", i), popular[t.rng.IntN(len(popular))], float64(2+t.rng.IntN(14)) / 100})
		m.Air.Paths = append(m.Air.Paths, t.pathsFrom(n+i, t.somewhere(), wallLoss)...)
	}
	t.route()
	return m, nil
}

func (m *Map) applyRules(domain Domain) {
	if domain == Europe && m.Channels[spectrum.Band2G] != nil {
		m.Channels[spectrum.Band2G] = append(m.Channels[spectrum.Band2G], 12, 13)
	}
	m.Air = &Air{Power: map[spectrum.Number]float64{}}
	for _, n := range m.Channels[spectrum.Band2G] {
		m.Air.Power[n] = 20
	}
	for _, n := range m.Channels[spectrum.Band5G] {
		m.Air.Power[n] = 23
		if domain == Europe && n >= 149 {
			m.Air.Power[n] = 14
		}
	}
}

// plainRadio is the one whose rates the routes of a generated mesh go by.
var plainRadio = algo.PHY{Standard: algo.WiFi4, Streams: 1}

// terrain fills a square with a map's routers.
type terrain struct {
	*Map
	rng  *rand.Rand
	side float64
}

func (t terrain) somewhere() algo.Point {
	return algo.Point{X: math.Round(t.rng.Float64() * t.side), Y: math.Round(t.rng.Float64() * t.side)}
}

// pathsFrom draws the paths from a station at some place to the routers before it.
func (t terrain) pathsFrom(station int, at algo.Point, extraLoss float64) (paths []Path) {
	for v, node := range t.Nodes[:min(station, len(t.Nodes))] {
		metres := max(math.Hypot(at.X-node.Position.X, at.Y-node.Position.Y), houseSpacing/10)
		low := math.Round(lossAtOneMetre + extraLoss + 10*lossExponent*math.Log10(metres) + pathShadowing*t.rng.NormFloat64())
		high := math.Round(low + higherBandLoss + bandShadowing*t.rng.NormFloat64())
		if low < negligibleLoss {
			paths = append(paths, Path{Ends: [2]int{v, station}, Loss: map[spectrum.Band]float64{spectrum.Band2G: low, spectrum.Band5G: high, spectrum.Band6G: high}})
		}
	}
	return paths
}

// best returns a path's strongest signal and fastest Mbit/s, on the first channel of any band.
func (t terrain) best(p Path) (signal, mbps float64) {
	signal = math.Inf(-1)
	for k, band := range t.Nodes[0].Radios {
		s := t.Air.PowerOn(band.Frequency(t.Channels[band][0])) - p.Loss[band]
		if rate := plainRadio.Fastest(s, t.Nodes[0].Widths[k]).Mbps; s >= peeringSignal {
			signal, mbps = max(signal, s), max(mbps, rate)
		}
	}
	return signal, mbps
}

// mount finds router u a place where it hears an earlier one well, and links it to all that it hears.
func (t terrain) mount(u int) {
	for {
		at := t.somewhere()
		paths := t.pathsFrom(u, at, 0)
		if u > 0 && !slices.ContainsFunc(paths, func(p Path) bool { signal, _ := t.best(p); return signal >= installersSignal }) {
			continue
		}
		t.Nodes[u].Position, t.Air.Paths = &at, append(t.Air.Paths, paths...)
		for _, p := range paths {
			if _, mbps := t.best(p); mbps > 0 {
				t.Links = append(t.Links, Link{Ends: p.Ends})
			}
		}
		return
	}
}

// route grows a tree of least airtime from the gateways, and sends the traffic along it.
func (t terrain) route() {
	var airtime []float64 // of each link: mount has made one of every path between routers that works
	for _, p := range t.Air.Paths {
		if _, mbps := t.best(p); max(p.Ends[0], p.Ends[1]) < len(t.Nodes) && mbps > 0 {
			airtime = append(airtime, 1/mbps)
		}
	}
	tree := Map{Nodes: t.Nodes, Links: t.cheapestUplinks(func(e int) float64 { return airtime[e] })}
	tree.routeToGateways(func() float64 { return float64(5+t.rng.IntN(16)) / 20 })
	t.Routes = tree.Routes
	t.loadLinks()
}
