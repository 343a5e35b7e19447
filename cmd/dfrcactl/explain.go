package main

import (
	"fmt"
	"slices"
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
	switch {
	case len(rows) == 1:
	case !slices.ContainsFunc(x.Options, func(o protocol.Option) bool { return o.Possible && o.Speeds != x.Speeds }):
		t.line("No move of it would change a download's speed.")
	default:
		t.line(fmt.Sprintf("A download in view is predicted to get %s alone, and %s while all run. A move would change that by:", megabits(x.Speeds.Alone), megabits(x.Speeds.Busy)))
		t.table(rows)
	}
	if len(barred) > 0 {
		t.line("It cannot move to " + strings.Join(barred, ", ") + ": a radio that would have to is pinned, too far away, or may not use the channel.")
	}
}
