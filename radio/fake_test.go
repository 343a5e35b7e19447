package radio_test

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/radio"
	"github.com/dfrca/dfrca/radio/radiotest"
)

func TestContractOnFake(t *testing.T) {
	for name, body := range contract {
		onFake(t, name, func(t *testing.T, b *fakeBench) { body(t, b) })
	}
}

// onFake runs a subtest on a virtual clock. It fails if a goroutine is left over.
func onFake(t *testing.T, name string, body func(*testing.T, *fakeBench)) {
	t.Run(name, func(t *testing.T) {
		synctest.Test(t, func(t *testing.T) {
			body(t, &fakeBench{t: t, world: radiotest.NewWorld(), options: radio.Options{Warn: func(err error) { t.Error(err) }}})
		})
	})
}

type fakeBench struct {
	t       *testing.T
	world   *radiotest.World
	routers []*radiotest.Router
	options radio.Options
}

func (b *fakeBench) add(s setup) *router {
	r, _ := b.addConfig(radiotest.Config{Kind: s.kind, Channel: s.channel, Network: s.network, Master: s.master})
	return r
}

func (b *fakeBench) addConfig(config radiotest.Config) (*router, *radiotest.Radio) {
	added := b.world.AddRouter("router")
	for _, other := range b.routers {
		b.world.Connect(added, other, -60)
	}
	b.routers = append(b.routers, added)
	fake := added.AddRadio(config)
	return b.open(fake), fake
}

// open starts another System on a radio's router.
func (b *fakeBench) open(fake *radiotest.Radio) *router {
	b.t.Helper()
	system, err := fake.Router().Open(b.options)
	if err != nil {
		b.t.Fatal(err)
	}
	b.t.Cleanup(func() { system.Close() })
	return &router{system, b.t, fakeRadio{fake, b.world}}
}

type fakeRadio struct {
	*radiotest.Radio
	world *radiotest.World
}

func (f fakeRadio) channel() spectrum.Channel     { return f.Channel() }
func (f fakeRadio) intact() bool                  { return f.Intact() }
func (f fakeRadio) setChannel(c spectrum.Channel) { f.SetChannel(c) }
func (f fakeRadio) leave()                        { f.Leave() }
func (f fakeRadio) recreate()                     { f.Recreate() }
func (f fakeRadio) rename(name string)            { f.Rename(name) }
func (f fakeRadio) setStack(s radio.Stack)        { f.SetStack(s) }
func (f fakeRadio) disableIPv6()                  { f.DisableIPv6() }
func (f fakeRadio) forbidUpper5GHz()              { f.Router().Forbid(primaries(149, 153, 157, 161, 165)...) }

func (f fakeRadio) moveToGermany() {
	f.Router().RestrictToIndoors(primaries(36, 40, 44, 48, 52, 56, 60, 64)...)
}

func (f fakeRadio) talks(peer outside) bool {
	other := peer.(fakeRadio)
	f.world.Offer(f.Router(), other.Router(), 1e6)
	time.Sleep(100 * time.Millisecond)
	f.world.Offer(f.Router(), other.Router(), 0)
	return f.world.Hears(f.Radio, other.Radio)
}
