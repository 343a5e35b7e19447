package protocol

import (
	"fmt"
	"slices"
	"strings"

	"github.com/dfrca/dfrca/protocol/notice"
)

// Notices lists what is wrong with the mesh, and then what keeps each radio on its channel.
func (m *Machine) Notices() []notice.Notice {
	list := []notice.Notice{}
	for _, r := range m.tuner.Radios {
		if m.policy.Observe && m.tuner.Struck(r, r.Channel.Primary) {
			list = append(list, notice.RadarIgnored.With(r.Name))
		}
	}
	var barred []string
	for _, f := range m.tuner.Barred() {
		barred = append(barred, fmt.Sprint(f.Number()))
	}
	if barred != nil {
		list = append(list, notice.Radar.With(strings.Join(barred, ", ")))
	}
	if m.clock.Lagging() {
		list = append(list, notice.Overloaded.With())
	}
	if m.links.Alone() && slices.ContainsFunc(m.links.Neighbours, m.discovery.Missing) && m.links.Meters.Warm() && !m.tuner.Retuning() {
		list = append(list, notice.CutOff.With())
	}
	for _, r := range m.tuner.Radios {
		if _, why := m.guard.Pin(r); why.Code != "" && r.Name != "" {
			why.Radio = r.Name
			list = append(list, why)
		}
	}
	return list
}
