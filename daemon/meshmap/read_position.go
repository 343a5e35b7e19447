package meshmap

import (
	"math"
	"slices"

	"github.com/dfrca/dfrca/algo"
)

// coordinates are a place on the earth, in degrees.
type coordinates struct{ latitude, longitude float64 }

const metresPerDegree = 6_371_000 * math.Pi / 180

func (r *reader) readPosition(v *value, n *router) {
	if x, y := r.property(v, "x"), r.property(v, "y"); x != nil && y != nil {
		r.handWritten = true // no map server gives metres
		n.Position = &algo.Point{X: r.number(x, -maxMetres, maxMetres), Y: r.number(y, -maxMetres, maxMetres)}
		return
	}
	if location := r.property(v, "location"); location != nil && location.shape == object {
		v = location
	}
	r.spelling(v, isScalar, "latitude", "longitude")
	latitude, longitude := r.property(v, "latitude", "lat"), r.property(v, "longitude", "lon", "lng")
	if latitude == nil || longitude == nil {
		return
	}
	c := coordinates{r.number(latitude, math.Inf(-1), math.Inf(1)), r.number(longitude, math.Inf(-1), math.Inf(1))}
	if c == (coordinates{}) || math.Abs(c.latitude) > 90 || math.Abs(c.longitude) > 180 {
		r.notes.add(skipped, "positions at 0°, 0° or off the globe", n.Title())
		return
	}
	n.earth = &c
}

// place puts the routers that have coordinates on a plane. It uses a sinusoidal
// projection about their median, which one misplaced router cannot pull away.
func (r *reader) place() {
	var latitudes, longitudes []float64
	planar := false
	for _, n := range r.routers {
		planar = planar || n.Position != nil
		if n.earth != nil {
			latitudes, longitudes = append(latitudes, n.earth.latitude), append(longitudes, n.earth.longitude)
		}
	}
	origin := coordinates{median(latitudes), median(longitudes)}
	for _, n := range r.routers {
		if n.earth != nil && planar {
			r.notes.add(skipped, "latitude and longitude, because other routers have x and y", n.Title())
		} else if n.earth != nil {
			east := math.Remainder(n.earth.longitude-origin.longitude, 360) * math.Cos(n.earth.latitude*math.Pi/180)
			north := n.earth.latitude - origin.latitude
			n.Position = &algo.Point{X: hundredths(east * metresPerDegree), Y: hundredths(north * metresPerDegree)}
		}
		if n.Position == nil {
			r.notes.add(assumed, "distances from links alone for routers with no position", n.Title())
		}
	}
}

func median(values []float64) float64 {
	if len(values) == 0 {
		return 0
	}
	slices.Sort(values)
	return values[len(values)/2]
}

func hundredths(x float64) float64 { return math.Round(x*100) / 100 }
