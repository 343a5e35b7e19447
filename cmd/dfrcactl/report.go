package main

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/alecthomas/kong"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/cmd/dfrcactl/internal/report"
	"github.com/dfrca/dfrca/daemon/control"
	"github.com/dfrca/dfrca/daemon/sim"
	"github.com/dfrca/dfrca/daemon/sim/meshmap"
	"github.com/dfrca/dfrca/protocol"
)

type reportCmd struct {
	Map             string `arg:"" optional:"" name:"mesh" help:"A map to simulate. By default the report is on the live mesh."`
	Output          string `short:"o" default:"report.html" placeholder:"FILE" help:"Where to write the page (report.html), or - for standard output."`
	simulationFlags `embed:"" group:"Simulation"`
}

// Validate refuses the flags that a report on the live mesh would ignore.
func (c *reportCmd) Validate(given *kong.Context) error {
	for _, p := range given.Path {
		if c.Map == "" && p.Flag != nil && p.Flag.Group != nil {
			return fmt.Errorf("--%s is for a simulation: name a map, or leave it out", p.Flag.Name)
		}
	}
	return c.simulationFlags.Validate()
}

func (c *reportCmd) Run(e *env) error {
	build := c.simulated
	if c.Map == "" {
		build = live
	}
	if err := checkOutput(c.Output, c.Map); err != nil {
		return err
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

const contentionNote = "Contention is the traffic that the average bit shares the air with. Less is better."

func (c *reportCmd) simulated(e *env) (report.Report, error) {
	s, err := c.simulate(e, c.Map)
	if err != nil {
		return report.Report{}, err
	}
	return simulationReport(s, c.Map), nil
}

func simulationReport(s simulation, path string) report.Report {
	settled := "Settled after"
	if !s.Converged {
		settled = "Still switching after"
	}
	r := report.Report{
		Title: cmp.Or(s.After.Label, filepath.Base(path)), Source: "simulated", Before: s.Before, After: s.After,
		Notes: append([]string{contentionNote}, s.Notes.Lines()...),
		Figures: []report.Figure{
			{Name: "Contention", Before: &s.ContentionBefore, After: s.ContentionAfter, Unit: "Mbit/s"},
			{Name: settled, After: s.ConvergedAfter, Unit: "s"},
			{Name: "Switches", After: float64(s.ChannelSwitches)},
			{Name: "Longest link outage", After: s.LongestLinkOutage, Unit: "s"},
		},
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
	now, errNow := meshmap.Decode(topology.Topology)
	home, errHome := meshmap.Decode(topology.Home)
	if err := errors.Join(errNow, errHome); err != nil {
		return r, fmt.Errorf("dfrcad's topology: %w", err)
	}
	home = sim.Balance(home)
	r = report.Report{
		Title: now.Label, Source: "live", Before: home, After: now,
		Figures: []report.Figure{
			{Name: "Contention", Before: new(sim.Contention(home)), After: sim.Contention(now), Unit: "Mbit/s"},
			{Name: "Switches here", After: float64(len(history.History))},
		},
		Notes: []string{
			contentionNote,
			"The maps hold the routers within six hops of this one. The timeline holds this router's switches alone.",
			"Before is today's traffic on the home channels, with the links well balanced. It is modelled, not measured.",
			"Traffic is measured airtime, shown as Mbit/s at a bit rate of 24 Mbit/s.",
		},
	}
	if status.Status.Observe {
		r.Notes = append(r.Notes, `This router only observes. After is what is on the air, not the plan that "dfrcactl status" predicts.`)
	}
	if len(history.History) > 0 {
		r.Start = history.History[0].Time.Local()
	}
	for _, s := range history.History {
		event := report.Event{
			At: s.Time.Sub(r.Start), Router: status.Status.Name, Radio: s.Radio, Cause: string(s.Cause), Undo: s.Cause == protocol.CauseUndo,
			From: spectrum.Fit(s.FromMHz, max(s.FromWidth, 20)), To: spectrum.Fit(s.ToMHz, max(s.ToWidth, 20)),
		}
		if s.Outage != nil {
			event.Outage = time.Duration(*s.Outage * float64(time.Second))
		}
		r.Events = append(r.Events, event)
	}
	return r, nil
}
