//go:build lab

package trial

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol"
	"github.com/dfrca/dfrca/test/lab/guest"
)

// Each pair of routers starts on channels that its config rules out, so a radio stays
// only if a rule keeps it. The pairs run side by side.
func TestRules(t *testing.T) {
	guest.SkipIfShort(t)
	const config = "channels = [13, 44, 100]\n" // 100 is a DFS channel
	plain := func(r *guest.Router) { r.AddRadio("mp").Join(2412, "HT20") }
	dual := func(r *guest.Router) { plain(r); r.AddRadio("mp").Join(5180, "HT20") }
	world := func(r *guest.Router) {
		r.AddWorldRadio("mp").Join(2412, "HT20")
		r.AddRadio("mp").Join(5180, "HT20")
	}
	dfs := func(r *guest.Router) { plain(r); r.AddRadio("mp").SAE(5260) }
	cases := []struct {
		name   string
		a, b   func(*guest.Router)
		first  string // the rest of the first router's config
		want   []spectrum.MHz
		pinned string
	}{
		{"free", dual, dual, "", []spectrum.MHz{2472, 5220}, ""},
		{"pinned", dual, dual, "[[radio]]\ninterface = 'm0'\npin = true", []spectrum.MHz{2412, 5220}, "the config pins it"},
		{"excluded", dual, dual, "[[radio]]\ninterface = 'm0'\nexclude = true", []spectrum.MHz{2412, 5220}, ""},
		{"another domain", world, dual, "", []spectrum.MHz{2412, 5220}, ""},
		{"from a DFS channel", dfs, plain, "", []spectrum.MHz{2472, 5220}, ""},
	}
	lab := guest.New(t)
	lab.SetCountry("DE")
	var pairs [][]*guest.Router
	for i, c := range cases {
		pair := []*guest.Router{lab.Router(fmt.Sprint("a", i), 1<<i), lab.Router(fmt.Sprint("b", i), 1<<i)}
		c.a(pair[0])
		c.b(pair[1])
		start(pair[0], config+c.first)
		start(pair[1], config)
		pairs = append(pairs, pair)
	}
	for i, c := range cases {
		a, b := pairs[i][0], pairs[i][1]
		guest.Eventually(t, 2*time.Minute, fmt.Sprint(c.name, " is on ", c.want), func() bool {
			return slices.Equal(channels(a), c.want) && status(t, a).Change == nil && len(link(a, b)) > 0
		})
		if radios := status(t, a).Radios; c.pinned != "" && !slices.ContainsFunc(radios, func(r protocol.RadioStatus) bool { return strings.Contains(r.Pinned, c.pinned) }) {
			t.Errorf("%s: status gives %+v", c.name, radios)
		}
	}

	lab.SetCountry("US")
	guest.Eventually(t, 30*time.Second, "the radios leave channel 13, which is now illegal", func() bool {
		return slices.Equal(link(pairs[0][0], pairs[0][1]), []spectrum.MHz{2412, 5220})
	})
}
