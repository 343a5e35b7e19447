package trial

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/dfrca/dfrca/daemon/control"
	"github.com/dfrca/dfrca/protocol"
)

// askEvery is the gap between two questions to the mesh, while a trial waits for it.
const askEvery = 10 * time.Second

// setbacks reports each undo, repair and radar in the mesh since the last one that it reported, and
// returns the latest of those. A daemon that cannot ask the mesh gives none.
func (r *run) setbacks(ctx context.Context, say func(string)) (latest string) {
	response, err := r.Call(ctx, control.Request{Command: control.GetMeshHistory, Within: uint32(time.Since(r.told).Seconds()) + 1})
	if err != nil || response.MeshHistory == nil {
		return ""
	}
	for _, s := range response.MeshHistory.Switches {
		what, isSetback := map[protocol.Cause]string{
			protocol.CauseUndo: "undid a change", protocol.CauseRepair: "moved to repair a link", protocol.CauseRadar: "left a channel for radar",
		}[s.Cause]
		if !isSetback || !s.Time.After(r.told.Add(-sameMoment)) {
			continue
		}
		text := control.Printable(fmt.Sprintf("%s %s, from channel %d to %d", s.Router, what, s.From, s.To))
		if s.Detail != "" {
			text += ": " + control.Printable(s.Detail)
		}
		if known := slices.Contains(r.result.Notes, text+"."); !known || s.Time.After(r.told.Add(sameMoment)) {
			say(text)
			r.note(text + ".")
			latest, r.told = text, s.Time
		}
	}
	return latest
}

// sameMoment is how much the time of one event may differ between two answers, or between routers that undo together.
const sameMoment = askEvery / 2
