package control

import (
	"bytes"
	"fmt"
	"strconv"
	"strings"

	"github.com/dfrca/dfrca/protocol"
)

// Metrics gives the status in Prometheus's text format.
func (s *Status) Metrics() []byte {
	var e exposition
	e.family("info", "The daemon's version and the router's identity.")
	e.sample(1, "version", s.Version, "id", s.ID, "name", s.Name, "strategy", string(s.Strategy))
	e.family("mode", "Whether the router is in this mode.")
	for _, mode := range []protocol.Mode{protocol.Running, protocol.Paused, protocol.Restored} {
		e.sample(flag(s.Mode == mode), "mode", string(mode))
	}
	e.single("observing", "Whether the router only observes.", flag(s.Observe))
	e.single("change_under_way", "Whether the router takes part in a change.", flag(s.Change != nil))
	e.single("routers_in_view", "Routers whose records this one holds, itself included.", float64(s.RoutersInView))
	e.single("strangers", "Stations that have peered but run no dfrcad with our key.", float64(len(s.Strangers)))
	e.single("warnings", "Warnings that dfrcactl status shows.", float64(len(s.Warnings)))
	e.family("notice", "A warning, or what pins a radio.")
	for _, n := range s.Notices {
		e.sample(1, "code", string(n.Code), "severity", string(n.Severity), "radio", n.Radio)
	}
	e.family("predicted_speed_bytes_per_second", "What a download in view is predicted to get.")
	if s.SpeedsAfter.Busy > 0 {
		const bytesPerMbit = 1e6 / 8
		e.sample(s.SpeedsBefore.Alone*bytesPerMbit, "channels", "home", "mesh", "idle")
		e.sample(s.SpeedsBefore.Busy*bytesPerMbit, "channels", "home", "mesh", "busy")
		e.sample(s.SpeedsAfter.Alone*bytesPerMbit, "channels", "planned", "mesh", "idle")
		e.sample(s.SpeedsAfter.Busy*bytesPerMbit, "channels", "planned", "mesh", "busy")
	}

	radio := func(name, help string, value func(protocol.RadioStatus) float64) {
		e.family("radio_"+name, help)
		for _, r := range s.Radios {
			e.sample(value(r), "radio", r.Name)
		}
	}
	radio("channel", "The radio's primary channel, or 0.", func(r protocol.RadioStatus) float64 { return float64(r.Channel) })
	radio("home_channel", "The channel that the operator configured.", func(r protocol.RadioStatus) float64 { return float64(r.HomeChannel) })
	radio("load_ratio", "The share of airtime that the radio's links take.", func(r protocol.RadioStatus) float64 { return float64(r.Load) })
	radio("pinned", "Whether plans must leave the radio where it is.", func(r protocol.RadioStatus) float64 { return flag(r.Pinned != "") })

	e.channels(s.Air)

	neighbour := func(name, help string, value func(protocol.NeighbourStatus) float64) {
		e.family("neighbour_"+name, help)
		for _, n := range s.Neighbours {
			e.sample(value(n), "id", n.ID, "name", n.Name)
		}
	}
	neighbour("up", "Whether the link works.", func(n protocol.NeighbourStatus) float64 { return flag(n.State == protocol.LinkUp) })
	neighbour("lost", "Whether the link is down and should not be.", func(n protocol.NeighbourStatus) float64 { return flag(n.State == protocol.LinkLost) })
	neighbour("signal_dbm", "The neighbour's signal, or 0 if unknown.", func(n protocol.NeighbourStatus) float64 { return float64(n.Signal) })
	neighbour("sent_bytes_per_second", "Smoothed traffic to the neighbour.", func(n protocol.NeighbourStatus) float64 { return n.SentBps / 8 })
	neighbour("load_ratio", "The share of airtime that the link takes.", func(n protocol.NeighbourStatus) float64 { return float64(n.Load) })
	neighbour("off_plan", "Whether traffic takes another channel than planned.", func(n protocol.NeighbourStatus) float64 { return flag(n.OffPlan()) })

	c := s.Counters
	e.single("switches_total", "Retunes begun.", float64(c.Switches))
	e.single("undos_total", "Changes undone.", float64(c.Undos))
	e.single("plans_total", "Planning steps as a manager.", float64(c.Plans))
	e.single("scans_total", "Scans for lost and new routers.", float64(c.Scans))
	e.single("selections_sent_total", "CS announcements sent to other routers.", float64(c.SelectionsSent))
	e.single("delegations_sent_total", "DR announcements sent to other routers.", float64(c.DelegationsSent))
	e.single("sent_packets_total", "Control packets sent.", float64(c.PacketsSent))
	e.single("sent_bytes_total", "Control bytes sent, with IPv6 and UDP headers.", float64(c.BytesSent))
	e.single("received_packets_total", "Control packets received.", float64(c.PacketsReceived))
	e.family("dropped_packets_total", "Control packets ignored.")
	for reason, count := range c.Dropped.All() {
		e.sample(float64(count), "reason", reason)
	}
	return e.Bytes()
}

func (e *exposition) channels(radios []protocol.Air) {
	each := func(name, help string, value func(protocol.ChannelStatus) *float64) {
		e.family("channel_"+name, help)
		for _, air := range radios {
			for _, c := range air.Channels {
				if v := value(c); v != nil {
					e.sample(*v, "radio", air.Radio, "channel", fmt.Sprint(c.Channel))
				}
			}
		}
	}
	ofDFS := func(c protocol.ChannelStatus, value float64) *float64 {
		if c.Radar == "" {
			return nil
		}
		return &value
	}
	each("busy_ratio", "The share of the time that other networks take.", func(c protocol.ChannelStatus) *float64 { return c.Busy })
	each("age_seconds", "How old that figure is.", func(c protocol.ChannelStatus) *float64 { return c.Age })
	each("networks", "Other networks that the radio last heard there.", func(c protocol.ChannelStatus) *float64 { return new(float64(len(c.Networks))) })
	each("checked", "Whether a DFS channel is checked for radar.", func(c protocol.ChannelStatus) *float64 { return ofDFS(c, flag(c.Radar == protocol.RadarChecked)) })
	each("checking", "Whether the radio checks it now.", func(c protocol.ChannelStatus) *float64 { return ofDFS(c, flag(c.Radar == protocol.RadarChecking)) })
	each("barred_seconds", "For how much longer radar bars it.", func(c protocol.ChannelStatus) *float64 { return ofDFS(c, c.FreeIn) })
}

func flag(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

type exposition struct {
	bytes.Buffer
	name string
}

func (e *exposition) family(name, help string) {
	kind := "gauge"
	if strings.HasSuffix(name, "_total") {
		kind = "counter"
	}
	e.name = "dfrca_" + name
	fmt.Fprintf(e, "# HELP %s %s\n# TYPE %[1]s %[3]s\n", e.name, help, kind)
}

func (e *exposition) single(name, help string, value float64) {
	e.family(name, help)
	e.sample(value)
}

// sample writes a value, with labels given as name and value in turn.
func (e *exposition) sample(value float64, labels ...string) {
	var pairs []string
	for i := 0; i < len(labels); i += 2 {
		escaped := strings.ReplaceAll(strings.ReplaceAll(Printable(labels[i+1]), `\`, `\\`), `"`, `\"`)
		pairs = append(pairs, labels[i]+`="`+escaped+`"`)
	}
	e.WriteString(e.name)
	if pairs != nil {
		e.WriteString("{" + strings.Join(pairs, ",") + "}")
	}
	e.WriteString(" " + strconv.FormatFloat(value, 'f', -1, 64) + "\n")
}
