package adjacency_test

import (
	"slices"
	"testing"
	"time"

	"github.com/dfrca/dfrca/protocol/internal/parttest"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

func TestOnlyHeardPairsHavePaths(t *testing.T) {
	r := parttest.New(2412, 5180)
	n := r.AddNeighbour(1, 2412, 5220)
	expect := func(when string, want ...wire.Path) {
		t.Helper()
		if got := r.Links.Meters.Links()[0].Paths; !slices.Equal(got, want) {
			t.Errorf("%s: got %+v", when, got)
		}
	}
	r.Settle()
	expect("at first", wire.Path{Loss: 80})
	r.Links.Neighbour(n.ID).Paths.AddScanned(1, 1, 91)
	expect("after a scan", wire.Path{Loss: 80}, wire.Path{Radio: 1, Remote: 1, Loss: 91})
}

func TestPoorLinkIsSetAsideOnlyIfItIsSpare(t *testing.T) {
	for name, c := range map[string]struct {
		detour bool
		bps    float64
		want   bool
	}{
		"idle, with a way round": {true, 0, true},
		"the only way":           {false, 0, false},
		"busy":                   {true, 1e6, false},
	} {
		r := parttest.New(2412)
		poor, other := r.AddNeighbour(1, 2412), r.AddNeighbour(2, 2412)
		if poor.Bps = c.bps; c.detour {
			poor.LinkTo(other.ID)
			other.LinkTo(poor.ID)
		}
		r.Settle()
		for range 3 {
			poor.Mute = true
			r.Run(30 * time.Second)
			poor.Mute = false
			r.Run(30 * time.Second)
		}
		if link := r.Links.Meters.Links()[0]; !link.Poor || link.Up == c.want || r.Links.Neighbour(poor.ID).SetAside() != c.want {
			t.Errorf("%s: the link is %+v", name, link)
		}
		if r.Run(2 * time.Hour); !r.Links.Meters.Links()[0].Up || r.Links.Meters.Links()[0].Poor {
			t.Errorf("%s: the link gets no second chance", name)
		}
	}
}
