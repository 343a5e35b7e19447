package main

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/dfrca/dfrca/daemon/control"
	"github.com/dfrca/dfrca/protocol"
)

type explainCmd struct {
	Radio string `arg:"" optional:"" help:"An interface. By default, every radio."`
	jsonFlag
}

func (c explainCmd) Run(e *env) error {
	response, err := e.call(control.Explain)
	if err != nil {
		return err
	}
	chosen, err := pickRadios(response.Explanations, c.Radio, func(x protocol.Explanation) string { return x.Radio })
	if err != nil {
		return err
	}
	if c.JSON {
		return printJSON(e.out, chosen)
	}
	for i, x := range chosen {
		if i > 0 {
			e.out.line("")
		}
		printExplanation(e.out, x)
	}
	return nil
}

func printExplanation(t *terminal, x protocol.Explanation) {
	t.styled(bold, fmt.Sprintf("%s is on channel %s. Its home channel is %s.", x.Radio, channel(x.Channel), channel(x.HomeChannel)))
	if x.Pinned != "" {
		t.styled(yellow, "It is pinned: "+x.Pinned+".")
	}
	if x.Manager != "" {
		t.line(fmt.Sprintf("Its manager is %s, whose run of the published DFRCA algorithm suggested channel %s. A plan may differ from that.", x.Manager, channel(x.Selected)))
	}
	t.line("Its subgraph, the radios that links tie to the same channel:")
	for _, r := range x.Subgraph {
		name := r.Router + ", " + radioName(r.Band, r.MAC)
		if r.Pinned {
			name += " (pinned)"
		}
		t.line("  " + name)
	}
	for _, l := range x.Lessons {
		t.styled(yellow, fmt.Sprintf("For another %v, %s: %s.", time.Duration(l.ExpiresIn)*time.Second, l.Rule, l.Reason))
	}
	rows := [][]string{{"CHANNEL", "ALONE", "BUSY", "RADIOS THAT WOULD MOVE"}}
	var barred []string
	for _, o := range x.Options {
		if alone, busy := o.Speeds.Over(x.Speeds); o.Possible {
			rows = append(rows, []string{channel(o.Channel), fmt.Sprintf("%+.0f%%", 100*(alone-1)), fmt.Sprintf("%+.0f%%", 100*(busy-1)), fmt.Sprint(o.Radios)})
		} else {
			barred = append(barred, channel(o.Channel))
		}
	}
	if len(rows) > 1 {
		t.line(fmt.Sprintf("A download in view is predicted to get %s alone, and %s while all run. A move would change that by:", megabits(x.Speeds.Alone), megabits(x.Speeds.Busy)))
		t.table(rows)
	}
	if len(barred) > 0 {
		t.line("It cannot move to " + strings.Join(barred, ", ") + ": a radio that would have to is pinned, too far away, or may not use the channel.")
	}
}

type historyCmd struct{ jsonFlag }

func (c historyCmd) Run(e *env) error {
	response, err := e.call(control.GetHistory)
	if err != nil {
		return err
	}
	history := append([]control.Switch{}, response.History...)
	if c.JSON {
		return printJSON(e.out, history)
	}
	if len(history) == 0 {
		e.out.line("No radio has switched.")
		return nil
	}
	rows := [][]string{{"TIME", "RADIO", "FROM", "TO", "CAUSE", "LED BY", "OUTAGE", "WHY"}}
	for _, s := range history {
		outage := "-"
		if s.Outage != nil {
			outage = fmt.Sprintf("%.2f s (%s)", *s.Outage, map[bool]string{true: "traffic", false: "link only"}[s.OfTraffic])
		}
		from, to := channel(s.From), channel(s.To)
		if s.FromWidth != s.ToWidth {
			from, to = fmt.Sprintf("%s/%dMHz", from, s.FromWidth), fmt.Sprintf("%s/%dMHz", to, s.ToWidth)
		}
		rows = append(rows, []string{
			s.Time.Local().Format(time.DateTime), s.Radio, from, to, string(s.Cause), cmp.Or(s.Manager, "-"), outage, s.Detail,
		})
	}
	e.out.table(rows)
	e.out.line("")
	e.out.line("An outage is the first gap in what this router sent over that radio. \"Link only\" means that it sent no steady traffic then.")
	e.out.line("It cannot see what other routers lost, or whether its traffic arrived. Measure that from end to end, with ping.")
	return nil
}
