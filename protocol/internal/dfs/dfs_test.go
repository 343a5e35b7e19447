package dfs_test

import (
	"slices"
	"testing"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/dfs"
	"github.com/dfrca/dfrca/protocol/internal/parttest"
	"github.com/dfrca/dfrca/protocol/internal/tuner"
	"github.com/dfrca/dfrca/protocol/internal/wire"
	"github.com/dfrca/dfrca/protocol/notice"
)

// bench is a router whose radio shares channel 100 with a neighbour.
type bench struct {
	*parttest.Router
	*dfs.Watch
	them *parttest.Neighbour
}

func newBench(allowed []spectrum.MHz, prepare ...func(*bench)) *bench {
	b := &bench{Router: parttest.New(5500)}
	b.them = b.AddNeighbour(1, 5500)
	radio := &b.Radios[0]
	radio.Allowed = slices.Sorted(slices.Values(append(slices.Clone(allowed), 5500)))
	radio.Legal, radio.DFS = radio.Allowed, tuner.DFS{Primaries: []spectrum.MHz{5500, 5520, 5540, 5600, 5660}, Checked: []spectrum.MHz{5500, 5660}}
	b.them.Record.Radios[0].Allowed = radio.Allowed
	b.Watch = dfs.New(b.Clock, b.Policy, b.Links, b.DB, b.Tuner, b.Guard)
	b.OnTick = b.Tick
	for _, p := range prepare {
		p(b)
	}
	b.Settle().Run(15 * time.Second)
	return b
}

func (b *bench) fallback() spectrum.MHz { return b.Fallback(b.Tuner.Radios[0]) }
func (b *bench) channel() spectrum.MHz  { return b.Radios[0].Channel.Primary }

func (b *bench) hear(f wire.Fallback) {
	f.From, f.Origin = 5500, b.them.ID
	b.HandleHello(b.them.ID, &wire.Hello{Fallbacks: []wire.Fallback{f}})
	b.Run(time.Second)
}

func (b *bench) radar() {
	b.Radios[0].DFS.Struck = []spectrum.MHz{5500}
	b.Read()
	b.Run(time.Second)
}

func (b *bench) announced() []wire.Fallback {
	var hello wire.Hello
	b.FillHello(&hello)
	return hello.Fallbacks
}

func TestFallbackIsTheCheapestChannel(t *testing.T) {
	theirOtherRadioOn := func(f spectrum.MHz) func(*bench) {
		return func(b *bench) {
			b.them.Record.Radios = append(b.them.Record.Radios, parttest.RecordOf(7, []spectrum.MHz{f}).Radios[0])
		}
	}
	for name, c := range map[string]struct {
		allowed []spectrum.MHz
		prepare func(*bench)
		want    spectrum.MHz
	}{
		"the lowest":                {[]spectrum.MHz{5520, 5540}, func(*bench) {}, 5520},
		"a checked one":             {[]spectrum.MHz{5520, 5660}, func(*bench) {}, 5660},
		"one that all have checked": {[]spectrum.MHz{5660, 5745}, func(b *bench) { b.them.Record.Radios[0].Allowed = []spectrum.MHz{5500, 5745} }, 5745},
		"one with no weather radar": {[]spectrum.MHz{5600, 5660}, func(b *bench) { b.Radios[0].DFS.Checked = []spectrum.MHz{5500} }, 5660},
		"one that is not in use":    {[]spectrum.MHz{5180, 5220}, theirOtherRadioOn(5180), 5220},
		"none":                      {nil, func(*bench) {}, 0},
	} {
		b := newBench(c.allowed, c.prepare)
		if got := b.fallback(); got != c.want {
			t.Errorf("%s: the fallback is %v", name, got)
		}
		if b.radar(); b.channel() != c.want {
			t.Errorf("%s: after radar the radio is on %v", name, b.channel())
		}
	}
}

func TestRoutersAgreeOnAFallback(t *testing.T) {
	b := newBench([]spectrum.MHz{5180, 5220})
	b.Run(time.Minute)
	if got := b.announced(); got != nil {
		t.Errorf("old news is repeated: %+v", got)
	}
	if b.hear(wire.Fallback{To: 5220}); b.fallback() != 5180 || len(b.announced()) != 1 {
		t.Errorf("after an earlier proposal it is %v, and we announce %+v", b.fallback(), b.announced())
	}
	if b.hear(wire.Fallback{To: 5220, Seq: 5}); b.fallback() != 5220 {
		t.Errorf("after a later one it is %v", b.fallback())
	}
	b.hear(wire.Fallback{To: 5745, Seq: 6, Excluded: []spectrum.MHz{5180}})
	if got := b.announced(); len(got) != 1 || got[0].To != 5220 || got[0].Seq != 7 || !slices.Equal(got[0].Excluded, []spectrum.MHz{5180, 5745}) {
		t.Errorf("after one that we cannot use we announce %+v", got)
	}
	b.Run(time.Minute)
	if b.Announce(); len(b.announced()) != 1 {
		t.Error("a new neighbour is told nothing")
	}
}

func TestWhoseWordOfRadarCounts(t *testing.T) {
	struck := &wire.Hello{Fallbacks: []wire.Fallback{{From: 5500, To: 5220, Seq: 9, Origin: parttest.ID(3), Struck: true}}}
	for name, c := range map[string]struct {
		prepare func(*bench)
		from    int
		want    spectrum.MHz
	}{
		"a neighbour's":          {func(*bench) {}, 1, 5220},
		"despite a pin":          {func(b *bench) { b.Radios[0].Pin = notice.ConfigPin.With() }, 1, 5220},
		"despite a pause":        {func(b *bench) { b.Policy.Mode = wire.Paused }, 1, 5220},
		"not in observe mode":    {func(b *bench) { b.Policy.Observe = true }, 1, 5500},
		"not another subgraph's": {func(*bench) {}, 2, 5500},
	} {
		b := newBench([]spectrum.MHz{5180, 5220}, c.prepare)
		b.HandleHello(parttest.ID(c.from), struck)
		if b.Run(time.Second); b.channel() != c.want {
			t.Errorf("%s: the radio is on %v", name, b.channel())
		}
	}
}

func TestNeighboursAreToldBeforeTheRadioLeaves(t *testing.T) {
	b, told := newBench([]spectrum.MHz{5180}), 0
	b.Sent = nil
	b.Driver = func(tuner.Retune) error {
		told = max(told, len(slices.DeleteFunc(slices.Clone(b.Sent), func(s parttest.Sent) bool { return s.Hello == nil || s.To != b.them.ID })))
		b.Radios[0].Channel = spectrum.Fit(5180, 20)
		return nil
	}
	if b.radar(); told < 4 || !b.announced()[0].Struck {
		t.Errorf("%d hellos went first, and we announce %+v", told, b.announced())
	}
}

func TestRadioFollowsTheFallbackThatWins(t *testing.T) {
	for after, want := range map[time.Duration]spectrum.MHz{time.Second: 5220, time.Minute: 5180} {
		b := newBench([]spectrum.MHz{5180, 5220})
		b.radar()
		b.Run(after)
		if b.hear(wire.Fallback{To: 5220, Seq: 9, Struck: true}); b.channel() != want {
			t.Errorf("told after %v, the radio is on %v", after, b.channel())
		}
	}
}

func TestRadioThatIsPutBackOnTheRadarLeavesAgain(t *testing.T) {
	b := newBench([]spectrum.MHz{5180})
	b.radar()
	b.Run(time.Minute)
	b.Radios[0].Channel = spectrum.Fit(5500, 20)
	b.Read()
	if b.Run(time.Second); b.channel() != 5180 {
		t.Errorf("the radio is on %v", b.channel())
	}
}

func TestRadarCountsFromAnyRouterThatHoldsOurAgreement(t *testing.T) {
	for name, c := range map[string]struct {
		edit func(*wire.Fallback)
		want spectrum.MHz
	}{
		"the same":         {func(*wire.Fallback) {}, 5220},
		"a later one":      {func(f *wire.Fallback) { f.Seq++ }, 5500},
		"another router's": {func(f *wire.Fallback) { f.Origin = parttest.ID(3) }, 5500},
	} {
		b := newBench([]spectrum.MHz{5180, 5220})
		b.hear(wire.Fallback{To: 5220, Seq: 5})
		word := wire.Fallback{From: 5500, To: 5220, Seq: 5, Origin: b.them.ID, Struck: true}
		c.edit(&word)
		b.HandleHello(parttest.ID(2), &wire.Hello{Fallbacks: []wire.Fallback{word}}) // as if over another radio
		b.Run(time.Second)
		if b.channel() != c.want {
			t.Errorf("%s: the radio is on %v", name, b.channel())
		}
	}
}

func TestRadioLeavesForAnotherChannelIfItsFallbackIsStruckToo(t *testing.T) {
	b := newBench([]spectrum.MHz{5660, 5745})
	b.hear(wire.Fallback{To: 5660, Seq: 5})
	b.Radios[0].DFS.Struck = []spectrum.MHz{5500, 5660}
	b.Read()
	b.Run(time.Second)
	if got := b.announced(); b.channel() != 5745 || got[0].To != 5745 {
		t.Errorf("the radio is on %v, and we announce %+v", b.channel(), got)
	}
}
