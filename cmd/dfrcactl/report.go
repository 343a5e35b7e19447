package main

import (
	"bytes"
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/alecthomas/kong"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/algo/speed"
	"github.com/dfrca/dfrca/cmd/dfrcactl/internal/report"
	"github.com/dfrca/dfrca/daemon/control"
	"github.com/dfrca/dfrca/daemon/meshmap"
	"github.com/dfrca/dfrca/daemon/simulator"
	"github.com/dfrca/dfrca/protocol"
)

type reportCmd struct {
	Maps            []string `arg:"" optional:"" name:"mesh" help:"A map to simulate, or several routers' exports to merge and simulate. By default the report is on the live mesh."`
	Output          string   `short:"o" default:"report.html" placeholder:"FILE" help:"Where to write the page (report.html), or - for standard output."`
	simulationFlags `embed:"" group:"Simulation"`
}

// Validate refuses the flags that a report on the live mesh would ignore.
func (c *reportCmd) Validate(given *kong.Context) error {
	for _, p := range given.Path {
		if len(c.Maps) == 0 && p.Flag != nil && p.Flag.Group != nil {
			return fmt.Errorf("--%s is for a simulation: name a map, or leave it out", p.Flag.Name)
		}
	}
	return c.simulationFlags.Validate()
}

func (c *reportCmd) Run(e *env) error {
	build := c.simulated
	if len(c.Maps) == 0 {
		build = live
	}
	for _, input := range append([]string{""}, c.Maps...) { // "" checks the output of a live report too
		if err := checkOutput(c.Output, input); err != nil {
			return err
		}
	}
	r, err := build(e)
	if err != nil {
		return err
	}
	if c.Output == "-" {
		return report.Write(e.out, r)
	}
	var page bytes.Buffer
	if err := report.Write(&page, r); err != nil {
		return err
	}
	if err := os.WriteFile(c.Output, page.Bytes(), 0o644); err != nil {
		return err
	}
	e.out.line("Wrote " + c.Output)
	return nil
}

func (c *reportCmd) simulated(e *env) (report.Report, error) {
	path := c.Maps[0]
	var warnings []string
	if len(c.Maps) > 1 {
		dir, err := os.MkdirTemp("", "dfrcactl")
		if err != nil {
			return report.Report{}, err
		}
		defer os.RemoveAll(dir)
		var merged []byte
		if merged, warnings, err = mergeExports(e, c.Maps); err != nil {
			return report.Report{}, err
		}
		path = filepath.Join(dir, "merged.json")
		if err := os.WriteFile(path, merged, 0o600); err != nil {
			return report.Report{}, err
		}
	}
	s, err := c.simulate(e, path)
	if err != nil {
		return report.Report{}, err
	}
	r := simulationReport(s, path)
	r.Headline.Details = append(r.Headline.Details, warnings...)
	return r, nil
}

// predictedGain is the headline of every report.
func predictedGain(gain float64, comparison string) report.Headline {
	return report.Headline{
		Name: "Predicted gain in capacity", Value: control.DescribeGain(gain),
		Details: []string{comparison + " The figure comes from a model, and is not a measurement."},
	}
}

func speedFigures(before, after speed.Speeds) []report.Figure {
	if after.Busy == 0 {
		return nil
	}
	return []report.Figure{
		{Name: "A download alone, from " + megabits(before.Alone), Value: after.Alone, Unit: "Mbit/s"},
		{Name: "While all download, from " + megabits(before.Busy), Value: after.Busy, Unit: "Mbit/s"},
	}
}

func simulationReport(s simulation, path string) report.Report {
	settled := "Settled after"
	if !s.Converged {
		settled = "Still switching after"
	}
	r := report.Report{
		Title: cmp.Or(s.After.Label, filepath.Base(path)), Source: "simulated", Before: s.Before, After: s.After,
		Headline: predictedGain(s.CapacityGain, s.baseline()),
		Figures: append(speedFigures(s.SpeedsBefore, s.SpeedsAfter),
			report.Figure{Name: settled, Value: s.ConvergedAfter, Unit: "s"}, report.Figure{Name: "Switches", Value: float64(len(s.Timeline))}),
		Notes: s.Notes.Lines(),
	}
	if s.UnknownRadios != nil { // the first note gives the gain both ways
		r.Headline.Details, r.Notes = append(r.Headline.Details, "The simulation "+r.Notes[0]+"."), r.Notes[1:]
	}
	if reason := s.reason(); reason != "" {
		r.Headline.Details = append(r.Headline.Details, reason)
	}
	for _, a := range s.Advice {
		r.Advice = append(r.Advice, report.Advice{
			RouterIDs: [2]string{a.RouterID, cmp.Or(a.ToID, a.RouterID)},
			Text:      fmt.Sprintf("At %s, %s: %.2f times the busy speed, and it helps %s.", a.Router, purchase(a), a.CapacityGain, count(a.Helps, "router")),
		})
	}
	for _, event := range s.Timeline {
		r.Events = append(r.Events, report.Event{
			At: event.At, Router: event.Router, Radio: event.Radio, From: event.From, To: event.To,
			Cause: string(event.Cause), Outage: max(event.Outage, 0), Undo: event.Cause == protocol.CauseUndo,
		})
	}
	return r
}

func live(e *env) (r report.Report, err error) {
	topology, err := e.call(control.GetTopology)
	if err != nil {
		return r, err
	}
	history, err := e.call(control.GetHistory)
	if err != nil {
		return r, err
	}
	status, err := e.call(control.GetStatus)
	if err != nil {
		return r, err
	}
	r, err = liveReport(topology, status.Status, history.History)
	if channels, err := e.call(control.GetChannels); err == nil { // an earlier release knows none
		r.Air = channels.Channels
	}
	return r, err
}

func liveReport(topology *control.Response, status *control.Status, history []control.Switch) (report.Report, error) {
	home, after, err := liveMaps(topology)
	if err != nil {
		return report.Report{}, err
	}
	gain, name := cmp.Or(status.CapacityGain, simulator.CapacityGain(home, after)), "On the air" // an older daemon gives none
	headline := predictedGain(gain, "This compares the channels on the air with the home channels, which the routers were set up with.")
	switch {
	case topology.Proposed != nil:
		name = "Proposed plan"
		headline = predictedGain(gain, "This compares the proposed plan with the home channels, which the routers were set up with.")
		headline.Details = append(headline.Details, "This router is in observe mode, so it does not carry out the plan.")
	case status.Observe && status.Prediction == nil:
		headline.Value, headline.Details = "no plan yet", []string{"Traffic is still being measured. Write the report again in a few minutes."}
	case status.Observe:
		headline.Value, headline.Details = "not known", []string{`dfrcad gave no plan to draw: the mesh has just changed, or dfrcad is an older version. "dfrcactl status" lists its last moves.`}
	}
	showSent(home, status)
	showSent(after, status)
	r := report.Report{
		Title: after.Label, Source: "live", Headline: headline,
		Before: home, BeforeName: "Home channels", After: after, AfterName: name,
		Figures: append(speedFigures(status.SpeedsBefore, status.SpeedsAfter), report.Figure{Name: "Switches on this router", Value: float64(len(history))}),
		Notes: []string{
			`The maps show the routers within six hops of this one. To see a wider mesh, run "dfrcactl export" on several routers, and give the files to "dfrcactl report".`,
			"Both maps show the traffic that is flowing now. A link's Mbit/s is the sum of its two directions.",
		},
	}
	if len(history) > 0 {
		r.Start = history[0].Time.Local()
	}
	for _, s := range history {
		event := report.Event{
			At: s.Time.Sub(r.Start), Router: status.Name, Radio: s.Radio, Cause: string(s.Cause), Undo: s.Cause == protocol.CauseUndo,
			From: spectrum.Fit(s.FromMHz, max(s.FromWidth, 20)), To: spectrum.Fit(s.ToMHz, max(s.ToWidth, 20)),
		}
		if s.Outage != nil {
			event.Outage = time.Duration(*s.Outage * float64(time.Second))
		}
		r.Events = append(r.Events, event)
	}
	return r, nil
}

// showSent puts what this router sends now, as status prints it, on its own links.
// The topology has the loads that were last advertised, which lag behind.
func showSent(m *meshmap.Map, status *control.Status) {
	for e, l := range m.Links {
		for side, u := range l.Ends {
			for _, n := range status.Neighbours {
				if m.Nodes[u].ID == status.ID && m.Nodes[l.Ends[1-side]].ID == n.ID {
					m.Links[e].Mbps[side] = n.SentBps / 1e6
				}
			}
		}
	}
}
