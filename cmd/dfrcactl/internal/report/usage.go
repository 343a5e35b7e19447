package report

import (
	"cmp"
	"maps"
	"slices"

	"github.com/dfrca/dfrca/algo/spectrum"
)

// usage is the spectrum section: a chart for each side and band, and a table.
type usage struct {
	Sides []sideUsage
	Rows  []usageRow
}

type sideUsage struct {
	Name     string
	Channels int // that carry traffic
	Bands    []bandChart
}

// bandChart places its bars and ticks in percent.
type bandChart struct {
	Name  string
	Bars  []bar
	Ticks []tick
}

type bar struct {
	use
	Name, Pen           string
	Short               string // its traffic, in few enough digits to stand beside the next bar's
	Primary             spectrum.MHz
	Left, Width, Height float64
}

type tick struct {
	Label string
	Left  float64
	Used  bool
}

type usageRow struct {
	Name, Band, Pen string
	Primary         spectrum.MHz
	Uses            []use // by side
}

// maxTicks is how many channel numbers fit across a phone.
const maxTicks = 14

func newUsage(sides []side, pens pens) usage {
	u := usage{Sides: make([]sideUsage, len(sides))}
	uses := make([]map[spectrum.MHz]use, len(sides))
	var channels []spectrum.Channel
	most := 0.0
	for i, s := range sides {
		u.Sides[i].Name, uses[i] = s.name, s.channelUse()
		for _, use := range uses[i] {
			channels, most = append(channels, use.channel), max(most, use.Mbps)
			u.Sides[i].Channels += min(use.Links, 1)
		}
		for band, allowed := range s.Channels {
			for _, n := range allowed {
				channels = append(channels, spectrum.Fit(band.Frequency(n), 20))
			}
		}
	}
	for _, f := range slices.Sorted(maps.Keys(pens)) {
		row := usageRow{Name: channelName(f), Band: bandName(f.Band()), Pen: pens[f], Primary: f}
		for i := range sides {
			row.Uses = append(row.Uses, uses[i][f])
		}
		u.Rows = append(u.Rows, row)
	}
	for _, band := range []spectrum.Band{spectrum.Band2G, spectrum.Band5G, spectrum.Band6G} {
		if !slices.ContainsFunc(u.Rows, func(row usageRow) bool { return row.Primary.Band() == band }) {
			continue
		}
		scale := newAxis(band, channels)
		for i := range sides {
			u.Sides[i].Bands = append(u.Sides[i].Bands, scale.chart(uses[i], most, pens))
		}
	}
	return u
}

// axis spans the channels of one band, with the gaps between them closed up.
type axis struct {
	band      spectrum.Band
	primaries []spectrum.MHz
	stretches []stretch
	length    float64
}

// stretch is a run of frequencies that starts at some point of the axis.
type stretch struct{ low, high, at float64 }

func edges(c spectrum.Channel) (low, high float64) {
	half := float64(max(c.Width, 20)) / 2
	return float64(c.Centre) - half, float64(c.Centre) + half
}

func newAxis(band spectrum.Band, channels []spectrum.Channel) axis {
	const gap = 12 // MHz
	a := axis{band: band}
	var all []stretch
	for _, c := range channels {
		if c.Primary != 0 && c.Primary.Band() == band {
			low, high := edges(c)
			all, a.primaries = append(all, stretch{low: low, high: high}), append(a.primaries, c.Primary)
		}
	}
	slices.Sort(a.primaries)
	a.primaries = slices.Compact(a.primaries)
	slices.SortFunc(all, func(x, y stretch) int { return cmp.Compare(x.low, y.low) })
	a.stretches = all[:1:1]
	for _, next := range all {
		if last := &a.stretches[len(a.stretches)-1]; next.low <= last.high+gap {
			last.high = max(last.high, next.high)
		} else {
			next.at = last.at + last.high - last.low + gap
			a.stretches = append(a.stretches, next)
		}
	}
	last := a.stretches[len(a.stretches)-1]
	a.length = last.at + last.high - last.low
	return a
}

// place returns where a frequency of one of the axis's channels lies, in percent.
func (a axis) place(f float64) float64 {
	s := a.stretches[slices.IndexFunc(a.stretches, func(s stretch) bool { return f <= s.high })]
	return percent(s.at+f-s.low, a.length)
}

func (a axis) chart(uses map[spectrum.MHz]use, most float64, pens pens) bandChart {
	c := bandChart{Name: bandName(a.band)}
	for _, f := range a.primaries {
		u, used := uses[f]
		if used || len(a.primaries) <= maxTicks {
			c.Ticks = append(c.Ticks, tick{number(float64(f.Number())), a.place(float64(f)), used})
		}
		if used {
			low, high := edges(u.channel)
			c.Bars = append(c.Bars, bar{
				use: u, Name: channelName(f), Pen: pens[f], Short: short(u.Mbps), Primary: f,
				Left: a.place(low), Width: percent(high-low, a.length), Height: percent(u.Mbps, most),
			})
		}
	}
	// Short bars go in front.
	slices.SortStableFunc(c.Bars, func(x, y bar) int { return cmp.Compare(y.Height, x.Height) })
	return c
}
