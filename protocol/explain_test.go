package protocol

import (
	"testing"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/lsdb"
	"github.com/dfrca/dfrca/protocol/internal/parttest"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

func TestRadioThatCarriesOneDirectionIsNotAlone(t *testing.T) {
	ids, channels := []algo.NodeID{parttest.ID(1), parttest.ID(2)}, []spectrum.MHz{2412, 5180, 2462}
	ours, theirs := parttest.RecordOf(ids[0], channels, ids[1]), parttest.RecordOf(ids[1], channels, ids[0])
	ours.Links[0].Load = 100
	theirs.Links[0] = wire.Link{Node: ids[0], Up: true, Radio: 1, Remote: 1, Load: 900}
	s := lsdb.NewSnapshot(algo.DefaultModel(), []*lsdb.Entry{{Entry: wire.Entry{Node: ids[0]}, Record: &ours}, {Entry: wire.Entry{Node: ids[1]}, Record: &theirs}})
	for k, want := range []int{2, 2, 1} {
		if got := subgraph(s, algo.RadioIndex(k)); len(got) != want {
			t.Errorf("the subgraph of radio %d is %+v", k, got)
		}
	}
}
