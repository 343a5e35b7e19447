package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/dfrca/dfrca/daemon/control"
	"github.com/dfrca/dfrca/protocol"
)

type channelsCmd struct {
	Radio string `arg:"" optional:"" help:"An interface. By default, every radio."`
	jsonFlag
}

func (c channelsCmd) Run(e *env) error {
	response, err := e.call(control.GetChannels)
	if err != nil {
		return err
	}
	chosen, err := pickRadios(response.Channels, c.Radio, func(air protocol.Air) string { return air.Radio })
	if err != nil {
		return err
	}
	if c.JSON {
		return printJSON(e.out, chosen)
	}
	for i, air := range chosen {
		if i > 0 {
			e.out.line("")
		}
		printAir(e.out, air)
	}
	return nil
}

// pickRadios returns the entries for a radio, or with no name for all.
func pickRadios[T any](all []T, wanted string, name func(T) string) (chosen []T, err error) {
	var names []string
	for _, entry := range all {
		names = append(names, control.Printable(name(entry)))
		if wanted == "" || wanted == name(entry) {
			chosen = append(chosen, entry)
		}
	}
	if len(chosen) == 0 {
		return nil, fmt.Errorf("dfrcad manages no radio %q; it has %s", wanted, cmp.Or(strings.Join(names, ", "), "none on a channel"))
	}
	return chosen, nil
}

func printAir(t *terminal, air protocol.Air) {
	verdict := fmt.Sprintf("Channel %d is best for its whole subgraph.", air.Best)
	if air.Best == air.Channel {
		verdict = "No other that has been measured is better."
	}
	t.styled(bold, fmt.Sprintf("%s is on channel %s. %s", air.Radio, channel(air.Channel), verdict))
	hasRadar := slices.ContainsFunc(air.Channels, func(c protocol.ChannelStatus) bool { return c.Radar != "" })
	rows := [][]string{{"CHANNEL", "OTHERS TAKE", "MEASURED", "ALONE", "BUSY", "RADAR", "HEARD"}}
	for _, c := range air.Channels {
		row := []string{channel(c.Channel), "unknown", "not yet", "-", "-", radarState(c), heard(c.Networks)}
		switch c.Channel {
		case air.Channel:
			row[0] += " (here)"
		case air.Best:
			row[0] += " (best)"
		}
		if c.Busy != nil {
			bars := int(10**c.Busy + 0.5)
			row[1], row[2] = fmt.Sprintf("%s%s %3.0f%%", strings.Repeat("#", bars), strings.Repeat(".", 10-bars), 100**c.Busy), "by a neighbour"
		}
		if c.Age != nil {
			row[2] = seconds(*c.Age) + " ago"
		}
		if c.Speeds.Busy > 0 {
			row[3], row[4] = megabits(c.Speeds.Alone), megabits(c.Speeds.Busy)
		}
		rows = append(rows, row)
	}
	for i := 0; !hasRadar && i < len(rows); i++ {
		rows[i] = slices.Delete(rows[i], 5, 6)
	}
	t.table(rows)
	if air.Fallback != 0 {
		t.line(fmt.Sprintf("After radar, its subgraph meets on channel %d.", air.Fallback))
	}
	if air.Blind {
		t.line("It does not survey other channels while it is busy: its driver, its privileges, or scan in the config rule that out.")
	}
}

func seconds(s float64) string { return (time.Duration(s) * time.Second).String() }

func radarState(c protocol.ChannelStatus) string {
	if c.Radar == protocol.RadarBarred {
		return "barred for " + seconds(c.FreeIn)
	}
	return cmp.Or(string(c.Radar), "-")
}

func heard(networks []protocol.NetworkStatus) string {
	const most = 3
	var names []string
	for _, n := range networks[:min(len(networks), most)] {
		names = append(names, fmt.Sprintf("%s (%d dBm)", cmp.Or(strings.Trim(n.Name, "\x00"), n.BSSID), n.Signal))
	}
	if len(networks) > most {
		names = append(names, fmt.Sprintf("and %d more", len(networks)-most))
	}
	return strings.Join(names, ", ")
}

// printRadar gives the state of the DFS channels in one line for each radio.
func printRadar(t *terminal, radios []protocol.Air) {
	for _, air := range radios {
		var facts []string
		for _, c := range air.Channels {
			if c.Radar == protocol.RadarBarred {
				facts = append(facts, fmt.Sprintf("channel %d is free again in %s", c.Channel, seconds(c.FreeIn)))
			}
		}
		if air.Fallback != 0 {
			facts = append(facts, fmt.Sprint("after radar it goes to channel ", air.Fallback))
		}
		if facts != nil {
			t.line(air.Radio + ": " + strings.Join(facts, "; ") + ".")
		}
	}
}
