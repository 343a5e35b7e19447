package report

import (
	"cmp"
	"slices"
	"time"
)

// timeline is the section on switches: a histogram, and a row for each.
type timeline struct {
	Summary    string
	Columns    []column
	Step       string // the time that a column covers
	Most       int    // switches in the tallest column
	Ticks      []string
	Rows, More []eventRow // More are folded away
	AnyUndo    bool
}

type column struct {
	From                    string
	Others, Undos           int
	OtherHeight, UndoHeight float64 // percent
}

type eventRow struct {
	Event
	When, Lost string
}

const (
	columns   = 48
	shownRows = 10
)

func newTimeline(events []Event, start time.Time) timeline {
	if len(events) == 0 {
		return timeline{Summary: "No radio switched channel."}
	}
	events = slices.SortedStableFunc(slices.Values(events), func(a, b Event) int { return cmp.Compare(a.At, b.At) })
	first, last := min(events[0].At, 0), events[len(events)-1].At
	step := stepOver((last - first) / columns)
	when, tickLabel := elapsed, elapsed
	if !start.IsZero() {
		tickLayout := "15:04:05"
		if step >= 30*time.Minute {
			tickLayout = "2 Jan 15:04"
		}
		when = func(at time.Duration) string { return start.Add(at).Format("2 Jan 15:04:05") }
		tickLabel = func(at time.Duration) string { return start.Add(at).Format(tickLayout) }
	}

	t := timeline{Columns: make([]column, columns), Step: stepName(step), Summary: summarise(events)}
	if !start.IsZero() {
		t.Summary += " Times are in " + start.Format("MST") + "."
	}
	for _, e := range events {
		c := &t.Columns[(e.At-first)/step]
		if e.Undo {
			c.Undos++
		} else {
			c.Others++
		}
		t.Most, t.AnyUndo = max(t.Most, c.Others+c.Undos), t.AnyUndo || e.Undo
		row := eventRow{Event: e, When: when(e.At)}
		if e.Outage > 0 {
			row.Lost = span(e.Outage)
		}
		t.Rows = append(t.Rows, row)
	}
	if len(t.Rows) > 2*shownRows {
		t.Rows, t.More = t.Rows[:shownRows], t.Rows[shownRows:]
	}
	for i := range t.Columns {
		c, at := &t.Columns[i], first+time.Duration(i)*step
		c.From = when(at)
		c.OtherHeight, c.UndoHeight = percent(float64(c.Others), float64(t.Most)), percent(float64(c.Undos), float64(t.Most))
		if i%(columns/4) == 0 {
			t.Ticks = append(t.Ticks, tickLabel(at))
		}
	}
	return t
}

// stepOver returns the first round length of time that is longer than d.
func stepOver(d time.Duration) time.Duration {
	for _, unit := range []time.Duration{time.Second, time.Minute} {
		for _, n := range []time.Duration{1, 2, 3, 5, 10, 15, 20, 30} {
			if n*unit > d {
				return n * unit
			}
		}
	}
	return d.Truncate(time.Hour) + time.Hour
}

func stepName(step time.Duration) string {
	switch {
	case step >= time.Hour:
		return number(step.Hours()) + " h"
	case step >= time.Minute:
		return number(step.Minutes()) + " min"
	}
	return span(step)
}

// longestOutage returns the largest outage in the table of switches.
func longestOutage(events []Event) (longest time.Duration) {
	for _, e := range events {
		longest = max(longest, e.Outage)
	}
	return longest
}

func summarise(events []Event) string {
	routers := map[string]bool{}
	undos := 0
	for _, e := range events {
		routers[e.Router] = true
		if e.Undo {
			undos++
		}
	}
	s := count(len(events), "switch", "switches") + " on " + count(len(routers), "router", "routers")
	if undos > 0 {
		s += ", of which " + number(float64(undos)) + " to undo another"
	}
	if longest := longestOutage(events); longest > 0 {
		s += ". The longest outage was " + span(longest)
	}
	return s + "."
}
