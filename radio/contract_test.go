package radio_test

import (
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/radio"
)

// The contract is what a System does on the fake and on the kernel alike.

var (
	ch1, ch6, ch11   = spectrum.Fit(2412, 20), spectrum.Fit(2437, 20), spectrum.Fit(2462, 20)
	ch36, ch40, ch52 = spectrum.Fit(5180, 20), spectrum.Fit(5200, 20), spectrum.Fit(5260, 20)
)

// setup is how a router's one radio is configured.
type setup struct {
	kind    radio.Kind
	channel spectrum.Channel
	network string
	master  radio.MasterKind
}

func mesh(c spectrum.Channel) setup { return setup{kind: radio.Mesh, channel: c, network: "lab"} }
func ibss(c spectrum.Channel) setup { return setup{kind: radio.IBSS, channel: c, network: "lab"} }

// bench makes routers that are all in range of each other, under US rules.
type bench interface {
	add(setup) *router
}

// router is a System, and a view of its radio that does not go through it.
type router struct {
	*radio.System
	t testing.TB
	outside
}

type outside interface {
	channel() spectrum.Channel
	// talks reports whether data passes to a peer. If it does, the radio has sent some.
	talks(peer outside) bool
	// intact reports whether all settings but the channel are as they were made.
	intact() bool
	setChannel(spectrum.Channel)
	leave()
	recreate()
	rename(string)
	setStack(radio.Stack)
	disableIPv6()
	// forbidUpper5GHz changes the regulatory domain to one without channels 149 to 165.
	forbidUpper5GHz()
	// moveToGermany makes channels 36 to 64 indoor-only.
	moveToGermany()
}

func (r *router) radio() radio.Radio {
	r.t.Helper()
	snapshot, err := r.Read()
	if err != nil || len(snapshot.Radios) != 1 {
		r.t.Fatalf("Read() = %+v, %v; want one radio", snapshot, err)
	}
	return snapshot.Radios[0]
}

func (r *router) retune(to spectrum.Channel, want radio.Method) {
	r.t.Helper()
	if method, err := r.Retune(r.t.Context(), r.radio().Ifindex, to); err != nil || method != want {
		r.t.Fatalf("Retune(%v) = %q, %v; want %q", to, method, err, want)
	}
	r.isOn(to)
}

func (r *router) refuses(to spectrum.Channel, want error) {
	r.t.Helper()
	before := r.channel()
	if _, err := r.Retune(r.t.Context(), r.radio().Ifindex, to); !errors.Is(err, want) {
		r.t.Errorf("Retune(%v) = %v; want %v", to, err, want)
	}
	r.isOn(before)
}

func (r *router) isOn(want spectrum.Channel) {
	r.t.Helper()
	if got, read := r.channel(), r.radio().Channel; got != want || read != want {
		r.t.Fatalf("the radio is on %v and Read says %v; want %v", got, read, want)
	}
}

// meets waits until two routers talk, and each has seen the other as a peer.
func (r *router) meets(peer *router) {
	r.t.Helper()
	eventually(r.t, "the routers talk", func() bool {
		return r.talks(peer.outside) && r.station(peer).Established && peer.station(r).Established
	})
}

func (r *router) station(peer *router) radio.Station {
	r.t.Helper()
	mac := peer.radio().MAC
	for _, s := range r.radio().Stations {
		if s.MAC == mac {
			return s
		}
	}
	return radio.Station{}
}

// notices makes a change, and then looks at the radio only when woken.
func (r *router) notices(what string, change func(), seen func(radio.Radio) bool) {
	r.t.Helper()
	time.Sleep(time.Second)
	select {
	case <-r.Changes():
	default:
	}
	r.radio()
	change()
	for timeout := time.After(20 * time.Second); ; {
		select {
		case <-r.Changes():
			if seen(r.radio()) {
				return
			}
		case <-timeout:
			r.t.Fatalf("no wake-up showed %s: %+v", what, r.radio())
		}
	}
}

func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(30 * time.Second); !holds(); time.Sleep(100 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("never true: %s", what)
		}
	}
}

func primaries(numbers ...spectrum.Number) (list []spectrum.MHz) {
	for _, n := range numbers {
		list = append(list, n.Frequency())
	}
	return list
}

var contract = map[string]func(*testing.T, bench){
	"Read describes a radio and its peer": func(t *testing.T, b bench) {
		a, peer := b.add(mesh(ch1)), b.add(mesh(ch1))
		a.meets(peer)
		r := a.radio()
		if r.Kind != radio.Mesh || r.Owner != radio.Kernel || !r.Joined || r.Channel != ch1 || r.Barred || r.Pinned != "" ||
			!r.LinkLocal.IsLinkLocalUnicast() || r.Master != (radio.Master{}) || r.Lag != 0 || r.Survey.Busy.Known {
			t.Errorf("radio = %+v", r)
		}
		if want := primaries(1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11); !slices.Equal(r.Allowed, want) {
			t.Errorf("Allowed = %v, want %v", r.Allowed, want)
		}
		if s, err := a.Read(); err != nil || s.Country != "US" || !slices.Equal(s.Phys, []radio.MAC{r.MAC}) {
			t.Errorf("Read() = %+v, %v", s, err)
		}
		before := a.station(peer)
		a.meets(peer)
		if s := a.station(peer); s.TxBytes <= before.TxBytes || s.Signal >= 0 || s.TxBitrate == 0 {
			t.Errorf("station went from %+v to %+v", before, s)
		}
		if err := a.CheckPrivileges(); err != nil {
			t.Error(err)
		}
	},

	"a switch moves one radio and no peer": func(t *testing.T, b bench) {
		a, peer := b.add(mesh(ch1)), b.add(mesh(ch1))
		a.meets(peer)
		a.retune(ch1, radio.Stayed)
		a.retune(ch6, radio.Switched)
		time.Sleep(2 * time.Second)
		peer.isOn(ch1)
		if s := a.station(peer); !s.Established || s.Inactive < time.Second || a.talks(peer.outside) {
			t.Errorf("the peer left behind is %+v; want it established but silent", s)
		}
		peer.retune(ch6, radio.Switched)
		a.meets(peer)
		if !a.intact() {
			t.Error("settings were lost")
		}
	},

	"forbidden channels are refused": func(_ *testing.T, b bench) {
		low, high := b.add(mesh(ch1)), b.add(mesh(ch36))
		low.refuses(spectrum.Fit(2472, 20), radio.ErrForbidden)
		low.refuses(ch36, radio.ErrForbidden)
		low.refuses(spectrum.Fit(2437, 40), radio.ErrForbidden)
		low.refuses(spectrum.Channel{Primary: 2437, Centre: 2442, Width: 20}, radio.ErrForbidden)
		low.refuses(spectrum.Channel{}, radio.ErrForbidden)
		high.refuses(spectrum.Fit(5865, 20), radio.ErrForbidden) // no radio may be the first to send there
	},

	"widths are kept": func(t *testing.T, b bench) {
		for _, c := range []struct{ from, to, width spectrum.MHz }{{2412, 2462, 40}, {5180, 5240, 40}, {5180, 5785, 80}} {
			a, peer := b.add(mesh(spectrum.Fit(c.from, c.width))), b.add(mesh(spectrum.Fit(c.from, c.width)))
			a.meets(peer)
			if allowed := a.radio().Allowed; c.width == 80 && !slices.Equal(allowed, primaries(36, 40, 44, 48, 149, 153, 157, 161)) {
				t.Errorf("Allowed at 80 MHz = %v", allowed)
			}
			a.retune(spectrum.Fit(c.to, c.width), radio.Switched)
			peer.leave()
			peer.retune(spectrum.Fit(c.to, c.width), radio.Rejoined)
			a.meets(peer)
		}
	},

	"a radio that dropped off rejoins as it was": func(t *testing.T, b bench) {
		s := mesh(ch1)
		s.master = radio.Batman
		a, peer := b.add(s), b.add(s)
		a.meets(peer)
		peer.retune(ch11, radio.Switched)
		a.leave()
		if r := a.radio(); r.Joined || r.Pinned != "" || len(r.Allowed) == 0 {
			t.Errorf("radio = %+v; want it off the air but free to move", r)
		}
		a.retune(ch11, radio.Rejoined)
		a.meets(peer)
		if !a.intact() || a.radio().Master.Kind != radio.Batman {
			t.Error("settings were lost")
		}
	},

	"IBSS radios move alone and find each other": func(_ *testing.T, b bench) {
		a, peer, other := b.add(ibss(ch1)), b.add(ibss(ch1)), b.add(ibss(ch11))
		a.meets(peer)
		a.retune(ch6, radio.Rejoined)
		time.Sleep(3 * time.Second)
		a.isOn(ch6)
		peer.isOn(ch1)
		peer.retune(ch6, radio.Rejoined)
		a.meets(peer)
		a.retune(ch11, radio.Rejoined) // into a cell with another BSSID
		a.meets(other)
	},

	"a scan finds our mesh where it is now": func(t *testing.T, b bench) {
		foreign := mesh(ch6)
		foreign.network = "other"
		a, peer := b.add(mesh(ch1)), b.add(mesh(ch1))
		b.add(foreign)
		a.meets(peer)
		for _, c := range []spectrum.Channel{ch11, spectrum.Fit(2422, 20)} {
			peer.retune(c, radio.Switched)
			start := time.Now()
			found, err := a.Scan(t.Context(), a.radio().Ifindex, append(a.radio().Allowed, 2472))
			t.Logf("11 channels took %v", time.Since(start))
			if err != nil || len(found) != 1 || found[0].MAC != peer.radio().MAC || found[0].Frequency != c.Primary || found[0].Signal >= 0 || found[0].Unsure {
				t.Errorf("Scan() = %+v, %v; want only the peer, on %v", found, err, c)
			}
		}
		a.isOn(ch1)
	},

	"a radio that never had a peer is unsure of its mesh": func(t *testing.T, b bench) {
		a := b.add(mesh(ch1))
		b.add(mesh(ch6))
		if found, err := a.Scan(t.Context(), a.radio().Ifindex, primaries(1, 6)); err != nil || len(found) != 1 || !found[0].Unsure {
			t.Errorf("Scan() = %+v, %v", found, err)
		}
	},

	"a retune wins over a scan": func(t *testing.T, b bench) {
		a := b.add(mesh(ch1))
		r, scanned := a.radio(), make(chan error)
		go func() {
			_, err := a.Scan(t.Context(), r.Ifindex, r.Allowed)
			scanned <- err
		}()
		time.Sleep(200 * time.Millisecond)
		a.retune(ch6, radio.Switched)
		if err := <-scanned; !errors.Is(err, radio.ErrBusy) {
			t.Errorf("Scan() = %v, want ErrBusy", err)
		}
	},

	"outside changes wake the reader": func(t *testing.T, b bench) {
		a := b.add(mesh(ch1))
		first := a.radio()
		a.notices("another's switch", func() { a.setChannel(ch6) }, func(r radio.Radio) bool { return r.Channel == ch6 })
		a.notices("a new interface", a.recreate, func(r radio.Radio) bool { return r.Instance != first.Instance && r.LinkLocal.IsValid() })
		if _, err := a.Retune(t.Context(), first.Ifindex, ch6); !errors.Is(err, radio.ErrGone) {
			t.Errorf("retuning the old interface: %v", err)
		}
		second := a.radio()
		a.notices("a new name", func() { a.rename("roof") }, func(r radio.Radio) bool { return r.Name == "roof" })
		if r := a.radio(); r.Key != first.Key || r.Instance != second.Instance {
			t.Errorf("radio went from %+v to %+v", second, r)
		}
	},

	"a channel that becomes forbidden can be left": func(t *testing.T, b bench) {
		ch149 := spectrum.Fit(5745, 20)
		a := b.add(mesh(ch149))
		a.notices("the new rules", a.forbidUpper5GHz, func(r radio.Radio) bool { return r.Barred })
		if r := a.radio(); r.Pinned != "" || !slices.Equal(r.Allowed, primaries(36, 40, 44, 48)) {
			t.Errorf("radio = %+v", r)
		}
		a.retune(ch36, radio.Switched)
		a.refuses(ch149, radio.ErrForbidden)
		if a.radio().Barred {
			t.Error("still barred")
		}
	},

	"a bridge port gets an address of its own": func(t *testing.T, b bench) {
		s := mesh(ch1)
		s.master = radio.Bridge
		a := b.add(s)
		a.retune(ch6, radio.Switched)
		if r := a.radio(); r.Master.Kind != radio.Bridge || r.Master.Name == "" || !r.LinkLocal.IsLinkLocalUnicast() || radio.MAC(r.LinkLocal.AsSlice()[10:]) != r.MAC {
			t.Errorf("radio = %+v", r)
		}
	},
}
