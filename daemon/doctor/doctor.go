// Package doctor checks whether a router is ready for dfrcad. It changes nothing.
package doctor

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/dfrca/dfrca/daemon/control"
	"github.com/dfrca/dfrca/daemon/internal/config"
	"github.com/dfrca/dfrca/protocol"
	"github.com/dfrca/dfrca/protocol/notice"
	"github.com/dfrca/dfrca/radio"
)

// Level is how bad a Finding is.
type Level string

// The levels.
const (
	OK      Level = "ok"
	Warning Level = "warning" // dfrcad runs, but does less than it could
	Problem Level = "problem" // dfrcad cannot do its job
)

// Finding is the outcome of one check.
type Finding struct {
	Check string      `json:"check"`
	Level Level       `json:"level"`
	Text  string      `json:"text"`
	Fix   string      `json:"fix,omitempty"`  // what to do, unless Level is OK
	Code  notice.Code `json:"code,omitempty"` // if it is a warning or a pin of the daemon's
}

type examination struct {
	findings []Finding
	config   *config.Config         // nil if it did not load
	file     string                 // the config's path
	running  []protocol.RadioStatus // as the daemon has them, if it answers
	notices  []notice.Notice
}

func (x *examination) add(check string, level Level, text, fix string) {
	x.findings = append(x.findings, Finding{Check: check, Level: level, Text: text, Fix: fix})
}

// addNotice adds a warning, or the pin of a radio, unless it is there.
func (x *examination) addNotice(check string, n notice.Notice) {
	f := Finding{check, map[notice.Severity]Level{notice.Warning: Warning, notice.Problem: Problem}[n.Severity], n.Text, "", n.Code}
	f.Level = cmp.Or(f.Level, OK)
	if n.Radio != "" {
		f.Text = n.Radio + " cannot move: " + n.Text
	}
	if n.Advice != "" {
		f.Fix = strings.ToUpper(n.Advice[:1]) + n.Advice[1:] + "."
	} else if f.Level != OK {
		f.Fix = "dfrcad drops this warning once the cause is gone."
	}
	if !slices.ContainsFunc(x.findings, func(o Finding) bool { return o.Code == f.Code && o.Text == f.Text }) {
		x.findings = append(x.findings, f)
	}
}

// Examine runs every check. An empty configFile means the usual one.
func Examine(ctx context.Context, configFile, socket string) []Finding {
	var x examination
	x.checkConfig(configFile)
	if x.config != nil && socket == control.DefaultSocket {
		socket = x.config.ControlSocket
	}
	response, callErr := control.Call(ctx, socket, control.Request{Command: control.GetStatus})
	if callErr == nil {
		x.running, x.notices = response.Status.Radios, response.Status.Notices
	}
	if system, err := radio.Open(radio.Options{}); err != nil {
		x.add("radios", Problem, err.Error(), "`iw phy` must list this router's radios.")
	} else {
		for _, r := range x.checkSystem(system) {
			x.checkFirewall(r)
		}
		system.Close()
	}
	switch err := callErr; {
	case errors.Is(err, control.ErrNoDaemon):
		x.add("daemon", Warning, "dfrcad is not running, so its neighbours are unchecked",
			`Start it with mode = "observe", which changes nothing, and run this again.`)
	case err != nil:
		x.add("daemon", Problem, err.Error(), "Read its log, and restart it.")
	default:
		x.checkDaemon(response.Status)
	}
	return x.findings
}

func (x *examination) checkConfig(path string) {
	if path == "" {
		path = config.DefaultFile
		if _, err := os.Stat(config.DefaultUCIFile); err == nil {
			path = config.DefaultUCIFile
		}
	}
	c, err := config.Load(path)
	if err != nil {
		x.add("config", Problem, err.Error(), "Correct it, or name the right file with --config.")
		return
	}
	x.config, x.file = c, path
	x.add("config", OK, path+" is valid", "")
	switch keys, warning, err := config.LoadKeys(c.KeyFile); {
	case err != nil:
		x.add("key", Problem, err.Error(), "Copy the mesh's key there. The first router makes it with `dfrcactl keygen`.")
	case warning != "":
		x.add("key", Warning, warning, "Whoever has the key can retune the mesh: replace it if it may have leaked.")
	default:
		x.add("key", OK, fmt.Sprintf("%s is private, and its keys are valid: %d", c.KeyFile, len(keys)), "")
	}
}

func (x *examination) checkDaemon(s *control.Status) {
	state := string(s.Mode)
	if s.Observe {
		state = "observing"
	}
	x.add("daemon", OK, "dfrcad "+s.Version+" is "+state, "")
	for _, n := range s.Notices {
		x.addNotice("daemon", n)
	}
	for i := 0; s.Notices == nil && i < len(s.Warnings); i++ { // an earlier release gives only texts
		warning := s.Warnings[i]
		x.add("daemon", Warning, warning, "dfrcad drops this warning once the cause is gone.")
	}
	up := 0
	for _, n := range s.Neighbours {
		switch {
		case n.State == protocol.LinkLost:
			x.add("neighbours", Warning, n.Name+" is lost", "Check that it has power, and that dfrcad runs there with this key. dfrcad takes it back by itself.")
		case n.OffPlan():
			x.add("neighbours", Warning, "traffic to "+n.Name+" takes another channel than planned", "Set steering = true.")
		}
		if n.State == protocol.LinkUp {
			up++
		}
	}
	x.checkStrangers(s.Strangers)
	if up > 0 {
		x.add("neighbours", OK, fmt.Sprint(up, " up"), "")
	} else if len(s.Strangers) == 0 {
		x.add("neighbours", Warning, "none is in range", "Check that `iw dev INTERFACE station dump` lists a peer, and that all routers have one mesh id.")
	}
}

// checkStrangers makes one finding for each reason, because one router can be a
// stranger on several pairs of radios.
func (x *examination) checkStrangers(strangers []protocol.Stranger) {
	for _, c := range []struct {
		reason    protocol.StrangeReason
		level     Level
		text, fix string
	}{
		{protocol.StrangeWrongKey, Problem, "packets with another key come from", "Give every router the same key_file, and reload. Until then its link pins a radio."},
		{protocol.StrangeUnanswered, Problem, "packets but no answers come from", "Run `dfrcactl doctor` there: its firewall may drop our port."},
		{protocol.StrangeSilent, Warning, "no dfrcad is heard from", "Start dfrcad there, with the same port. Until then its link pins a radio."},
	} {
		var who []string
		for _, s := range strangers {
			if s.Reason == c.reason {
				who = append(who, s.MAC+" on "+s.Radio)
			}
		}
		if who != nil {
			x.add("neighbours", c.level, c.text+" "+strings.Join(who, ", "), c.fix)
		}
	}
}
