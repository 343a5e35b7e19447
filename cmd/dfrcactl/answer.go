package main

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/dfrca/dfrca/algo/speed"
	"github.com/dfrca/dfrca/daemon/control"
	"github.com/dfrca/dfrca/daemon/meshmap"
	"github.com/dfrca/dfrca/daemon/simulator"
)

// The summary of a simulation answers "will it help me?", and then says what the answer rests on.

const (
	leastGain    = 1.05 // anything less is within the model's error
	islandsShown = 5
)

func printSimulation(t *terminal, s simulation) {
	t.styled(bold, s.answer())
	t.line("")
	printSpeeds(t, s.SpeedsBefore, s.SpeedsAfter, "TODAY", "WITH DFRCAD")
	printIslands(t, s.Islands)
	t.line("")
	if reason := s.reason(); reason != "" {
		t.line(reason)
	}
	if u := s.UnknownRadios; u != nil {
		t.styled(yellow, fmt.Sprintf("The map does not say how many radios %d of its %s have. With one: %s. With two: %s. The figures above are for %s; say which with --radios.",
			u.Routers, count(s.Routers, "router"), control.DescribeGain(u.GainWithOne), control.DescribeGain(u.GainWithTwo), count(u.Assumed, "radio")))
	}
	printAdvice(t, s.Advice)
	t.line("")
	printRun(t, s)
}

func gains(before, after speed.Speeds) bool {
	alone, busy := after.Over(before)
	return max(alone, busy) >= leastGain
}

func (s simulation) answer() string {
	alone, busy := s.SpeedsAfter.Over(s.SpeedsBefore)
	switch gaining := len(gainingIslands(s.Islands)); {
	case gains(s.SpeedsBefore, s.SpeedsAfter):
		return fmt.Sprintf("dfrcad would make a busy mesh %.1f times as fast, and a speed test %.1f times.", busy, alone)
	case gaining > 0:
		return fmt.Sprintf("dfrcad would speed up %d of the %d islands, and leave the mesh as a whole about the same.", gaining, len(s.Islands))
	}
	return "No gain is predicted."
}

func gainingIslands(all []simulator.Island) []simulator.Island {
	return slices.DeleteFunc(slices.Clone(all), func(i simulator.Island) bool { return !gains(i.SpeedsBefore, i.SpeedsAfter) })
}

// reason names the bottleneck of the largest island, and says why no plan removes it.
func (s simulation) reason() string {
	if len(s.Islands) == 0 {
		return ""
	}
	island := slices.MaxFunc(s.Islands, func(a, b simulator.Island) int { return a.Routers - b.Routers })
	b := island.Bottleneck
	if b == nil {
		return "No link has a channel in common at its two ends."
	}
	link := fmt.Sprintf("the link from %s to %s", b.From, b.To)
	if gains(island.SpeedsBefore, island.SpeedsAfter) {
		return "Downloads then wait longest on " + link + "."
	}
	reason := "Downloads wait longest on " + link + ". " + obstacle(island.After, b.Link)
	if island.After.Air == nil {
		reason += ` dfrcad also leaves channels that other networks crowd. This map shows none; "dfrcactl channels" does, in observe mode.`
	}
	return reason
}

func obstacle(plan *meshmap.Map, link int) string {
	neighbours := plan.Neighbours()
	if len(plan.Links) == 1 {
		return "It has no other link to get out of the way of."
	}
	for _, u := range plan.Links[link].Ends {
		switch n := plan.Nodes[u]; {
		case len(neighbours[u]) > meshmap.MaxNeighbours:
			return fmt.Sprintf("%s has %d neighbours, and dfrcad plans for at most %d.", n.Title(), len(neighbours[u]), meshmap.MaxNeighbours)
		case len(n.Radios) == 1 && len(neighbours[u]) > 1:
			return n.Title() + " has one radio, so all its links must share a channel."
		case n.Setup.Bridge == meshmap.Yes:
			return n.Title() + "'s radios are in a bridge, so its links can only move together."
		}
	}
	return "No allowed channel would speed it up by enough to repay a switch."
}

func printIslands(t *terminal, all []simulator.Island) {
	gaining := gainingIslands(all)
	if len(all) < 2 || len(gaining) == 0 {
		return
	}
	rows := [][]string{{"ISLAND AROUND", "ROUTERS", "ALONE", "BUSY", ""}}
	for _, i := range gaining[:min(len(gaining), islandsShown)] {
		rows = append(rows, append([]string{i.Name, fmt.Sprint(i.Routers)}, changeCells(i.SpeedsBefore, i.SpeedsAfter, times(i.Gain()))...))
	}
	t.line("")
	t.table(rows)
}

func changeCells(before, after speed.Speeds, gain string) []string {
	change := func(from, to float64) string {
		return strings.TrimSuffix(megabits(from), " Mbit/s") + " to " + megabits(to)
	}
	return []string{change(before.Alone, after.Alone), change(before.Busy, after.Busy), gain}
}

// printAdvice takes nil if none was asked for.
func printAdvice(t *terminal, advice []simulator.Advice) {
	switch {
	case advice == nil:
		t.line("With --advise, it finds where one more radio or a cable would help most.")
		return
	case len(advice) == 0:
		t.line("No single radio or cable would help noticeably.")
		return
	}
	t.line("")
	t.styled(bold, "One purchase would do this for its island, with dfrcad, against today:")
	rows := [][]string{{"AT", "ADD", "HELPS", "ALONE", "BUSY", ""}}
	for _, a := range advice {
		rows = append(rows, append([]string{a.Router, purchase(a), count(a.Helps, "router")}, changeCells(a.SpeedsBefore, a.SpeedsAfter, fmt.Sprintf("%.2f times", a.CapacityGain))...))
	}
	t.table(rows)
}

func purchase(a simulator.Advice) string {
	if a.Add == simulator.Cable {
		return "a cable to " + a.To
	}
	return "a " + radioName(a.Band, "radio")
}

func (s simulation) checksForRadar() bool {
	radar := s.After.Rules().Radar
	return slices.ContainsFunc(s.Timeline, func(e simulator.Event) bool { return slices.Contains(radar, e.To.Primary) })
}

func printRun(t *terminal, s simulation) {
	settled := fmt.Sprintf("settled after %.0f s", s.ConvergedAfter)
	if !s.Converged {
		settled = fmt.Sprintf("still switched after %.0f s", s.ConvergedAfter)
	}
	var outage time.Duration // as at the top of a report
	for _, event := range s.Timeline {
		outage = max(outage, event.Outage)
	}
	if size := count(s.Routers, "router") + " and " + count(s.Links, "link"); s.ChannelSwitches == 0 {
		t.line("Simulated " + size + ": no radio switched.")
	} else {
		t.line(fmt.Sprintf("Simulated %s: %s, with %d switches and %d undos. The longest outage was %.2f s after a switch; no link was down for over %.2f s.",
			size, settled, s.ChannelSwitches, s.Undos, outage.Seconds(), s.LongestLinkOutage))
	}
	if s.checksForRadar() {
		t.line("The plan uses DFS channels. It assumes quiet_hours, in which a check for radar may stop a link for a minute.")
	}
	t.line(s.baseline())
	notes := slices.DeleteFunc(slices.Clone(s.Notes), func(n meshmap.Note) bool { return !s.allNotes && !n.IsFault() })
	for _, line := range notes.Lines() {
		t.line("  " + line)
	}
	if hidden := len(s.Notes) - len(notes); hidden > 0 {
		t.line(fmt.Sprintf("Where the map is silent, it assumed two-stream radios, equal downloads and usual signals. --notes lists all %d assumptions and omissions.", len(s.Notes)))
	}
}
