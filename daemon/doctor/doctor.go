// Package doctor checks whether a router is ready for dfrcad. It changes nothing.
package doctor

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/dfrca/dfrca/daemon/control"
	"github.com/dfrca/dfrca/daemon/internal/config"
	"github.com/dfrca/dfrca/protocol"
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
	Check string `json:"check"`
	Level Level  `json:"level"`
	Text  string `json:"text"`
	Fix   string `json:"fix,omitempty"` // what to do, unless Level is OK
}

type examination struct {
	findings []Finding
	config   *config.Config // nil if it did not load
}

func (x *examination) add(check string, level Level, text, fix string) {
	x.findings = append(x.findings, Finding{check, level, text, fix})
}

// Examine runs every check. An empty configFile means the usual one.
func Examine(ctx context.Context, configFile, socket string) []Finding {
	var x examination
	x.checkConfig(configFile)
	if x.config != nil && socket == control.DefaultSocket {
		socket = x.config.ControlSocket
	}
	if system, err := radio.Open(radio.Options{}); err != nil {
		x.add("radios", Problem, err.Error(), "`iw phy` must list this router's radios.")
	} else {
		for _, r := range x.checkSystem(system) {
			x.checkFirewall(r)
		}
		system.Close()
	}
	switch response, err := control.Call(ctx, socket, control.Request{Command: control.GetStatus}); {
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
	x.config = c
	x.add("config", OK, path+" is valid", "")
	switch keys, warning, err := config.LoadKeys(c.KeyFile); {
	case err != nil:
		x.add("key", Problem, err.Error(), "Copy the mesh's key there. The first router makes it with `dfrcactl keygen`.")
	case warning != "":
		x.add("key", Warning, warning, "Whoever has the key can retune the mesh: replace it if it may have leaked.")
	default:
		x.add("key", OK, fmt.Sprintf("%s holds %d, and is private", c.KeyFile, len(keys)), "")
	}
}

func (x *examination) checkDaemon(s *control.Status) {
	x.add("daemon", OK, "dfrcad "+s.Version+" is "+string(s.Mode), "")
	for _, warning := range s.Warnings {
		x.add("daemon", Warning, warning, "dfrcad drops this warning once the cause is gone.")
	}
	up := 0
	for _, n := range s.Neighbours {
		switch {
		case n.State == protocol.LinkLost:
			x.add("neighbours", Warning, n.Name+" is lost", "Check that it has power. dfrcad takes it back by itself.")
		case n.OffPlan():
			x.add("neighbours", Warning, "traffic to "+n.Name+" takes another channel than planned", "Set steering = true.")
		}
		if n.State == protocol.LinkUp {
			up++
		}
	}
	for _, stranger := range s.Strangers {
		who := stranger.MAC + " on " + stranger.Radio
		switch stranger.Reason {
		case protocol.StrangeWrongKey:
			x.add("neighbours", Problem, who+" has another key, and pins that radio", "Give every router the same key_file, and reload.")
		case protocol.StrangeUnanswered:
			x.add("neighbours", Problem, who+" is heard but does not answer", "Run `dfrcactl doctor` there: its firewall may drop our port.")
		default:
			x.add("neighbours", Warning, who+" sends nothing, and pins that radio", "Start dfrcad there, with the same port. Until then its link is kept as it is.")
		}
	}
	if up > 0 {
		x.add("neighbours", OK, fmt.Sprint(up, " up"), "")
	} else if len(s.Strangers) == 0 {
		x.add("neighbours", Warning, "none is in range", "Check that `iw dev INTERFACE station dump` lists a peer, and that all routers have one mesh id.")
	}
}
