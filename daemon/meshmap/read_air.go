package meshmap

import (
	"slices"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/internal/text"
)

// Air is the truth about propagation in a map. Only a simulator reads it: routers learn what
// their radios report.
type Air struct {
	Power   map[spectrum.Number]float64 // dBm with which routers send on each channel
	Paths   []Path                      // stations with no path are out of range
	Foreign []Foreign
	Fading  float64 // the standard deviation of slow fading, in dB
}

// Path is the way between two stations. The stations are the map's nodes, and then Air.Foreign.
type Path struct {
	Ends   [2]int
	Loss   map[spectrum.Band]float64 // dB; a band that is not listed is out of range
	Radios *[2]int                   // if set, only these two radios' antennas face each other
}

// Foreign is another network's access point. It sends at ForeignPower, in 20 MHz.
type Foreign struct {
	ID      string
	Channel spectrum.Number
	Airtime float64
}

// Powers, in dBm.
const (
	ForeignPower = 17
	defaultPower = 20
)

// PowerOn returns the dBm with which routers send on a channel.
func (a *Air) PowerOn(f spectrum.MHz) float64 {
	if power, listed := a.Power[f.Number()]; listed && f.Band() != spectrum.Band6G {
		return power
	}
	return defaultPower
}

// readAir needs the routers to have their indices.
func (r *reader) readAir(graph *value, m *Map) *Air {
	v := r.property(graph, "air")
	if v == nil {
		return nil
	}
	r.spelling(v, isList, "paths", "foreign")
	r.spelling(v, isObject, "power_dbm")
	r.spelling(v, isScalar, "fading_db")
	if len(r.list(r.get(v, "paths"))) == 0 {
		r.failf(v, `air needs "paths", because routers with no path are out of range`)
	}
	air := &Air{Power: map[spectrum.Number]float64{}, Fading: r.number(r.get(v, "fading_db"), 0, 30)}
	for _, power := range r.members(r.get(v, "power_dbm"), `{"36": 23}`) {
		n, err := text.Integer(power.key, 1, 255)
		r.check(power, err)
		air.Power[spectrum.Number(n)] = r.number(power, 1, 60)
	}
	stations := map[string]int{}
	for _, item := range r.list(r.get(v, "foreign")) {
		f := r.readForeign(item)
		if _, taken := stations[f.ID]; taken || r.find(f.ID) != nil {
			r.failf(item, "the id %s is taken; give each foreign network its own", text.Quote(f.ID))
		}
		stations[f.ID], air.Foreign = len(m.Nodes)+len(air.Foreign), append(air.Foreign, f)
	}
	for _, item := range r.list(r.get(v, "paths")) {
		if path := r.readPath(item, m, stations); !slices.Contains(path.Ends[:], -1) {
			air.Paths = append(air.Paths, path)
		}
	}
	return air
}

// members returns the members of an object, which should look like the example.
func (r *reader) members(v *value, example string) []*value {
	if v == nil {
		return nil
	}
	if v.shape != object {
		r.failf(v, "%s must be an object, as in %s", text.Printable(v.key), example)
		return nil
	}
	return v.children
}

func (r *reader) readForeign(v *value) Foreign {
	id, channel, airtime := r.get(v, "id"), r.get(v, "channel"), r.get(v, "airtime")
	if id == nil || channel == nil || airtime == nil {
		r.failf(v, `a foreign network needs an "id", a "channel" and an "airtime"`)
		return Foreign{}
	}
	f := Foreign{id.word(), spectrum.Number(r.integer(channel, 1, 255)), r.number(airtime, 0, 1)}
	if f.Channel.Frequency() == 0 {
		r.failf(channel, "there is no channel %d on 2g or 5g", f.Channel)
	}
	return f
}

// readPath gives -1 for an end that the map has left out.
func (r *reader) readPath(v *value, m *Map, foreign map[string]int) Path {
	path, ends := Path{Ends: [2]int{-1, -1}, Loss: map[spectrum.Band]float64{}}, r.list(r.get(v, "ends"))
	if len(ends) != 2 || r.get(v, "loss_db") == nil {
		r.failf(v, `a path needs two "ends" and a "loss_db"`)
		return path
	}
	for side, end := range ends {
		if station, known := foreign[end.word()]; known {
			path.Ends[side] = station
		} else if n := r.find(end.word()); n != nil {
			path.Ends[side] = n.index
		} else {
			r.failf(end, "a path ends at %s, which is no router or foreign network", text.Quote(end.word()))
		}
	}
	for _, loss := range r.members(r.get(v, "loss_db"), `{"2g": 95, "5g": 102}`) {
		band, err := parseBand(loss.key)
		r.check(loss, err)
		path.Loss[band] = r.number(loss, 0, 1000)
	}
	radios, u, w := r.get(v, "radios"), path.Ends[0], path.Ends[1]
	switch list := r.list(radios); {
	case len(list) == 0 || min(u, w) < 0:
	case len(list) != 2 || max(u, w) >= len(m.Nodes):
		r.failf(radios, "a path's radios are two indices, one at each of its two routers")
	case !r.twoRadios && (r.routers[u].radiosUnknown || r.routers[w].radiosUnknown): // the indices are for two radios
	default:
		path.Radios = &[2]int{r.integer(list[0], 0, len(m.Nodes[u].Radios)-1), r.integer(list[1], 0, len(m.Nodes[w].Radios)-1)}
	}
	return path
}
