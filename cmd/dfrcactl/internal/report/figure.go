package report

import "math"

// card shows a Figure. It gives the change without judging it, because more is
// better for some figures and worse for others.
type card struct {
	Name, Before, After, Unit, Change string
	BeforeWidth, AfterWidth           float64 // of the two bars, in percent
}

func newCard(f Figure) card {
	c := card{Name: f.Name, After: number(f.After), Unit: f.Unit}
	if f.Before == nil {
		return c
	}
	before := *f.Before
	c.Before = number(before)
	change := math.Round((f.After - before) / before * 100)
	if before <= 0 || f.After < 0 || math.IsNaN(change) || math.IsInf(change, 0) {
		return c
	}
	c.BeforeWidth, c.AfterWidth = percent(before, max(before, f.After)), percent(f.After, max(before, f.After))
	switch {
	case change > 0:
		c.Change = "+" + number(change) + "%"
	case change < 0:
		c.Change = number(change) + "%"
	default:
		c.Change = "±0%"
	}
	return c
}
