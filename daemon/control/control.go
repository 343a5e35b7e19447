// Package control is the client of dfrcad's control socket, and the types that
// cross it. A connection carries one JSON request and one JSON response.
package control

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"syscall"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/algo/speed"
	"github.com/dfrca/dfrca/daemon/internal/config"
	"github.com/dfrca/dfrca/daemon/internal/text"
	"github.com/dfrca/dfrca/protocol"
	"github.com/dfrca/dfrca/protocol/notice"
)

// DefaultSocket is where dfrcad listens unless its config says otherwise. On
// OpenWrt /run leads to /var/run, or is missing, and Call then tries the latter.
const DefaultSocket = config.DefaultSocket

// ErrNoDaemon means that nothing listens on the socket.
var ErrNoDaemon = errors.New("dfrcad is not running")

// Command is what a Request asks for.
type Command string

// The commands. Anyone may give those that are a question.
const (
	GetStatus      Command = "status"
	GetHistory     Command = "history"
	GetTopology    Command = "topology"
	Explain        Command = "explain"
	GetChannels    Command = "channels"
	GetMeshHistory Command = "mesh_history"
	SetMode        Command = "set_mode"
	Move           Command = "move"
)

// IsQuestion reports whether a command changes nothing, and sends nothing that takes others' time.
func (c Command) IsQuestion() bool { return c != SetMode && c != Move && c != GetMeshHistory }

// Request is a question or an order.
type Request struct {
	Command   Command       `json:"command"`
	Mode      protocol.Mode `json:"mode,omitempty"`
	WholeMesh bool          `json:"whole_mesh,omitempty"`
	// Lease makes SetMode a temporary order to the whole mesh. Mode then stays empty, so
	// that a daemon which knows no leases refuses the order, and does not keep it for good.
	Lease Lease `json:"lease,omitzero"`
	// For Move. It only begins; Status.Move tells how it ends.
	Radio   string          `json:"radio,omitempty"`
	Channel spectrum.Number `json:"channel,omitempty"`
	DryRun  bool            `json:"dry_run,omitempty"`
	// Within limits GetMeshHistory to the last so many seconds.
	Within uint32 `json:"within_s,omitempty"`
}

// Lease holds the mesh in a mode for as long as a client keeps renewing it. When it ends,
// the daemon returns the mesh to the mode that it had before the lease began.
type Lease struct {
	Holder  uint64        `json:"holder"`          // a random number, not 0, that identifies the client
	Begin   bool          `json:"begin,omitempty"` // set in the first request only
	Mode    protocol.Mode `json:"mode,omitempty"`  // running or restored
	Seconds uint8         `json:"seconds"`         // until it expires; 0 ends it now
}

// Response holds an Error, or what the Command asked for. An order gives Status.
type Response struct {
	Error        string                 `json:"error,omitempty"`
	Status       *Status                `json:"status,omitempty"`
	History      []Switch               `json:"history,omitempty"`
	MeshHistory  *MeshHistory           `json:"mesh_history,omitempty"`
	Explanations []protocol.Explanation `json:"explanations,omitempty"`
	Channels     []protocol.Air         `json:"channels,omitempty"`
	// Topology and Home are NetJSON: the mesh in view as it is, and as it would be
	// on its home channels.
	Topology json.RawMessage `json:"topology,omitempty"`
	Home     json.RawMessage `json:"home,omitempty"`
	// Proposed is the same mesh under the plan that a router in observe mode would apply.
	Proposed json.RawMessage `json:"proposed,omitempty"`
}

// Status is the daemon's account of itself.
type Status struct {
	Version string `json:"version"`
	protocol.Status
	// SpeedsBefore and SpeedsAfter are what a download in view is predicted to get on the home channels,
	// and under the plan. They are zero while there is no link, or an observer has no plan.
	SpeedsBefore speed.Speeds `json:"speeds_before,omitzero"`
	SpeedsAfter  speed.Speeds `json:"speeds_after,omitzero"`
	// CapacityGain is the busy speed after, over that before.
	CapacityGain float64 `json:"capacity_gain,omitempty"`
	// Warnings say what is wrong now, and what to do about it.
	Warnings []string `json:"warnings"`
	// Notices has the same with their codes, and then the pins.
	Notices []notice.Notice `json:"notices"`
}

// Switch is one move of one of the router's radios.
type Switch struct {
	Time    time.Time       `json:"time"`
	Radio   string          `json:"radio"`
	From    spectrum.Number `json:"from"` // 0 for no channel
	To      spectrum.Number `json:"to"`
	FromMHz spectrum.MHz    `json:"from_mhz"`
	ToMHz   spectrum.MHz    `json:"to_mhz"`
	// The widths are given if they differ.
	FromWidth spectrum.MHz `json:"from_width_mhz,omitempty"`
	ToWidth   spectrum.MHz `json:"to_width_mhz,omitempty"`

	Cause   protocol.Cause `json:"cause"`
	Manager string         `json:"manager,omitempty"`
	// Outage is the time from the retune until the radio's links, and this router's traffic
	// on them, were back. OfTraffic is false if it sent none, so that only its pings count.
	Outage    *float64 `json:"outage_s"`
	OfTraffic bool     `json:"outage_of_traffic,omitempty"`
	Detail    string   `json:"detail,omitempty"`
	Failed    bool     `json:"failed,omitempty"` // the radio never reached To
}

// MeshHistory is the latest moves of all the routers in view, oldest first.
type MeshHistory struct {
	Switches []RouterSwitch `json:"switches"`
	Silent   []string       `json:"silent"` // the routers that did not answer
}

// RouterSwitch is a move on any router. Its texts are untrusted input.
type RouterSwitch struct {
	Router string `json:"router"`
	Switch
}

// DescribeGain puts a predicted gain in capacity into words.
func DescribeGain(gain float64) string {
	if gain >= 0.95 && gain < 1.05 {
		return "no gain"
	}
	return fmt.Sprintf("about %.1f times the traffic", gain)
}

// Printable makes a name that someone else chose safe for a terminal or a log.
func Printable(name string) string { return text.Printable(name) }

// Call sends a request to the daemon on a socket.
func Call(ctx context.Context, socket string, request Request) (*Response, error) {
	ctx, cancel := context.WithTimeout(ctx, 15*time.Second)
	defer cancel()
	conn, err := new(net.Dialer).DialContext(ctx, "unix", socket)
	if errors.Is(err, fs.ErrNotExist) && socket == DefaultSocket {
		conn, err = new(net.Dialer).DialContext(ctx, "unix", config.DefaultUCISocket)
	}
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ECONNREFUSED) {
		return nil, fmt.Errorf("%w at %s: start it, or name its control_socket with --socket", ErrNoDaemon, socket)
	} else if err != nil {
		return nil, fmt.Errorf("cannot reach dfrcad: %w", err)
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { conn.Close() })()

	var response Response
	if err = json.NewEncoder(conn).Encode(request); err == nil {
		err = json.NewDecoder(conn).Decode(&response)
	}
	if err != nil {
		return nil, fmt.Errorf("dfrcad did not answer on %s: %w", socket, errors.Join(ctx.Err(), err))
	}
	if response.Error != "" {
		return nil, errors.New(text.Printable(response.Error))
	}
	return &response, nil
}
