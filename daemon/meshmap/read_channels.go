package meshmap

import (
	"fmt"
	"slices"
	"strings"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/internal/text"
)

// ParseChannels reads a list such as "1,6,11,36". Numbers repeat on 6 GHz, so a channel
// there is written as its frequency in MHz.
func ParseChannels(list string) ([]spectrum.MHz, error) {
	var channels []spectrum.MHz
	for word := range strings.SplitSeq(list, ",") {
		n, err := text.Integer(word, 1, 7125)
		f := spectrum.MHz(n)
		if n <= 255 {
			f = spectrum.Number(n).Frequency()
		}
		if err != nil || !isChannel(f) {
			return nil, fmt.Errorf("%s is not a channel; write numbers such as 1,6,11,36, and on 6 GHz a frequency such as 5975", text.Quote(word))
		}
		channels = append(channels, f)
	}
	return channels, nil
}

func isChannel(f spectrum.MHz) bool { return f != 0 && f.Band().Frequency(f.Number()) == f }

// Validate reports options that no map could be read with.
func (o Options) Validate() error {
	if !slices.Contains([]spectrum.MHz{0, 20, 40, 80, 160}, o.Width) {
		return fmt.Errorf("a width is 20, 40, 80 or 160 MHz, not %d", o.Width)
	}
	if err := checkRadios(o.Radios); err != nil || o.Country == "" {
		return err
	}
	strong, weak, err := countryChannels(o.Country)
	if err != nil {
		return err
	}
	country := countryCode(o.Country)
	rules := rulesOf(country)
	for _, f := range o.Channels {
		if f.Band() != spectrum.Band6G && !slices.Contains(slices.Concat(strong, weak, rules.Radar), f) {
			return fmt.Errorf("in %s, channel %d is forbidden; leave it out", country, f.Number())
		}
		if o.Setup.Outdoors == Yes && slices.Contains(rules.IndoorOnly, f) {
			return fmt.Errorf("in %s, channel %d is for indoors only; leave it out", country, f.Number())
		}
	}
	return nil
}

func countryCode(written string) string { return strings.ToUpper(text.Trim(written)) }

// readCountry returns the country of the options, or else the map's.
func (r *reader) readCountry(graph *value) string {
	v := r.at(graph, "properties", "country")
	if r.options.Country != "" || v == nil {
		return countryCode(r.options.Country)
	}
	_, _, err := countryChannels(v.word())
	r.check(v, err)
	return countryCode(v.word())
}

// readChannels returns the allowed channels of the bands that the map names, and
// of any other band that a radio uses.
func (r *reader) readChannels(graph *value, country string) map[spectrum.Band][]spectrum.Number {
	channels := map[spectrum.Band][]spectrum.Number{}
	if v := r.property(graph, "channels"); v != nil {
		if v.shape != object {
			r.failf(v, `channels must list each band's, as in {"2g": [1, 6, 11]}`)
		}
		for _, list := range v.children {
			band, err := parseBand(list.key)
			r.check(v, err)
			for _, item := range r.list(list) {
				channels[band] = append(channels[band], r.channel(item, band))
			}
		}
	}
	var bands []spectrum.Band
	for _, router := range r.routers {
		for _, band := range router.Radios {
			if !slices.Contains(bands, band) {
				bands = append(bands, band)
				channels[band] = r.allowed(graph, country, band, channels[band])
			}
		}
	}
	for band, list := range channels {
		slices.Sort(list)
		channels[band] = slices.Compact(list)
	}
	return channels
}

// allowed applies the options to the channels that a map lists for a band, if it lists any.
func (r *reader) allowed(graph *value, country string, band spectrum.Band, listed []spectrum.Number) []spectrum.Number {
	if given := numbersOn(band, r.options.Channels); given != nil {
		return given
	}
	if country == "" {
		if listed == nil {
			listed = r.withChannelsInUse(band, defaultChannels(band))
			r.notes.add(assumed, fmt.Sprintf("channels %s on %s", join(listed), band))
		}
		return listed
	}
	strong, weak, _ := countryChannels(country) // it has been checked
	rules := rulesOf(country)
	lawful := func(channels ...[]spectrum.MHz) []spectrum.Number {
		return numbersOn(band, slices.DeleteFunc(slices.Concat(channels...), func(f spectrum.MHz) bool { return r.outdoors() && slices.Contains(rules.IndoorOnly, f) }))
	}
	legal := lawful(strong, slices.DeleteFunc(slices.Clone(rules.Radar), r.isUnusedWeatherChannel))
	if all := lawful(strong, weak, rules.Radar); listed != nil {
		legal = slices.DeleteFunc(listed, func(n spectrum.Number) bool { return !slices.Contains(all, n) })
	} else if left := lawful(weak); left != nil {
		r.notes.add(skipped, fmt.Sprintf("channels %s on %s, where %s allows little power", join(left), band, country))
	}
	slices.Sort(legal)
	if len(legal) == 0 {
		r.failf(graph, "%s leaves these routers no channel on %s; give other radios or channels", country, band)
	}
	r.notes.add(assumed, fmt.Sprintf("channels %s on %s, by the rules of %s", join(legal), band, country))
	return legal
}

// isUnusedWeatherChannel finds the channels that dfrcad leaves out unless the operator names them.
func (r *reader) isUnusedWeatherChannel(f spectrum.MHz) bool {
	return spectrum.Fit(f, 20).Weather() && !slices.ContainsFunc(r.routers, func(n *router) bool { return n.occupies(f) })
}

// withChannelsInUse adds the channels that the map shows routers on, which must be legal there.
func (r *reader) withChannelsInUse(band spectrum.Band, list []spectrum.Number) []spectrum.Number {
	for _, n := range r.routers {
		for k, number := range n.Channels {
			if n.Radios[k] == band && number != 0 && !slices.Contains(list, number) {
				list = append(list, number)
			}
		}
	}
	slices.Sort(list)
	return list
}

func numbersOn(band spectrum.Band, channels []spectrum.MHz) (numbers []spectrum.Number) {
	for _, f := range channels {
		if f.Band() == band {
			numbers = append(numbers, f.Number())
		}
	}
	return numbers
}

// applyWidth gives the radios above 2.4 GHz the width of the options, if they have one.
func (r *reader) applyWidth(m *Map) {
	if r.options.Width == 0 {
		return
	}
	for u, n := range m.Nodes {
		m.Nodes[u].Widths = slices.Repeat([]spectrum.MHz{20}, len(n.Radios))
		for k, band := range n.Radios {
			if band != spectrum.Band2G {
				m.Nodes[u].Widths[k] = r.options.Width
			} else if k < len(n.Widths) {
				m.Nodes[u].Widths[k] = n.Widths[k]
			}
		}
	}
}

// dropForbiddenPlan forgets the channels that the routers are on, if the options rule any out.
func (r *reader) dropForbiddenPlan(m *Map) {
	if m.Country == "" && r.options.Channels == nil && r.options.Width == 0 {
		return
	}
	outside := func(n Node) bool {
		for k, band := range n.Radios {
			var allowed []spectrum.MHz
			for _, number := range m.Channels[band] {
				allowed = append(allowed, band.Frequency(number))
			}
			if c := n.Channel(k); c.Primary != 0 && !c.Within(allowed) {
				return true
			}
		}
		return false
	}
	if !slices.ContainsFunc(m.Nodes, outside) {
		return
	}
	r.notes.add(skipped, forbiddenPlan)
	for u := range m.Nodes {
		m.Nodes[u].Channels = nil
	}
	for e := range m.Links {
		m.Links[e].Radios = nil
	}
}
