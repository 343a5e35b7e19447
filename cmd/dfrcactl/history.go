package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/dfrca/dfrca/daemon/control"
)

type historyCmd struct {
	Mesh bool `help:"Ask every router in view, and show one timeline."`
	jsonFlag
}

func (c historyCmd) Run(e *env) error {
	if c.Mesh {
		return c.ofMesh(e)
	}
	response, err := e.call(control.GetHistory)
	if err != nil {
		return err
	}
	if c.JSON {
		return printJSON(e.out, append([]control.Switch{}, response.History...))
	}
	var switches []control.RouterSwitch
	for _, s := range response.History {
		switches = append(switches, control.RouterSwitch{Switch: s})
	}
	printHistory(e.out, switches)
	return nil
}

func (c historyCmd) ofMesh(e *env) error {
	response, err := e.call(control.GetMeshHistory)
	if err != nil {
		return err
	}
	history := response.MeshHistory
	if c.JSON {
		return printJSON(e.out, history)
	}
	printHistory(e.out, history.Switches)
	if len(history.Silent) > 0 {
		e.out.styled(yellow, "No answer from "+strings.Join(history.Silent, ", ")+": out of reach, or on an earlier release.")
	}
	return nil
}

// printHistory leaves out the column of routers if none is named.
func printHistory(t *terminal, switches []control.RouterSwitch) {
	if len(switches) == 0 {
		t.line("No radio has switched.")
		return
	}
	rows := [][]string{{"TIME", "ROUTER", "RADIO", "FROM", "TO", "CAUSE", "LED BY", "OUTAGE", "WHY"}}
	for _, s := range switches {
		outage := "-"
		switch {
		case s.Failed:
			outage = "failed"
		case s.Outage != nil && s.OfTraffic:
			outage = fmt.Sprintf("%.2f s (traffic)", *s.Outage)
		case s.Outage != nil:
			outage = fmt.Sprintf("%.2f s (link only)", *s.Outage)
		}
		from, to := channel(s.From), channel(s.To)
		if s.FromWidth != s.ToWidth {
			from, to = fmt.Sprintf("%s/%dMHz", from, s.FromWidth), fmt.Sprintf("%s/%dMHz", to, s.ToWidth)
		}
		rows = append(rows, []string{
			s.Time.Local().Format(time.DateTime), s.Router, s.Radio, from, to, string(s.Cause), cmp.Or(s.Manager, "-"), outage, s.Detail,
		})
	}
	for i := 0; switches[0].Router == "" && i < len(rows); i++ {
		rows[i] = slices.Delete(rows[i], 1, 2)
	}
	t.table(rows)
	t.line("")
	t.line(`An outage is the first gap in what a router sent over that radio. "Link only" means that it sent no steady traffic then.`)
	t.line("It cannot see whether its traffic arrived. Measure that from end to end, with ping.")
}
