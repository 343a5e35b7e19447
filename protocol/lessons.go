package protocol

import (
	"fmt"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/lessons"
	"github.com/dfrca/dfrca/protocol/internal/tuner"
)

// Lesson is something that a failure has taught a router.
type Lesson struct {
	Rule      string  `json:"rule"`   // what plans do because of it
	Reason    string  `json:"reason"` // what went wrong
	ExpiresIn float64 `json:"expires_in_s"`
}

// lessonsOf lists the lessons that bear on a radio.
func (m *Machine) lessonsOf(r *tuner.Radio) []Lesson {
	list := []Lesson{}
	for _, l := range m.lessons.Current() {
		everyRadio := l.Kind == lessons.KeepPairs || l.Kind == lessons.Rejoin
		if l.Kind == lessons.Radar || l.Kind == lessons.RadarProne {
			l.Bands = spectrum.BandOf(l.Channel)
		}
		if everyRadio || l.Bands.Has(r.Home.Primary) || l.Bands == 0 && l.Radio == r.Index {
			list = append(list, Lesson{ruleOf(l.Subject, m.db.Name(l.Neighbour), r.Channel.Primary.Band()), l.Reason, (l.Until - m.clock.Now).Seconds()})
		}
	}
	return list
}

func ruleOf(s lessons.Subject, neighbour string, band spectrum.Band) string {
	switch s.Kind {
	case lessons.StayPut:
		return "it stays on its channel"
	case lessons.AvoidChannel:
		return fmt.Sprint("it keeps off channel ", s.Channel.Number())
	case lessons.KeepWidth:
		return "it keeps its width"
	case lessons.KeepPairs:
		return "traffic stays on the radio pair that it has"
	case lessons.Rejoin:
		return "it leaves the mesh and rejoins in order to move"
	case lessons.OutOfRange:
		return fmt.Sprintf("%s counts as out of range on %s", neighbour, band)
	case lessons.NoShift:
		return fmt.Sprint("its subgraph is not asked again to move to channel ", s.Channel.Number())
	case lessons.Radar:
		return fmt.Sprint("it may not send on channel ", s.Channel.Number())
	case lessons.RadarProne:
		return fmt.Sprint("plans keep off channel ", s.Channel.Number())
	case lessons.Unheard:
		return fmt.Sprintf("no plan pairs it with radio %d of %s", s.Remote, neighbour)
	}
	return fmt.Sprintf("its link to %s gets no channel with less power", neighbour)
}
