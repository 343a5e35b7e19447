package main

import (
	"cmp"
	"fmt"
	"net"
	"slices"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/control"
	"github.com/dfrca/dfrca/protocol"
	"github.com/dfrca/dfrca/protocol/notice"
)

type statusCmd struct{ jsonFlag }

func (c statusCmd) Run(e *env) error {
	response, err := e.call(control.GetStatus)
	if err != nil {
		return err
	}
	if c.JSON {
		return printJSON(e.out, response.Status)
	}
	printStatus(e.out, response.Status)
	return nil
}

func printStatus(t *terminal, s *control.Status) {
	t.styled(bold, fmt.Sprintf("%s (%s): %s, strategy %s, %s in view", cmp.Or(s.Name, "This router"), cmp.Or(s.ID, "no id yet"), state(s), s.Strategy, count(s.RoutersInView, "router")))
	if s.CapacityGain != 0 {
		t.line("Predicted capacity, against the home channels: " + control.DescribeGain(s.CapacityGain) + ".")
		t.line("")
		printSpeeds(t, s.SpeedsBefore, s.SpeedsAfter, "AT HOME", "PLANNED")
	}
	if len(s.Radios) > 0 {
		rows := [][]string{{"RADIO", "CHANNEL", "HOME", "LOAD", "MANAGER", "PINNED"}}
		for _, r := range s.Radios {
			rows = append(rows, []string{r.Name, r.Spectrum.String(), channel(r.HomeChannel), percent(r.Load), cmp.Or(r.Manager, "-"), cmp.Or(r.Pinned, "no")})
		}
		t.line("")
		t.table(rows)
		t.line("")
		printNeighbours(t, s.Neighbours)
	}
	for _, r := range s.Radios {
		if r.Limit != "" {
			t.styled(yellow, r.Name+": "+r.Limit)
		}
	}
	printRadar(t, s.Air)
	for _, stranger := range s.Strangers {
		t.styled(yellow, fmt.Sprintf("%s hears %s, which %s.", stranger.Radio, stranger.MAC, strangeness[stranger.Reason]))
	}
	if c := s.Change; c != nil {
		t.line("")
		t.styled(yellow, fmt.Sprintf("A change is under way (%s, led by %s): %s.", c.Cause, c.Manager, c.Stage))
		printMoves(t, c.Moves)
	}
	if s.Observe && len(s.Radios) > 0 {
		t.line("")
		printPrediction(t, s.Prediction)
	}
	for _, n := range s.Notices {
		if n.Radio != "" {
			n.Text = n.Radio + " is pinned, because " + n.Text
		}
		if n.Severity != notice.Info {
			t.styled(map[notice.Severity]style{notice.Warning: yellow, notice.Problem: red}[n.Severity], fmt.Sprintf("%s: %v [%s]", n.Severity, n, n.Code))
		}
	}
	for i := 0; s.Notices == nil && i < len(s.Warnings); i++ { // an earlier release gives only texts
		t.styled(yellow, "warning: "+s.Warnings[i])
	}
}

func state(s *control.Status) string {
	away := slices.ContainsFunc(s.Radios, func(r protocol.RadioStatus) bool {
		return r.Channel != 0 && r.HomeChannel != 0 && r.Channel != r.HomeChannel
	})
	words := string(s.Mode)
	if s.Mode == protocol.Restored && away {
		words = "told to restore, but not yet home"
	}
	switch {
	case s.Observe && s.Mode == protocol.Running:
		return "observing"
	case s.Observe:
		return "observing, " + words
	case s.Manager && s.Mode == protocol.Running:
		return words + ", manages its region"
	}
	return words
}

var strangeness = map[protocol.StrangeReason]string{
	protocol.StrangeSilent:     "runs no dfrcad",
	protocol.StrangeWrongKey:   "has another key",
	protocol.StrangeUnanswered: "does not answer us",
}

func printNeighbours(t *terminal, neighbours []protocol.NeighbourStatus) {
	if len(neighbours) == 0 {
		t.line("No neighbour has answered yet.")
		return
	}
	pair := func(p *protocol.Pair) string {
		if p == nil {
			return "-"
		}
		return fmt.Sprintf("%s ch %d to its %s", p.Radio, p.Channel, radioName(p.Band, p.RemoteMAC))
	}
	rows := [][]string{{"NEIGHBOUR", "LINK", "SIGNAL", "SENT", "LOAD", "PLANNED PAIR", "MEASURED PAIR"}}
	for _, n := range neighbours {
		signal, measured := "-", pair(n.Measured)
		if n.Signal != 0 {
			signal = fmt.Sprint(n.Signal, " dBm")
		}
		if n.Measured != nil && n.Planned != nil && *n.Measured == *n.Planned {
			measured = "the same"
		}
		if n.Steered {
			measured += " (other pairs are redirected)"
		}
		rows = append(rows, []string{n.Name, string(n.State), signal, bitrate(n.SentBps), percent(n.Load), pair(n.Planned), measured})
	}
	t.table(rows)
}

func printMoves(t *terminal, moves []protocol.Move) {
	for _, m := range moves {
		if _, err := net.ParseMAC(m.Radio); err == nil { // it is another router's
			m.Radio = radioName(m.Band, m.Radio)
		}
		t.line(fmt.Sprintf("  %s %s: channel %s to %s", m.Router, m.Radio, channel(m.From), channel(m.To)))
	}
}

func printPrediction(t *terminal, p *protocol.Prediction) {
	switch {
	case p == nil:
		t.line("No plan yet: traffic is still being measured.")
	case len(p.Moves) == 0 && p.ContentionNow == 0:
		t.line("No move is worth making: the mesh is idle.")
	case len(p.Moves) == 0:
		t.line("No move is worth making.")
	case p.ContentionNow == 0:
		t.line("The mesh is idle, so the speeds above suppose a download on every link. To be ready for that, it would make these moves:")
		printMoves(t, p.Moves)
	default:
		t.line("It would make these moves:")
		printMoves(t, p.Moves)
	}
}

// radioName names a radio of another router by its band. An older daemon gives only its address.
func radioName(band spectrum.Band, mac string) string {
	return cmp.Or(map[spectrum.Band]string{spectrum.Band2G: "2.4 GHz radio", spectrum.Band5G: "5 GHz radio", spectrum.Band6G: "6 GHz radio"}[band], mac)
}

type metricsCmd struct{}

func (metricsCmd) Run(e *env) error {
	response, err := e.call(control.GetStatus)
	if err == nil {
		_, err = e.out.Write(response.Status.Metrics())
	}
	return err
}
